console.log(`${Deno.env.get("GREETING")}, ${Deno.args[0] ?? "world"}!`);
