// Script files that are TypeScript or JavaScript modules.

import { assert, project, test } from "../support/harness.ts";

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
