// `inputs: auto`: asks Deno which files the commands' entry points import.

import { fail } from "../base/errors.ts";
import { readIfThere, stat, which } from "../base/files.ts";
import { FileSet } from "../base/glob.ts";
import { isGlob } from "../base/glob_text.ts";
import { dirname, fromFileUrl, resolve, toFileUrl, upward } from "../base/path.ts";
import { outputOf } from "../base/program.ts";
import type { Command } from "../command/command.ts";
import { type DenoCall, flagsIn, readDenoCall, SOURCE_FILE } from "../deno/command.ts";
import { launchOf } from "../command/launch.ts";
import { lex } from "../command/lexer.ts";
import { DENO_CONFIGS, firstFile, nearestFile } from "../config/find.ts";
import { asObject, readManifest } from "../config/manifest.ts";
import { programUrl } from "../config/module_host.ts";

export interface ModuleGraph {
  /** Absolute. Some may not exist: their appearing is a change too. */
  files: string[];
  /** The Deno version, and the remote modules and packages. */
  facts: string[];
}

const HAS_ENTRY_POINTS = ["run", "serve", "test", "bench", "check", "bundle", "compile", "cache", "doc"];
const FILE_FLAGS = ["config", "import-map", "lock", "env-file", "cert"];
const PROJECT_FILES = [...DENO_CONFIGS, "deno.lock", "package.json", "package-lock.json"];
const EXTENSIONS = "{ts,tsx,mts,cts,js,jsx,mjs,cjs}";
const REMOTE = /^(?:https?|jsr|npm|data):/;

function cannotTell(why: string): never {
  fail(`\`inputs: auto\` cannot tell the entry points: ${why}`, { hint: "list the inputs as globs" });
}

/** The files that Deno finds by itself in a folder. */
function discovered(subcommand: string, folder: string, cwd: string): string[] {
  const config = nearestFile(cwd, DENO_CONFIGS);
  if (config && /"include"/.test(readIfThere(config) ?? "")) {
    cannotTell(`${config} chooses files with "include"`);
  }
  const globs = subcommand === "test" || subcommand === "bench"
    ? [`**/{*_,*.,}${subcommand}.${EXTENSIONS}`, `**/__${subcommand}s__/**/*.${EXTENSIONS}`]
    : [`**/*.${EXTENSIONS}`];
  return new FileSet(folder, globs).list().map(({ path }) => resolve(folder, path));
}

