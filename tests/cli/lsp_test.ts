import { spawn } from "node:child_process";
import { createProtocolConnection } from "npm:vscode-languageserver-protocol@3.18.7/node";
import { toFileUrl } from "../../src/base/path.ts";
import { assert, dedent, eventually, project, test, VR } from "../support/harness.ts";

/** An editor. In its texts, `§` is the cursor. */
async function editor(p) {
  const child = spawn(VR[0], [...VR.slice(1), "--lsp", "--stdio"], {
    cwd: p.dir,
    env: p.env,
    stdio: ["pipe", "pipe", "inherit"],
  });
  const exited = new Promise((resolve) => child.on("exit", resolve));
  const connection = createProtocolConnection(child.stdout, child.stdin);
  const published = new Map();
  const crashes = [];
  connection.onNotification(
    "textDocument/publishDiagnostics",
    ({ uri, diagnostics }) => published.set(uri, diagnostics),
  );
  connection.onNotification("window/logMessage", ({ message }) => crashes.push(message));
  connection.listen();
  await connection.sendRequest("initialize", {
    processId: null,
    rootUri: toFileUrl(p.dir),
    capabilities: {},
  });
  const opened = new Set();
  let version = 0;
  async function show(name, marked) {
    const uri = toFileUrl(p.path(name));
    const text = marked.replace("§", "");
    const before = marked.split("§")[0].split(/\r?\n/);
    published.delete(uri);
    const textDocument = { uri, version: ++version };
    if (opened.has(uri)) {
      await connection.sendNotification("textDocument/didChange", {
        textDocument,
        contentChanges: [{ text }],
      });
    } else {await connection.sendNotification("textDocument/didOpen", {
        textDocument: { ...textDocument, languageId: "yaml", text },
      });}
    opened.add(uri);
    const position = { line: before.length - 1, character: before.at(-1).length };
    return {
      ask: (method) => connection.sendRequest(`textDocument/${method}`, { textDocument: { uri }, position }),
      diagnostics: () => eventually(() => published.get(uri)),
    };
  }
  return {
    show,
    ask: async (method, marked, name = "scripts.yaml") => await (await show(name, marked)).ask(method),
    async [Symbol.asyncDispose]() {
      await connection.sendRequest("shutdown");
      await connection.sendNotification("exit");
      assert.deepEqual([await exited, crashes], [0, []]);
      connection.dispose();
    },
  };
}

const FILE = dedent(`
  imports: [{ file: lib/scripts.yaml }, { file: code.js, as: code }]
  variables: { version: { eval: touch ran } }
  allow: [net]
  scripts:
    build:
      desc: Builds it
      args: [target]
      outputs: [{ bundle: out.js }]
      cmd: main.ts {{ var.version }}
    ship:
      deps: [{ build: [web] }, lib:pack, code:any]
      cmd: echo
  `);

const FILES = {
  "lib/scripts.yaml": "scripts:\n  other: x\n  pack: tar c",
  "code.js": "Deno.writeTextFileSync('ran', '');",
};
const labels = (items) => items.map(({ label }) => label);
const at = (line, from, to) => ({ start: { line, character: from }, end: { line, character: to } });

test("diagnostics follow the text, at the right ranges after non-ASCII text", async () => {
  await using p = project(FILES);
  await using client = await editor(p);
  assert.deepEqual(await (await client.show("scripts.yaml", FILE)).diagnostics(), []);
  const yaml =
    await (await client.show("scripts.yaml", 'scripts:\r\n  a: { desc: "😀é", deps: [nope], alow: 1 }'))
      .diagnostics();
  assert.deepEqual(yaml.map(({ range, severity }) => [range, severity]), [[at(1, 34, 38), 2], [
    at(1, 27, 31),
    1,
  ]]);
  assert.match(yaml[0].message, /unknown key "alow"\ndid you mean "allow"/);
  const [json] = await (await client.show("other.json", '{ "scripts": { "😀": "echo {{ var.x }}" } }'))
    .diagnostics();
  assert.deepEqual(json.range, at(0, 27, 38));
  assert.ok(!p.has("ran"));
});

