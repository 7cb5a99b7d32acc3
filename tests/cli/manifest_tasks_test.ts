// The tasks of `deno.json` and the scripts of `package.json`, as part of the graph.

import { which } from "../../src/base/files.ts";
import { dirname } from "../../src/base/path.ts";
import { assert, DENO, project, succeeded, SYSTEM_PATH, test } from "../support/harness.ts";
import { withNode } from "../support/workspaces.ts";

const TASKS = {
  gen: "echo gen",
  "t:a": { command: "echo a", dependencies: ["gen"] },
  "t:b": { command: "echo b", dependencies: ["gen"] },
  both: { dependencies: ["t:a", "t:b"] },
};

test("the dependencies of a Deno task are edges", async () => {
  await using p = project({ "deno.json": { tasks: TASKS } });
  assert.equal(await p.out("-j 1 t:*"), "gen\na\nb\n");
  assert.equal(await p.out("-j 1 both"), "gen\na\nb\n");
  assert.equal(await p.out(["--only", "t:a", "it's $x", "`id`"]), "a it's $x `id`\n");
  assert.equal(await p.out("--tree t:a"), "t:a\n└── gen\n");
  assert.deepEqual(await p.commands(["t:a", "x y"]), ["echo gen", "echo a 'x y'"]);
  await p.out("export t:a");
  assert.equal(
    await p.sh("bin/t:a 'x  y'", { env: { PATH: `${dirname(DENO)}:${SYSTEM_PATH}` } }),
    "gen\na x  y\n",
  );
});

test("a task's dependency is the manifest's task, even if a script hides it", async () => {
  await using p = project({ "deno.json": { tasks: TASKS }, "scripts.yaml": "scripts: { gen: echo script }" });
  assert.equal(await p.out("-j 1 -m both gen"), "gen\na\nb\nscript\n");
});

test("a member's task can depend on the root's, which runs once", async () => {
  await using p = project({
    "deno.json": { workspace: ["a", "b"], tasks: { gen: "echo gen" } },
    "a/deno.json": { tasks: { x: TASKS["t:a"] } },
    "b/deno.json": {
      tasks: { x: TASKS["t:b"], broken: { dependencies: ["gne"] }, loop: { dependencies: ["loop"] } },
    },
  });
  assert.equal(await p.out("-j 1 --all x", { cwd: "a" }), "gen\na\nb\n");
  assert.match(await p.refusal("b:broken"), /"broken" in .*b\/deno.json depends on "gne"/);
  assert.match(await p.refusal("b:loop"), /cycle/);
});

test("--file runs the task of the manifest that it names", async () => {
  await using p = project({
    "deno.json": { tasks: { b: "echo deno" } },
    "deno.ci.json": { tasks: { b: "echo ci", c: { command: "echo c", dependencies: ["b"] } } },
    "package.json": { scripts: { b: "echo npm" } },
  });
  assert.equal(await p.out("--file package.json b"), "npm\n");
  assert.equal(await p.out("--file deno.ci.json c"), "ci\nc\n");
  assert.equal(await p.out("b"), "deno\n");
});

test("a failure shows the task's own command and folder", async () => {
  await using p = project({ "deno.json": { tasks: { x: "exit 3" } }, "sub/file": "" });
  assert.match((await p.vr("x", { cwd: "sub" })).stderr, /\$ exit 3\n +in \.\.\n/);
});

