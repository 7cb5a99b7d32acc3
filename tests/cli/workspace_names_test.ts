// Which folders are members, and what a name means at the root and inside a member.

import { assert, project, succeeded, test, VR } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { CHAIN, workspace } from "../support/workspaces.ts";

const tasks = (...names) => ({ tasks: Object.fromEntries(names.map((name) => [name, `echo ${name}`])) });
const listed = async (p, options) =>
  JSON.parse(await p.out("--list --json", options)).scripts.map(({ name }) => name).join(" ");

test("members come from each kind of manifest, with globs and exclusions", async (context) => {
  const patterns = ["./apps/*/", "libs/**", "!libs/**/fixtures/**", "!apps/old", "missing", "one"];
  const roots = {
    "deno.json": { workspace: patterns },
    "deno.jsonc": `// a comment\n${JSON.stringify({ workspace: { members: patterns } })}`,
    "package.json": { workspaces: { packages: patterns } },
    "pnpm-workspace.yaml": `packages: ${JSON.stringify(patterns.toReversed())}`,
    "scripts.yaml": `workspace: { members: ${JSON.stringify(patterns)} }`,
  };
  const folders =
    "apps/web apps/old apps/.hidden apps/web/sub libs/a/b libs/a/fixtures/x libs/node_modules/x one two";
  const members = folders.split(" ").map((folder) => [`${folder}/package.json`, { scripts: { x: "true" } }]);
  for (const [name, content] of Object.entries(roots)) {
    await context.step(name, async () => {
      await using p = project({ [name]: content, ...Object.fromEntries(members), "apps/empty/note.txt": "" });
      assert.equal(await listed(p), "web:x b:x one:x");
      assert.match(await p.out(), /^Member apps\/web:\n +web:x +true\n\nMember libs\/a\/b:/);
    });
  }
});

test("`members` replaces the manifests' list, and a member may have only a script file", async () => {
  await using p = project({
    "package.json": { workspaces: ["a"] },
    "scripts.yaml": "workspace: { members: [b], scripts: { x: { env: { V: shared } } } }",
    "a/package.json": { scripts: { x: "true" } },
    "b/scripts.yaml": "scripts: { x: echo $V }",
  });
  assert.equal(await listed(p), "b:x");
  assert.equal(await p.out("x", { cwd: "b" }), "shared\n");
});

test("members that share a folder name go by their paths", async () => {
  await using p = project({
    "deno.json": { workspace: ["apps/*", "libs/*"] },
    "apps/ui/deno.json": { tasks: { x: "echo app" } },
    "libs/ui/deno.json": { tasks: { x: "echo lib" } },
    "libs/core/deno.json": { tasks: { x: "echo core" } },
  });
  assert.equal(await listed(p), "apps/ui:x core:x libs/ui:x");
  assert.deepEqual([await p.out("libs/ui:x"), await p.out("libs/core:x")], ["lib\n", "core\n"]);
  assert.match(await p.refusal("ui:x"), /write apps\/ui:x or libs\/ui:x/);
  assert.match(await p.refusal("core:y"), /no script named "core:y"\n.*core has x/);
  assert.match(await p.refusal("x"), /members have it: .*`vr --all x`/);
});

test("inside a member, a name is the member's and then the root's", async () => {
  await using p = project({
    "deno.json": { workspace: ["m", "n"], tasks: { lint: "pwd", test: "echo root", "t:a": "echo a" } },
    "m/deno.json": { tasks: { test: "echo member" } },
    "m/src/file": "",
    "n/deno.json": tasks("build"),
  });
  for (const scriptFile of [{}, { "scripts.yaml": "scripts: { unrelated: 'true' }" }]) {
    p.write(scriptFile);
    const out = (args) => p.out(args, { cwd: "m/src" });
    assert.deepEqual(
      await Promise.all(["lint", "test", "//:test", "n:build", "m:test", "t:*"].map(out)),
      [`${p.dir}\n`, "member\n", "root\n", "build\n", "member\n", "a\n"],
    );
    assert.match(await listed(p, { cwd: "m" }), /^test (unrelated )?lint \/\/:test t:a$/);
  }
});

test("without the key, the root's script file keeps its names", async () => {
  const scripts = "scripts: { test: echo root, 'unit:check': echo unit }";
  await using p = project({
    "deno.json": { workspace: ["m"] },
    "scripts.yaml": scripts,
    "m/deno.json": { tasks: { test: "echo member", check: "echo check" } },
  });
  const { stdout, stderr } = succeeded(await p.vr("test", { cwd: "m" }));
  assert.equal(stdout, "root\n");
  assert.match(stderr, /^.*`vr m:test`.*workspace: true.*\n$/);
  assert.equal(await p.out("*:check"), "unit\n");
  assert.match(await p.refusal("*:test"), /workspace: true/);
  assert.equal(await p.out("m:ch*"), "check\n");
  p.write({ "scripts.yaml": `workspace: true\n${scripts}` });
  assert.equal(await p.out("test", { cwd: "m" }), "member\n");
  assert.equal(await p.out("-j 1 *:check"), "unit\ncheck\n");
});

