import { packTar } from "npm:modern-tar@0.8.7";
import { computeDigest } from "../../src/base/digest.ts";
import { concat } from "../../src/base/files.ts";
import { TOKEN } from "../support/caching.ts";
import { assert, freePort, project, succeeded, test } from "../support/harness.ts";

/** An entry that is sound but for what it holds. */
async function forged(key, members) {
  const entries = [{ name: "log" }, ...members].map((header) => ({ header: { size: 0, ...header } }));
  const tar = await packTar([{ header: { name: "expects", size: 2 }, body: "[]" }, ...entries]);
  const body = await new Response(new Blob([tar]).stream().pipeThrough(new CompressionStream("gzip")))
    .bytes();
  const checksum = await computeDigest(`vr cache entry 1\n${key}\n${await computeDigest(body)}`);
  return concat([new TextEncoder().encode(`vr cache entry 1\n${checksum}\n${"0".repeat(64)}\n`), body]);
}

test("a server that is down, slow or wrong costs a warning and a normal run", ["slow"], async (context) => {
  await using p = project({
    "scripts.yaml":
      "scripts: { a: { cache: true, inputs: [], outputs: [dist], cmd: mkdir -p dist; echo ran } }",
  });
  let answer;
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {}, onError: () => new Response() },
    (request) => {
      return request.method === "PUT"
        ? new Response()
        : answer(new URL(request.url).pathname.split("/").at(-1));
    },
  );
  const attempt = async (env = {}) => {
    await p.sh("rm -rf .vr dist ../home/.cache");
    const url = `http://127.0.0.1:${server.addr.port}`;
    return succeeded(
      await p.vr("a", { env: { VR_CACHE_URL: url, VR_CACHE_TOKEN: TOKEN, VR_LOG: "debug", ...env } }),
    );
  };
  const holding = (...members) => async (key) => new Response(await forged(key, members));
  const link = (name, linkname) => ({ name: `outputs/${name}`, type: "symlink", linkname });
  const over = Promise.withResolvers();
  const stall = () => over.promise;
  const cut = () =>
    new Response(ReadableStream.from([new Uint8Array(10)]), { headers: { "content-length": "500" } });

  answer = holding({ name: "outputs/dist/sound" });
  assert.deepEqual([(await attempt()).stdout, p.has("dist/sound")], ["", true]);
  const cases = [
    ["a closed port", /not used: .*(?:refused|connect)/i, stall, {
      VR_CACHE_URL: `http://user:${TOKEN}@127.0.0.1:${freePort()}`,
    }],
    ["a server that stalls", /too slow/, stall, { VR_CACHE_TIMEOUT: "0.2" }],
    ["a timeout in minutes", /answered 500/, () => new Response("", { status: 500 }), {
      VR_CACHE_TIMEOUT: "5m",
    }],
    ["a timeout with a unit of size", /VR_CACHE_TIMEOUT is "5g"/, cut, { VR_CACHE_TIMEOUT: "5g" }],
    ["a URL that is not HTTP", /not an http/, stall, { VR_CACHE_URL: "nonsense" }],
    ["a token with a line break", /VR_CACHE_TOKEN holds/, stall, { VR_CACHE_TOKEN: `${TOKEN}\n.` }],
    ["status 401", /answered 401/, () => new Response(TOKEN, { status: 401 })],
    ["status 500", /answered 500/, () => new Response(TOKEN, { status: 500 })],
    ["a body that is cut short", /is not used/, cut],
    ["a web page", /not in a format/, () => new Response("<html>")],
    ["a truncated entry", /damaged/, async (key) => new Response((await forged(key, [])).slice(0, -5))],
    ["the entry of another key", /damaged/, async () => new Response(await forged("another key", []))],
    ["a wrong signature", /signature/, holding(), { VR_CACHE_KEY: "k" }],
    ["a path that climbs out", /not plainly inside/, holding({ name: "outputs/dist/../../evil" })],
    ["an absolute output", /not plainly inside|not a declared/, holding({ name: `outputs/${p.base}/evil` })],
    ["an absolute member", /something unknown/, holding({ name: `${p.base}/evil` })],
    [
      "a hard link",
      /something unknown/,
      holding({ name: "outputs/dist/hard", type: "link", linkname: "../evil" }),
    ],
    [
      "an undeclared output",
      /not a declared output/,
      holding({ name: "outputs/dist/first" }, { name: "outputs/evil" }),
    ],
    ["a link that climbs out", /may lead outside/, holding(link("dist/up", "../.."))],
    ["an absolute link", /may lead outside/, holding(link("dist/up", p.base))],
    [
      "a link that climbs out through another",
      /may lead outside/,
      holding(link("dist/top", ".."), link("dist/up", "top/..")),
    ],
    [
      "a file behind a link",
      /a link or a file/,
      holding(link("dist/top", ".."), { name: "outputs/dist/top/evil" }),
    ],
  ];
  for (const [name, warning, handler, env] of cases) {
    await context.step(name, async () => {
      answer = handler;
      const { stdout, stderr } = await attempt(env);
      assert.match(/warning: .*/.exec(stderr)?.[0] ?? stderr, warning);
      assert.deepEqual([stdout, stderr.includes(TOKEN), await p.sh("find .. -name evil; ls dist")], [
        "ran\n",
        false,
        "",
      ], String(warning));
    });
  }
  over.resolve(new Response());
  await server.shutdown();
});
