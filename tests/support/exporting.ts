// A project with every feature that `vr export` carries over, and calls of its scripts.

import { dirname } from "../../src/base/path.ts";
import { assert, DENO, lines, project, SYSTEM_PATH } from "./harness.ts";

const TRICKY = 'it\'s "$HOME" `id` \\ \n* ';
const typed = (type) => ({ args: [{ v: { type } }], cmd: "./print {{ arg.v }}" });

const SCRIPTS = {
  plain: "./print a",
  environment: {
    envFile: ["one.env", { path: "absent.env", optional: true }],
    env: { TRICKY, EMPTY: "", UID: "7", PATH: "/extra:{{ env.PATH }}" },
    cmd: "env | grep -Ev '^(VR_|_=|OLDPWD|SHLVL|PATH=)' | sort; echo $PATH | grep -o /extra:; tool",
  },
  folder: {
    cwd: "sub dir",
    cmd: ["pwd; echo $INIT_CWD", { cmd: "pwd", cwd: "/usr" }, { cmd: "echo no", os: "windows" }],
  },
  lost: { cwd: "nowhere", cmd: "pwd" },
  lines: '# it\'s a comment\nfor x in 1 2; do\n  echo "$x"\ndone\ncat <<END\n  $((1 + 1))\nEND\n',
  placed: ['./print "$2" "$@"', "echo $#"],
  loop: "for x in 1; do echo $x; done",
  stops: ["echo 1", "exit 0", "echo 2; exit 7", "echo 3"],
  killed: "kill -TERM $$",
  input: ["true", "tr a-z A-Z"],
  deno: { cmd: "probe.ts", allow: { read: "one.env" }, v8Flags: ["expose-gc"] },
  parallel: [{ pll: [["read _ < meet", "echo second"], "echo > meet"] }, "echo last"],
  parallelFails: [
    { pll: ["echo > meet; sleep 1000", { pll: ["sleep 1000", "read _ < meet; exit 5"] }] },
    "echo no",
  ],
  nested: ["vr plain 'b c' && vr run placed x y && vr lib:own", "timeout 60 vr stops"],
  recursive: "vr recursive",
  base: "echo base",
  build: {
    deps: ["base"],
    args: [{ target: { choices: ["web", "cli"], default: "web" } }],
    outputs: [{ file: "out/{{ arg.target }}/a.js" }],
    cmd: "echo > {{ self.outputs.file }}; echo built {{ arg.target }}",
  },
  graph: {
    args: ["what"],
    deps: ["late", { build: ["{{ arg.what }}"] }, { build: ["cli"] }, "elsewhere", "lib:own"],
    cmd: [{ script: "base" }, { script: "build" }, "rm -r out"],
  },
  late: { after: ["base"], cmd: "echo late" },
  elsewhere: { os: "windows", deps: ["stops"], cmd: "echo no" },
  deferred: { deps: ["base"], cmd: "exit 4", defer: ["exit 9", { script: "plain" }] },
  timed: { timeout: "200ms", retries: 1, cmd: "sleep 1000", defer: "echo cleaned" },
  inTime: { timeout: "1h", cmd: "echo quick" },
  retried: { retries: 3, cmd: "echo try >> tries; cat tries; test $(wc -l < tries) = 2 && rm tries" },
  held: { output: "on-err", cmd: ["echo kept", 'test "$1" = ok'] },
  guarded: {
    deps: ["base"],
    if: 'echo hidden; cat; test "$1" = go',
    outputs: ["guarded/a"],
    cmd: "cat; rmdir guarded; echo",
    defer: "echo deferred",
  },
  afterGuarded: { deps: ["guarded", "failing"], cmd: "test ! -e guarded && echo after" },
  guardedSteps: [
    { if: "false", script: "stops" },
    { if: "echo asked >> asked", retries: 1, cmd: "echo try >> asked; test $(wc -l < asked) = 3" },
    { pll: [{ if: "exit 127", cmd: "echo no" }, { if: "true", cmd: "cat asked; rm asked" }] },
    { if: "exit 1", os: "windows", cmd: "echo no" },
  ],
  guardedLost: { cwd: "nowhere", if: "false", cmd: "pwd" },
  failing: { allowFailure: true, retries: 1, cmd: ["echo try; exit 3", "echo no"], defer: "echo deferred" },
  failingSteps: [
    { allowFailure: true, output: "on-err", cmd: "echo held; exit 4" },
    { allowFailure: true, timeout: "200ms", cmd: "sleep 1000" },
    { pll: [{ allowFailure: true, cmd: "echo > meet; exit 5" }, "read _ < meet; echo beside"] },
    { allowFailure: true, script: "stops" },
    "exit 6",
  ],
  failingLost: [{ allowFailure: true, cwd: "nowhere", cmd: "pwd" }, "echo no"],
  needsStops: { deps: ["stops"], cmd: "echo no" },
  failingDependency: [
    { allowFailure: true, retries: 1, cmd: ["echo try", { script: "needsStops" }] },
    "echo no",
  ],
  silent: { output: "none", cmd: "echo no" },
  declared: {
    args: ["$name", { count: { min: 1, max: 9, default: 2 } }, { loud: { default: false } }, {
      tag: { default: "{{ arg.name }}!" },
    }],
    cmd:
      `./print "$name" {{ arg.name }} "<{{ arg.tag }}>" '{{ arg.name }}' $(({{ arg.count }} + 1)) {{ arg.loud }}`,
  },
  rest: {
    args: ["first", { more: { rest: true, max: 2, default: ["d"] } }],
    cmd: './print {{ arg.more }} "{{ arg.more }}"',
  },
  variables:
    "./print {{ var.out }} {{ var.file }} {{ var.env }} {{ var.fallback }} {{ env.OUTER }} {{ vr.root }} {{ vr.os }} {{ vr.arch }}",
  unset: "echo {{ var.required }}",
  absent: ["echo no", "echo {{ env.UNSET }}"],
  "say:*": "echo {{ match.1 }}",
  strict: { runner: "strict", cmd: 'echo ${BASH_VERSION:+bash} "$1"; false; echo no' },
  awk: { runner: "awk", args: [{ n: { default: 2 } }], cmd: "BEGIN { print {{ arg.n }} * 21 }" },
  served: { service: true, cmd: "echo served" },
  flagged: {
    args: [{ force: { type: "bool" } }, { name: { default: "none" } }],
    cmd: './print {{ arg.force }} "$2"',
  },
  ip: typed("ip"),
  when: typed("datetime"),
};

