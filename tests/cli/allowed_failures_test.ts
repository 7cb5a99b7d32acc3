import { assert, lines, project, slowUnless, succeeded, test } from "../support/harness.ts";
import { executed } from "../support/runs.ts";
import { hookedRepository, onStaged, source } from "../support/staging.ts";

const logs = (word) => `echo ${word} >> $LOG`;
const withScripts = (scripts, files = {}) => project({ ...files, "scripts.json": { scripts } });

test("a script that may fail is reported, cleans up, and lets the others go on", async () => {
  await using p = withScripts({
    flaky: {
      allowFailure: true,
      retries: 1,
      cmd: [`${logs("try")}; exit 3`, logs("no")],
      defer: logs("defer"),
    },
    beside: `read _ < gate; ${logs("beside")}`,
    next: { deps: ["flaky"], cmd: `${logs("next")}; echo > gate` },
    all: { deps: ["beside", "next"] },
  });
  await p.gate("gate");
  const { stderr } = succeeded(await p.vr("-j 2 all", { env: { LOG: "log" } }));
  assert.deepEqual(lines(p.read("log")), ["try", "try", "defer", "next", "beside"]);
  assert.match(stderr, /^vr: flaky failed with exit code 3, which is allowed\n +\$ echo try/m);
  assert.match(stderr, /2 ran, 0 fresh, 0 restored, 0 failed, 1 failed but allowed in/);
});

test("a step that may fail stops neither its list nor its pll, and shows what on-err held", async () => {
  await using p = withScripts({
    a: [
      { pll: [{ allowFailure: true, cmd: "exit 3" }, "read _ < gate; echo beside"] },
      { allowFailure: true, output: "on-err", cmd: "echo the reason; exit 4" },
      { allowFailure: true, script: "broken" },
      "echo last",
    ],
    broken: "exit 5",
  });
  const open = await p.gate("gate");
  const running = p.start("--no-prefix a");
  await running.until("a step of a failed with exit code 3, which is allowed");
  await open();
  const { stdout, stderr } = succeeded(await running.done);
  assert.equal(stdout, "beside\nthe reason\nlast\n");
  assert.match(stderr, /broken failed with exit code 5, which is allowed[^]* 0 failed, 3 failed but allowed/);
});

test("a timeout can be allowed, but a step cannot allow the timeout of its script", async () => {
  const slow = "echo > ../timeout; sleep 1000";
  await using p = withScripts({
    own: [{ allowFailure: true, timeout: "1h", cmd: slow }, "echo next"],
    outer: { timeout: "1h", cmd: [{ allowFailure: true, cmd: slow }, "echo next"] },
  });
  await p.holdTimeouts();
  const [own, outer] = [await p.vr("own"), await p.vr("outer")];
  assert.deepEqual([own.code, own.stdout, outer.code, outer.stdout], [0, "next\n", 124, ""]);
});

test("the failure of a dependency, a mistake in the file and Ctrl-C are never allowed", async () => {
  await using p = withScripts({
    broken: "exit 3",
    needs: { allowFailure: true, deps: ["broken"], cmd: "echo no" },
    calls: { allowFailure: true, cmd: [{ allowFailure: true, script: "needs" }, "echo no"] },
    lost: { allowFailure: true, envFile: "nope.env", cmd: "true" },
    wrong: { allowFailure: true, cmd: "echo {{ var.nope }}" },
    slow: [{ allowFailure: true, cmd: "echo waiting >&2; exec sleep 1000" }, "echo no"],
  });
  for (const args of ["needs", "calls", "-k calls"]) {
    const { code, stdout, stderr } = await p.vr(args);
    assert.deepEqual([code, stdout, /allowed/.test(stderr)], [3, "", false], args);
  }
  await p.refusal("wrong");
  await p.refusal("lost");
  const running = p.start("slow");
  await running.until("waiting");
  const { code, stdout } = await running.killGroup("SIGINT");
  assert.deepEqual([code, stdout], [130, ""]);
});

test("a run with an allowed failure is neither fresh nor cached, at any depth", async (context) => {
  const cmd = "test ! -e fail";
  const forms = {
    script: { allowFailure: true, cmd: [logs("a"), "echo > out", cmd] },
    step: { cmd: [logs("a"), { pll: ["echo > out", { retries: 1, cmd: { allowFailure: true, cmd } }] }] },
    call: { cmd: [logs("a"), "echo > out", { script: "called" }] },
    "dependency of a call": { cmd: [logs("a"), "echo > out", { script: "needs" }] },
  };
  for (const [name, form] of Object.entries(forms)) {
    await context.step(name, async () => {
      await using p = withScripts({
        a: { inputs: [], outputs: ["out"], cache: true, ...form },
        called: { allowFailure: true, cmd },
        made: { allowFailure: true, outputs: ["made"], cmd: `touch made; ${cmd}` },
        needs: { deps: ["made"], cmd: "true" },
      }, { fail: "" });
      const twice = async () => [await executed(p, "a"), await executed(p, "a")];
      assert.deepEqual(await twice(), ["a", "a"]);
      p.remove("fail");
      assert.deepEqual(await twice(), ["a", ""]);
      p.write({ fail: "" });
      await executed(p, "-f a");
      assert.equal(await executed(p, "a"), "a", "the earlier success is not restored");
    });
  }
});

