// The flags that run nothing.

import { VERSION } from "../../src/version.ts";
import { assert, dedent, project, REPO, test } from "../support/harness.ts";

const FILE = `
  allow: [net]
  env: { PORT: 80 }
  scripts:
    start: { desc: Serve, cmd: main.ts, env: { MODE: dev } }
    both: { pll: [{ desc: One, cmd: touch 1 }, [touch 2, { desc: Two, cmd: touch 3, cwd: sub }]] }
    lint: { cmd: deno lint, gitHook: pre-commit, group: Quality }
    greet: { args: [name, { loud: { default: false } }], cmd: echo hi }
    hidden: { cmd: touch 4, private: true }
    run: echo called run`;

test("the list shows descriptions, hooks and arguments by group, without private scripts", async () => {
  await using p = project(FILE);
  const expected = dedent(`
    Scripts in scripts.yaml:
      start                Serve
      both                 One, Two
      greet <name> [loud]  echo hi
      run                  echo called run [vr run run]

    Quality:
      lint                 deno lint [pre-commit]
    `);
  assert.equal(await p.out(), expected);
  assert.equal(await p.out("-l"), expected);
  const { scripts } = JSON.parse(await p.out("--list --json"));
  assert.deepEqual(scripts.map(({ name, desc }) => `${name}=${desc}`).slice(0, 3), [
    "start=Serve",
    "both=One, Two",
    "lint=deno lint",
  ]);
  assert.equal(scripts.length, 5);
});

test("--dry-run and --show print the merged script, and nothing is run or written", async () => {
  await using p = project(FILE);
  assert.equal(await p.out(["-n", "start", "a b"]), "deno run --allow-net main.ts 'a b'\n");
  assert.equal(
    await p.out("-n both"),
    "# at once:\n  touch 1\n  # in order:\n    touch 2\n    # in sub\n    touch 3\n",
  );
  assert.deepEqual(JSON.parse(await p.out("--json -n start")), {
    scripts: [{
      name: "start",
      deps: [],
      commands: [{
        command: "deno run --allow-net main.ts",
        cwd: p.dir,
        env: { PORT: "80", MODE: "dev" },
        envFiles: [],
      }],
    }],
  });
  const shown =
    'start:\n  desc: Serve\n  cmd: deno run --allow-net main.ts\n  env:\n    PORT: "80"\n    MODE: dev\n';
  assert.equal(await p.out("--show start"), shown);
  await p.out("--check");
  await p.out("--tree both");
  assert.equal(await p.sh("ls -A . $HOME"), `.:\nscripts.yaml\n\n${p.env.HOME}:\n`);
});

test("only Velociraptor's words are subcommands, and flags go before the name", async () => {
  await using p = project(
    "default: check\nscripts: { check: echo check, run: echo run, upgrade: echo up, init: echo init }",
  );
  assert.equal(await p.out(), "check\n");
  assert.equal(await p.out("init --list -- -V"), "init --list -- -V\n");
  assert.equal(await p.out("-j 1 init -- -V"), "init -- -V\n");
  assert.equal(await p.out("run"), "run\n");
  assert.equal(await p.out("run upgrade"), "up\n");
  assert.equal(await p.out("-e A=1 run -n check x"), "echo check x\n");
  assert.match(await p.refusal("--lsit"), /unknown option '--lsit'\n.*did you mean --list/);
  assert.match(await p.refusal("--list --check"), /cannot be used with/);
  assert.match(await p.refusal("-j 0 check"), /--jobs takes a whole number/);
  assert.match(await p.refusal("-e A check"), /NAME=value/);
});

test("--init writes a sound starter and overwrites nothing", async () => {
  await using p = project();
  await p.out("--init");
  assert.equal(await p.out("hello"), "Hello from vr\n");
  assert.deepEqual(await p.vr("--check"), { code: 0, stdout: "", stderr: "" });
  await p.sh("mv scripts.yaml velociraptor.yml");
  assert.match(await p.refusal("--init"), /velociraptor.yml already exists/);
  assert.match(await p.refusal("--init --file velociraptor.yml"), /exists/);
  assert.ok(!p.has("scripts.yaml"));
});

test("--help and --version need no script file", async () => {
  await using p = project();
  assert.match(await p.out("--help"), /^Usage: vr[^]*--dry-run/);
  assert.equal(await p.out("--version"), `${VERSION}\n`);
  assert.equal(JSON.parse(p.read(`${REPO}/package.json`)).version, VERSION);
});

