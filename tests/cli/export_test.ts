import { dirname } from "../../src/base/path.ts";
import { hostileText, sample } from "../support/generators.ts";
import {
  assert,
  DENO,
  eventually,
  isAlive,
  lines,
  project,
  succeeded,
  SYSTEM_PATH,
  test,
} from "../support/harness.ts";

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

const FILES = {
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

const CALLS = [
  ...Object.keys(SCRIPTS).filter((name) => name !== "say:*").map((name) => [name]),
  ["say:hi"],
  ...["plain", "placed", "loop", "deno", "declared", "rest"].map((name) => [name, TRICKY]),
  ...["cli", "web", "other"].map((word) => ["graph", word]),
  ["held", "ok"],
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

for (const shell of ["dash", "bash", "busybox sh"]) {
  test(`an exported file does what vr does, under ${shell}`, [shell.split(" ")[0], "timeout"], async () => {
    await using p = project(FILES);
    await p.sh("mkfifo meet");
    await p.out(["export", ...new Set(CALLS.map(([name]) => name))]);
    const hostile = [
      ["plain", ...await sample(hostileText, 80)],
      ...(await sample(hostileText, 5)).map((word) => ["declared", "--", word]),
    ];
    const options = {
      cwd: "sub dir",
      env: { ...env, SHELL: shell === "bash" ? "/bin/bash" : "/bin/sh" },
      input: "typed",
    };
    for (const [name, ...words] of [...CALLS, ...hostile]) {
      const direct = await p.vr(["-j", "1", name, ...words], options);
      const exported = await p.exec([...shell.split(" "), `../bin/${name}`, ...words], options);
      assert.deepEqual(
        [exported.code, exported.stdout],
        [direct.code, direct.stdout],
        `${[name, ...words]}: ${exported.stderr}`,
      );
      if (direct.code === 0) assert.equal(exported.stderr, "", name);
    }
    assert.ok(!p.has("pwned"));
  });
}

test("the code that vr generates passes shellcheck", ["shellcheck"], async () => {
  await using p = project(FILES);
  await p.out("export");
  await p.sh("shellcheck bin/*");
});

test("every corpus file exports to valid sh", ["$VR_CORPUS"], async () => {
  await using p = project();
  const corpus = Deno.env.get("VR_CORPUS");
  for (const { name } of [...Deno.readDirSync(corpus)].filter((entry) => entry.isDirectory)) {
    await p.out(["--file", `${corpus}/${name}`, "export", "-o", p.path(name)]);
  }
  // Only parsed, never run.
  assert.equal(
    lines(await p.sh('for file in */*; do sh -n "$file" && echo "$file" || exit; done')).length,
    252,
  );
});

test("an exported file finds its project after a move, and through a link", async () => {
  await using p = project("scripts: { where: pwd }");
  await p.out("export --out-dir deep/er");
  await p.sh("mv ../project ../moved && mkdir ../project && ln -s ../moved/deep/er/where ../project/link");
  assert.equal(await p.sh("./link"), `${p.base}/moved\n`);
});

test("signals reach an exported file's commands, and defer still runs", async () => {
  await using p = project(`
    scripts:
      list: { cmd: [echo $$ > pid; echo ready; exec sleep 1000, echo next], defer: echo cleaned }
      both: { pll: [sleep 1000, echo $$ > pid; echo ready; exec sleep 1000], defer: echo cleaned }`);
  await p.out("export");
  for (const name of ["list", "both"]) {
    for (const [how, signal, code] of [["killGroup", "SIGINT", 130], ["kill", "SIGTERM", 143]]) {
      const running = p.spawn([p.path(`bin/${name}`)], { env: { TMPDIR: p.env.HOME } });
      await running.until("ready");
      const result = await running[how](signal);
      assert.deepEqual([result.code, result.stdout, isAlive(p.read("pid"))], [
        code,
        "ready\ncleaned\n",
        false,
      ]);
      await eventually(async () => await p.sh("ls $HOME") === "");
    }
  }
});

test("env-file values are embedded with a warning and mode 0700, or left out", async () => {
  await using p = project({
    "scripts.yaml": "scripts: { a: { envFile: .env, cmd: echo $S }, b: echo }",
    ".env": "S=hunter2",
  });
  assert.match(succeeded(await p.vr("export")).stderr, /warning: values from env files are embedded in a\n/);
  assert.equal(await p.sh("umask 022; stat -c %a bin/a; rm .env; bin/a"), "700\nhunter2\n");
  await p.out("export a --omit-env-files");
  assert.doesNotMatch(p.read("bin/a"), /hunter2/);
  assert.equal(await p.sh("S=outer bin/a"), "outer\n");
});

test("the user's files are kept, and nothing is written outside the folder", async () => {
  await using p = project({
    "scripts.yaml": "scripts: { mine: echo, old: echo, link: echo, ../escape: echo, ..: echo }",
    "bin/mine": "first",
    "bin/old": "#!/bin/sh\n# Generated by velociraptor\n",
    outside: "outside",
  });
  await p.sh("ln -s ../outside bin/link");
  await p.out("export");
  await p.out("export");
  p.write({ "bin/mine": "second" });
  await p.out("export mine");
  assert.deepEqual([p.read("bin/mine.bkp"), p.read("bin/mine.bkp.1"), p.read("outside")], [
    "first",
    "second",
    "outside",
  ]);
  assert.deepEqual(lines(await p.sh("LC_ALL=C ls -A bin")), [
    ".._escape",
    "_..",
    "link",
    "link.bkp",
    "mine",
    "mine.bkp",
    "mine.bkp.1",
    "old",
  ]);
  assert.deepEqual(lines(await p.sh("ls -A")), ["bin", "outside", "scripts.yaml"]);
});

test("what sh cannot express is refused by name and reason, and the rest is exported", async () => {
  await using p = project({
    "scripts.js": `export default { scripts: {
      fine: "echo 'run vr code later'", code() {}, user: { deps: ["code"] }, chosen: 'vr "$1"',
      changes: { inputs: [], cmd: "lint {{ changed }}" }, text: { args: ["v"], cmd: "cat <<E\\n{{ arg.v }}\\nE" },
    } };`,
  });
  const report = await p.refusal("export");
  for (
    const expected of [
      /"code": it is a function/,
      /"user": it is a function/,
      /"chosen": `vr \$1` does not/,
      /"changes": \{\{ changed/,
      /"text": .*heredoc/,
    ]
  ) {
    assert.match(report, expected);
  }
  assert.equal(await p.sh("ls bin"), "fine\n");
  assert.match(await p.refusal("export fien"), /did you mean "fine"/);
});

test("a script that wraps the file that its export would replace is refused", async () => {
  await using p = project({
    "scripts.yaml": "scripts: { deploy: ./bin/deploy }",
    "bin/deploy": "#!/bin/sh\necho mine",
  });
  assert.match(await p.refusal("export"), /it runs bin\/deploy, which the export would replace/);
  assert.equal(await p.out("deploy"), "mine\n");
});

test("a script named like a subcommand is pointed out", async () => {
  await using p = project("scripts: { export: echo mine }");
  assert.match((await p.vr("export")).stderr, /your script runs with `vr run export`/);
});