export const EXPORT_FILES = {
  "scripts.json": {
    imports: [{ file: "lib/scripts.yaml" }],
    variables: {
      out: { eval: "cat value.txt" },
      file: { read: "value.txt" },
      env: { env: "OUTER" },
      fallback: { env: "UNSET", default: "fallback" },
      required: { env: "UNSET" },
    },
    runners: { strict: { shell: "bash", preamble: "set -e" }, awk: { shell: ["awk", "-f"] } },
    scripts: SCRIPTS,
  },
  "lib/scripts.yaml": "scripts: { own: vr plain, plain: pwd }",
  print: "#!/bin/sh\nprintf '<%s>\\n' \"$@\"",
  "node_modules/.bin/tool": "#!/bin/sh\necho tool",
  "one.env": 'A=\'it"s $x\'\nB="two\nlines `id`"\nC=${OUTER}/${UNSET:-a b}/${A}',
  "value.txt": `${TRICKY}\n`,
  "probe.ts":
    "console.log(Deno.args, typeof gc, Deno.permissions.querySync({ name: 'read', path: 'one.env' }).state);",
  "sub dir/x": "",
};

export const CALLS = [
  ...Object.keys(SCRIPTS).filter((name) => name !== "say:*").map((name) => [name]),
  ["say:hi"],
  ...["plain", "placed", "loop", "deno", "declared", "rest"].map((name) => [name, TRICKY]),
  ...["cli", "web", "other"].map((word) => ["graph", word]),
  ["held", "ok"],
  ["guarded", "go"],
  ["flagged", "a b"],
  ["flagged", "Yes", "c"],
  ...[
    ["--help"],
    ["a", "08", "YES", "t"],
    ["--loud", "count=3", "--name", "--x"],
    ["a", "10"],
    ["a", "1.5"],
    ["--what"],
    ["--", "--loud"],
  ]
    .map((words) => ["declared", ...words]),
  ["rest", "a", "b c", "--more", "e"],
  ["rest", "a", "b", "c", "d"],
  ...["::1", "1.2.3.4", "1.2.3", "::1\nx"].map((word) => ["ip", word]),
  ...["2024-02-29T10:00", "2025-02-29"].map((word) => ["when", word]),
];

const env = { PATH: `${SYSTEM_PATH}:${dirname(DENO)}`, OUTER: TRICKY };

export const EXPORT_SHELLS = ["dash", "bash", "busybox sh"];

/** Exports the scripts, and checks that each call gives the same result from the exported file as from vr. */
export async function compareWithExport(context, shell, calls) {
  await using p = project(EXPORT_FILES);
  await p.sh("mkfifo meet");
  await p.out(["export", ...new Set(calls.map(([name]) => name))]);
  const options = {
    cwd: "sub dir",
    env: { ...env, SHELL: shell === "bash" ? "/bin/bash" : "/bin/sh" },
    input: "typed",
  };
  for (const [name, ...words] of calls) {
    await context.step(JSON.stringify([name, ...words]), async () => {
      const direct = await p.vr(["-j", "1", name, ...words], options);
      const exported = await p.exec([...shell.split(" "), `../bin/${name}`, ...words], options);
      assert.deepEqual(
        [exported.code, exported.stdout],
        [direct.code, direct.stdout],
        `${[name, ...words]}: ${exported.stderr}`,
      );
      const notices = ({ stderr }) =>
        stderr.match(/(?<=: )[\w ]+ is skipped: .*exited with|which is allowed$/gm) ?? [];
      assert.equal(notices(exported).length, notices(direct).length, exported.stderr);
      if (direct.code === 0) assert.equal(lines(exported.stderr).length, notices(direct).length, name);
    });
  }
  assert.deepEqual([p.has("pwned"), p.has(`${options.cwd}/pwned`)], [false, false]);
}
