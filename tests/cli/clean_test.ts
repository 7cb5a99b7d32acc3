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

test(
  "clean keeps committed outputs, and names them once, and again when an input is gone",
  ["git"],
  async () => {
    await using p = project({
      "src/a": "",
      "src/b": "",
      "gen/b": "committed",
      "gen/unknown": "",
      "scripts.yaml": "scripts: { a: { inputs: [src], outputs: [gen], clean: true, cmd: cp src/* gen } }",
    });
    await p.sh("git init -q; git add .");
    assert.match((await run(p, "a")).stderr, /`clean` kept gen\/unknown/);
    assert.doesNotMatch((await run(p, "a", { "src/a": "1" })).stderr, /warning/);
    p.remove("src/b");
    assert.match((await run(p, "a")).stderr, /`clean` kept gen\/b and 1 more/);
    assert.equal(await p.sh("ls gen"), "a\nb\nunknown\n");
  },
);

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

test("--clean moves a hand-written file that a script would make, and names it", async () => {
  await using p = project({
    ".env": "TOKEN=mine",
    "scripts.yaml": "scripts: { setup: { outputs: [.env], cmd: touch .env } }",
  });
  const [, folder] = /\.env may hold .* keeps a copy in (\S+)/.exec((await run(p, "--clean")).stderr);
  assert.deepEqual([p.has(".env"), p.read(`${folder}/.env.bkp`)], [false, "TOKEN=mine"]);
});

test("--clean --force moves the user's files, and deletes only what a run created", async () => {
  await using p = project("scripts: { a: { outputs: [dist/], cmd: touch dist/a dist/b } }");
  await run(p, "a");
  await run(p, "--clean --force", { "dist/a": "edited", "dist/notes": "mine" });
  assert.equal(await p.sh("cd .vr/replaced/*/dist; ls; cat *"), "a.bkp\nnotes.bkp\neditedmine");
});

for (const args of ["--clean", "--force a"]) {
  test(`vr ${args} moves a generated file that matches the script's inputs`, async () => {
    await using p = project(`
      scripts:
        a: { inputs: [src], outputs: [src/gen/, dist/], clean: true, cmd: "touch src/gen/$NAME dist/$NAME" }
        b: { inputs: [dist], cmd: "true" }`);
    await run(p, "-e NAME=old a");
    await run(p, `${args === "--clean" ? "" : "-e NAME=new "}${args}`);
    assert.equal(await p.sh("cd .vr/replaced/*; find . -type f"), "./src/gen/old.bkp\n");
    assert.deepEqual([p.has("src/gen/old"), p.has("dist/old")], [false, false]);
  });
}

test("--dry-run --clean says what would happen to each file, and changes nothing", async () => {
  await using p = project({
    ".env": "mine",
    "scripts.yaml":
      "scripts: { a: { outputs: [dist/], cmd: touch dist/a }, setup: { outputs: [.env], cmd: touch .env } }",
  });
  await run(p, "a");
  p.write({ "dist/notes": "" });
  const before = await p.sh("find . | sort");
  for (const args of ["--dry-run --clean", "--clean -n"]) {
    const { stdout, stderr } = succeeded(await p.vr(args));
    assert.match(
      stdout,
      /^would delete dist\/a\nwould move .env to .vr\/replaced\nwould keep dist\/notes: .*\n$/,
    );
    assert.equal(stderr, "");
  }
  assert.equal(await p.sh("find . | sort"), before);
  assert.match(await p.refusal("--dry-run --reset"), /cannot be used with/);
});

for (const clean of [true, false]) {
  test(`the outputs of a renamed script stay generated for ${clean ? "the clean option" : "--clean"}`, async () => {
    const named = (name) => ({
      "scripts.json": {
        scripts: { [name]: { inputs: [], outputs: ["dist/"], clean, cmd: `touch dist/${name}` } },
      },
    });
    await using p = project();
    await run(p, "old", named("old"));
    await run(p, "new", named("new"));
    if (!clean) await run(p, "--clean");
    assert.deepEqual([p.has("dist/old"), p.has(".vr/replaced")], [false, false]);
  });
}

test("clean: if-needed cleans after a run that failed", async () => {
  const cmd = "[ -e o/state ] && echo kept >> ../log || echo clean >> ../log; touch o/state; grep -q good in";
  await using p = project({
    "scripts.json": { scripts: { a: { inputs: ["in"], outputs: ["o/"], clean: "if-needed", cmd } } },
  });
  await run(p, "a", { in: "good" });
  p.write({ in: "bad" });
  assert.equal((await p.vr("a")).code, 1);
  assert.equal((await run(p, "a", { in: "good again" })).ran, "clean");
});
