import { dirname, fromFileUrl, relative } from "../../src/base/path.ts";
import { captureOutput } from "../../src/base/program.ts";
import { VERSION } from "../../src/version.ts";
import { assert, DENO, REPO, test } from "../support/harness.ts";
import { read } from "../support/pages.ts";

/** A folder may import only from the rows above its own. */
const LAYERS = [
  ["base"],
  ["system"],
  ["files"],
  ["git", "shell", "terminal"],
  ["config"],
  ["deno"],
  ["launch"],
  ["plan", "modules"],
  ["describe", "task_files"],
  ["state"],
  ["freshness", "locks"],
  ["outputs"],
  ["cache"],
  ["run"],
  ["watch", "audit", "hooks", "export", "lsp", "install", "saved_launch"],
  ["library", "cli"],
];

const folderOf = (path) => dirname(path).split("/")[1];
const layerOf = (path) => LAYERS.findIndex((folders) => folders.includes(folderOf(path)));

/** Maps each module in a folder of `src` to the ones that it imports, dynamic and type imports included. */
function readImports() {
  const imports = new Map();
  for (const entry of ["cli.ts", "mod.ts"]) {
    const { modules } = JSON.parse(captureOutput([DENO, "info", "--json", entry], { cwd: REPO }));
    const toPath = (url) => url?.startsWith("file:") ? relative(REPO, fromFileUrl(url)) : "";
    const isInFolder = (path) => /^src\/.*\//.test(path);
    for (
      const { specifier, dependencies = [] } of modules.filter(({ specifier }) =>
        isInFolder(toPath(specifier))
      )
    ) {
      const paths = dependencies.map(({ code, type }) => toPath((code ?? type).specifier));
      imports.set(toPath(specifier), paths.filter(isInFolder));
    }
  }
  return imports;
}

const IMPORTS = readImports();

test("every module is in use, and its folder has a layer", () => {
  assert.deepEqual([...IMPORTS.keys()].sort(), read("src/*/**/*.ts").map(([path]) => path).sort());
  assert.deepEqual([...IMPORTS.keys()].filter((path) => layerOf(path) === -1), []);
});

test("a folder imports only from lower layers", () => {
  const wrong = [...IMPORTS].flatMap(([from, targets]) =>
    targets.filter((to) => folderOf(to) !== folderOf(from) && layerOf(to) >= layerOf(from))
      .map((to) => `${from} imports ${to}`)
  );
  assert.deepEqual(wrong, []);
});

test("no modules import each other in a cycle", () => {
  const done = new Set();
  const visit = (path, trail) => {
    assert.ok(!trail.includes(path), [...trail.slice(trail.indexOf(path)), path].join(" -> "));
    if (done.has(path)) return;
    for (const next of IMPORTS.get(path)) visit(next, [...trail, path]);
    done.add(path);
  };
  for (const path of IMPORTS.keys()) visit(path, []);
});

test("only config, plan and describe read a script's raw definition", () => {
  const others = read("src/**/*.ts").filter(([path]) =>
    !["config", "plan", "describe"].includes(folderOf(path))
  );
  const seesScripts = (path, text) =>
    /import [^;]*\b(?:Project|Script|ScriptFile)\b[^;]*config\/project\.ts/.test(text) ||
    IMPORTS.get(path)?.includes("src/config/schema/definition.ts");
  const wrong = others.filter(([path, text]) =>
    /\bscript\.definition\b/.test(text) ||
    (seesScripts(path, text) && /\.definition\b|[{,] definition\b/.test(text))
  );
  assert.deepEqual(wrong.map(([path]) => path), []);
});

test("only the loader knows of Task Tree", () => {
  const users = read("src/**/*.ts").filter(([, text]) => /TaskTree|TASK_TREE/.test(text)).map(([path]) =>
    path
  );
  assert.deepEqual(users.sort(), [
    "src/config/find.ts",
    "src/config/formats/task_tree.ts",
    "src/config/imports.ts",
    "src/config/optional_parsers.ts",
    "src/config/script_file.ts",
  ]);
});

test("the source and both manifests name one version", () => {
  const versions = ["package.json", "deno.json"].map((name) => JSON.parse(read(name)[0][1]).version);
  assert.deepEqual(versions, [VERSION, VERSION]);
});