test("a member's script file means the same from anywhere", async () => {
  await using p = project({
    "package.json": { workspaces: ["p/*"] },
    "scripts.yaml":
      "env: { V: root }\nscripts: { gen: echo root gen, prepare: echo wrong, 'lib:build': echo wrong }",
    "p/lib/package.json": {},
    "p/lib/scripts.yaml": "scripts: { build: echo lib }",
    "p/app/package.json": {},
    "p/app/scripts.yaml": `
      scripts:
        prepare: echo prepare
        gen: { deps: [gen], cmd: echo app gen }
        build: { deps: [":prepare", lib:build, gen], cmd: "echo {{ vr.root }} {{ vr.script }} $V." }`,
  });
  const expected = `prepare\nlib\nroot gen\napp gen\n${p.path("p/app")} build .\n`;
  assert.equal(await p.out("-j 1 app:build"), expected);
  assert.equal(await p.out("-j 1 build", { cwd: "p/app" }), expected);
  assert.equal(await p.out("-j 1 app:build", { cwd: "p/lib" }), expected);
});

test("a script of the root keeps a name that a member's script would have", async () => {
  await using p = project({
    "deno.json": { workspace: ["docs"], tasks: { "docs:build": "echo root" } },
    "docs/deno.json": tasks("build", "dev"),
  });
  assert.equal(await p.out("docs:build"), "root\n");
  assert.equal(await p.out("docs:dev"), "dev\n");
  assert.equal(await p.out("--all build"), "build\n");
  assert.equal(await p.out("-j 1 -m docs:build docs/:build"), "root\nbuild\n");
});

test("a member that `imports` brings in is not loaded twice", async () => {
  await using p = project({
    "package.json": { workspaces: ["p/*"] },
    "scripts.yaml": "imports: [{ file: p/*, as: pkg }]\nscripts: { every: { deps: ['pkg:*:build'] } }",
    "p/a/package.json": {},
    "p/a/scripts.yaml": "scripts: { build: echo a, both: { deps: [build, every] } }",
    "p/b/package.json": {},
    "p/b/scripts.yaml": "scripts: { build: echo b }",
  });
  assert.equal(await listed(p), "every pkg:a:build pkg:a:both pkg:b:build");
  assert.equal(await p.out("-j 1 -m a:build pkg:a:build every"), "a\nb\n");
  assert.equal(await p.out("-j 1 both", { cwd: "p/a" }), "a\nb\n");
});

test("a folder that is not a member is a project of its own", async () => {
  await using p = project({
    "deno.json": { workspace: ["m"], ...tasks("lint") },
    "m/deno.json": {},
    "tools/deno.json": tasks("own"),
    "m/fixture/scripts.yaml": "scripts: { own: echo own }",
  });
  for (const cwd of ["tools", "m/fixture"]) assert.equal(await listed(p, { cwd }), "own");
  assert.match(await p.refusal("--all own", { cwd: "tools" }), /not a workspace/);
});

test("a script file above the workspace keeps working inside it", async () => {
  await using p = project({
    "scripts.yaml": "scripts: { deploy: echo outer }",
    "web/deno.json": { workspace: ["m"], ...tasks("lint", "deploy") },
    "web/m/deno.json": tasks("build"),
  });
  const outputs = ["deploy", "lint", "build", "--all build"].map((args) => p.out(args, { cwd: "web/m" }));
  assert.deepEqual(await Promise.all(outputs), ["outer\n", "lint\n", "build\n", "build\n"]);
});

test("`workspace` with another kind of value stays a note, and `false` turns members off", async () => {
  await using p = project({ "deno.json": { workspace: ["m"] }, "m/deno.json": tasks("x") });
  p.write({ "scripts.yaml": "workspace: team-a\nscripts: { a: echo a }" });
  assert.equal(await p.out("a"), "a\n");
  p.write({ "scripts.yaml": "workspace: false\nscripts: { a: echo a }" });
  assert.equal(await listed(p), "a");
});

test("another user's files above a project are not its workspace", ["root"], async () => {
  await using p = project({
    "package.json": { workspaces: ["*"] },
    "scripts.ts": `Deno.writeTextFileSync("ran", ""); export default { workspace: true };`,
    "mine/package.json": {},
    "mine/scripts.yaml": "scripts: { a: echo a }",
  });
  await p.sh("chown 1234 package.json scripts.ts");
  assert.deepEqual([await p.out("a", { cwd: "mine" }), p.has("ran")], ["a\n", false]);
});

