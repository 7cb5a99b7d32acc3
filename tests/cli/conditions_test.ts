// `if` on scripts and steps.

import { assert, lines, project, slowUnless, succeeded, test } from "../support/harness.ts";
import { executed } from "../support/runs.ts";
import { hookedRepository, onStaged, source } from "../support/staging.ts";

const logs = (word) => `echo ${word} >> $LOG`;
const withScripts = (scripts, files = {}) => project({ ...files, "scripts.json": { scripts } });

test("a script's if runs after its dependencies, and a no skips only that script and its defer", async () => {
  await using p = withScripts({
    first: `${logs("first")}; test -z "$MAKE" || touch flag`,
    guarded: {
      deps: ["first"],
      if: "echo hidden; echo shown >&2; rm flag",
      cmd: logs("guarded"),
      defer: logs("defer"),
    },
    last: { deps: ["guarded"], cmd: logs("last") },
  });
  const { stdout, stderr } = succeeded(await p.vr("last", { env: { LOG: "log" } }));
  assert.deepEqual([stdout, p.takeLines("log")], ["", ["first", "last"]]);
  assert.match(stderr, /^shown$[^]*^vr: guarded is skipped: `echo hidden; .*` exited with 1$/m);
  assert.match(stderr, /2 ran, 0 fresh, 0 restored, 0 failed, 1 skipped in/);
  assert.equal(await executed(p, "last", { env: { MAKE: "1" } }), "first guarded defer last");
  assert.match((await p.vr("--only guarded")).stderr, /^vr: guarded is skipped: /m);
});

test("a step's if is asked at its place, once, also in pll and defer", async () => {
  await using p = withScripts({
    a: {
      cmd: [
        "touch made",
        { if: `${logs("asked")}; test -f made`, retries: 1, cmd: `${logs("try")}; ! rm made 2>/dev/null` },
        { pll: [{ if: "false", cmd: logs("no") }, { if: "true", script: "b" }] },
        { if: "false", script: "c" },
      ],
      defer: [{ if: "false", cmd: logs("no") }, logs("defer")],
    },
    b: logs("b"),
    c: { deps: ["d"], cmd: logs("no") },
    d: logs("no"),
  });
  assert.equal(await executed(p, "a"), "asked try try b defer");
  const { stderr } = await p.vr("a", { env: { LOG: "/dev/null" } });
  assert.equal(
    lines(stderr).filter((line) => line === "vr: a step of a is skipped: `false` exited with 1").length,
    3,
  );
});

test("an if has its script's folder and variables, can read the arguments, and takes no input", async () => {
  await using p = withScripts({
    a: { cwd: "sub", env: { V: "v" }, if: 'cat; test -f here && test "$V$1" = vgo', cmd: "cat; echo" },
    plain: { if: "test x = x", cmd: [{ if: "test y = y", cmd: "echo" }] },
    typed: { args: [{ loud: { type: "bool" } }], if: "{{ arg.loud }}", cmd: "echo LOUD" },
    lost: { cwd: "nowhere", if: "false", cmd: "true" },
  }, { "sub/here": "" });
  assert.equal(await p.out("a go", { input: "typed " }), "typed go\n");
  assert.equal(await p.out("a stop"), "");
  assert.equal(await p.out("plain word"), "word\n");
  assert.deepEqual([await p.out("typed --loud"), await p.out("typed")], ["LOUD\n", ""]);
  assert.match(await p.refusal("lost"), /nowhere does not exist/);
});

test("an if that could not do what it seems to is refused", async () => {
  await using p = withScripts({
    deploy: "touch deployed",
    group: { if: "false", deps: ["deploy"] },
    parent: { if: "false", scripts: { child: "touch deployed" } },
    empty: { if: " ", cmd: "touch deployed" },
    none: [{ if: null, cmd: "touch deployed" }],
    changed: { inputs: ["."], if: "test -n '{{ changed }}'", cmd: "true" },
  });
  assert.match(await p.refusal("group"), /`if` needs a script with a command/);
  assert.match(await p.refusal("parent:child"), /do not inherit `if`/);
  assert.match(await p.refusal("changed"), /cannot read \{\{ changed \}\}/);
  for (const name of ["empty", "none"]) assert.match(await p.refusal(name), /`if` is empty/);
  assert.ok(!p.has("deployed"));
});

