Deno.serve({ hostname: "127.0.0.1", port: Number(Deno.env.get("PORT")) }, async (request) => {
  const page = new URL(request.url).pathname.slice(1) || "index";
  const html = await Deno.readTextFile(`out/${page}.html`).catch(() => undefined);
  return new Response(html ?? "Not found", {
    status: html ? 200 : 404,
    headers: { "content-type": "text/html" },
  });
});