test("the dependent of a failed check runs again, and --watch tries the check again", async () => {
  await using p = withScripts({
    check: { inputs: [], allowFailure: true, cmd: `${logs("check")}; false` },
    report: { deps: ["check"], inputs: [], cache: true, cmd: logs("report") },
    loose: { allowFailure: true, cmd: "echo loose ran; false" },
    outside: { inputs: ["../in"], cmd: "true" },
  }, { "../in": "1" });
  assert.deepEqual([await executed(p, "report"), await executed(p, "report")], [
    "check report",
    "check report",
  ]);
  const running = p.start("-w -m loose outside");
  await running.untilAll("loose ran", "watching for changes");
  p.write({ "../in": "2" });
  await running.until("loose ran");
});

test("the dependents of a service that may fail go on if it does not start, or dies", async () => {
  await using p = withScripts({
    early: { allowFailure: true, service: { ready: { line: "up" } }, cmd: "exit 3" },
    late: { allowFailure: true, service: { ready: { line: "up" } }, cmd: "echo up; read _ < die; exit 4" },
    test: { deps: ["early", "late"], cmd: "echo > die; read _ < gate; echo tested" },
  });
  const [, open] = [await p.gate("die"), await p.gate("gate")];
  const running = p.start("test");
  await running.untilAll("before it was ready, which is allowed", "while it was needed, which is allowed");
  await open();
  assert.match(succeeded(await running.done).stdout, /tested/);
});

const HALF = "cp half a.ts; false";
const LATER = { gitHook: "pre-commit", staged: ["*.ts"], restage: true, cmd: "true" };
const FIXERS = {
  script: onStaged(HALF, { restage: true, allowFailure: true }).scripts,
  step: onStaged([{ cmd: HALF, allowFailure: true }, "true"], { restage: true }).scripts,
  "nested vr": { ...onStaged("vr inner").scripts, inner: { allowFailure: true, cmd: HALF } },
  defer: onStaged("true", { defer: HALF }).scripts,
  if: onStaged("true", { if: HALF }).scripts,
  attempt: onStaged(`rm tried 2>/dev/null || { touch tried; ${HALF}; }`, { retries: 1 }).scripts,
};

async function partlyStaged(scripts) {
  const p = await hookedRepository({ "scripts.json": { scripts }, half: source("half done") });
  p.write({ "a.ts": source("staged") });
  await p.git("git add a.ts");
  p.write({ "a.ts": source("staged", "unstaged") });
  return p;
}

for (const [name, scripts] of Object.entries(FIXERS)) {
  test(`a hook goes on from no failed ${name} that has changed a staged file`, [
    "git",
    ...slowUnless(name === "script"),
  ], async () => {
    await using p = await partlyStaged({ ...scripts, later: LATER });
    assert.match(await p.git("! git commit -qm next"), /exit code 1 after a.ts changed, so the hook stops/);
    assert.deepEqual([await p.git("git show :a.ts"), p.read("a.ts")], [
      source("staged"),
      source("staged", "unstaged"),
    ]);
    p.write({ half: source("staged") });
    assert.match(await p.git("rm -f tried; git commit -qm next"), /failed with exit code 1|is skipped/);
    assert.deepEqual([await p.committed(), p.read("a.ts")], [source("staged"), source("staged", "unstaged")]);
  });
}

test(
  "a hook stops even if another script has staged the damage, and goes on after a clean fix",
  ["git"],
  async () => {
    await using p = await partlyStaged(
      onStaged([{ allowFailure: true, cmd: "cp half a.ts; git add a.ts; false" }]).scripts,
    );
    assert.match(await p.git("! git commit -qm next"), /so the hook stops/);
    assert.deepEqual([await p.git("git show :a.ts"), p.read("a.ts")], [
      source("staged"),
      source("staged", "unstaged"),
    ]);
    assert.match(await p.git("! git commit -qam next"), /`git show \w+` prints it as it was/);
    await using q = await partlyStaged(
      onStaged(["cp half a.ts", { allowFailure: true, cmd: "false" }], { restage: true }).scripts,
    );
    await q.git("git commit -qm next");
    assert.deepEqual([await q.committed(), q.read("a.ts")], [
      source("half done"),
      source("half done", "unstaged"),
    ]);
  },
);

test(
  "when the hook of git commit -a damages a file and fails, vr says how to get it back",
  ["git"],
  async () => {
    await using p = await hookedRepository({ "scripts.json": onStaged(": > a.ts; false") });
    for (const how of ["-a", "a.ts"]) {
      p.write({ "a.ts": source(`edited for ${how}`) });
      const [, command] = /the hook changed a.ts and failed; `(.*)`/.exec(
        await p.git(`! git commit -qm next ${how}`),
      );
      assert.equal(await p.git(command), source(`edited for ${how}`));
    }
  },
);

test("a hook does not go on after a service has died", ["git", "slow"], async () => {
  await using p = await partlyStaged({
    ...onStaged("echo > ../die; sleep 1000", { deps: ["server"] }).scripts,
    server: {
      allowFailure: true,
      service: { ready: { line: "up" } },
      cmd: `echo up; read _ < ../die; ${HALF}`,
    },
  });
  await p.gate("../die");
  await p.git("! git commit -qm next");
  assert.deepEqual([await p.git("git show :a.ts"), p.read("a.ts")], [
    source("staged"),
    source("staged", "unstaged"),
  ]);
});