test("completion of script names and templates, also in half-typed text", async (context) => {
  await using p = project(FILES);
  await using client = await editor(p);
  const names = ["build", "ship", "lib:other", "lib:pack"];
  for (
    const ending of [
      "    after: [bu§",
      "    after:\n      - ship\n      - §",
      "  x: vr §",
      "  x:\n    deps: [{ build: [a] }, §",
    ]
  ) {
    await context.step(JSON.stringify(ending), async () => {
      assert.deepEqual(
        labels(await client.ask("completion", FILE + ending)).filter((name) => name !== "x"),
        names,
        ending,
      );
    });
  }
  assert.deepEqual(await client.ask("completion", `${FILE}    desc: §`), []);
  const inShip = await client.ask("completion", FILE.replace("cmd: echo", 'cmd: "echo {{ dep.§'));
  assert.deepEqual(labels(inShip).slice(0, 3), ["var.version", "dep.build.outputs.bundle", "vr.root"]);
  assert.deepEqual(inShip[1].textEdit.range, at(11, 18, 22));
  assert.deepEqual(
    labels(await client.ask("completion", FILE.replace("{{ var.version }}", "{{§"))).slice(1, 3),
    ["arg.target", "self.outputs.bundle"],
  );
  assert.deepEqual(
    labels(await client.ask("completion", '{ "scripts": { "a": "x", "b": { "deps": ["§', "new.json")),
    ["a", "b"],
  );
});

test("hover shows the final command, and definition crosses imports", async () => {
  await using p = project(FILES);
  await using client = await editor(p);
  const hover = async (text) => (await client.ask("hover", text)).contents.value;
  const final = "```sh\ndeno run --allow-net main.ts {{ var.version }}\n```";
  assert.equal(await hover(FILE.replace("main.ts", "ma§in.ts")), final);
  assert.equal(await hover(FILE.replace("{ build:", "{ bu§ild:")), `Builds it\n\n${final}`);
  const guarded =
    "minVersion: 2\nscripts: { a: { if: che§ck.ts, allowFailure: true, allow: [net], cmd: x } }";
  assert.equal(await hover(guarded), "```sh\ndeno run --allow-net check.ts\n```");
  assert.deepEqual(await (await client.show("other.yaml", guarded.replace("§", ""))).diagnostics(), []);
  const lib = toFileUrl(p.path("lib/scripts.yaml"));
  assert.deepEqual(await client.ask("definition", FILE.replace("lib:pack", "lib:p§ack")), [{
    uri: lib,
    range: at(2, 2, 6),
  }]);
  assert.equal((await client.ask("definition", FILE.replace("lib/scripts", "lib/s§cripts")))[0].uri, lib);
  assert.deepEqual(
    (await client.ask("definition", FILE.replace("var.version", "var.v§ersion")))[0].range,
    at(1, 13, 20),
  );
  p.write({ "scripts.yaml": FILE });
  assert.deepEqual(
    (await client.ask("definition", "scripts: { pack: { deps: [':bu§ild'] } }", "lib/scripts.yaml"))[0].range,
    at(4, 2, 7),
  );
  assert.ok(!p.has("ran"));
});

test("a file cut at every offset gets answers, and no crash", ["slow"], async (context) => {
  await using p = project(FILES);
  await using client = await editor(p);
  const json = JSON.stringify({
    variables: { v: "é😀" },
    scripts: { a: { deps: [{ b: ["x"] }], cmd: "echo '{{ var.v }}'" }, b: ["x", { pll: ["y"] }] },
  });
  for (const [name, text] of [["scripts.yaml", FILE], ["other.json", json]]) {
    await context.step(name, async () => {
      for (let offset = 0; offset <= text.length; offset++) {
        const { ask } = await client.show(name, `${text.slice(0, offset)}§`);
        const [items, , places] = await Promise.all(["completion", "hover", "definition"].map(ask));
        assert.ok(Array.isArray(items) && Array.isArray(places), `cut at ${offset}`);
      }
    });
  }
});
