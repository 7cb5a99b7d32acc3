import { createHmac } from "node:crypto";
import { TOKEN } from "../support/caching.ts";
import { assert, project, slowUnless, succeeded, test } from "../support/harness.ts";

const TWO_SCRIPTS = `
  cache: true
  scripts:
    a: { inputs: [], outputs: [], cmd: echo a }
    b: { deps: [a], inputs: [], outputs: [], cmd: echo b }`;

/** A cache server. `intercept` may answer a request in its place. */
function serve(intercept = () => {}, options = {}) {
  const [entries, requests] = [new Map(), []];
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {}, ...options },
    async (request) => {
      requests.push({ method: request.method, url: request.url, headers: new Headers(request.headers) });
      const answer = await intercept(request, requests.length);
      const { pathname } = new URL(request.url);
      if (answer) return answer;
      if (request.method === "PUT") entries.set(pathname, await request.bytes());
      else if (!entries.has(pathname)) return new Response(null, { status: 404 });
      return new Response(request.method === "GET" ? entries.get(pathname) : null);
    },
  );
  const url = `${options.cert ? "https" : "http"}://127.0.0.1:${server.addr.port}`;
  return { url, entries, requests, [Symbol.asyncDispose]: () => server.shutdown() };
}

/** Runs a script as a new checkout would, and returns what ran and the warnings. */
async function runAnew(p, name, url, env = {}) {
  await p.sh("rm -rf .vr out ../home/.cache");
  const settings = { VR_CACHE_URL: url, VR_CACHE_TOKEN: TOKEN, NO_PROXY: "127.0.0.1", ...env };
  const { stderr } = succeeded(await p.vr(name, { env: settings }));
  return {
    restored: stderr.match(/restored|cached/g)?.length ?? 0,
    warnings: stderr.match(/warning: .*/g) ?? [],
  };
}

for (const status of [429, 502, 503]) {
  test(
    `a passing ${status} is retried, for a download and for an upload`,
    slowUnless(status === 429),
    async () => {
      await using p = project(TWO_SCRIPTS);
      await using server = serve((_, count) => count % 2 === 1 && new Response("busy", { status }));
      assert.deepEqual(await runAnew(p, "a", server.url), { restored: 0, warnings: [] });
      assert.deepEqual(await runAnew(p, "a", server.url), { restored: 1, warnings: [] });
    },
  );
}

test("retries are few, and vr does not wait as long as a server may ask", ["slow"], async () => {
  await using p = project(TWO_SCRIPTS);
  for (const [headers, count] of [[{}, 4], [{ "retry-after": "3600" }, 1]]) {
    await using server = serve(() =>
      Response.json({ message: `slow\ndown ${TOKEN}` }, { status: 429, headers })
    );
    const { warnings } = await runAnew(p, "b", server.url);
    assert.match(warnings.join("\n"), /^[^\n]*is not used: it answered 429 "slow down \[token\]"$/);
    assert.equal(server.requests.length, count);
  }
});

test("after a refused upload, downloads go on", async (context) => {
  for (const [status, uploads] of [[403, 1], [405, 1], [413, 2]]) {
    await context.step(String(status), async () => {
      await using p = project(TWO_SCRIPTS);
      await using server = serve(({ method }) =>
        method === "PUT" && Response.json({ error: { message: "not today" } }, { status })
      );
      // The second script starts only when vr has reported the refusal.
      p.write({
        "scripts.yaml": `${
          TWO_SCRIPTS.replace("deps: [a]", "deps: [wait]")
        }\n    wait: { deps: [a], inputs: [], cmd: read _ < gate }`,
      });
      const open = await p.gate("gate");
      const running = p.start("b", { env: { VR_CACHE_URL: server.url, NO_PROXY: "127.0.0.1" } });
      await running.until(`did not take an upload: it answered ${status} "not today"\n`);
      await open();
      succeeded(await running.done);
      const methods = Object.groupBy(server.requests, ({ method }) => method);
      assert.deepEqual([methods.GET.length, methods.PUT.length], [2, uploads]);
    });
  }
});

