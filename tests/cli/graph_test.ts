// Dependencies, steps that run scripts, and clean-up.

import { assert, dedent, isAlive, lines, project, test } from "../support/harness.ts";
import { quietly } from "../support/runs.ts";

test("dependencies run first, once for each set of arguments", async () => {
  await using p = project(`
    scripts:
      base: echo base
      build: { deps: [base], args: [{ target: { default: web } }], cmd: "echo build {{ arg.target }}" }
      plain: echo plain
      all: { deps: [build, { build: [web] }, { build: { target: cli } }, { plain: [--flag] }, base] }`);
  assert.equal(await p.out(quietly("all")), "base\nbuild web\nbuild cli\nplain --flag\n");
  assert.equal(await p.out("--only build"), "build web\n");
  assert.equal(await p.out(quietly("-m plain build base")), "plain\nbase\nbuild web\n");
  const { scripts } = JSON.parse(await p.out("-n --json build"));
  assert.deepEqual(scripts.map(({ name, deps }) => [name, deps]), [["base", []], ["build", ["base"]]]);
});

test("dependencies run in parallel with labels, and the last script alone has none", async () => {
  await using p = project(`
    scripts:
      a: echo > meet; echo one
      b: read _ < meet; echo two
      all: { deps: [a, b], cmd: echo last }`);
  await p.sh("mkfifo meet");
  assert.deepEqual(lines(await p.out("-j 2 all")).sort(), ["[a] one", "[b] two", "last"]);
});

test("a failure stops what is running and starts nothing new; --keep-going finishes the rest", async () => {
  await using p = project(`
    scripts:
      slow: echo $$ > pid; echo > meet; read _ < gate; echo slow finished
      bad: read _ < meet; exit 3
      later: { deps: [slow], cmd: echo later }
      blocked: { deps: [bad], cmd: echo blocked }
      all: { deps: [later, blocked] }`);
  const [open] = [await p.gate("gate"), await p.gate("meet")];
  const stopped = await p.vr("-j 2 all");
  assert.deepEqual([stopped.code, stopped.stdout, isAlive(p.read("pid"))], [3, "", false]);
  assert.match(
    stopped.stderr,
    /bad failed with exit code 3\n.*exit 3\nvr: stopped: slow\nvr: not run: later, blocked\nvr: 0 ran, 0 fresh, 0 restored, 1 failed in \S+\n$/,
  );

  const running = p.start("-j 2 -k --no-prefix --log-level trace all");
  await running.until("bad ended");
  await open();
  const { code, stdout } = await running.done;
  assert.deepEqual([code, stdout], [3, "slow finished\nlater\n"]);
});

test("after orders scripts without bringing them in, even those that only a step runs", async () => {
  await using p = project(`
    scripts:
      report: { after: [test], cmd: echo report }
      test: echo test
      ci: [echo ci, { script: test }]
      loop: { after: [back], cmd: x }
      back: { deps: [loop], cmd: x }`);
  assert.equal(await p.out("report"), "report\n");
  assert.equal(await p.out(quietly("-m report test")), "test\nreport\n");
  assert.equal(await p.out(quietly("-m report ci")), "ci\ntest\nreport\n");
  assert.match(await p.refusal("back"), /5:\d+: error: scripts form a cycle: loop -> back -> loop/);
});

test("a script step runs at its place each time, and its dependencies once", async () => {
  await using p = project(`
    scripts:
      setup: echo setup
      say: { deps: [setup], args: [word], cmd: "echo {{ arg.word }}" }
      alias: { script: say, args: [aliased], desc: Another name }
      a: [echo start, { script: say, args: [x] }, { script: say, args: { word: x } }, { script: alias }]
      ordered: [{ script: setup }, { script: alias }]`);
  assert.equal(await p.out(quietly("a")), "start\nsetup\nx\nx\naliased\n");
  assert.equal(await p.out(quietly("ordered")), "setup\naliased\n");
  assert.deepEqual(lines(await p.out("-n a")).map((line) => line.trim()).filter((line) => line[0] !== "#"), [
    "echo start",
    "echo setup",
    "echo x",
    "echo x",
    "echo aliased",
  ]);
});

