Deno.test("the home page greets", async () => {
  const html = await (await fetch(`http://127.0.0.1:${Deno.env.get("PORT")}/`)).text();
  if (!html.includes("Welcome")) throw new Error(`unexpected page: ${html}`);
});