test("package.json scripts run in sh with Node, and through Deno in a Deno project", ["node"], async () => {
  const scripts = {
    port: "echo ${PORT:-3000} {{ var.x }}",
    loop: "for i in 1 2; do echo $i; done",
    tool: "tool hi",
  };
  await using p = project({ "package.json": { scripts }, "node_modules/.bin/x": "" });
  await p.sh(`cp ${which("echo")} node_modules/.bin/tool`);
  p.env.PATH = withNode();
  const outputs = await Promise.all(
    ["port", "loop", "tool"].map((name) => p.out(name, { env: { SHELL: "/bin/false" } })),
  );
  assert.deepEqual(outputs, ["3000 {{ var.x }}\n", "1\n2\n", "hi\n"]);
  p.write({ "deno.lock": { version: "5" } });
  assert.match(succeeded(await p.vr("port")).stderr, /^Task port/);
  p.remove("deno.lock");
  await p.sh("mkdir ../bin && ln -s /bin/sh ../bin");
  assert.match(succeeded(await p.vr("port", { env: { PATH: p.path("../bin") } })).stderr, /^Task port/);
});

test("an argument never becomes a command of a package.json script", ["node"], async () => {
  await using p = project({ "package.json": { scripts: { a: "echo a;" } } });
  assert.equal(await p.out("a pwd", { env: { PATH: withNode() } }), "a pwd\n");
});

test("the preamble of a default runner still comes before a package.json script", ["node"], async () => {
  await using p = project({
    "package.json": { scripts: { a: "false; echo $V $UNSET" } },
    "scripts.yaml": "runners: { default: { preamble: 'set -eu; export V=set' } }",
  });
  assert.equal(await p.out(["a", "it's"], { env: { PATH: withNode() } }), "set it's\n");
});

test(
  "a script of package.json follows the settings of .npmrc and of pnpm's workspace",
  ["node", "bash"],
  async () => {
    await using p = project({
      "package.json": { workspaces: ["a"] },
      ".npmrc": "\ufeffnode-options=--no-warnings\r\n",
      "a/package.json": { scripts: { preshow: "echo pre", show: "echo ${0##*/} $NODE_OPTIONS" } },
    });
    assert.equal(await p.out("a:show", { env: { PATH: withNode() } }), "pre\nsh --no-warnings\n");
    p.write({
      ".npmrc": "",
      "pnpm-workspace.yaml":
        "{ packages: [a], scriptShell: bash, nodeOptions: '${UNSET:-} --no-addons', enablePrePostScripts: false }",
    });
    assert.equal(await p.out("a:show", { env: { PATH: withNode() } }), "bash --no-addons\n");
  },
);

for (
  const [program, files, args] of [
    ["yarn", { ".yarnrc.yml": "" }, "run a --flag"],
    ["yarn", { "yarn.lock": "__metadata:\n  version: 8" }, "run a --flag"],
    ["yarn", { "yarn.lock": "", ".yarnrc": 'script-shell "bash"' }, "run --silent a --flag"],
    ["bun", { "bun.lock": "" }, "run --silent a -- --flag"],
    ["pnpm", { "pnpm-workspace.yaml": "shellEmulator: true" }, "run --silent a --flag"],
  ]
) {
  test(`with ${Object.keys(files)}, vr calls ${program}, and names it if it is missing`, async () => {
    await using p = project({ ...files, "package.json": { scripts: { a: "echo own" } } });
    const env = { PATH: p.path("../tools") };
    assert.match(await p.refusal("a", { env }), new RegExp(`${program} is not installed`));
    p.write({ [`../tools/${program}`]: '#!/bin/sh\necho "$@"' });
    assert.equal(await p.out("a --flag", { env }), `${args}\n`);
  });
}

test("a pnpm member with package.yaml is refused, and not left out", async () => {
  await using p = project({
    "pnpm-workspace.yaml": "packages: [p/*]",
    "p/a/package.json": { scripts: { a: "true" } },
    "p/b/package.yaml": "name: b",
  });
  assert.match(await p.refusal("--all a"), /does not read .*package.yaml/);
});

test("outside pnpm, a member's package.yaml belongs to another tool", async () => {
  await using p = project({
    "scripts.yaml": "workspace: { members: [p/*] }",
    "p/a/scripts.yaml": "scripts: { a: echo ran }",
    "p/a/package.yaml": "name: a",
  });
  assert.equal(await p.out("--all a"), "ran\n");
});
