// Bundles vr into dist/: one file with all that a plain run needs, and a file for each feature beside it.
// docs/architecture.md gives the reason for each start-up option here.

import { builtinModules } from "node:module";
import { type OutputOptions, type Plugin, rolldown, RolldownMagicString } from "npm:rolldown@1.5.1";
import { isolatedDeclarationSync } from "npm:rolldown@1.5.1/experimental";
import { esmExternalRequirePlugin } from "npm:rolldown@1.5.1/plugins";
import { parseSync, Visitor } from "npm:rolldown@1.5.1/utils";
import { computeDigest } from "../src/base/digest.ts";
import { listIfExists, lstat, readIfExists, removeQuietly } from "../src/base/files.ts";
import { dirname, fromFileUrl, relative, resolve } from "../src/base/path.ts";
import { captureOutput } from "../src/base/program.ts";

const ROOT = resolve(fromFileUrl(import.meta.url), "../..");
/** `start\launcher.cmd` is from an earlier build. */
const BUILD_PRODUCT =
  /^(?:(?:vr|cli|[\w-]+-[\w-]{8})\.js(?:\.map)?|(?:runtime|prelude)\.sh|origin\.txt|library|start(?:\\launcher\.cmd)?)$/;

/** Lets the bundler resolve `npm:` imports. It links the packages that Deno has locked into `modules`. */
function npmPackages(modules: string): Plugin {
  const info: { npmPackages: Record<string, { name: string; localPath: string }> } = JSON.parse(
    captureOutput([Deno.execPath(), "info", "--json", "--quiet", "cli.ts"], { cwd: ROOT }),
  );
  for (const { name, localPath } of Object.values(info.npmPackages).filter(({ localPath }) => localPath)) {
    Deno.mkdirSync(dirname(`${modules}/${name}`), { recursive: true });
    if (!lstat(`${modules}/${name}`)) Deno.symlinkSync(localPath, `${modules}/${name}`, { type: "junction" });
  }
  return {
    name: "npm-packages",
    resolveId(specifier) {
      const [, name, path = ""] = /^npm:(.[^@]*)@[^/]+(.*)$/.exec(specifier) ?? [];
      return name ? this.resolve(name + path, `${modules}/importer.js`) : null;
    },
  };
}

/** Deno loads the target of every `import("...")` before it starts. It leaves a computed name until it is needed. */
const lazyImports: Plugin = {
  name: "lazy-imports",
  renderChunk(code) {
    const edited = new RolldownMagicString(code);
    new Visitor({
      ImportExpression({ source }) {
        edited.appendLeft(source.start, "import.meta.resolve(").appendRight(source.end, ")");
      },
    }).visit(this.parse(code));
    return { code: edited.toString(), map: edited.generateMap({ hires: "boundary" }).toString() };
  },
};

/**
 * vr uses only the parser of js-yaml. The bundler cannot see that the tables of the other half are free of side effects,
 * so this marks the value of each top-level variable as pure. The bundler then drops the ones that nothing reads.
 */
const pureYamlTables: Plugin = {
  name: "pure-yaml-tables",
  transform: {
    filter: { id: /js-yaml\.mjs$/ },
    handler(code) {
      const edited = new RolldownMagicString(code);
      const variables = this.parse(code).body.flatMap((node) =>
        node.type === "VariableDeclaration" ? node.declarations : []
      );
      for (const { init } of variables) {
        if (!init || init.type === "Literal" || init.type === "ClassExpression") continue;
        edited.appendLeft(init.start, "/* @__PURE__ */ (() => (").appendRight(init.end, "))()");
      }
      return { code: edited.toString(), map: edited.generateMap({ hires: "boundary" }).toString() };
    },
  },
};

/**
 * The libraries `ignore` and `semver` look at the global `process`, and Deno then loads its Node layer. They only want to
 * know whether to accept backslashes and to print a log, and vr needs neither.
 */
const withoutProcess: Plugin = {
  name: "without-process",
  transform: {
    filter: { id: /[\\/](?:ignore[\\/].*index|semver[\\/].*debug)\.js$/ },
    handler: (code) => ({ code: `${code}\nvar process;`, map: null }),
  },
};

/** Export reads its shell code from files that lie beside its own code. */
const shellFiles: Plugin = {
  name: "shell-files",
  generateBundle() {
    for (const { name } of listIfExists(`${ROOT}/src/export`).filter(({ name }) => name.endsWith(".sh"))) {
      this.emitFile({
        type: "asset",
        fileName: name,
        source: Deno.readFileSync(`${ROOT}/src/export/${name}`),
      });
    }
  },
};

async function bundle(
  input: Record<string, string>,
  plugins: Plugin[],
  modules: string,
  output: OutputOptions,
) {
  await using build = await rolldown({
    cwd: ROOT,
    input,
    plugins: [
      ...plugins,
      pureYamlTables,
      withoutProcess,
      esmExternalRequirePlugin({ external: [/^node:/, ...builtinModules] }),
    ],
    platform: "neutral",
    resolve: {
      modules: [modules],
      mainFields: ["module", "main"],
      conditionNames: ["node", "import", "default"],
    },
    // Features import what they share from the entry file, so that a plain run loads only that file.
    preserveEntrySignatures: "allow-extension",
    // Older versions of Deno must be able to parse the bundle, to print which version vr needs.
    transform: { target: "es2022" },
    // Every warning fails the build, and a slow machine is no reason to fail.
    checks: { bundlerTimings: false },
    onwarn(warning) {
      throw new Error(warning.message);
    },
  });
  // V8 stores a source at two bytes per character if it has even one character outside Latin-1.
  await build.write({ charset: "ascii", minify: true, sourcemap: "hidden", ...output });
}

