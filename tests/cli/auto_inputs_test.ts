import { assert, DENO, project, slowUnless, succeeded, test } from "../support/harness.ts";
import { executed } from "../support/runs.ts";

const TEST = "Deno.test('a', () => {});";

/** Each case has a command, its files, and the files in which an edit must make the script run. */
const FOLLOWED = {
  "--sloppy-imports": ["deno run --sloppy-imports main.ts", { "main.ts": "import './lib';", "lib.ts": "" }, [
    "lib.ts",
  ]],
  "--import": ["deno run --import ./pre.ts main.ts", { "main.ts": "", "pre.ts": "" }, ["main.ts", "pre.ts"]],
  "two env files": ["deno run --env-file=a.env --env-file=b.env main.ts", {
    "main.ts": "",
    "a.env": "",
    "b.env": "",
  }, ["a.env", "b.env"]],
  "a tsconfig.json and what it extends": [
    "deno check main.ts",
    { "main.ts": "", "deno.json": {}, "tsconfig.json": { extends: "./conf/base" }, "conf/base.json": {} },
    ["tsconfig.json", "conf/base.json"],
  ],
  "snapshots": ["deno test", { "x/a_test.ts": TEST, "x/__snapshots__/a_test.ts.snap": "" }, [
    "x/__snapshots__/a_test.ts.snap",
  ]],
  "a project with publish.include": ["deno test", {
    "a_test.ts": TEST,
    "deno.json": { publish: { include: ["mod.ts"] } },
  }, ["a_test.ts"]],
  "test.include": [
    "deno test",
    {
      "checks/one.ts": `import '../lib.ts'; ${TEST}`,
      "lib.ts": "",
      "deno.json": { test: { include: ["checks/*.ts"] } },
    },
    ["checks/one.ts", "lib.ts"],
  ],
  "the import map of a workspace member": [
    "deno run m/main.ts",
    {
      "deno.json": { workspace: ["m"] },
      "m/deno.json": { importMap: "map.json" },
      "m/map.json": { imports: {} },
      "m/main.ts": "",
    },
    ["m/map.json"],
  ],
};

for (const [name, [cmd, files, edited]] of Object.entries(FOLLOWED)) {
  test(
    `inputs: auto follows ${name}`,
    ["deno@2.9.6", ...slowUnless(cmd.startsWith("deno run"))],
    async (context) => {
      await using p = project({
        ...files,
        "unread.ts": "",
        "scripts.json": { scripts: { a: { inputs: "auto", cmd } } },
      });
      for (const path of edited) {
        await context.step(`an edit to ${path}`, async () => {
          assert.doesNotMatch(succeeded(await p.vr("a")).stderr, /vr: warning/);
          await p.sh("echo >> unread.ts");
          assert.equal(await p.out("--why a"), "a is fresh\n");
          await p.sh(`echo >> ${path}`);
          assert.equal(await p.out("--why a"), `a would run: the input ${path} changed\n`);
        });
      }
    },
  );
}

const NOT_FOLLOWED = [
  "deno test --doc",
  "deno run --unstable-lazy-dynamic-imports a_test.ts",
  "deno run a_test.ts && env deno run other.ts",
  "DENO_UNSTABLE_SLOPPY_IMPORTS=1 deno run a_test.ts",
];

for (const cmd of NOT_FOLLOWED) {
  test(
    `inputs: auto gives up on \`${cmd}\``,
    ["deno@2.9.6", ...slowUnless(cmd.includes("deno run"))],
    async () => {
      await using p = project({
        "a_test.ts": TEST,
        "other.ts": "",
        "scripts.json": { scripts: { a: { inputs: "auto", cmd } } },
      });
      assert.match(succeeded(await p.vr("a")).stderr, /warning: a cannot be skipped: `inputs: auto`/);
      assert.match(await p.out("--why a"), /would run/);
    },
  );
}

test("inputs: auto follows a Deno command's imports, configuration and tests", ["slow"], async (context) => {
  await using p = project({
    "deno.json": { imports: { word: "./lib/word.ts" } },
    "main.ts": "import 'word'; if (Deno.args.length) await import('./late.ts');",
    "lib/word.ts": "",
    "unrelated.ts": "",
    "a_test.ts": "import './lib/word.ts';",
    "scripts.yaml": `
      scripts:
        main: { inputs: [auto, extra.txt], cmd: [main.ts, echo main >> $LOG] }
        test: { inputs: auto, cmd: deno test --no-run && echo test >> $LOG }
        opaque: { inputs: auto, cmd: echo opaque >> $LOG }`,
  });
  const both = "-j 1 -m main test";
  assert.equal(await executed(p, both), "main test");
  const changes = {
    "unrelated.ts": "",
    "lib/word.ts": "main test",
    "late.ts": "main",
    "extra.txt": "main",
    "lib/b.test.ts": "test",
    "deno.json": "main test",
  };
  for (const [file, expected] of Object.entries(changes)) {
    await context.step(`an edit to ${file}`, async () => {
      await p.sh(`echo >> ${file}`);
      assert.equal(await executed(p, both), expected, file);
    });
  }
  p.write({
    "node_modules/.bin/deno": `#!/bin/sh\n[ "$1" = --version ] && echo deno 9.9.9 || exec ${DENO} "$@"`,
  });
  assert.match(await p.out("--why main", { env: { LOG: `${p.base}/log` } }), /Deno's version/);
  assert.match(
    (await p.vr("opaque", { env: { LOG: "/dev/null" } })).stderr,
    /cannot tell the entry points: no command starts Deno/,
  );
  assert.deepEqual([await executed(p, "opaque"), await executed(p, "opaque")], ["opaque", "opaque"]);
});
