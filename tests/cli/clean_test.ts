// What `--clean` and the `clean` option may delete.

import { assert, lines, project, succeeded, test } from "../support/harness.ts";
import { cached, run } from "../support/runs.ts";

test("--clean deletes declared outputs, and never what git tracks, a source, or anything outside the root", [
  "git",
], async () => {
  await using p = project({
    "dist/kept.txt": "",
    "src/a.ts": "",
    "notes.txt": "",
    "../outside/file": "",
    "scripts.yaml": `
      scripts:
        build: { outputs: [dist, ../outside/file, link/file], cmd: mkdir -p dist/x; touch dist/x/y; ln -s ../../outside dist/link }
        fmt: { inputs: [src], outputs: [src], cmd: "true" }
        each: { args: [name], inputs: [], outputs: ["{{ arg.name }}.txt"], cmd: "touch {{ self.outputs.0 }}" }`,
  });
  await p.sh("git init -q; git add dist; ln -s ../outside link");
  for (const args of ["build", "fmt", "each made"]) await p.out(args);
  await p.out("--clean each");
  assert.deepEqual([p.has("made.txt"), p.has("dist/x/y")], [false, true]);
  assert.match(succeeded(await p.vr("--clean")).stderr, /kept what git tracks: dist\/kept.txt/);
  assert.deepEqual(lines(await p.sh("find dist src *.txt ../outside/*")), [
    "dist",
    "dist/kept.txt",
    "src",
    "src/a.ts",
    "notes.txt",
    "../outside/file",
  ]);
});

test("clean deletes committed outputs that a run rewrote, and warns of unknown files", ["git"], async () => {
  await using p = project({
    "src/a": "",
    "src/b": "",
    "gen/b": "committed",
    "gen/unknown": "",
    "scripts.yaml": "scripts: { a: { inputs: [src], outputs: [gen], clean: true, cmd: cp src/* gen } }",
  });
  await p.sh("git init -q; git add .");
  assert.match((await run(p, "a")).stderr, /`clean` kept gen\/unknown/);
  p.remove("src/b");
  assert.doesNotMatch((await run(p, "a")).stderr, /warning/);
  assert.equal(await p.sh("ls gen"), "a\nunknown\n");
});

for (
  const [clean, expected] of [[true, "clean clean clean clean"], ["if-needed", "kept kept clean clean"], [
    false,
    "kept kept kept kept",
  ]]
) {
  test(`clean: ${clean} after an edit, a new input, a deleted input and a changed output`, async () => {
    const cmd = "[ -e o/state ] && echo kept >> ../log || echo clean >> ../log; touch o/state; cp src/* o";
    await using p = project({
      "src/a": "",
      "o/mine": "mine",
      "scripts.json": { clean, scripts: { a: { inputs: ["src"], outputs: ["o"], cmd } } },
    });
    await run(p, "a");
    const seen = [];
    for (const change of ["echo > src/a", "touch src/b", "rm src/b", "echo more >> o/a"]) {
      await p.sh(change);
      seen.push((await run(p, "a")).ran);
    }
    assert.deepEqual([seen.join(" "), p.has("o/b"), p.read("o/mine")], [expected, !clean, "mine"]);
  });
}

test("clean spares sources, edits, and the files of other scripts, and works without inputs", async () => {
  await using p = project({
    "src/a.ts": "a",
    "scripts.yaml": `
      clean: true
      scripts:
        fmt: { inputs: [src], outputs: [src], cmd: deno fmt -q src }
        css: { outputs: [dist/], cmd: "touch dist/$NAME.css" }
        js: { outputs: [dist/], cmd: touch dist/app.js }
        patch: { deps: [js], outputs: [dist/app.js], cmd: test -e dist/app.js && echo >> dist/app.js }`,
  });
  for (const args of ["fmt", "-f fmt", "patch", "--only -f patch", "-e NAME=a css"]) await run(p, args);
  await run(p, "-e NAME=b css", { "dist/a.css": "edited" });
  await run(p, "-e NAME=c css");
  assert.equal(await p.sh("ls src dist | xargs"), "dist: a.css app.js c.css src: a.ts\n");
});

