import { packTar } from "npm:modern-tar@0.8.7";
import { concat } from "../../src/base/files.ts";
import { digestOf } from "../../src/base/digest.ts";
import { unpack } from "../../src/cache/entry.ts";
import { assert, freePort, lines, project, REPO, succeeded, test, VR } from "../support/harness.ts";
import { npm } from "../support/installing.ts";

const TOKEN = "s3cr3t-t0ken";

const FILES = {
  "src/a.txt": "one",
  "scripts.yaml": `
    cache: true
    scripts:
      lint: { inputs: [src], outputs: [], cmd: echo lint >> ../log }
      build:
        deps: [lint]
        inputs: [src]
        outputs: [dist]
        cmd: |
          echo build >> ../log; echo to stdout; echo to stderr >&2
          rm -rf dist; mkdir -p dist/empty; cp src/a.txt "dist/$(cat src/a.txt) é"; chmod 755 dist/*; ln -s ../src/a.txt dist/link`,
};

async function build(p, options = {}) {
  const result = succeeded(await p.vr("build", options));
  assert.ok(!(result.stdout + result.stderr).includes(TOKEN));
  const ran = lines(await p.sh("touch ../log; cat ../log; rm ../log")).join(" ");
  return {
    ...result,
    ran,
    dist: await p.sh("find dist -printf '%p %y %m %l\\n' | sort", { cwd: options.cwd }),
  };
}

const copyTo = (p, name) => p.sh(`mkdir ../${name} && cp -R src scripts.yaml ../${name}`);

test("outputs and log are restored after a switch back, and in a checkout at another path", async () => {
  await using p = project(FILES);
  const first = await build(p);
  p.write({ "src/a.txt": "two" });
  assert.equal((await build(p)).ran, "lint build");
  p.write({ "src/a.txt": "one" });
  await copyTo(p, "other");
  for (const cwd of [".", "../other"]) {
    const { ran, dist, stdout, stderr } = await build(p, { cwd });
    assert.deepEqual([ran, dist, stdout], ["", first.dist, "to stdout\n"]);
    assert.match(stderr, /to stderr\n[^]*restored/);
    assert.equal((await build(p, { cwd })).stdout, "");
  }
  await p.out("--force build");
  assert.equal(p.read("../log"), "lint\nbuild\n");
});

test("a file of the user's among the outputs outlives runs and restores", async () => {
  await using p = project({
    in: "1",
    "scripts.yaml":
      "scripts: { a: { cache: true, inputs: [in], outputs: [dist], cmd: cp in dist/out; echo >> log } }",
    "dist/.keep": "",
  });
  await p.out("a");
  p.write({ "dist/notes": "mine" });
  for (const text of ["2", "1", "2"]) {
    p.write({ in: text });
    await p.out("a");
    assert.deepEqual([p.read("dist/out"), p.read("dist/notes")], [text, "mine"]);
  }
  assert.equal(p.read("log").length, 3);
});

test("a script that rewrites its inputs never has an edit restored over", async () => {
  await using p = project({
    a: "one",
    "scripts.yaml": "scripts: { up: { cache: true, inputs: [a], outputs: [a], cmd: sed -i s/o/0/ a } }",
  });
  await p.out("up");
  p.write({ a: "two" });
  await p.out("up");
  assert.equal(p.read("a"), "tw0");
});

test("a file that a run left alone is neither stored nor overwritten", async () => {
  await using p = project({
    "src/a.txt": "one",
    "dist/mine": "private",
    "scripts.yaml":
      "scripts: { build: { cache: true, inputs: [src], outputs: [dist/], cmd: echo build >> ../log; cp src/* dist } }",
  });
  await build(p);
  p.remove("dist/a.txt");
  assert.deepEqual([(await build(p)).ran, p.read("dist/a.txt")], ["", "one"]);
  p.write({ "dist/mine": "edited" });
  assert.deepEqual([(await build(p)).ran, p.read("dist/mine")], ["build", "edited"]);
  await copyTo(p, "other");
  assert.doesNotMatch((await build(p, { cwd: "../other" })).dist, /mine/);
});

