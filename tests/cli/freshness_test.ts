import { FileSet } from "../../src/base/file_set.ts";
import {
  assert,
  DENO,
  eventually,
  isAlive,
  lines,
  project,
  succeeded,
  test,
  VR,
} from "../support/harness.ts";

/** The scripts that a run executed: each notes its name in `$LOG`. */
async function executed(p, args, options = {}) {
  const env = { LOG: `${p.base}/log`, ...options.env };
  succeeded(await p.vr(args, { ...options, env }));
  return lines(await p.sh('touch "$LOG"; cat "$LOG"; rm "$LOG"', { env })).join(" ");
}

const BUILD = {
  "src/a.txt": "a",
  ".env": "SECRET=hunter2",
  "scripts.yaml": `
    scripts:
      build:
        inputs: [src, "!src/**/*.md"]
        outputs: [out/all.txt]
        envFile: .env
        envInputs: [FLAVOUR_*]
        cmd: echo build >> $LOG; cat src/*.txt | tr -d ' ' > out/all.txt; true $NAMED $((COUNT + 1))
      pack: { deps: [build], outputs: [pack.txt], cmd: echo pack >> $LOG; cp out/all.txt pack.txt }
      start: { deps: [build], cmd: echo start >> $LOG }`,
};

test("a tracked script is skipped until something changes, and --why names it", async () => {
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
    ["sed -i 's/true/echo/' scripts.yaml", "its commands changed"],
    [{ UNRELATED: "1" }, undefined],
    [{ NAMED: "1" }, "the variable NAMED changed"],
    [{ COUNT: "1" }, "the variable COUNT changed"],
    [{ FLAVOUR_X: "1" }, "the variable FLAVOUR_X changed"],
    [{ VR_SHELL: "bash" }, "its runner changed"],
  ];
  for (const [change, reason] of changes) {
    if (typeof change === "string") await p.sh(change);
    else Object.assign(env, change);
    assert.equal(
      await p.out("--why build", { env }),
      reason ? `build would run: ${reason}\n` : "build is fresh\n",
    );
    assert.equal(await executed(p, "build", { env }), reason ? "build" : "");
    assert.equal(await executed(p, "build", { env, cwd: "src" }), "");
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

test("a run that failed, was interrupted, made no output or saw its inputs move is not trusted", async () => {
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
    p.write({ act });
    await p.vr("-f a", { env: { LOG: `${p.base}/log` } });
    await p.sh("rm ../log");
    await settle();
  }
});

test("state ignores itself, holds no secret, and is pruned of scripts that are gone", ["git"], async () => {
  await using p = project(BUILD);
  await executed(p, "pack");
  await executed(p, "build hunter2");
  assert.doesNotMatch(
    await p.sh("git init -q; git status --porcelain -uall; find .vr; cat .vr/*/*"),
    /\?\? \.vr|hunter2/,
  );
  const records = async () => lines(await p.sh("ls .vr/v1")).filter((name) => name.endsWith(".json")).length;
  assert.equal(await records(), 3);
  await p.sh("sed -i /pack/d scripts.yaml");
  await executed(p, "build");
  assert.equal(await records(), 2);
});

test("damaged state costs a warning and a rerun", async () => {
  await using p = project(BUILD);
  await executed(p, "build");
  const [record] = lines(await p.sh("ls .vr/v1/*.json"));
  const sound = p.read(record);
  const env = { LOG: `${p.base}/log` };
  for (
    const text of [
      "",
      sound.slice(0, sound.length / 2),
      "\0\x01garbage",
      "null",
      sound.replace('"format":1', '"format":99'),
      sound.replace(/"inputs":\[/, "$&7,"),
    ]
  ) {
    p.write({ [record]: text, [record.replace("json", "lock")]: "garbage" });
    assert.match(succeeded(await p.vr("build", { env })).stderr, /warning: the state of build is damaged/);
    assert.equal(await executed(p, "build"), "build");
  }
  await p.sh("rm -r .vr; echo file > .vr");
  assert.match(succeeded(await p.vr("build", { env })).stderr, /warning: nothing is skipped/);
});

test("a full disk and a read-only folder cost a warning and a rerun", ["unshare"], async () => {
  await using p = project("cache: true\nscripts: { a: { inputs: [], cmd: echo ran } }");
  const script = `
    mkdir .vr && mount -t tmpfs -o size=64k none .vr && export VR_CACHE_DIR=.vr/cache || exit
    "$@"; "$@"
    echo full; cat /dev/zero > .vr/filler 2>/dev/null; "$@" --other; "$@" --other
    echo read-only; rm .vr/filler; mount -o remount,ro .vr; "$@"`;
  const { stdout, stderr } = succeeded(
    await p.exec(["unshare", "-rm", "sh", "-c", script, "sh", ...VR, "a"]),
  );
  assert.deepEqual(lines(stdout), ["ran", "full", "ran --other", "ran --other", "read-only", "ran"]);
  assert.match(stderr, /warning: .*No space left[^]*warning: .*Read-only/);
});

test("eight vr processes at once build a shared script once", async () => {
  await using p = project(
    "scripts: { a: { inputs: [], outputs: [out], cmd: echo built; read _ < gate; touch out } }",
  );
  const open = await p.gate("gate");
  const all = Array.from({ length: 8 }, () => p.start("a"));
  await Promise.all(all.map((running) => running.until(/built|waiting for another vr/)));
  await open();
  const results = await Promise.all(all.map((running) => running.done));
  assert.deepEqual([results.map(({ code }) => code), results.map(({ stdout }) => stdout).join("")], [
    Array(8).fill(0),
    "built\n",
  ]);
});

test("runs with different arguments take turns where they write the same files", async () => {
  await using p = project(
    "scripts: { a: { args: [$mode], inputs: [], outputs: [out], cmd: echo $mode | tee out; read _ < gate } }",
  );
  const open = await p.gate("gate");
  const first = p.start("a dev");
  await first.until("dev");
  const second = p.start("a prod");
  await second.until("waiting for another vr");
  await open();
  await second.until("prod");
  await open();
  assert.deepEqual([(await first.done).code, (await second.done).code], [0, 0]);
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

test("nested vr calls cannot deadlock on a lock", async () => {
  await using p = project(`
    scripts:
      a: { inputs: [], cmd: "[ $INNER ] || { echo > meet; INNER=1 vr b; }" }
      b: { inputs: [], cmd: "[ $INNER ] || { read _ < meet; INNER=1 vr a; }" }
      self: { inputs: [], cmd: { script: step } }
      step: { deps: [back] }
      back: vr self`);
  await p.sh("mkfifo meet");
  for (const result of await Promise.all([p.vr("a"), p.vr("b")])) succeeded(result);
  assert.match(await p.refusal("self"), /calls itself/);
});

test("commands that outlive a killed vr are ended before the script runs again", async () => {
  await using p = project(
    "scripts: { a: { inputs: [], cmd: '[ -e pid ] || { echo $$ > pid; echo ready; exec sleep 1000 >&- 2>&-; }' } }",
  );
  const running = p.start("a");
  await running.until("ready");
  await running.kill("SIGKILL");
  assert.ok(isAlive(p.read("pid")));
  await p.out("a");
  assert.ok(!isAlive(p.read("pid")));
});

test(
  "unchanged files are not read again, and folders that cannot match are not walked",
  ["strace"],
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
    assert.match(await opened(), /deep\/a\.ts/);
    const trace = await eventually(async () => [await opened()].find((each) => !each.includes("a.ts")));
    assert.match(trace, /src\/deep/);
    assert.doesNotMatch(trace, /skipped|project\/other|src\/node_modules/);
  },
);

test("globs: braces, negation in order, literal brackets, links and loops", async () => {
  await using p = project(
    Object.fromEntries(
      "a.ts b.js .dot.ts x/[id].ts x/(g)/c.ts x/y/d.ts node_modules/e.ts lib/f.ts".split(" ").map((
        name,
      ) => [name, ""]),
    ),
  );
  await p.sh("ln -s ../lib x/link; ln -s .. x/loop");
  const listed = (...globs) =>
    new FileSet(p.dir, globs).list({ followLinks: true }).map(({ path }) => path).join(" ");
  assert.equal(listed("*.{ts,js}"), ".dot.ts a.ts b.js");
  assert.equal(listed("x/**/*.ts", "!x/y", "!**/link"), "x/(g)/c.ts x/[id].ts");
  assert.equal(listed("x", "!x/*", "x/y/d.ts"), "x/y/d.ts");
  assert.equal(
    listed("./x/[id].ts", "x/(g)/*", "{lib,node_modules}/"),
    "lib/f.ts node_modules/e.ts x/(g)/c.ts x/[id].ts",
  );
  assert.equal(listed("**/f.ts"), "lib/f.ts x/link x/link/f.ts");
  assert.equal(
    new FileSet(p.path("x"), ["../lib/*.ts", p.path("a.ts")]).list().map(({ path }) => path).join(" "),
    "../a.ts ../lib/f.ts",
  );
});

test("inputs: auto follows a Deno command's imports, configuration and tests", async () => {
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
    await p.sh(`echo >> ${file}`);
    assert.equal(await executed(p, both), expected, file);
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

test("--clean deletes declared outputs, and never what git tracks, a source, or anything outside the root", [
  "git",
], async () => {
  await using p = project({
    "dist/kept.txt": "",
    "src/a.ts": "",
    "notes.txt": "",
    "../outside/file": "",
    "scripts.yaml": `
      scripts:
        build: { outputs: [dist, ../outside/file, link/file], cmd: mkdir -p dist/x; touch dist/x/y; ln -s ../../outside dist/link }
        fmt: { inputs: [src], outputs: [src], cmd: "true" }
        each: { args: [name], inputs: [], outputs: ["{{ arg.name }}.txt"], cmd: "touch {{ self.outputs.0 }}" }`,
  });
  await p.sh("git init -q; git add dist; ln -s ../outside link");
  for (const args of ["build", "fmt", "each made"]) await p.out(args);
  await p.out("--clean each");
  assert.deepEqual([p.has("made.txt"), p.has("dist/x/y")], [false, true]);
  assert.match(succeeded(await p.vr("--clean")).stderr, /kept what git tracks: dist\/kept.txt/);
  assert.deepEqual(lines(await p.sh("find dist src *.txt ../outside/*")), [
    "dist",
    "dist/kept.txt",
    "src",
    "src/a.ts",
    "notes.txt",
    "../outside/file",
  ]);
});
