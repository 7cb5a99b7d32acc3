// Bundles vr into dist/: one file with all that a plain run needs, and a file for each feature beside it.

import { discard, readIfThere } from "../src/base/files.ts";
import { dirname, fromFileUrl, relative, resolve } from "../src/base/path.ts";
import { outputOf } from "../src/base/program.ts";
import { compileEagerly } from "./eager.ts";

const root = resolve(fromFileUrl(import.meta.url), "../..");
const dist = resolve(root, Deno.args[0] ?? "dist");
const CORE = "src/cli/main.ts";

function sourcesIn(folder: string): string[] {
  return [...Deno.readDirSync(resolve(root, folder))]
    .flatMap(({ name, isDirectory }) => isDirectory ? sourcesIn(`${folder}/${name}`) : [`${folder}/${name}`]);
}

function importsOf(path: string, pattern: RegExp): string[] {
  return [...Deno.readTextFileSync(resolve(root, path)).matchAll(pattern)].map(([, to]) =>
    resolve(dirname(path), to)
  );
}

/**
 * The bundler makes a chunk for each set of features that share some code, and Deno pays for every file that it
 * loads. In this copy every feature imports the whole core, so the core is one chunk.
 */
function stage(folder: string): void {
  const sources = ["cli.ts", "mod.ts", "deno.json", "deno.lock", "package.json", ...sourcesIn("src")];
  const features = new Set(sources.flatMap((path) => importsOf(path, /\bimport\("(\.[^"]+)"\)/g)));
  for (const path of sources) {
    const core = `import "./${relative(`/${dirname(path)}`, `/${CORE}`)}";\n`;
    Deno.mkdirSync(dirname(resolve(folder, path)), { recursive: true });
    Deno.writeTextFileSync(
      resolve(folder, path),
      (features.has(path) ? core : "") + Deno.readTextFileSync(resolve(root, path)),
    );
  }
}

/** Marks the YAML library's top-level tables as free of effects, so that its unused half is left out. */
function stageYaml(folder: string): void {
  const user = resolve(folder, "src/config/yaml.ts");
  const text = Deno.readTextFileSync(user);
  const [specifier] = /npm:js-yaml@[\d.]+/.exec(text)!;
  const locate = `import "${specifier}"; console.log(import.meta.resolve("${specifier}"))`;
  const library = fromFileUrl(outputOf([Deno.execPath(), "eval", "--quiet", locate], { cwd: folder }).trim());
  const pure = Deno.readTextFileSync(library)
    .replace(
      /^(var [\w$]+ = )((?![\d-]|class )(?:[^\n]*|[^\n]*[^;\n]\n.*?\n[^\s/][^\n]*?));$/gms,
      "$1/* @__PURE__ */ (() => ($2))();",
    );
  Deno.writeTextFileSync(resolve(folder, "js-yaml.js"), pure);
  Deno.writeTextFileSync(user, text.replace(specifier, "../../js-yaml.js"));
}

/** The JSON library's main entry runs but cannot be bundled, and its other entry is the reverse. */
function stageJson(folder: string): void {
  const user = resolve(folder, "src/config/json.ts");
  Deno.writeTextFileSync(
    user,
    Deno.readTextFileSync(user).replace(/npm:jsonc-parser@[\d.]+/, "$&/lib/esm/main.js"),
  );
}

function bundle(folder: string, entry: string, into: string): void {
  const flags = ["--quiet", "--minify", "--code-splitting", `--outdir=${into}`];
  outputOf([Deno.execPath(), "bundle", ...flags, entry], { cwd: folder });
}

/** The bundler's `require` serves only the language server, and importing `node:module` for it doubles every start. */
function withLazyRequire(text: string): string {
  const lazy = "(id)=>process.getBuiltinModule(id)";
  // Older versions of the bundler import nothing, and expect `require` to be there.
  return `var require=${lazy};${
    text.replace(/import\{createRequire as (\w+)\} from "node:module";/, `var $1=()=>${lazy};`)
  }`;
}

/** Makes the core chunk the entry itself, and hides each `import("...")` from Deno, which would read it at once. */
function link(): void {
  const entry = Deno.readTextFileSync(`${dist}/cli.js`);
  const [, exported, core] = /import\{([\w$]+)(?: as [\w$]+)?\}from"\.\/(.+?)"/.exec(entry)!;
  Deno.removeSync(`${dist}/cli.js`);
  for (const { name } of [...Deno.readDirSync(dist)]) {
    let text = Deno.readTextFileSync(`${dist}/${name}`).replaceAll(core!, "vr.js")
      .replace(/\bimport\(("\.\/[^"]+")\)/g, "import(String($1))");
    if (name === core) {
      const local = new RegExp(`([\\w$]+) as ${exported!.replaceAll("$", "\\$")}[,}]`).exec(
        text.slice(text.lastIndexOf("export{")),
      )![1];
      // No top-level await: the features import this module, and would wait for it for ever.
      text = `${compileEagerly(withLazyRequire(text))}\n${local}(Deno.args).then(Deno.exit);\n`;
      Deno.removeSync(`${dist}/${name}`);
    }
    Deno.writeTextFileSync(`${dist}/${name === core ? "vr.js" : name}`, text);
  }
}

/** The git URL that npm is installing from, for `vr upgrade`. npm builds twice, and names it only the first time. */
function originOfInstall(): string | undefined {
  return Deno.env.get("_PACOTE_NO_PREPARE_")?.split("\n").at(-1)?.replace(/#.*/, "") ??
    readIfThere(`${dist}/origin.txt`);
}

// Two builds at once would delete each other's files.
using lock = Deno.openSync(fromFileUrl(import.meta.url));
lock.lockSync(true);
const origin = originOfInstall();
const staging = Deno.makeTempDirSync({ prefix: "vr-build-" });
try {
  stage(staging);
  stageYaml(staging);
  stageJson(staging);
  discard(dist);
  bundle(staging, "cli.ts", dist);
  link();
  if (origin) Deno.writeTextFileSync(`${dist}/origin.txt`, origin);
  bundle(staging, "mod.ts", `${dist}/library`);
} finally {
  discard(staging);
}