test("a flag that does not apply gets a warning, and the action goes on", async (t) => {
  await using p = project("scripts: { a: echo ran }");
  const cases = [
    ["--json --clean", /--json has no effect on --clean/, ""],
    ["--dry-run --jobs 2 a", /--jobs has no effect on --dry-run/, "echo ran\n"],
    ["--dry-run run --tree a", /--tree has no effect on --dry-run/, "echo ran\n"],
    ["--jobs 2 --no-prefix a", /^$/, "ran\n"],
  ];
  for (const [args, message, output] of cases) {
    await t.step(args, async () => {
      const { code, stdout, stderr } = await p.vr(args);
      assert.deepEqual([code, stdout], [0, output]);
      assert.match(stderr, message);
    });
  }
});

test("--show prints a command of several lines as a block", async () => {
  await using p = project({
    "scripts.json": { scripts: { a: "echo one\necho two", b: ["x", "if a; then\n\tb\nfi"] } },
  });
  assert.equal(await p.out("--show a"), "a:\n  cmd: |-\n    echo one\n    echo two\n");
  assert.match(await p.out("--show b"), /- \|-\n +if a; then\n +\tb\n/);
});

test("--init hides no task of a manifest", async () => {
  const tasks = {
    hello: "echo mine",
    "hello-example": "echo mine",
    start: "echo mine",
    packages: "echo mine",
  };
  for (const files of [{ "deno.json": { tasks } }, { "package.json": { scripts: tasks } }]) {
    await using p = project(files);
    assert.match((await p.vr("--init")).stderr, /try `vr hello-example-example`/);
    assert.deepEqual(await p.commands(["-m", ...Object.keys(tasks)]), Object.values(tasks));
    assert.equal(await p.out("hello-example-example"), "Hello from vr\n");
  }
});

test("--tree without a name shows each script once, under those that need it", async () => {
  await using p = project(`
    default: lint
    scripts:
      lint: x
      build: { args: [target], cmd: x }
      test: { deps: [{ build: [web] }], cmd: x }
      ci: { deps: [lint], cmd: { script: test } }
      docs: x`);
  assert.equal(await p.out("--tree"), "ci\n├── lint\n└── test (a step)\n    └── build(web)\ndocs\n");
  const { scripts } = JSON.parse(await p.out("--tree --json"));
  assert.deepEqual(scripts.map(({ name }) => name).sort(), ["build(web)", "ci", "docs", "lint", "test"]);
});

test("the list marks the scripts whose mistakes only planning shows", async () => {
  await using p = project(`
    scripts:
      dep: { deps: [nope], cmd: x }
      step: [{ script: nope }]
      order: { after: [nope], cmd: x }
      template: echo {{ var.nope }}
      parent: { cmd: x, scripts: { child: { runner: nope, cmd: x } } }
      good: { deps: [parent], cmd: "echo {{ env.UNSET }}" }`);
  const { stdout, stderr } = await p.vr([]);
  assert.deepEqual(stdout.match(/(?<=^ +)\S+(?= .*\[broken\]$)/gm), [
    "dep",
    "step",
    "order",
    "template",
    "parent:child",
  ]);
  assert.match(stderr, /the scripts have 5 mistakes/);
});

test("the list marks a command that the portable shell refuses, and a cycle of after", async () => {
  await using p = project(`
    runners: { portable: { shell: portable } }
    scripts:
      loop: { runner: portable, cmd: "for i in a; do echo $i; done" }
      first: { after: [second], cmd: x }
      second: { deps: [first], cmd: x }
      good: { runner: portable, cmd: "echo **.js" }`);
  const { stdout, stderr } = await p.vr([]);
  assert.deepEqual(stdout.match(/(?<=^ +)\S+(?= .*\[broken\]$)/gm), ["loop", "first"]);
  assert.match(stderr, /the scripts have 2 mistakes/);
});

test("the list marks only the members in which a shared entry is wrong", async () => {
  await using p = project({
    "deno.json": { workspace: ["good", "bad"] },
    "good/deno.json": { tasks: { test: "x" } },
    "bad/deno.json": { tasks: { test: "x" } },
    "scripts.yaml": `
      workspace:
        scripts:
          test: { env: { OUT: "{{ self.outputs.0 }}" } }
          "good:test": { outputs: [report] }`,
  });
  assert.deepEqual((await p.out()).match(/(?<=^ +)\S+(?= .*\[broken\])/gm), ["bad:test"]);
  assert.match(await p.out([], { cwd: "bad" }), /^ +test .*\[broken\]/m);
});
