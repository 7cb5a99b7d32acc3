import { assert, eventually, project, succeeded, test, VR } from "../support/harness.ts";
import { BUILD, executed, run } from "../support/runs.ts";

test("a tracked script is skipped until something changes, and --why names it", async (context) => {
  await using p = project(BUILD);
  assert.equal(await p.out("--why build"), "build would run: no successful run is recorded\n");
  assert.ok(!p.has(".vr"));
  assert.equal(await executed(p, "build"), "build");
  const env = { LOG: `${p.base}/log` };
  const changes = [
    ["touch src/a.txt; echo > src/notes.md; mkdir src/empty", undefined],
    ["cp -p src/a.txt ref; printf b > src/a.txt; touch -r ref src/a.txt", "the input src/a.txt changed"],
    ["chmod +x src/a.txt", "the input src/a.txt changed"],
    ["echo > src/.hidden", "the input src/.hidden is new"],
    ["rm src/.hidden", "the input src/.hidden is gone"],
    ["echo tampered > out/all.txt", "the output out/all.txt changed"],
    ["rm -r out", "the output out/all.txt is gone"],
    ["echo SECRET=other > .env", "the variable SECRET changed"],
    ["sed 's/true/echo/' scripts.yaml > ../next; mv ../next scripts.yaml", "its commands changed"],
    [{ UNRELATED: "1" }, undefined],
    [{ NAMED: "1" }, "the variable NAMED changed"],
    [{ COUNT: "1" }, "the variable COUNT changed"],
    [{ FLAVOUR_X: "1" }, "the variable FLAVOUR_X changed"],
    [{ VR_SHELL: "bash" }, "its runner changed"],
  ];
  for (const [change, reason] of changes) {
    await context.step(typeof change === "string" ? change : JSON.stringify(change), async () => {
      if (typeof change === "string") await p.sh(change);
      else Object.assign(env, change);
      assert.equal(
        await p.out("--why build", { env }),
        reason ? `build would run: ${reason}\n` : "build is fresh\n",
      );
      assert.equal(await executed(p, "build", { env }), reason ? "build" : "");
      assert.equal(await executed(p, "build", { env, cwd: "src" }), "");
    });
  }
  assert.equal(await executed(p, "--force build", { env }), "build");
  await p.out("--reset");
  assert.equal(await executed(p, "build", { env }), "build");
});

test("a rebuild with the same result stops there, and an untracked script always runs", async () => {
  await using p = project(BUILD);
  assert.equal(await executed(p, "-j 1 -m pack start"), "build pack start");
  assert.equal(await executed(p, "-j 1 -m pack start"), "start");
  p.write({ "src/a.txt": "a  " });
  const env = { LOG: `${p.base}/log` };
  assert.match(await p.out("--why pack", { env }), /\npack may run: if build changes its outputs\n$/);
  assert.equal(await executed(p, "pack"), "build");
  p.write({ "src/a.txt": "b" });
  assert.equal(await executed(p, "pack"), "build pack");
});

test("a dependency with no outputs counts by whether it ran again, in this run or an earlier one", async () => {
  await using p = project({
    "lint.txt": "",
    "scripts.yaml": `
      scripts:
        lint: { inputs: [lint.txt], cmd: echo lint >> $LOG }
        checks: { deps: [lint] }
        test: { deps: [checks], inputs: [], cmd: echo test >> $LOG }
        always: echo always >> $LOG
        after: { deps: [always], inputs: [], cmd: echo after >> $LOG }`,
  });
  assert.deepEqual([await executed(p, "test"), await executed(p, "test")], ["lint test", ""]);
  assert.deepEqual([await executed(p, "-f lint"), await executed(p, "test")], ["lint", "test"]);
  assert.deepEqual([await executed(p, "after"), await executed(p, "after")], [
    "always after",
    "always after",
  ]);
});

