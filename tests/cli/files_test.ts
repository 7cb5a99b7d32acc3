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

test("script and env files read the same however they were saved", async (context) => {
  const files = {
    "scripts.yaml": 'envFile: .env\nscripts:\n  a: |\n    echo é\n    echo "$V"\n',
    "scripts.json": '{ // note\n "envFile": ".env",\n "scripts": { "a": "echo é\\necho \\"$V\\"", },\n}\n',
  };
  await using p = project();
  for (const [how, save] of Object.entries(SAVED_AS)) {
    for (const [name, text] of Object.entries(files)) {
      await context.step(`${name} with ${how}`, async () => {
        p.write({ [name]: save(text), ".env": save('V="ü\nx"\n') });
        assert.equal(await p.out(["--file", name, "a"]), "é\nü\nx\n", `${name} with ${how}`);
      });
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
