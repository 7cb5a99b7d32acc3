// turbo.json as a script file. tests/system/turbo_differential_test.ts compares its graph with the real turbo's.

import { loadProject } from "../../src/config/load.ts";
import { assert, project, test } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { executed } from "../support/runs.ts";
import { planAll } from "../support/turbo.ts";
import { withNode, workspace } from "../support/workspaces.ts";

const member = (name, scripts, more = {}) => ({
  [`${name}/package.json`]: {
    name,
    scripts: Object.fromEntries(scripts.map((each) => [each, "true"])),
    ...more,
  },
});
const WEB_AND_API = {
  "package.json": { workspaces: ["*"] },
  ...member("web", ["build", "dev"], { dependencies: { next: "*" } }),
  ...member("api", ["build", "dev"]),
};

/** Returns the lines that `--init` writes, without comments and indentation. */
async function translate(turbo, files = WEB_AND_API) {
  await using p = project({ ...files, "turbo.json": turbo });
  await p.out("--init");
  assert.deepEqual((await loadProject(p.path("scripts.yaml"))).main.diagnostics, []);
  const written = p.read("scripts.yaml").split("\n").map((line) => line.trim());
  return written.filter((line) => !/^(?:# Translated|# With|workspace:$|scripts:$|$)/.test(line));
}

const TRANSLATIONS = {
  "globs": [
    {
      tasks: {
        build: {
          inputs: ["!*.md", "$TURBO_DEFAULT$", "$TURBO_ROOT$/x", "auto"],
          outputs: ["!a/b/**", "a/**/*"],
        },
      },
    },
    [
      "build:",
      'inputs: [$sources, "{{ vr.root }}/x", ./auto, "!*.md"]',
      'outputs: [a, "!a/b"]',
      "cache: true",
      "parallel: true",
    ],
  ],
  "the globs that turbo reads in another way": [
    {
      tasks: {
        "api#build": {
          inputs: ["$TURBO_DEFAULT$", "!**/test*", "!docs/*/**", "!*.{md,txt}"],
          outputs: ["a/**.{js}", "b/c**", "d/$e.js"],
        },
      },
    },
    [
      "# Left out: the input !**/test* (it would exclude more)",
      '"api:build":',
      'inputs: [$sources, "!docs/*", "!*.{md,txt}"]',
      "outputs: [a/**/*.js, b/c*, d/*e.js]",
      "cache: true",
      '"web:build": { all: false }',
    ],
  ],
  "a task of a package that has no script for it": [
    {
      tasks: { build: { env: ["A"] }, "lib#build": { env: ["A", "B"], inputs: [".env", "$TURBO_ROOT$/c"] } },
    },
    [
      "# Left out: the input .env of lib#build (no such script)",
      "inputs: [c]",
      "envInputs: [B]",
      "build: { envInputs: [A], cache: true, parallel: true }",
    ],
    { ...WEB_AND_API, ...member("lib", []) },
  ],
  "the files that count through a task without a script": [
    {
      tasks: {
        build: { inputs: ["$TURBO_ROOT$/c"] },
        "web#build": { dependsOn: ["^build"] },
        "web#dev": { dependsOn: ["lib#build"] },
      },
    },
    [
      'build: { cmd: [], inputs: ["{{ vr.root }}/c"], cache: true, parallel: true }',
      '"web:build": { deps: [^build], inputs: [$sources, "{{ vr.root }}/c"] }',
      '"api:dev": { all: false }',
      '"web:dev":',
      "deps: [lib:build]",
      "inputs:",
      "- $sources",
      '- "{{ vr.root }}/lib/**/*"',
      '- "{{ vr.root }}/util/**/*"',
      '- "{{ vr.root }}/c"',
      "cache: true",
    ],
    { ...WEB_AND_API, ...member("lib", [], { dependencies: { util: "*" } }), ...member("util", ["build"]) },
  ],
  "deferred inputs": [
    {
      tasks: {
        "api#build": {
          inputs: ["!gen/**", { mode: "jit", globs: ["gen/**"] }, {
            mode: "dependencyOutputs",
            globs: ["x"],
          }],
        },
      },
    },
    ['"api:build": { inputs: [gen], cache: true }', '"web:build": { all: false }'],
  ],
  "version 1": [
    {
      globalDependencies: ["$OLD", "a.json"],
      globalDotEnv: [".env"],
      pipeline: { build: { dependsOn: ["$KEY"], dotEnv: [".secrets"], outputMode: "errors-only" } },
    },
    [
      "inputs: [a.json, .env]",
      "envInputs: [OLD]",
      "build:",
      "inputs: [$sources, .secrets]",
      "envInputs: [KEY]",
      "cache: true",
      "output: on-err",
      "parallel: true",
    ],
  ],
  "the key `global`, and what is left out": [
    {
      futureFlags: { globalConfiguration: true, errorsOnlyShowHash: true },
      global: { inputs: ["a"], env: ["A_*", "!A_B", "B\\*"], ui: "tui" },
      tasks: {
        topo: { dependsOn: ["^topo"] },
        dev: { persistent: true, interruptible: true, passThroughEnv: [] },
      },
    },
    [
      "# Left out: ui, passThroughEnv, futureFlags.errorsOnlyShowHash, env: B\\*, the task topo (no package has it)",
      "inputs: [a]",
      'envInputs: [A_*, "!A_B"]',
      "dev: { inputs: [$sources], service: true, parallel: true }",
    ],
  ],
  "Next beside another tool": [
    { tasks: { build: { outputs: [".next/**", "dist/**"], description: "a: b # c" } } },
    [
      "build:",
      'desc: "a: b # c"',
      'outputs: [.next, dist, "!.next/dev"]',
      "cache: true",
      "parallel: true",
      '"web:build": { clean: true }',
    ],
  ],
  "the inputs that a task has through its dependencies": [
    {
      tasks: {
        transit: { env: ["A"] },
        build: { dependsOn: ["transit"], inputs: ["test/**", "!test/*.md"] },
        "api#build": { dependsOn: ["gen"], inputs: ["test/**", "!*.md"] },
        "web#dev": { dependsOn: ["gen"], inputs: ["$TURBO_DEFAULT$", "!*.txt"] },
        gen: { inputs: ["schema", "!*.md"] },
      },
    },
    [
      "# Left out: the task transit (no package has it), the task gen (no package has it)",
      "build:",
      'inputs: [test, "!test/*.md", $sources]',
      "envInputs: [A]",
      "cache: true",
      "parallel: true",
      '"api:build": { inputs: [test, schema, "!*.md"] }',
      '"api:dev": { all: false }',
      '"web:dev": { inputs: [$sources, "!*.txt", schema], cache: true }',
    ],
  ],
  "services that go together": [
    {
      tasks: {
        "web#dev": { persistent: true, with: ["api#dev"] },
        "api#dev": { persistent: true, with: ["web#dev"] },
      },
    },
    [
      "# Left out: with: api#dev in web#dev",
      '"api:dev": { deps: [web:dev], service: true, parallel: true }',
      '"web:dev": { service: true, parallel: true }',
    ],
  ],
  "an exclusion that one member lacks": [
    { tasks: { build: { env: ["A_*", "!A_B"] }, "api#build": { env: ["A_*"] } } },
    ["build: { envInputs: [A_*], cache: true, parallel: true }", '"web:build": { envInputs: ["!A_B"] }'],
  ],
};

for (const [name, [turbo, expected, files]] of Object.entries(TRANSLATIONS)) {
  test(`--init translates ${name}`, async () => assert.deepEqual(await translate(turbo, files), expected));
}

test("with strict entry points, a package without the script starts nothing", async () => {
  const tasks = { build: {}, test: { dependsOn: ["build"] } };
  for (const [isStrict, expected] of [[true, []], [false, ["api#build"]]]) {
    await using p = project({
      ...WEB_AND_API,
      ...member("web", ["test"]),
      "turbo.json": { futureFlags: { strictTaskEntrypointSelection: isStrict }, tasks },
    });
    assert.deepEqual(Object.keys((await planAll(p.path("turbo.json"), "test")).order), [
      ...expected,
      "web#test",
    ]);
  }
});

gitTest("vr reads turbo.json only with --file, and both files share their results", async () => {
  await using p = await workspace("npm", { app: { uses: ["lib"] }, lib: { scripts: { build: true } } }, {
    "turbo.json": {
      ui: "tui",
      tasks: { build: { dependsOn: ["^build"] }, test: { dependsOn: ["build"], cache: false } },
    },
  });
  assert.match((await p.vr()).stderr, /^vr: vr can use the settings of turbo.json: .*\n$/);
  assert.equal(await p.ran("--all test"), "app:test");
  assert.equal(await p.ran("--file turbo.json --all test"), "lib:build app:build app:test");
  assert.match((await p.vr("--file turbo.json --why app:test")).stderr, /^vr: left out of turbo.json: ui\n$/);
  p.write({ "packages/lib/turbo.json": { extends: ["//"], tasks: {} } });
  assert.equal(await p.planned("--file turbo.json --affected test"), "lib:build app:build app:test");
  p.remove("packages/lib/turbo.json");
  await p.out("--init");
  assert.equal(await p.ran("--all test"), "app:test");
  const list = await p.vr();
  assert.deepEqual([list.stderr, list.stdout.includes("lib:test")], ["", false]);
}, ["node"]);

test("a repository of one package gets scripts of its own", ["node"], async () => {
  const logs = (name) => `echo ${name} >> $LOG`;
  await using p = project({
    ".gitignore": ".config",
    "package.json": { scripts: { gen: logs("gen"), build: logs("build") } },
    "turbo.json": {
      globalDependencies: [".config"],
      tasks: { gen: { cache: false }, build: { dependsOn: ["^build", "gen"] }, ci: { dependsOn: ["build"] } },
    },
    ".config": "",
  });
  p.env.PATH = withNode();
  assert.deepEqual([
    await executed(p, "--file turbo.json --all ci"),
    await executed(p, "--file turbo.json ci"),
  ], [
    "gen build",
    "gen",
  ]);
  p.write({ ".config": "1" });
  await p.out("--init");
  assert.deepEqual([await executed(p, "ci"), await executed(p, "ci")], ["gen build", "gen"]);
});

test("a mistake in a turbo.json stops vr with its place, and --init writes nothing", async () => {
  const mistakes = [
    [{ "turbo.json": '{ "tasks": ' }, /turbo.json:1:\d+: error: invalid JSON/],
    [
      { "web/turbo.json": { tasks: { build: { outputs: "dist" } } } },
      /web\/turbo.json:1:\d+: error: expected a list/,
    ],
    [{ "web/turbo.json": { extends: ["//", "gone"] } }, /extends "gone", which is not a package/],
    [{ "web/turbo.json": { extends: ["//", "web"] } }, /extends itself/],
    [{ "turbo.json": { extends: ["//"] } }, /belongs to one package/],
  ];
  for (const [files, message] of mistakes) {
    await using p = project({ ...WEB_AND_API, "turbo.json": { tasks: { build: {} } }, ...files });
    assert.match(await p.refusal("--file turbo.json --all build"), message);
    assert.match(await p.refusal("--init"), message);
    assert.equal(p.has("scripts.yaml"), false);
  }
});

test("a dependency that turbo refuses never means the root's script", async () => {
  for (const [name, message] of [["build", /cycle/], ["deploy", /no script named/]]) {
    await using p = project({
      ...WEB_AND_API,
      "package.json": { workspaces: ["*"], scripts: { build: "true", deploy: "true" } },
      "turbo.json": { tasks: { build: { dependsOn: [name] } } },
    });
    assert.match(await p.refusal("--file turbo.json --all build"), message);
  }
});