test("defer runs however the script ended, and keeps its exit code", async (context) => {
  await using p = project(`
    scripts:
      tidy: { deps: [broom], cmd: echo tidy }
      broom: echo broom
      ok: { cmd: "true", defer: [exit 9, echo second] }
      bad: { cmd: exit 4, defer: { script: tidy } }
      unstarted: { deps: [bad], cmd: x, defer: echo never }
      slow: { cmd: echo ready; exec sleep 1000, defer: echo cleaned }`);
  const ok = await p.vr("ok");
  assert.deepEqual([ok.code, ok.stdout], [0, "second\n"]);
  assert.match(ok.stderr, /the clean-up of ok failed with exit code 9/);
  const bad = await p.vr(quietly("unstarted"));
  assert.deepEqual([bad.code, bad.stdout], [4, "broom\ntidy\n"]);
  for (const [signal, code] of [["SIGINT", 130], ["SIGTERM", 143]]) {
    await context.step(signal, async () => {
      const running = p.start("slow");
      await running.until("ready");
      assert.deepEqual(await running.kill(signal), { code, stdout: "ready\ncleaned\n", stderr: "" });
    });
  }
});

test("timeout ends the whole tree with 124, and retries try again", async () => {
  await using p = project(`
    scripts:
      hang:
        timeout: 1h
        retries: 1
        cmd: sleep 1000 & echo $! >> pids; echo > ../timeout; wait
        defer: echo cleaned
      brief: { timeout: 50ms, cmd: exec sleep 1000 }
      flaky: { retries: 5, cmd: echo try >> tries; test $(wc -l < tries) = 3 }
      quick: { timeout: 1h30m, cmd: "true" }`);
  const brief = await p.vr("brief");
  assert.equal(brief.code, 124);
  assert.match(brief.stderr, /brief timed out after 50ms/);
  await p.holdTimeouts();
  const hang = await p.vr("hang");
  assert.deepEqual([hang.code, hang.stdout], [124, "cleaned\n"]);
  assert.match(hang.stderr, /attempt 2 of 2\nvr: hang timed out after 3600s/);
  assert.deepEqual(lines(p.read("pids")).map(isAlive), [false, false]);
  await p.out("flaky");
  assert.equal(lines(p.read("tries")).length, 3);
  await p.out("quick");
});

test("--tree draws text, mermaid and dot", async () => {
  await using p = project(
    "scripts: { a: { deps: [b, c], cmd: { script: d } }, b: { deps: [c] }, c: { deps: [d] }, d: x }",
  );
  assert.equal(
    await p.out("--tree a"),
    dedent(`
      a
      ├── b
      │   └── c
      │       └── d
      ├── c (see above)
      └── d (a step)
      `),
  );
  assert.equal(await p.out("--tree --format mermaid c"), 'graph TD\n  n0["d"]\n  n1["c"]\n  n1 --> n0\n');
  assert.equal(await p.out("--tree --format dot c"), 'digraph scripts {\n  "d";\n  "c";\n  "c" -> "d";\n}\n');
});

test("a script that is reached again with other arguments is a cycle only if it never ends", async () => {
  await using p = project(`
    scripts:
      timed: { args: [what], cmd: { script: "{{ arg.what }}" } }
      after: { args: [what], deps: ["{{ arg.what }}"], cmd: "echo after {{ arg.what }}" }
      a: [echo a, { script: timed, args: [b] }]
      b: echo b
      c: { deps: [{ after: [b] }] }
      same: { script: timed, args: [same] }
      grows: { args: [n], deps: [{ grows: ["{{ arg.n }}x"] }, { grows: ["{{ arg.n }}y"] }] }`);
  assert.equal(await p.out("--no-prefix timed a"), "a\nb\n");
  assert.equal(await p.out("--no-prefix after c"), "b\nafter b\nafter c\n");
  assert.match(await p.refusal("same"), /cycle: same -> timed -> same/);
  assert.match(await p.refusal("grows 1"), /cycle: grows -> grows\n/);
});

test("a script with only `inputs` names a set of files", async () => {
  await using p = project({
    "src/a.txt": "1",
    "scripts.yaml":
      "scripts: { sources: { inputs: [src] }, a: { deps: [sources], inputs: [], cmd: echo ran } }",
  });
  assert.equal(
    await p.out("a") + await p.out("a") + await p.out("sources") + await p.out("--check"),
    "ran\n",
  );
  p.write({ "src/a.txt": "2" });
  assert.equal(await p.out("a"), "ran\n");
});
