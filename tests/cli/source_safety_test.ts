// Looking at a project never runs the user's source files.

import { assert, project, REPO, succeeded, test } from "../support/harness.ts";

const SOURCE = "Deno.writeTextFileSync(`${Deno.env.get('HOME')}/ran`, ''); export default {};";

async function listed(p) {
  const { scripts } = JSON.parse(await p.out("--list --json"));
  succeeded(await p.vr("--check"));
  assert.ok(!p.has("../home/ran"));
  return scripts.map(({ name }) => name);
}

for (const glob of ["packages/*", "packages/*/", "packages/**", "packages/{a,b,c}"]) {
  test(`the import ${glob} takes each folder's script file or manifest`, async () => {
    await using p = project({
      "scripts.json": { imports: [{ file: glob }] },
      "packages/README.md": "# Packages: all",
      "packages/vite.config.ts": SOURCE,
      "packages/a/scripts.yaml": "scripts: { build: x }",
      "packages/a/src/migrate.ts": SOURCE,
      "packages/b/package.json": { scripts: { test: "x" } },
      "packages/c/main.ts": SOURCE,
    });
    assert.deepEqual(await listed(p), ["a:build", "b:test"]);
  });
}

const NOT_SCRIPT_FILES = {
  "a browser's script": "document.title = 'x';",
  "a mention in a comment and a string":
    "// export default {}\nconst text = `export default`, other = 'export default';",
  "a module with other exports": "export const a = { default: 1 }; export { default as b } from './b.js';",
  "a module that calls another run": "import { run } from './app.js'; run();",
};

for (const [name, text] of Object.entries(NOT_SCRIPT_FILES)) {
  test(`scripts.js is not run, and the search goes on, if it is ${name}`, async () => {
    await using p = project({
      "scripts.js": `${SOURCE.replace("export default {};", "")}\n${text}`,
      "package.json": { scripts: { start: "x" } },
    });
    assert.deepEqual(await listed(p), ["start"]);
  });
}

const CONFIG = "const config = { scripts: { a: 'x' } };";
const SCRIPT_FILES = {
  "export default": `const quote = /['"]/; ${CONFIG} export /* it */ default config;`,
  "a renamed export": `${CONFIG} export { config as default };`,
  "an export from another file": "export { default } from './other.js';",
  "a call of vr's run": `import { defineConfig, run } from "${REPO}/mod.ts"; ${CONFIG} await run(config);`,
};

for (const [name, text] of Object.entries(SCRIPT_FILES)) {
  test(`scripts.js is a script file with ${name}`, async () => {
    await using p = project({ "scripts.js": text, "other.js": `${CONFIG} export default config;` });
    assert.deepEqual(await listed(p), ["a"]);
  });
}