/** Writes a declaration file for a module, and for each module that its declarations import. */
function writeDeclarations(path: string, folder: string): void {
  const target = resolve(folder, relative(ROOT, path)).slice(0, -".ts".length) + ".d.ts";
  if (lstat(target)) return;
  const { code, errors } = isolatedDeclarationSync(path, Deno.readTextFileSync(path));
  if (errors[0]) throw new Error(`${path}: ${errors[0].message}`);
  const sources = parseSync(target, code).program.body.flatMap((node) =>
    "source" in node && node.source || []
  );
  const edited = new RolldownMagicString(code);
  // In a package, `./name.js` is how a declaration file names `./name.d.ts`.
  for (const { end } of sources) edited.overwrite(end - '.ts"'.length, end - 1, ".js");
  Deno.mkdirSync(dirname(target), { recursive: true });
  Deno.writeTextFileSync(target, edited.toString());
  for (const { value } of sources) writeDeclarations(resolve(dirname(path), value), folder);
}

/** A shell reads its script one character at a time, so comments and indentation cost time at each start. */
function readShellCode(path: string): string {
  return Deno.readTextFileSync(`${ROOT}/${path}`).replace(/^ *(?:#.*)?\n|^ +/gm, "");
}

/** A saved launch is valid only for the build that wrote it. The names of the chunks in `vr.js` hold their hashes. */
async function writeSavedLaunchFiles(dist: string): Promise<void> {
  const runner = readShellCode("src/saved_launch/saved_launch.sh");
  Deno.mkdirSync(`${dist}/start`);
  Deno.writeTextFileSync(`${dist}/start/saved_launch.sh`, runner);
  Deno.writeTextFileSync(
    `${dist}/start/build.txt`,
    await computeDigest(runner + Deno.readTextFileSync(`${dist}/vr.js`)),
  );
}

/**
 * Writes one file that is both sh and JavaScript. To sh, its second line is an assignment. To JavaScript, that line opens
 * a comment, which holds the sh code. Empty quotes keep that code from closing the comment.
 */
function writeLauncher(dist: string): void {
  const [shell, script] = [readShellCode("bin/vr"), Deno.readTextFileSync(`${ROOT}/bin/vr.cjs`)];
  const text = `#!/usr/bin/env node\nvr_word=0/*\n${
    shell.replaceAll("*/", "*''/")
  }*/\nvar vr_word;\n${script}`;
  Deno.writeTextFileSync(`${dist}/start/launcher.cjs`, text, { mode: 0o755 });
}

/** The git URL that npm is installing from, for `vr upgrade`. npm builds twice, and names it only the first time. */
function originOfInstall(dist: string): string | undefined {
  return Deno.env.get("_PACOTE_NO_PREPARE_")?.split("\n").at(-1)?.replace(/#.*/, "") ??
    readIfExists(`${dist}/origin.txt`);
}

async function build(dist: string): Promise<void> {
  Deno.mkdirSync(dirname(dist), { recursive: true });
  // The folder is beside `dist`, because a rename cannot cross file systems.
  const scratch = Deno.makeTempDirSync({ dir: dirname(dist), prefix: ".vr-build-" });
  try {
    const [next, modules] = [`${scratch}/next`, `${scratch}/node_modules`];
    const packages = npmPackages(modules);
    await bundle({ vr: "cli.ts" }, [packages, lazyImports, shellFiles], modules, { dir: next });
    await bundle({ mod: "mod.ts" }, [packages, shellFiles], modules, { dir: `${next}/library` });
    writeDeclarations(`${ROOT}/mod.ts`, `${next}/library`);
    await writeSavedLaunchFiles(next);
    writeLauncher(next);
    const origin = originOfInstall(dist);
    if (origin) Deno.writeTextFileSync(`${next}/origin.txt`, origin);
    if (lstat(dist)) Deno.renameSync(dist, `${scratch}/previous`);
    Deno.renameSync(next, dist);
  } finally {
    removeQuietly(scratch);
  }
}

// Two builds of one checkout take turns.
using lock = Deno.openSync(fromFileUrl(import.meta.url));
lock.lockSync(true);
const dist = resolve(ROOT, Deno.args[0] ?? "dist");
const names = listIfExists(dist).map(({ name }) => name);
// A user's file can have a name like a chunk's, so no name counts unless the bundle is there too.
const foreign = lstat(dist)?.isDirectory === false
  ? dist
  : names.find((name) => !names.includes("vr.js") || !BUILD_PRODUCT.test(name));
if (foreign) {
  console.error(
    `A build does not make ${foreign}, so it does not replace ${dist}. Move it, or name another folder.`,
  );
  Deno.exit(2);
}
await build(dist);