test("each set of arguments has its own state, and what a step runs is part of its script", async () => {
  await using p = project({
    "in.txt": "",
    "scripts.yaml": `
      scripts:
        each: { args: [x], inputs: [], cmd: "echo {{ arg.x }} >> $LOG" }
        inner: { inputs: [in.txt], outputs: [made], cmd: echo inner >> $LOG; touch made }
        outer: { inputs: [], cmd: [{ script: inner }, echo outer >> $LOG] }
        file: { deps: [./in.txt], outputs: [copy], cmd: echo file >> $LOG; touch copy }`,
  });
  for (const [word, expected] of [["a", "a"], ["b", "b"], ["a", ""]]) {
    assert.equal(await executed(p, `each ${word}`), expected);
  }
  const both = "-j 1 -m outer file";
  assert.deepEqual([await executed(p, both), await executed(p, both)], ["inner outer file", ""]);
  p.write({ "in.txt": "new" });
  assert.equal(await executed(p, both), "inner outer file");
  p.remove("made");
  assert.equal(await executed(p, both), "inner outer");
});

test("upToDate must agree, as a command or a function", async () => {
  await using p = project({
    "scripts.js": `export default { scripts: {
      command: { inputs: [], upToDate: "echo noise; test -e ok", cmd: "echo command >> $LOG" },
      function: { inputs: [], upToDate: () => Deno.stat("ok").then(() => true, () => false), cmd: "echo function >> $LOG" },
      untracked: { upToDate: "true", cmd: "true" },
    } };`,
  });
  const both = "-j 1 -m command function";
  assert.deepEqual([await executed(p, both), await executed(p, both)], [
    "command function",
    "command function",
  ]);
  assert.match(
    await p.out("--why command", { env: { LOG: `${p.base}/log` } }),
    /^command would run: its upToDate check failed/,
  );
  p.write({ ok: "" });
  assert.equal(await executed(p, both), "");
  assert.match((await p.vr("untracked")).stderr, /`upToDate` has no effect/);
});

test("{{ changed }} is the inputs that changed since the last success", async () => {
  await using p = project({
    "a.ts": "",
    "b c.ts": "",
    "scripts.yaml":
      `scripts: { lint: { inputs: ["*.ts"], cmd: "printf '<%s>' {{ changed }}; test ! -e broken" } }`,
  });
  assert.equal(await p.out("lint"), "<a.ts><b c.ts>");
  p.write({ "a.ts": "1", broken: "" });
  assert.equal((await p.vr("lint")).stdout, "<a.ts>");
  p.write({ "-n.ts": "" });
  p.remove("broken");
  assert.equal(await p.out("lint"), "<./-n.ts><a.ts>");
  assert.equal(await p.out("-f lint"), "<./-n.ts><a.ts><b c.ts>");
  p.remove("a.ts");
  assert.equal(await p.out("lint"), "<./-n.ts><b c.ts>");
});

test("a run that failed, was interrupted, made no output or saw its inputs move is not trusted", async (context) => {
  await using p = project({
    "in.txt": "1",
    "scripts.yaml": "scripts: { a: { inputs: [in.txt], outputs: [out], cmd: 'echo a >> $LOG; . ./act' } }",
    act: "touch out",
  });
  const settle = async () => {
    p.write({ act: "touch out" });
    assert.deepEqual([await executed(p, "a"), await executed(p, "a")], ["a", ""]);
  };
  await settle();
  for (
    const act of [
      "exit 1",
      "rm out",
      "echo 2 > in.txt",
      "cp in.txt was; echo x > in.txt; cat was > in.txt",
      "kill -INT $PPID; exec sleep 1000",
    ]
  ) {
    await context.step(act, async () => {
      p.write({ act });
      // An edit that is undone shows only in the file's times, and a file system's clock can be coarse.
      Deno.utimeSync(p.path("in.txt"), 1e9, 1e9);
      const { stderr } = await p.vr("-f a", { env: { LOG: `${p.base}/log` } });
      assert.deepEqual(p.takeLines("../log"), ["a"], stderr);
      if (act.includes("in.txt")) assert.match(stderr, /in.txt changed while it ran/);
      await settle();
    });
  }
});

test("a pattern that matches nothing is pointed out", async () => {
  await using p = project({
    "src/a.ts": "",
    "scripts.yaml": "scripts: { a: { inputs: [src, scr/*.ts], outputs: [dst/*], cmd: 'true' } }",
  });
  assert.match(
    (await p.vr("a")).stderr,
    /^.*the input scr\/\*.ts of a matches no file.*\n.*no file matches the outputs of a\n$/,
  );
});

