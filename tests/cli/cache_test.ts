import { build, CACHE_FILES, copyTo } from "../support/caching.ts";
import { assert, project, succeeded, test } from "../support/harness.ts";

test("outputs and log are restored after a switch back, and in a checkout at another path", async () => {
  await using p = project(CACHE_FILES);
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
  await using p = project(CACHE_FILES);
  const { dist } = await build(p);
  await p.sh("rm -r .vr; echo half > dist/scratch");
  const again = await build(p);
  assert.deepEqual([again.ran, again.dist], ["build", dist]);
});

test("a damaged local entry is a miss, and the store is bounded", async (context) => {
  await using p = project(CACHE_FILES);
  const env = { VR_CACHE_DIR: p.path("../store") };
  const { dist } = await build(p, { env });
  for (const damage of ["truncate -s 200", "truncate -s 0", "truncate -s +1"]) {
    await context.step(damage, async () => {
      await p.sh(`${damage} ../store/*; rm -r .vr dist`);
      const again = await build(p, { env });
      assert.deepEqual([again.ran, again.dist], ["lint build", dist]);
      assert.match(again.stderr, /warning: the local cache entry for build is not used/);
    });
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