test("a script's if comes before freshness and the cache, and its dependents notice a skip", async () => {
  await using p = withScripts({
    build: {
      if: 'test -z "$OFF"',
      inputs: ["in"],
      outputs: ["out"],
      cache: true,
      cmd: `${logs("build")}; cp in out`,
    },
    check: { if: 'test -z "$OFF"', inputs: ["in"], cmd: logs("check") },
    report: { deps: ["check"], inputs: [], cmd: logs("report") },
  }, { in: "1" });
  const off = { env: { OFF: "1" } };
  assert.deepEqual(
    [await executed(p, "build"), await executed(p, "build", off), await executed(p, "build")],
    ["build", "", ""],
  );
  p.remove("out");
  await p.out("build", off);
  assert.ok(!p.has("out"));
  const runs = [];
  for (const options of [{}, {}, off, off, {}]) runs.push(await executed(p, "report", options));
  assert.deepEqual(runs, ["check report", "", "report", "", "report"]);
});

test("a script with an if among its steps always runs, on all its inputs", async (context) => {
  const sign = { if: "test -f key", cmd: `${logs("sign")}; echo signed >> out` };
  for (
    const [name, step] of Object.entries({
      own: sign,
      called: { script: "sign" },
      needed: { script: "needs" },
    })
  ) {
    await context.step(name, async () => {
      await using p = withScripts({
        a: {
          inputs: ["src"],
          outputs: ["out"],
          cache: true,
          cmd: [`${logs("{{ changed }}")}; echo > out`, step],
        },
        sign,
        needs: { deps: ["sign"], cmd: "true" },
      }, { "src/a": "" });
      assert.equal(await executed(p, "a"), "src/a");
      p.write({ key: "" });
      assert.equal(await executed(p, "a"), "src/a sign");
      await p.sh("rm -r key out .vr; touch src/b");
      assert.deepEqual([await executed(p, "a"), await executed(p, "a")], Array(2).fill("src/a src/b"));
      assert.match(await p.out("--why a"), /^a would run: it has a step with `if`, so it always runs$/m);
    });
  }
});

test("the dependents of a skipped service run without it", async () => {
  await using p = withScripts({
    db: { if: "false", service: { ready: { line: "never" } }, cmd: "sleep 1000" },
    test: { deps: ["db"], cmd: "echo tested" },
    base: { service: true, cmd: "sleep 1000" },
    api: { if: "false", deps: ["base"], service: true, cmd: "sleep 1000" },
  });
  assert.deepEqual([await p.out("test"), await p.out("db"), await p.out("api")], ["tested\n", "", ""]);
});

test("under --watch, a service that is up is not asked again, and still restarts", async () => {
  await using p = withScripts({
    dev: {
      if: "mkdir only-once",
      inputs: ["in"],
      service: { ready: { line: "up" } },
      cmd: "echo up $(cat in); sleep 1000",
    },
  }, { in: "1" });
  const running = p.start("-w dev");
  await running.untilAll("up 1", "watching for changes");
  p.write({ in: "2" });
  await running.until("up 2");
});

