// Lists, pll, exit codes and output.

import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, lines, project, test } from "../support/harness.ts";
import { testEveryWay } from "../support/launchers.ts";

test("a list stops at its first failure, whose exit code and command are given", async () => {
  await using p = project("scripts: { a: [echo 1, exit 7, echo 2] }");
  assert.deepEqual(await p.vr("a"), {
    code: 7,
    stdout: "1\n",
    stderr: "vr: a failed with exit code 7\n  $ exit 7\n",
  });
});

testEveryWay("a command's exit code is that of vr", ["fast"], async (project) => {
  await using p = project("scripts: { a: exit 7, quiet: 'true', killed: kill -KILL $$ }");
  assert.deepEqual(await p.vr("a"), {
    code: 7,
    stdout: "",
    stderr: "vr: a failed with exit code 7\n  $ exit 7\n",
  });
  assert.deepEqual(await p.vr("quiet"), { code: 0, stdout: "", stderr: "" });
  assert.equal((await p.vr("killed")).code, 137);
  assert.match(await p.refusal("queit"), /no script named "queit"\n.*did you mean "quiet"/);
});

test("pll members all start at once whatever --jobs is, and a list inside stays serial", async () => {
  await using p = project(`
    scripts:
      a:
        - pll:
            - [read _ < one; echo first, echo second; echo > two]
            - echo > one
            - read _ < two
          env: { V: beside pll }
        - echo last`);
  await p.sh("mkfifo one two");
  assert.equal(await p.out("-j 1 a"), "first\nsecond\nlast\n");
});

test("commands that run at once are written in whole lines, bare in a pipe and labelled on request", async () => {
  await using p = project(`
    scripts:
      a:
        pll:
          - printf 'one '; echo > half; read _ < rest; printf line
          - read _ < half; echo two; echo err >&2; echo > rest
      long:
        pll: [head -c 3000000 /dev/zero | tr '\\0' x, seq 20000]
      single: echo alone`);
  await p.sh("mkfifo half rest");
  assert.deepEqual(lines(await p.out("a")).sort(), ["one line", "two"]);
  const labelled = await p.vr("--prefix a");
  assert.deepEqual([lines(labelled.stdout).sort(), labelled.stderr], [
    ["[a.1] one line", "[a.2] two"],
    "[a.2] err\n",
  ]);
  assert.equal(await p.out("--prefix single"), "[single] alone\n");
  const long = lines(await p.out("long"));
  assert.deepEqual(long.filter((line) => line.includes("x")), ["x".repeat(3e6)]);
  assert.deepEqual(
    long.filter((line) => !line.includes("x")).map(Number),
    Array.from({ length: 20000 }, (_, i) => i + 1),
  );
});

test("pll members are labelled on a terminal, in colour unless NO_COLOR is set", ["script"], async () => {
  await using p = project("scripts: { a: { pll: [echo one, 'true'] } }");
  const shown = async (args, env) => (await p.terminal(args, { env }).done).stdout;
  assert.equal(await shown("a"), "[a.1] one\r\n");
  assert.equal(await shown("--no-prefix a"), "one\r\n");
  assert.match(await shown("a", { NO_COLOR: undefined }), /^\x1b\[\d+m\[a\.1\]/);
  assert.match(await p.out("--prefix a", { env: { NO_COLOR: undefined, FORCE_COLOR: "1" } }), /^\x1b\[/);
});

test("a background process that keeps the pipe open does not hold vr up", async () => {
  await using p = project("scripts: { a: { pll: [sleep 1000 & printf started, 'true'] } }");
  assert.equal(await p.out("a"), "started\n");
});

test("output modes", async (context) => {
  await using p = project(`
    output: on-err
    scripts:
      ok: echo out; echo err >&2
      bad: [seq 300000, echo err >&2; exit 1]`);
  const expected = {
    all: ["out\n", "err\n"],
    out: ["out\n", ""],
    err: ["", "err\n"],
    "on-err": ["", ""],
    none: ["", ""],
  };
  for (const [mode, [stdout, stderr]] of Object.entries(expected)) {
    await context.step(mode, async () => {
      assert.deepEqual(await p.vr(["--output", mode, "ok"]), { code: 0, stdout, stderr });
    });
  }
  assert.equal(await p.out("ok"), "");
  const failed = await p.vr("bad");
  assert.equal(failed.stdout, await p.sh("seq 300000"));
  assert.match(failed.stderr, /^err\nvr: bad failed/);
});

testEveryWay("a closed stdout ends vr quietly, with exit code 141", async (project, context) => {
  await using p = project("scripts: { alone: seq 100000000, both: { pll: [seq 100000000, sleep 1000] } }");
  for (const name of ["alone", "both"]) {
    await context.step(name, async () => {
      // A pipeline's exit code is that of its last command, so vr's own goes to a file.
      const pipeline = `{ ${quoteAll(p.command, "sh")} ${name}; echo $? > ${name}.code; } | head -n 1`;
      const result = await p.exec(["/bin/sh", "-c", pipeline]);
      assert.deepEqual(result, { code: 0, stdout: "1\n", stderr: "" });
      assert.equal(p.read(`${name}.code`), "141\n");
    });
  }
});

testEveryWay("stdin reaches a command", async (project) => {
  await using p = project("scripts: { a: tr a-z A-Z }");
  assert.equal(await p.out("a", { input: "quiet" }), "QUIET");
});

testEveryWay("a script that calls itself is stopped with the chain", async (project) => {
  await using p = project(`
    scripts:
      a: vr b
      b: vr a
      down: if [ $1 -gt 0 ]; then vr down $(($1 - 1)); else echo done; fi`);
  assert.match(await p.refusal("a"), /calls itself: a -> b -> a/);
  assert.equal(await p.out("down 2"), "done\n");
});

test("log levels take any case and the older names", async (context) => {
  await using p = project("scripts: { a: { cmd: 'true', descr: x } }");
  for (const level of ["CRITICAL", "fatal", "Error"]) {
    await context.step(level, async () => {
      assert.equal((await p.vr("a", { env: { VR_LOG: level } })).stderr, "");
    });
  }
  assert.match((await p.vr("--log-level WARNING a")).stderr, /unknown key/);
  assert.match((await p.vr("--log-level debug a")).stderr, /a: \$ true/);
  assert.match(await p.refusal("--log-level loud a"), /not a log level/);
});