test("scripts that share an output folder do not restore each other's old files", async () => {
  await using p = project({
    css: "1",
    js: "1",
    "scripts.yaml": `
      cache: true
      scripts:
        css: { inputs: [css], outputs: [dist/], cmd: cp css dist; echo css >> log }
        js: { inputs: [js], outputs: [dist/], cmd: cp js dist }`,
  });
  for (const text of ["1", "2", "1"]) {
    p.write({ css: text });
    await p.out("-j 1 -m css js");
    assert.equal(p.read("dist/css"), text);
  }
  assert.equal(p.read("log"), "css\ncss\n");
});

test("a success in the cache does not hide a later failure", async () => {
  await using p = project("scripts: { a: { cache: true, inputs: [], cmd: test ! -e broken } }");
  assert.match(
    succeeded(await p.vr("a", { env: { VR_CACHE_SIZE: "lots" } })).stderr,
    /"lots", which is not an amount; vr uses 5G/,
  );
  p.write({ broken: "" });
  assert.deepEqual([(await p.vr("-f a")).code, (await p.vr("a")).code], [1, 1]);
});

test("a file that a killed run left among the outputs is not carried into a restored result", async () => {
  await using p = project(FILES);
  const { dist } = await build(p);
  await p.sh("rm -r .vr; echo half > dist/scratch");
  const again = await build(p);
  assert.deepEqual([again.ran, again.dist], ["build", dist]);
});

test("a damaged local entry is a miss, and the store is bounded", async () => {
  await using p = project(FILES);
  const env = { VR_CACHE_DIR: p.path("../store") };
  const { dist } = await build(p, { env });
  for (const damage of ["truncate -s 200", "truncate -s 0", "truncate -s +1"]) {
    await p.sh(`${damage} ../store/*; rm -r .vr dist`);
    const again = await build(p, { env });
    assert.deepEqual([again.ran, again.dist], ["lint build", dist]);
    assert.match(again.stderr, /warning: the local cache entry for build is not used/);
  }
  p.write({ "../store/not-ours": "x".repeat(5000) });
  for (const text of ["a", "b", "c", "d"]) {
    p.write({ "src/a.txt": text });
    await build(p, { env: { ...env, VR_CACHE_SIZE: "2k" } });
  }
  assert.ok(Number(await p.sh("cat ../store/*.vrc | wc -c")) <= 2048 && p.has("../store/not-ours"));
  await p.sh("rm -r .vr dist");
  assert.equal((await build(p, { env })).ran, "");
});

test(
  "a second checkout restores everything from a real Turborepo cache server",
  ["npm", "node"],
  async () => {
    await using p = project(FILES);
    await npm(p, ["install", "-g", "--ignore-scripts", "turborepo-remote-cache@2.12.0"]);
    const port = freePort();
    const settings = {
      HOST: "127.0.0.1",
      PORT: String(port),
      TURBO_TOKEN: TOKEN,
      STORAGE_PROVIDER: "local",
      STORAGE_PATH: p.path("../server"),
      STORAGE_PATH_USE_TMP_FOLDER: "false",
    };
    await p.spawn(["node", p.path("../prefix/bin/turborepo-remote-cache")], { env: settings }).until(
      /listening/i,
    );
    const options = (name, more = {}) => ({
      cwd: `../${name}`,
      env: {
        VR_CACHE_URL: `http://127.0.0.1:${port}/`,
        VR_CACHE_TOKEN: TOKEN,
        VR_CACHE_TEAM: "a team",
        VR_CACHE_KEY: "k",
        VR_CACHE_DIR: p.path(`../${name}-store`),
        ...more,
      },
    });
    for (const name of ["reader", "writer", "second", "stranger"]) await copyTo(p, name);
    assert.equal((await build(p, options("reader", { VR_CACHE_READONLY: "1" }))).ran, "lint build");
    const first = await build(p, options("writer"));
    assert.equal(first.ran, "lint build");
    assert.doesNotMatch(first.stderr, /warning/);
    const second = await build(p, options("second", { VR_LOG: "trace" }));
    assert.deepEqual([second.ran, second.dist, second.stdout], ["", first.dist, "to stdout\n"]);
    const stranger = await build(
      p,
      options("stranger", { VR_CACHE_KEY: "other", VR_CACHE_READONLY: "true" }),
    );
    assert.equal(stranger.ran, "lint build");
    assert.match(stranger.stderr, /its signature does not match/);
  },
);

