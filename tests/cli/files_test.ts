// Finding and reading script files.

import { assert, lines, project, test } from "../support/harness.ts";

test("the search goes by extension, then name, then deno.json", async () => {
  const order = ["yaml", "yml", "json", "ts", "js", "mjs"].flatMap((
    ext,
  ) => [`scripts.${ext}`, `velociraptor.${ext}`]);
  const config = (name) => ({ scripts: { who: `echo ${name}` } });
  await using p = project({ "deno.json": { velociraptor: config("deno.json") } });
  for (const name of order) {
    p.write({ [name]: (/s$/.test(name) ? "export default " : "") + JSON.stringify(config(name)) });
  }
  for (const name of [...order, "deno.json"]) {
    assert.equal(await p.out("who"), `${name}\n`);
    p.remove(name);
  }
  assert.match(await p.refusal("who"), /no script file.*\n.*--init/);
});

test("commands run in the root, and INIT_CWD is where the user stood", async () => {
  await using p = project({
    "scripts.yaml": "scripts: { where: 'pwd; echo $INIT_CWD' }",
    "a/b/deno.json": {},
  });
  assert.deepEqual(lines(await p.out("where", { cwd: "a/b" })), [p.dir, `${p.dir}/a/b`]);
});

test("--file names a file, and a nested vr keeps to it", async () => {
  await using p = project({
    "scripts.yaml": "scripts: { inner: echo wrong }",
    "ci.yaml": "scripts: { outer: vr inner, inner: echo right }",
  });
  assert.equal(await p.out("--file ci.yaml outer"), "right\n");
  assert.match(await p.refusal("--file none.yaml outer"), /cannot read .*none\.yaml/);
});

test("tasks of deno.json and package.json are scripts, listed apart and hidden by a script", async () => {
  await using p = project({
    "scripts.yaml": "scripts: { same: echo script, all: { deps: [task], cmd: echo all } }",
    "deno.jsonc":
      '{ /* c */ "tasks": { "same": "echo task", "task": { "command": "echo deno", "description": "D" } } }',
    "package.json": { scripts: { "from npm": "echo npm" } },
  });
  assert.match(
    await p.out(),
    /Scripts in scripts.yaml:\n +same .*\n +all .*\n\nFrom deno.jsonc:\n +task +D\n\nFrom package.json:/,
  );
  assert.equal(await p.out("same"), "script\n");
  assert.equal(await p.out("all"), "deno\nall\n");
  assert.equal(await p.out(["from npm", "a  b"]), "npm a  b\n");
  p.remove("scripts.yaml");
  p.write({ "sub/x": "" });
  assert.equal(await p.out("same", { cwd: "sub" }), "task\n");
});

const utf16 = (text, little) =>
  Uint8Array.from(
    [...text].flatMap((c) => [c.charCodeAt(0) >> 8, c.charCodeAt(0) & 255][little ? "reverse" : "slice"]()),
  );