for (const hasRun of [true, false]) {
  test(`--clean keeps the sources in an output folder ${hasRun ? "after" : "before"} a run`, async () => {
    await using p = project({
      "src/gen.ts": "import './lib.ts'; Deno.writeTextFileSync('src/made.ts', '');",
      "src/lib.ts": "",
      "src/other.ts": "",
      "scripts.yaml":
        "scripts: { gen: { inputs: auto, outputs: [src], allow: [write], cmd: deno run src/gen.ts } }",
    });
    if (hasRun) await run(p, "gen");
    await run(p, "--clean --force");
    assert.equal(await p.sh("ls src | xargs"), "gen.ts lib.ts other.ts\n");
  });
}

test("--clean keeps what another script reads, under any name, unless a run created it", async () => {
  await using p = project({
    "data/a": "a",
    "conf/.env": "A=1",
    "scripts.yaml": `
      scripts:
        fix: { outputs: [data, conf, made], cmd: echo fixed >> data/a; touch made }
        use: { inputs: [alias/a, made], envFile: conf/.env, cmd: "true" }`,
  });
  await p.sh("ln -s data alias");
  for (const args of ["--clean", "fix", "--clean"]) await run(p, args);
  assert.deepEqual([p.read("data/a"), p.has("conf/.env"), p.has("made")], ["afixed\n", true, false]);
});

test("--clean keeps what the user put among the outputs, until --force", async () => {
  await using p = project({
    "dist/old": "",
    "scripts.yaml": "scripts: { a: { outputs: [dist/], cmd: touch dist/a dist/b } }",
  });
  await run(p, "--clean");
  assert.ok(!p.has("dist"));
  await run(p, "a");
  const { stderr } = await run(p, "--clean", { "dist/a": "edited", "dist/notes": "" });
  assert.match(stderr, /kept what no run left there .*: dist\/a, dist\/notes\n.*deleted dist\/b/);
  await run(p, "--clean --force");
  assert.ok(!p.has("dist"));
});

test("the sources behind a link that a run made are not the run's", async () => {
  const script = { inputs: ["in"], outputs: ["dist/"], clean: true, cmd: "ln -sfn ../public dist/assets" };
  await using p = cached(script, { in: "1", "public/logo": "mine" });
  for (const text of ["1", "2", "1"]) await run(p, "a", { in: text });
  await run(p, "--clean --force");
  assert.deepEqual([p.has("dist"), p.read("public/logo")], [false, "mine"]);
});

test("clean knows a generated file that comes back, and counts the files that it does not know", async () => {
  const script = { inputs: ["in"], outputs: ["out/"], clean: true, cmd: "echo made > out/$(cat in)" };
  await using p = project({ "scripts.json": { scripts: { a: script } } });
  await run(p, "a", { in: "one" });
  await run(p, "a", { in: "two" });
  // A switch of branches does this to committed outputs.
  const { stderr } = await run(p, "a", { in: "three", "out/one": "made\n", "out/x": "", "out/y": "" });
  assert.equal(await p.sh("ls out"), "three\nx\ny\n");
  assert.match(stderr, /kept out\/x and 1 more/);
});

test("clean deletes an output that git has set back to what an earlier run left", ["git"], async () => {
  const script = { inputs: ["in"], outputs: ["gen/"], clean: true, cmd: "cat in >> gen/all" };
  await using p = project({ "scripts.json": { scripts: { a: script } } });
  const git = "git -c user.name=vr -c user.email=vr@example.com";
  await run(p, "a", { in: "a" });
  await p.sh(`git init -qb main; git add .; ${git} commit -qm a; git checkout -qb other`);
  await run(p, "a", { in: "b" });
  await p.sh(`${git} commit -qam b`);
  for (const [branch, expected] of [["main", "a"], ["other", "b"], ["main", "a"]]) {
    await p.sh(`git checkout -q ${branch}`);
    await run(p, "a");
    assert.equal(p.read("gen/all"), expected);
  }
});