test("--dry-run and --show print an if, and --why asks it unless something would run first", async () => {
  await using p = withScripts({
    first: "true",
    a: {
      if: "touch asked; false",
      cmd: ["echo one", { if: "test -f x", allowFailure: true, cmd: "echo two" }],
    },
    b: { deps: ["first"], if: "touch asked", cmd: { script: "first" } },
  });
  assert.deepEqual(lines(await p.out("-n a")), [
    "# if this succeeds:",
    "  touch asked; false",
    "# then:",
    "  echo one",
    "  # if this succeeds:",
    "    test -f x",
    "  # then, and a failure is allowed:",
    "    echo two",
  ]);
  const [planned] = JSON.parse(await p.out("-n --json a")).scripts;
  assert.deepEqual(
    [planned.if, ...planned.commands.map((each) => [each.command, each.if, each.allowFailure])],
    [["touch asked; false"], ["echo one", undefined, undefined], ["echo two", ["test -f x"], true]],
  );
  assert.deepEqual(JSON.parse(await p.out("--show --json a")).scripts, [{
    name: "a",
    if: "touch asked; false",
    cmd: ["echo one", { if: "test -f x", allowFailure: true, cmd: "echo two" }],
  }]);
  assert.match(await p.out("--why b"), /b may run:\n +only if its `if` succeeds, which is asked after first/);
  assert.ok(!p.has("asked"));
  assert.equal(await p.out("--why a"), "a is skipped: `touch asked; false` exited with 1\n");
});

test("an entry with if adds it to a manifest's task, also beside deps", async () => {
  await using p = project({
    "deno.json": { tasks: { deploy: "echo deployed" } },
    "scripts.yaml": `scripts: { first: 'true', deploy: { deps: [first], if: test -n "$GO" } }`,
  });
  assert.deepEqual([await p.out("deploy"), await p.out("deploy", { env: { GO: "1" } })], ["", "deployed\n"]);
});

test("an if can be a function, and one that throws gives no answer", async () => {
  await using p = project({
    "scripts.ts": `export default { scripts: {
      a: { if: ({ args }) => args[0] === "go", cmd: "echo ran" },
      throws: { allow: ["read"], if: () => Deno.env.get("CI"), cmd: "echo ran" },
      changed: { inputs: ["."], if: ({ changed }) => changed.length > 0, cmd: "echo ran" },
    } };`,
  });
  for (const [name, cause] of [["throws", /NotCapable/], ["changed", /cannot read `changed`/]]) {
    const { code, stdout, stderr } = await p.vr(name);
    assert.deepEqual([code, stdout, cause.test(stderr)], [1, "", true], stderr);
  }
  assert.equal(await p.out("a go"), "ran go\n");
  assert.match(
    succeeded(await p.vr("a")).stderr,
    /a is skipped: `function scripts.a.if` did not return true/,
  );
});

for (const key of ["script", "step"]) {
  test(`Ctrl-C during the if of a ${key} is no answer`, slowUnless(key === "step"), async () => {
    const guarded = { if: "echo asking >&2; exec sleep 1000", cmd: "true" };
    await using p = withScripts({
      a: key === "script" ? guarded : [guarded],
      b: { deps: ["a"], cmd: "touch went-on" },
    });
    const running = p.start("b");
    await running.until("asking");
    const { code, stderr } = await running.killGroup("SIGINT");
    assert.deepEqual([code, p.has("went-on"), /skipped/.test(stderr)], [130, false, false]);
  });
}

test(
  "in a hook, an if gets git's arguments, and a skip keeps the commit and the unstaged work",
  ["git"],
  async () => {
    const { scripts } = onStaged("echo broken > a.ts", { restage: true, if: "false" });
    const message = { gitHook: "commit-msg", if: 'grep -q WIP "$1"', cmd: "false" };
    await using p = await hookedRepository({ "scripts.json": { scripts: { ...scripts, message } } });
    p.write({ "a.ts": source("staged") });
    await p.git("git add a.ts");
    p.write({ "a.ts": source("staged", "unstaged") });
    await p.git("! git commit -qm WIP");
    assert.match(await p.git("git commit -qm done"), /fix is skipped[^]*message is skipped/);
    assert.deepEqual([await p.committed(), p.read("a.ts")], [source("staged"), source("staged", "unstaged")]);
  },
);
