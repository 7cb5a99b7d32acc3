// Dependencies, steps that run scripts, clean-up, and names.

import { assert, dedent, isAlive, lines, project, test } from "../support/harness.ts";

const quietly = (text) => ["--no-prefix", "-j", "1", ...text.split(" ")];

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

test("defer runs however the script ended, and keeps its exit code", async () => {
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
    const running = p.start("slow");
    await running.until("ready");
    assert.deepEqual(await running.kill(signal), { code, stdout: "ready\ncleaned\n", stderr: "" });
  }
});

test("timeout ends the whole tree with 124, and retries try again", async () => {
  await using p = project(`
    scripts:
      hang: { timeout: 300ms, retries: 1, cmd: sleep 1000 & echo $! >> pids; wait, defer: echo cleaned }
      flaky: { retries: 5, cmd: echo try >> tries; test $(wc -l < tries) = 3 }
      quick: { timeout: 1h30m, cmd: "true" }`);
  const hang = await p.vr("hang");
  assert.deepEqual([hang.code, hang.stdout], [124, "cleaned\n"]);
  assert.match(hang.stderr, /attempt 2 of 2\nvr: hang timed out after 300ms/);
  assert.deepEqual(lines(p.read("pids")).filter(isAlive), []);
  await p.out("flaky");
  assert.equal(lines(p.read("tries")).length, 3);
  await p.out("quick");
});

test("a reference looks among the children, the siblings, then outward; a colon means the top", async () => {
  await using p = project(`
    scripts:
      lint: echo top lint
      fmt: echo top fmt
      app:
        env: { WHO: app }
        scripts:
          lint: echo $WHO lint
          ci:
            deps: [own, lint, fmt, ":lint"]
            scripts: { own: echo own }
          fmt2: { deps: [fmt] }`);
  assert.equal(await p.out(quietly("app:ci")), "own\napp lint\ntop fmt\ntop lint\n");
  assert.match(await p.refusal("app"), /only holds other scripts\n.*app:lint, app:ci/);
});

test("wildcards run every match, and pattern scripts answer when no name does", async () => {
  await using p = project(`
    scripts:
      test:a: echo a
      test:b: echo b
      test:all: { deps: ["test:*"] }
      say:hi: echo exact
      say:*: echo {{ match.1 }}
      /(\\d+)x(\\d+)/: echo $(( {{ match.1 }} * {{ match.2 }} ))`);
  assert.equal(await p.out(quietly("test:*")), "a\nb\n");
  assert.equal(await p.out(quietly("test:all")), "a\nb\n");
  assert.equal(await p.out("say:hi"), "exact\n");
  assert.equal(await p.out(["say:$(id) x"]), "$(id) x\n");
  assert.equal(await p.out("6x7"), "42\n");
  assert.match(await p.refusal("none:*"), /no script matches/);
  p.write({ "more.yaml": "scripts: { 'f:*': 'echo {{ match.1 }}', 'old*': echo old }" });
  assert.match(await p.refusal("--file more.yaml f:*"), /it is a pattern/);
  assert.equal(await p.out("--file more.yaml old*"), "old\n");
  assert.deepEqual(await p.vr("--check"), { code: 0, stdout: "", stderr: "" });
});

test("abbreviations must be switched on, and unique", async () => {
  const scripts = "scripts: { createHello: echo 1, compile-all: echo 2 }";
  await using p = project({ "scripts.yaml": `abbreviations: true\n${scripts}`, "off.yaml": scripts });
  assert.deepEqual([await p.out("cH"), await p.out("cre"), await p.out("cA")], ["1\n", "1\n", "2\n"]);
  assert.match(await p.refusal("c"), /several scripts\n.*createHello, compile-all/);
  assert.match(await p.refusal("--file off.yaml cre"), /no script named/);
});