const SAVED_AS = {
  "a BOM": (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
  "UTF-16LE": (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`, true),
  "UTF-16BE": (text) => utf16(`\ufeff${text}`, false),
  "UTF-16LE with no mark": (text) => utf16(text, true),
};

test("script and env files read the same however they were saved", async () => {
  const files = {
    "scripts.yaml": 'envFile: .env\nscripts:\n  a: |\n    echo é\n    echo "$V"\n',
    "scripts.json": '{ // note\n "envFile": ".env",\n "scripts": { "a": "echo é\\necho \\"$V\\"", },\n}\n',
  };
  await using p = project();
  for (const [how, save] of Object.entries(SAVED_AS)) {
    for (const [name, text] of Object.entries(files)) {
      p.write({ [name]: save(text), ".env": save('V="ü\nx"\n') });
      assert.equal(await p.out(["--file", name, "a"]), "é\nü\nx\n", `${name} with ${how}`);
    }
  }
});

test("bytes that are not valid get a message with their place", async () => {
  await using p = project({
    "scripts.yaml": Uint8Array.from("scripts:\n  a: echo caf\xe9\n", (c) => c.charCodeAt(0)),
  });
  assert.match(await p.refusal("a"), /scripts.yaml:2:14 has bytes that are not valid UTF-8/);
  p.write({ "scripts.yaml": Uint8Array.of(0xff, 0xfe, 0, 0, 97, 0, 0, 0) });
  assert.match(await p.refusal("a"), /UTF-32/);
});

test("scalars keep their spelling, anchors merge, and null is unset", async () => {
  await using p = project({
    "scripts.yaml": `
      x-base: &base
        env: { VERSION: 1.10, PIN: 007, ON: yes, HEX: 0x1F, NO: false, GONE: ~ }
        desc: base
      cwd:
      scripts:
        a: { <<: *base, desc: own, cmd: 'echo $VERSION $PIN $ON $HEX $NO \${GONE-unset}' }
        b: { cmd: true, envFile: null }
        1.10: echo numbered`,
    "j.json": '{ "env": { "V": 1.10 }, "scripts": { "a": "echo $V" } }',
  });
  assert.deepEqual(await p.vr("a"), { code: 0, stdout: "1.10 007 yes 0x1F false unset\n", stderr: "" });
  assert.deepEqual(await p.commands("b"), ["true"]);
  assert.equal(await p.out("1.10"), "numbered\n");
  assert.equal(await p.out("--file j.json a"), "1.10\n");
  assert.match(await p.out(), /a +own/);
});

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

test("text that YAML would misread is refused with the cause", async () => {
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
    p.write({ "scripts.yaml": text });
    assert.match(await p.refusal("a"), expected);
  }
  p.write({ "j.json": '{\n "scripts": { "a": "x" "b": "y" } }' });
  assert.match(await p.refusal("--file j.json a"), /j.json:2:24: error: invalid JSON: comma expected/);
});

test("common slips get the right hint, and leave other scripts alone", async () => {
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
  for (const hint of hints) assert.match(report, hint);
  assert.equal(await p.out("good"), "fine\n");
  assert.doesNotMatch(await p.refusal("other"), /unused/);
  assert.match(await p.refusal("help"), /vr --help/);
  assert.match(await p.refusal("-j good"), /name a script/);
});

test("input past each limit is refused", async () => {
  const bomb = Array.from({ length: 30 }, (_, i) => `x-${i + 1}: &a${i + 1} [*a${i}, *a${i}, *a${i}]`).join(
    "\n",
  );
  await using p = project({
    "big.yaml": `#${"x".repeat(16 << 20)}`,
    "env.yaml": "envFile: big.yaml\nscripts: { a: 'true' }",
    "endless.yaml": "envFile: /dev/zero\nscripts: { a: 'true' }",
    "bomb.yaml": `x-0: &a0 x\n${bomb}`,
    "many.yaml": `x-a: [${"1,".repeat(7e6)}]`,
    "many.json": `{"x-a": [${"1,".repeat(7e6)}]}`,
    "deep.yaml": `x-a: ${"[".repeat(1e5)}`,
    "deep.json": "[".repeat(1e5),
    "deep-alias.yaml": `x-a: &a ${"[".repeat(40)}${"]".repeat(40)}\nx-b: ${"[".repeat(40)}*a${
      "]".repeat(40)
    }`,
    "deep.js": "const a = { cmd: [] }; a.cmd.push(a); export default { scripts: { a } };",
    "plan.json": {
      scripts: {
        a: { deps: ["s*"] },
        ...Object.fromEntries(Array.from({ length: 1e5 }, (_, i) => [`s${i}`, "x"])),
      },
    },
    "fits.yaml": `scripts: { a: ${"[".repeat(62)}echo deep${"]".repeat(62)} }`,
  });
  const expected = {
    "16 MiB": ["big.yaml", "env.yaml", "endless.yaml"],
    "1,000,000 values": ["bomb.yaml", "many.yaml", "many.json"],
    "64 levels": ["deep.yaml", "deep.json", "deep-alias.yaml", "deep.js"],
    "100,000 scripts": ["plan.json"],
  };
  for (const [limit, names] of Object.entries(expected)) {
    for (const name of names) {
      assert.match(await p.refusal(["--file", name, "a"]), new RegExp(`limit of ${limit}`));
    }
  }
  assert.equal(await p.out("--file fits.yaml a"), "deep\n");
});

test("a module resolves its imports with the project's configuration, and may import Velociraptor's types", async () => {
  await using p = project({
    "deno.json": { imports: { greeting: "./lib/greeting.ts" } },
    "lib/greeting.ts": "export const word: string = 'hej';",
    "scripts.ts": `
      import { ScriptsConfiguration } from "https://deno.land/x/velociraptor@1.5.0/mod.ts";
      import { word } from "greeting";
      console.log("noise");
      Deno.env.set("FROM_MODULE", "set");
      export default <ScriptsConfiguration> { scripts: { a: \`echo \${word} $FROM_MODULE\` } };`,
  });
  assert.equal(await p.out("a"), "hej set\n");
  assert.equal(JSON.parse(await p.out("--list --json")).scripts[0].name, "a");
});

test("a module in a Node project imports from node_modules", async () => {
  await using p = project({
    "package.json": { dependencies: { word: "1" } },
    "node_modules/word/package.json": { name: "word", version: "1.0.0", main: "index.js" },
    "node_modules/word/index.js": "module.exports = 'node';",
    "scripts.mjs": "import word from 'word'; export default { scripts: { a: `echo ${word}` } };",
  });
  assert.equal(await p.out("a"), "node\n");
});

test("a module's mistakes are shown at its own lines", async () => {
  await using p = project({
    "scripts.ts": "const x: number = 1;\n\nthrow new Error('boom');\nexport default {};",
  });
  assert.match(await p.refusal(), /scripts.ts:3:7: error: cannot load scripts.ts: boom/);
  p.write({ "scripts.ts": "export default {\n  scripts: { a: 1 +\n} };" });
  assert.match(await p.refusal(), /scripts.ts:3:1: error: cannot load/);
  p.write({ "scripts.ts": "export const scripts = {};" });
  assert.match(await p.refusal(), /no default export/);
  p.write({ "scripts.ts": "export default { scripts: {\n  a: {\n    cmd: 'x',\n    alow: [] } } };" });
  assert.match((await p.vr("--check")).stderr, /scripts.ts:4:5: warning: unknown key "alow"/);
});