gitTest("a member's plain script reads no other member", async () => {
  await using p = await workspace("npm", CHAIN, {
    "scripts.yaml": "workspace: { scripts: { build: { deps: [^build] } } }",
  });
  for (const [cwd, name] of [[".", "app:test"], ["packages/app", "test"]]) {
    succeeded(
      await p.exec(["strace", "-f", "-e", "trace=%file", "-o", `${p.base}/calls`, ...VR, name], { cwd }),
    );
    assert.match(p.read("../calls"), /packages\/app\/package.json/);
    assert.doesNotMatch(p.read("../calls"), /packages\/(?:lib|mid|other)/);
  }
}, ["strace", "node"]);

gitTest("an unreadable manifest fails only the runs that need it", async () => {
  await using p = await workspace("pnpm", CHAIN, {
    "scripts.yaml": "workspace: { scripts: { build: { deps: [^build] } } }\nscripts: { own: echo own }",
    "packages/other/package.json": '{ "name": "@w/other", <<<<<<< HEAD',
  });
  assert.equal(await p.out("own"), "own\n");
  assert.equal(await p.ran("app:build"), "lib:build mid:build app:build");
  assert.equal(await p.ran("--filter app... test"), "lib:test mid:test app:test");
  for (const args of ["other:build", "--all build", "--filter @w/other test", "--check"]) {
    assert.match(await p.refusal(args), /packages\/other\/package.json:1:\d+: error: invalid JSON/);
  }
  const { stdout, stderr } = succeeded(await p.vr());
  assert.match(stdout + stderr, /app:build.*packages\/other\/package.json/s);
  await p.sh("git checkout -q . && rm -r packages/other && echo '{' > packages/lib/package.json");
  assert.match(await p.refusal("app:build"), /packages\/lib\/package.json/);
  assert.equal(await p.ran("app:test"), "app:test");
}, ["node"]);

test("a broken root fails a member's script only if it may share settings", async () => {
  await using p = project({
    "deno.json": { workspace: ["m"] },
    "scripts.yaml": "scripts: [",
    "m/deno.json": {},
    "m/scripts.yaml": "scripts: { a: echo a }",
  });
  assert.equal(await p.out("a", { cwd: "m" }), "a\n");
  p.write({ "scripts.yaml": "workspace: [" });
  assert.match(await p.refusal("a", { cwd: "m" }), /scripts.yaml.*invalid YAML/);
  p.write({ "scripts.yaml": "", "deno.json": '{ "workspace": [' });
  assert.match(
    succeeded(await p.vr("a", { cwd: "m" })).stderr,
    /warning: invalid JSON.*cannot see the members/s,
  );
});

gitTest("hints and starters fit the project", async () => {
  await using p = await workspace("npm");
  assert.doesNotMatch((await p.vr()).stderr, /scripts:/);
  for (const args of ["-r build", "-r build extra"]) {
    assert.match(await p.refusal(args), /--all runs a script/);
  }
  await p.out("--init");
  assert.equal(await p.ran("app:build"), "lib:build mid:build app:build");
  assert.equal((await p.vr("--check")).stderr, "");
  await using single = project({ "package.json": { scripts: {} } });
  await single.out("--init");
  assert.doesNotMatch(single.read("scripts.yaml"), /deno/i);
  assert.equal(await single.out("hello"), "Hello from vr\n");
}, ["node"]);

gitTest("Tab completes members, filters and their scripts", async () => {
  await using p = await workspace("deno");
  const complete = async (line) =>
    (await p.out(["completions", "--complete", line])).replace(/\t.*/g, "").trim().split("\n").join(" ");
  assert.equal(await complete("vr li"), "lib:build lib:test");
  assert.equal(await complete("vr --all "), "build test");
  assert.equal(await complete("vr --filter ...@w/m"), "...@w/mid");
  assert.equal(await complete("vr --filter=o"), "--filter=other");
  assert.equal(await complete("vr --filter app t"), "test");
  assert.equal(await complete("vr --affected --base m"), "main");
});

gitTest("`^name` warns if no member has the name", async () => {
  const scripts = { test: { deps: ["^build", "^biuld"] } };
  await using p = await workspace("deno", CHAIN, { "scripts.json": { workspace: { scripts } } });
  for (const args of ["--check", "app:test"]) {
    assert.deepEqual((await p.vr(args)).stderr.match(/no member has .*/g), [
      'no member has a script named "biuld"',
    ]);
  }
});