test("a ./path dependency runs the script that makes the file", async () => {
  await using p = project({
    "source.txt": "",
    "scripts.yaml": `
      scripts:
        exact: { outputs: [out/a.txt], cmd: echo exact }
        folder: { outputs: [site], cmd: echo folder }
        glob: { outputs: ["gen/*.ts"], cmd: echo glob }
        typed: { args: [name], outputs: ["dist/{{ arg.name }}.js"], cmd: "echo typed {{ arg.name }}" }
        obj:*: { outputs: ["obj/{{ match.1 }}.o"], cmd: "echo obj {{ match.1 }}" }
        all: { deps: [./out/a.txt, ./site/x/index.html, ./gen/api.ts, ./dist/cli.js, ./obj/main.o, ./source.txt] }
        lost: { deps: [./nothing.txt] }`,
  });
  assert.equal(await p.out(quietly("all")), "exact\nfolder\nglob\ntyped cli\nobj main\n");
  assert.match(await p.refusal("lost"), /8:\d+: error: .\/nothing.txt does not exist, and no script/);
});

test("imported scripts keep their own root, options and variables", async () => {
  const member = (name) => `
    variables: { name: ${name} }
    env: { OWN: own }
    scripts:
      prepare: "true"
      build: { deps: [prepare], outputs: [{ file: out.txt }], cmd: 'echo {{ var.name }} $OWN $TOP \${PWD##*/}' }`;
  await using p = project({
    "scripts.yaml": `
      imports: [{ file: packages/*/scripts.yaml }, { file: tools/tasks.json, as: t }, { file: gone.yaml, as: gone }]
      env: { TOP: top }
      scripts:
        all: { deps: ["*:build", t:x], cmd: "echo {{ dep.api:build.outputs.file }}" }`,
    "packages/api/scripts.yaml": member("A"),
    "packages/web/scripts.yaml": member("W"),
    "tools/tasks.json": { scripts: { x: "echo {{ vr.root }} {{ vr.fileDir }}" } },
  });
  // The file that cannot be read might have had a match.
  assert.match(await p.refusal("all"), /cannot read .*gone.yaml/);
  assert.equal(await p.out("t:*"), `${p.dir} ${p.dir}/tools\n`);
  p.write({ "gone.yaml": "" });
  assert.deepEqual(lines(await p.out(quietly("all"))), [
    "A own api",
    "W own web",
    `${p.dir} ${p.dir}/tools`,
    "packages/api/out.txt",
  ]);
  p.write({ "gone.yaml": "imports: [{ file: scripts.yaml, as: back }]" });
  assert.match(await p.refusal("--check"), /imports form a cycle: scripts.yaml -> gone.yaml -> scripts.yaml/);
});

test("every mistake is reported with its place before anything runs", async () => {
  await using p = project(`
    variables: { stamp: { eval: touch evaluated }, loop: "{{ var.loop }}" }
    scripts:
      first: touch ran {{ var.stamp }}
      a: { deps: [b] }
      b: { deps: [a] }
      typed: { args: [{ port: { type: int } }], cmd: x }
      all:
        deps: [first, a, frist, { typed: [x] }, typed]
        cmd: echo {{ var.stmap }} {{ arg.x }} {{ vr.rot }} {{ var.loop }}`);
  const report = await p.refusal("all");
  for (
    const expected of [
      /5:15: error: scripts form a cycle: a -> b -> a/,
      /8:22: error: no script named "frist"[^]*?did you mean "first"/,
      /8:31: error: typed: the argument "port" must be a whole number, not "x"/,
      /8:45: error: typed: the argument "port" is missing/,
      /9:15: error: unknown template \{\{ var.stmap \}\}[^]*?"stamp"\? \(variables: stamp, loop\)/,
      /9:31: error: unknown template \{\{ arg.x \}\}/,
      /9:43: error: unknown template[^]*?root, fileDir/,
      /1:\d+: error: this template refers to itself/,
    ]
  ) {
    assert.match(report, expected);
    assert.match(await p.refusal("--check"), expected);
  }
  assert.deepEqual([p.has("ran"), p.has("evaluated")], [false, false]);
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

test("a chain of 20,000 scripts plans, draws and runs without overflowing the stack", async () => {
  const chain = Array.from(
    { length: 20_000 },
    (_, i) => [`s${i}`, i < 19_999 ? { deps: [`s${i + 1}`] } : "echo end"],
  );
  await using p = project({ "scripts.json": { scripts: Object.fromEntries(chain) } });
  assert.equal(JSON.parse(await p.out("-n --json s0")).scripts.length, 20_000);
  assert.equal(lines(await p.out("--tree s0")).length, 20_000);
  assert.equal(await p.out("-n s0"), "# s19999\necho end\n");
  assert.equal(await p.out("s0"), "end\n");
  await p.out("--check");
});
