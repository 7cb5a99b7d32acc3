// What vr says about a script file that is wrong.

import { assert, project, test } from "../support/harness.ts";

test("all mistakes come in one pass with place, line and suggestion, and fail only their own script", async () => {
  await using p = project(`
    name: demo
    homepage: here
    x-note: 1
    $schema: s.json
    alow: [net]
    scripts:
      good: echo fine
      bad:
        cmd: echo x
        allow: [nett]
        gitHook: precommit
        descr: oops
      empty:`);
  const report = await p.refusal("--check");
  assert.match(
    report,
    /scripts.yaml:5:1: warning: unknown key "alow"\n.*alow: \[net\]\n.*\^{4}\n.*did you mean "allow"/,
  );
  assert.match(report, /:10:13: error: unknown permission "nett"[^]*did you mean "net"/);
  assert.match(report, /:11:14: error: .*[^]*did you mean "pre-commit"/);
  assert.match(report, /:12:5: warning: unknown key "descr"/);
  assert.match(report, /:13:3: error: "empty" has nothing to run/);
  assert.match(report, /3 errors, 2 warnings/);
  assert.equal(await p.out("good"), "fine\n");
  assert.match(await p.refusal("bad"), /nett[^]*precommit/);
  assert.match((await p.vr("bad", { env: { VR_LOG: "DEBUG" } })).stderr, /^\s+at /m);
});

test("text that YAML would misread is refused with the cause", async (context) => {
  await using p = project();
  const cases = [
    ["scripts:\n\ta: x", /2:\d+: error: invalid YAML[^]*tabs/],
    ["scripts:\n  a: ! grep x", /reads "!" as a tag/],
    ["scripts:\n  a:\n    - echo note: x", /put quotes/],
    ["scripts:\n  a: x\n  a: y", /3:3: error: the key "a" is given twice/],
    ["scripts:\n  a: *.sh", /unknown alias/],
    ["scripts:\n  a: {{ var.x }}", /put quotes/],
    ["scripts: {}\n---\nscripts: {}", /more than one YAML document/],
    ["- a", /expected a map/],
    ['scripts: { a: "x\\0y" }', /NUL/],
    ["scripts: { a: { cmd: x, pll: [y] } }", /cmd and pll cannot stand together/],
  ];
  for (const [text, expected] of cases) {
    await context.step(JSON.stringify(text), async () => {
      p.write({ "scripts.yaml": text });
      assert.match(await p.refusal("a"), expected);
    });
  }
  p.write({ "j.json": '{\n "scripts": { "a": "x" "b": "y" } }' });
  assert.match(await p.refusal("--file j.json a"), /j.json:2:24: error: invalid JSON: comma expected/);
});

test("common slips get the right hint, and leave other scripts alone", async (context) => {
  await using p = project(`
    permissions: [net]
    stray: { cmd: x }
    deny: [write]
    env: { PATH_LIKE: "bin:$PATH_LIKE" }
    scripts:
      good: echo fine
      unquoted: {{ vr.os }}
      other: { command: x }
      step: [{ cmd: x, defer: y }]
      word: { cmd: a.ts, allow: { net: no } }
      late: cd x && deno run -A a.ts
      filter: echo {{ vr.os | upper }}
      idle: { deps: [good], timeout: 1s }`);
  const report = await p.refusal("--check");
  const hints = [
    /mean "allow"/,
    /goes under `scripts:`/,
    /write \{\{ env.PATH_LIKE/,
    /put quotes/,
    /mean "cmd"/,
    /not on a step/,
    /"no" is read as text/,
    /`deny` does not reach/,
    /no filters/,
    /`timeout` has no effect/,
  ];
  for (const hint of hints) {
    await context.step(hint.source, () => {
      assert.match(report, hint);
    });
  }
  assert.equal(await p.out("good"), "fine\n");
  assert.doesNotMatch(await p.refusal("other"), /unused/);
  assert.match(await p.refusal("help"), /vr --help/);
  assert.match(await p.refusal("-j good"), /name a script/);
});

test("every mistake is reported with its place before anything runs", async (context) => {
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
  const [report, checked] = [await p.refusal("all"), await p.refusal("--check")];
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
    await context.step(expected.source, () => {
      assert.match(report, expected);
      assert.match(checked, expected);
    });
  }
  assert.deepEqual([p.has("ran"), p.has("evaluated")], [false, false]);
});

test("minVersion stops an older vr before anything runs, whatever else the file holds", async () => {
  const file = (version) =>
    `minVersion: ${version}\nvariables: { v: { eval: touch ran } }\nscripts: { a: "echo {{ var.v }}" }\n`;
  await using p = project({
    "scripts.yaml": `${file("2.10")}runners: 5`,
    "main.yaml": "imports: [{ file: scripts.yaml, as: b }]",
  });
  assert.equal(await p.out("--version"), "2.1.0\n");
  assert.match(
    await p.refusal("a"),
    /^scripts.yaml:1:13: error: this file needs vr 2.10 or later, and this is 2.1.0\n.*\n.*\n.*upgrade.*\n$/,
  );
  assert.match(await p.refusal("--file main.yaml b:a"), /needs vr 2.10/);
  for (const version of ["3", "2.1.1", '">=2"']) {
    p.write({ "scripts.yaml": file(version) });
    assert.match(await p.refusal("a"), /needs vr|is not a version/);
  }
  assert.ok(!p.has("ran"));
  for (const version of ["2", "2.1", "v2.1.0", "1.99.99"]) {
    p.write({ "scripts.yaml": file(version) });
    await p.out("a");
  }
});
