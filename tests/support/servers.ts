/** A real HTTP server. It is slow to let go of its port, and answers its first health checks with 503. */
export const SERVER = `
  Deno.writeTextFileSync("pid", String(Deno.pid));
  const text = Deno.readTextFileSync("text.txt").trim();
  let checks = 0;
  Deno.addSignalListener("SIGTERM", () => setTimeout(() => Deno.exit(0), 150));
  Deno.serve(
    { hostname: "127.0.0.1", port: Number(Deno.env.get("PORT")), onListen: ({ port }) => console.log("serving on", port, text) },
    (request) => new Response(text, { status: request.url.endsWith("health") && ++checks < 3 ? 503 : 200 }),
  );`;