test(
  "a redirected upload of any size arrives, and the other server gets no token",
  ["slow"],
  async (context) => {
    for (const [status, size] of [[307, 10], [308, 34_000_000], [302, 34_000_000]]) {
      await context.step(`${status}, ${size} bytes`, async () => {
        await using p = project(
          `scripts: { a: { cache: true, inputs: [], outputs: [out], cmd: head -c ${size} /dev/urandom > out } }`,
        );
        // Like S3, this one takes no upload of unknown length.
        await using storage = serve(({ method, headers }) =>
          status === 302 && method === "PUT" && !headers.has("content-length") &&
          new Response("", { status: 501 })
        );
        await using front = serve(({ url }) =>
          Response.redirect(storage.url + new URL(url).pathname, status)
        );
        assert.deepEqual(await runAnew(p, "a", front.url), { restored: 0, warnings: [] });
        const sum = await p.sh("cksum out");
        assert.deepEqual(await runAnew(p, "a", front.url), { restored: 1, warnings: [] });
        assert.equal(await p.sh("cksum out"), sum);
        assert.ok(front.requests.every(({ headers }) => headers.has("authorization")));
        assert.ok(!storage.requests.some(({ headers }) => headers.has("authorization")));
      });
    }
  },
);

test("with VR_CACHE_READONLY, vr downloads and does not upload", async () => {
  await using p = project(TWO_SCRIPTS);
  await using server = serve();
  const env = { VR_CACHE_READONLY: "1" };
  await runAnew(p, "a", server.url, env);
  assert.equal(server.entries.size, 0);
  await runAnew(p, "a", server.url);
  assert.deepEqual(await runAnew(p, "a", server.url, env), { restored: 1, warnings: [] });
});

test("an upload has a tag only if there is a key", async () => {
  await using p = project(TWO_SCRIPTS);
  await using server = serve();
  await runAnew(p, "a", server.url);
  assert.equal(server.requests.at(-1).headers.get("x-artifact-tag"), null);
  server.entries.clear();
  await runAnew(p, "a", server.url, { VR_CACHE_KEY: "k", VR_CACHE_TEAM: "team_x" });
  const [[path, body]] = server.entries;
  const tag = createHmac("sha256", "k").update(`${path.split("/").at(-1)}team_x`).update(body).digest(
    "base64",
  );
  assert.equal(server.requests.at(-1).headers.get("x-artifact-tag"), tag);
});

test("the usual certificate and proxy variables apply", ["openssl"], async () => {
  await using p = project(TWO_SCRIPTS);
  const key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
  await p.sh(`mkdir certs
    openssl req -x509 ${key} -subj /CN=authority -keyout ca.key -out certs/ca.pem
    openssl req -x509 ${key} -subj /CN=server -keyout key.pem -out cert.pem -CA certs/ca.pem -CAkey ca.key \\
      -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE`);
  await using secure = serve(undefined, { cert: p.read("cert.pem"), key: p.read("key.pem") });
  assert.match((await runAnew(p, "a", secure.url)).warnings[0], /certificate/);
  const trusted = {
    SSL_CERT_FILE: "certs/ca.pem",
    SSL_CERT_DIR: "certs",
    NODE_EXTRA_CA_CERTS: "certs/ca.pem",
    DENO_CERT: "certs/ca.pem",
  };
  for (const [name, path] of Object.entries(trusted)) {
    assert.deepEqual((await runAnew(p, "a", secure.url, { [name]: p.path(path) })).warnings, [], name);
  }
  await using proxy = serve();
  await using behind = serve();
  const env = { HTTP_PROXY: proxy.url, NO_PROXY: "", no_proxy: "", SSL_CERT_FILE: p.path("certs/ca.pem") };
  await runAnew(p, "a", behind.url, env);
  assert.deepEqual([proxy.entries.size, behind.requests.length], [1, 0]);
});

test("VR_CACHE_TIMEOUT takes the durations of `timeout`", async () => {
  await using p = project(TWO_SCRIPTS);
  await using server = serve();
  for (const VR_CACHE_TIMEOUT of ["9000ms", "5m", "1h30m", "1m 30s", "7", "99999h"]) {
    assert.deepEqual(
      (await runAnew(p, "a", server.url, { VR_CACHE_TIMEOUT })).warnings,
      [],
      VR_CACHE_TIMEOUT,
    );
  }
});