/** An entry that is sound but for what it holds. */
async function forged(key, members) {
  const entries = [{ name: "log" }, ...members].map((header) => ({ header: { size: 0, ...header } }));
  const tar = await packTar([{ header: { name: "expects", size: 2 }, body: "[]" }, ...entries]);
  const body = await new Response(new Blob([tar]).stream().pipeThrough(new CompressionStream("gzip")))
    .bytes();
  const checksum = await digestOf(`vr cache entry 1\n${key}\n${await digestOf(body)}`);
  return concat([new TextEncoder().encode(`vr cache entry 1\n${checksum}\n${"0".repeat(64)}\n`), body]);
}

test("a server that is down, slow or wrong costs a warning and a normal run", async () => {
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
    [/not used: .*(?:refused|connect)/i, stall, {
      VR_CACHE_URL: `http://user:${TOKEN}@127.0.0.1:${freePort()}`,
    }],
    [/too slow/, stall, { VR_CACHE_TIMEOUT: "0.2" }],
    [/not an http/, stall, { VR_CACHE_URL: "nonsense" }],
    [/VR_CACHE_TOKEN holds/, stall, { VR_CACHE_TOKEN: `${TOKEN}\n.` }],
    [/answered 401/, () => new Response(TOKEN, { status: 401 })],
    [/answered 500/, () => new Response(TOKEN, { status: 500 })],
    [/is not used/, cut],
    [/not in a format/, () => new Response("<html>")],
    [/damaged/, async (key) => new Response((await forged(key, [])).slice(0, -5))],
    [/damaged/, async () => new Response(await forged("another key", []))],
    [/signature/, holding(), { VR_CACHE_KEY: "k" }],
    [/not plainly inside/, holding({ name: "outputs/dist/../../evil" })],
    [/not plainly inside|not a declared/, holding({ name: `outputs/${p.base}/evil` })],
    [/something unknown/, holding({ name: `${p.base}/evil` })],
    [/something unknown/, holding({ name: "outputs/dist/hard", type: "link", linkname: "../evil" })],
    [/not a declared output/, holding({ name: "outputs/dist/first" }, { name: "outputs/evil" })],
    [/may lead outside/, holding(link("dist/up", "../.."))],
    [/may lead outside/, holding(link("dist/up", p.base))],
    [/may lead outside/, holding(link("dist/top", ".."), link("dist/up", "top/.."))],
    [/a link or a file/, holding(link("dist/top", ".."), { name: "outputs/dist/top/evil" })],
  ];
  for (const [warning, handler, env] of cases) {
    answer = handler;
    const { stdout, stderr } = await attempt(env);
    assert.match(/warning: .*/.exec(stderr)?.[0] ?? stderr, warning);
    assert.deepEqual([stdout, stderr.includes(TOKEN), await p.sh("find .. -name evil; ls dist")], [
      "ran\n",
      false,
      "",
    ], String(warning));
  }
  over.resolve(new Response());
  await server.shutdown();
});

test("state and cache entries of format 1 still open", async () => {
  await using p = project();
  await p.sh(`cp -R "$FROM/." . && mv state .vr`, {
    env: { FROM: `${REPO}/tests/fixtures/formats/project-1` },
  });
  assert.equal(await p.out("--why build"), "build is fresh\n");
  const [name] = lines(await p.sh("ls store"));
  const { members, log } = await unpack(p.path(`store/${name}`), p.path("staging"), {
    key: name.replace(".vrc", ""),
    secret: "key",
  });
  assert.deepEqual(members.map(({ path, source }) => [path, p.read(source)]), [["made.txt", "source\n"]]);
  assert.deepEqual([...log()].map(({ stream, bytes }) => [stream, new TextDecoder().decode(bytes)]), [[
    "out",
    "built\n",
  ]]);
});

test(
  "an input and an output far larger than 200 MiB are hashed, stored and restored in less than that",
  ["time", "truncate", "deno@2.9.6"],
  async () => {
    await using p = project(
      "scripts: { a: { cache: true, inputs: [in], outputs: [out], cmd: truncate -s 512M out; echo ran >> log } }",
    );
    await p.sh("truncate -s 512M in");
    for (const step of ["stores", "restores"]) {
      const { stderr } = succeeded(
        await p.exec(["time", "-f", "peak %M", ...VR, "a"], { patience: 300_000 }),
      );
      assert.ok(Number(/peak (\d+)/.exec(stderr)[1]) < 200 * 1024, `${step}: ${stderr}`);
      assert.equal(await p.sh("stat -c %s out; cat log; rm out"), `${2 ** 29}\nran\n`);
    }
  },
);