function entryPoints({ subcommand, operands, flags }: DenoCall, cwd: string): string[] {
  const finds = ["test", "bench", "check"].includes(subcommand);
  if (!HAS_ENTRY_POINTS.includes(subcommand) || (operands.length === 0 && !finds)) {
    cannotTell(`\`deno ${subcommand}\` names none`);
  }
  const extra = flags.filter(({ name }) => ["preload", "require", "include"].includes(name)).map((
    { value },
  ) => value ?? "");
  return [...operands.length > 0 ? operands : ["."], ...extra].flatMap((operand) => {
    if (REMOTE.test(operand)) return [operand];
    if (/[$`]|\{\{ /.test(operand) || operand.includes("\0")) {
      cannotTell("one is known only as the command runs");
    }
    const path = operand.startsWith("file:") ? fromFileUrl(operand) : resolve(cwd, operand);
    if (finds && stat(path)?.isDirectory) return discovered(subcommand, path, cwd);
    if (isGlob(operand) && !stat(path)) {
      return new FileSet(cwd, [operand]).list().map((found) => resolve(cwd, found.path));
    }
    return SOURCE_FILE.test(operand) ? [path] : cannotTell(`"${operand}" is not a source file`);
  });
}

function denoCalls(command: Command): DenoCall[] {
  const { call, text, shell } = command;
  if (call) {
    return [{ subcommand: "run", operands: [call.file], flags: [...call.flags, ...flagsIn(call.extra)] }];
  }
  const { commands } = lex(text, shell.dialect);
  const calls = commands.filter(([first]) => first!.value === "deno");
  if (calls.length > 0 && commands.some(([first]) => /^(?:cd|pushd)$/.test(first!.value))) {
    cannotTell("the command changes its folder, which `cwd` can do in its place");
  }
  return calls.map((words) => readDenoCall(words) ?? cannotTell("this `deno` command names none"));
}

interface Info {
  modules: { specifier: string }[];
  npmPackages?: Record<string, unknown>;
}

async function graphOf(call: DenoCall, command: Command): Promise<ModuleGraph> {
  const { cwd, env } = launchOf(command, { name: "", env: {}, changed: [] }, { program: "deno", args: [] });
  const deno = command.call ? Deno.execPath() : which("deno", env.PATH) ?? Deno.execPath();
  const valueOf = (name: string) => call.flags.findLast((flag) => flag.name === name)?.value;
  const has = (name: string) => call.flags.some((flag) => flag.name === name);
  const named = FILE_FLAGS.map(valueOf).filter((value) => value !== undefined);
  if (named.some((value) => /[$`\0]/.test(value))) {
    cannotTell("a flag names its file only as the command runs");
  }

  const entries = entryPoints(call, cwd);
  const start = entries.length === 1 && !REMOTE.test(entries[0]!) ? dirname(entries[0]!) : cwd;
  const config = has("no-config")
    ? undefined
    : valueOf("config")
    ? resolve(cwd, valueOf("config"))
    : nearestFile(start, DENO_CONFIGS);
  const passed = [
    "import-map",
    "lock",
    "no-lock",
    "node-modules-dir",
    "vendor",
    "allow-import",
    "unstable-sloppy-imports",
    "unstable-raw-imports",
  ];
  const flags = call.flags.filter(({ name }) => passed.includes(name)).map(({ name, value }) =>
    `--${name}${value ? `=${value}` : ""}`
  );
  if (config || has("no-config")) flags.push(config ? `--config=${config}` : "--no-config");
  const urls = entries.map((entry) => REMOTE.test(entry) ? entry : toFileUrl(entry));
  const info: Info = { modules: [] };
  // One question for many entry points, in batches that fit a command line.
  for (let from = 0; from < urls.length; from += 300) {
    const program = programUrl(
      urls.slice(from, from + 300).map((url) => `import ${JSON.stringify(url)};`).join(""),
    );
    const answer: Info = JSON.parse(
      outputOf([deno, "info", "--json", "--quiet", ...flags, program], { cwd, env }),
    );
    info.modules.push(...answer.modules.filter(({ specifier }) => specifier !== program));
    info.npmPackages = { ...info.npmPackages, ...answer.npmPackages };
  }

  const specifiers = info.modules.map(({ specifier }) => specifier);
  const local = specifiers.filter((specifier) => specifier.startsWith("file:")).map(fromFileUrl);
  // Each module's own folders too: in a workspace, a member's `deno.json` steers its imports.
  const folders = new Set([cwd, ...local.map(dirname)].flatMap((folder) => [...upward(folder)]));
  const projectFiles = [...folders].flatMap((folder) =>
    PROJECT_FILES.map((name) => firstFile(folder, [name]))
  );
  const { importMap, lock } = config ? await readManifest(config) : {} as Record<string, unknown>;
  const configured = [importMap, lock, asObject(lock).path].filter((value) => typeof value === "string");
  const isThisDeno = Deno.realPathSync(deno) === Deno.realPathSync(Deno.execPath());
  return {
    files: [
      ...local,
      ...projectFiles.filter((path) => path !== undefined),
      ...[...named, ...has("env-file") ? [".env"] : []].map((path) => resolve(cwd, path)),
      ...configured.map((path) => resolve(dirname(config!), path)),
    ],
    facts: [
      isThisDeno ? Deno.version.deno : /\d\S*/.exec(outputOf([deno, "--version"]))?.[0] ?? "",
      ...specifiers.filter((specifier) => !specifier.startsWith("file:")),
      ...Object.keys(info.npmPackages ?? {}),
    ],
  };
}

export async function moduleGraph(commands: Command[]): Promise<ModuleGraph> {
  const calls = commands.flatMap((command) => denoCalls(command).map((call) => [call, command] as const));
  if (calls.length === 0) cannotTell("no command starts Deno");
  const graphs = await Promise.all(calls.map(([call, command]) => graphOf(call, command)));
  return {
    files: [...new Set(graphs.flatMap(({ files }) => files))],
    facts: graphs.flatMap(({ facts }) => facts),
  };
}