test(
  "unchanged files are not read again, and folders that cannot match are not walked",
  ["strace", "slow"],
  async () => {
    await using p = project({
      "src/deep/a.ts": "",
      "src/skipped/b.ts": "",
      "other/c.ts": "",
      "src/node_modules/d.ts": "",
      "scripts.yaml": "scripts: { a: { inputs: ['src/**/*.ts', '!src/skipped'], cmd: 'true' } }",
    });
    const opened = async () =>
      succeeded(await p.exec(["strace", "-f", "-e", "trace=open,openat", ...VR, "a"])).stderr;
    const first = await opened();
    assert.match(first, /deep\/a\.ts/);
    assert.doesNotMatch(first, /skipped|project\/other|src\/node_modules/);
    await eventually(async () => !(await opened()).includes("a.ts"));
    // A new file makes vr walk the folders again, but it reads only that file.
    p.write({ "src/deep/new.ts": "" });
    assert.deepEqual([...new Set((await opened()).match(/deep\/\w+\.ts/g))], ["deep/new.ts"]);
  },
);

test("{{ changed }} names the edited files when the inputs are the outputs", async () => {
  await using p = project({
    "a.ts": "a",
    "b.ts": "b",
    "scripts.yaml":
      `scripts: { fmt: { inputs: ["*.ts"], outputs: ["*.ts"], cmd: "deno fmt -q {{ changed }}; echo {{ changed }}" } }`,
  });
  assert.deepEqual([await p.out("fmt"), await p.out("fmt")], ["a.ts b.ts\n", ""]);
  p.write({ "b.ts": "c", "new.ts": "" });
  assert.equal(await p.out("fmt"), "b.ts new.ts\n");
});

test("a rerun that does not make a missing output again is recorded, and suggests clean", async () => {
  const cmd = "[ -e o/state ] || touch o/state o/a; cp in o/b";
  await using p = project({
    in: "1",
    "scripts.json": { scripts: { a: { inputs: ["in"], outputs: ["o/"], cmd } } },
  });
  await run(p, "a");
  p.remove("o/a");
  assert.match((await run(p, "a")).stderr, /did not make o\/a again.*clean: if-needed/);
  assert.equal(await p.out("--why a"), "a is fresh\n");
});

test("a link that leads above an input is not followed, so the script runs until the link is excluded", async () => {
  const file = (inputs) => ({
    "scripts.json": { scripts: { a: { inputs, cmd: "cat app/root/conf >> ../log" } } },
  });
  await using p = project({ ...file(["app"]), "app/main": "" });
  await p.sh("ln -s .. app/root; ln -s . app/self");
  await run(p, "a", { conf: "1" });
  const { ran, stderr } = await run(p, "a", { conf: "2" });
  assert.equal(ran, "2");
  assert.match(stderr, /the link app\/root .* is not followed/);
  p.write(file(["app", "!app/root", "app/root/conf"]));
  for (const [conf, ran] of [["2", "2"], ["2", ""], ["3", "3"]]) {
    assert.deepEqual(await run(p, "--log-level warn a", { conf }), { ran, stderr: "" });
  }
});

for (
  const paths of ['inputs: [""]', 'inputs: [a, " "]', 'outputs: [{ name: "" }]', 'inputs: ["{{ var.none }}"]']
) {
  test(`${paths} is an error`, async () => {
    await using p = project(`{ variables: { none: "" }, scripts: { a: { ${paths}, cmd: "true" } } }`);
    assert.match(await p.refusal("a"), /empty/);
  });
}

test("a script with inputs in a folder whose name is not UTF-8 is never skipped", async () => {
  await using p = project("scripts: { a: { inputs: ['src/**/*.txt'], cmd: echo ran } }");
  await p.sh(`mkdir -p "$(printf 'src/caf\\351')" && touch "$(printf 'src/caf\\351/a.txt')"`);
  await p.out("a");
  const { stdout, stderr } = await p.vr("a");
  assert.deepEqual([stdout, /not UTF-8/.test(stderr)], ["ran\n", true]);
});
