// Implements `inputs: auto`. It asks Deno which files the entry points of the commands import.

import { fail } from "../base/errors.ts";
import { which } from "../base/files.ts";
import { dirname, fromFileUrl, resolve, toFileUrl } from "../base/path.ts";
import { captureOutput } from "../base/program.ts";
import type { Command } from "../launch/command.ts";
import { buildLaunch, LaunchCache } from "../launch/launch.ts";
import { programUrl } from "../config/formats/module_host.ts";
import type { DenoCall } from "../deno/command.ts";
import { findConfigFiles, findDenoConfig } from "../deno/config_files.ts";
import { FLAG_EFFECTS, type FlagEffect } from "../deno/flag_effects.ts";
import type { Flag } from "../deno/flags.ts";
import {
  failToFindEntryPoints,
  findDenoCalls,
  findEntryPoints,
  isKnownOnlyAtRunTime,
  listFiles,
  REMOTE_MODULE,
} from "./entry_points.ts";

interface ModuleGraph {
  /** Absolute paths. Some may not exist, and it is a change if one of them appears. */
  files: string[];
  /** The Deno version, the remote modules and the packages. */
  versions: string[];
}

interface DenoInfo {
  modules: { specifier: string }[];
  npmPackages?: Record<string, unknown>;
}

/** This many entry points fit on one command line. */
const BATCH_SIZE = 300;

/** Returns a function that lists the flags with the given effects. It throws if vr cannot tell what a flag reads. */
function createFlagFilter(flags: Flag[]): (...effects: FlagEffect[]) => Flag[] {
  for (const { name, value } of flags) {
    const effect = FLAG_EFFECTS.get(name) ?? "unknown";
    if (effect === "unknown") {
      const flag = name.length === 1 ? `-${name}` : `--${name}`;
      const hint = "list the inputs as globs";
      fail(`\`inputs: auto\` does not know which files ${flag} makes Deno read`, { hint });
    }
    if (effect !== "none" && isKnownOnlyAtRunTime(value ?? "")) {
      failToFindEntryPoints(`the value of --${name} is known only as the command runs`);
    }
  }
  return (...effects) => flags.filter(({ name }) => effects.includes(FLAG_EFFECTS.get(name)!));
}

function runDenoInfo(argv: string[], entries: string[], options: Deno.CommandOptions) {
  const urls = entries.map((entry) => REMOTE_MODULE.test(entry) ? entry : toFileUrl(entry));
  const specifiers: string[] = [];
  const packages = new Set<string>();
  for (let from = 0; from < urls.length; from += BATCH_SIZE) {
    const imports = urls.slice(from, from + BATCH_SIZE).map((url) => `import ${JSON.stringify(url)};`);
    const program = programUrl(imports.join(""));
    const info: DenoInfo = JSON.parse(captureOutput([...argv, program], options));
    for (const { specifier } of info.modules) if (specifier !== program) specifiers.push(specifier);
    for (const name of Object.keys(info.npmPackages ?? {})) packages.add(name);
  }
  return { specifiers, packages: [...packages] };
}

function readDenoVersion(deno: string): string {
  if (Deno.realPathSync(deno) === Deno.realPathSync(Deno.execPath())) return Deno.version.deno;
  return /\d\S*/.exec(captureOutput([deno, "--version"]))?.[0] ?? "";
}

function readCallGraph(call: DenoCall, command: Command): ModuleGraph {
  const context = { name: "", env: {}, cache: new LaunchCache() };
  const { cwd, env } = buildLaunch(command, context, { program: "deno", args: [] });
  const deno = command.call ? Deno.execPath() : which("deno", env.PATH) ?? Deno.execPath();
  const nodeOptions = env.NODE_OPTIONS ?? command.host.variable("NODE_OPTIONS") ?? "";
  if (/(?:^|\s)(?:-r|--require|--import)\b/.test(nodeOptions)) {
    failToFindEntryPoints("NODE_OPTIONS loads more modules");
  }
  const flagsWith = createFlagFilter(call.flags);
  const conditions = flagsWith("conditions").map(({ value }) => value);
  if (conditions.length > 0) env.DENO_CONDITIONS = conditions.join(",");

  const { main, extra } = findEntryPoints(call, cwd);
  const start = main.length === 1 && !REMOTE_MODULE.test(main[0]!) ? dirname(main[0]!) : cwd;
  const config = findDenoConfig(call.flags, cwd, start);
  const passed = flagsWith("resolution", "resolution file").filter(({ name }) => name !== "config")
    .map(({ name, value }) => `--${name}${value ? `=${value}` : ""}`);
  const argv = [deno, "info", "--json", "--quiet", ...passed, ...config ? [`--config=${config}`] : []];
  const { specifiers, packages } = runDenoInfo(argv, [...main, ...extra], { cwd, env });

  const remote = specifiers.filter((specifier) => !specifier.startsWith("file:"));
  const local = specifiers.filter((specifier) => specifier.startsWith("file:")).map(fromFileUrl);
  // In a workspace, the `deno.json` of each member decides how its imports resolve.
  const folders = [...new Set([cwd, ...local.map(dirname)])];
  const named = flagsWith("file", "resolution file").flatMap(({ name, value }) =>
    value ?? (name === "env-file" ? ".env" : [])
  );
  return {
    files: [
      ...local,
      ...findConfigFiles(folders, config),
      ...named.map((path) => resolve(cwd, path)),
      ...call.subcommand === "test" ? folders.flatMap((folder) => listFiles(folder, ["__snapshots__"])) : [],
    ],
    versions: [readDenoVersion(deno), ...remote, ...packages],
  };
}

export function readModuleGraph(commands: Command[]): ModuleGraph {
  const calls = commands.flatMap((command) => findDenoCalls(command).map((call) => ({ call, command })));
  if (calls.length === 0) failToFindEntryPoints("no command starts Deno");
  const graphs = calls.map(({ call, command }) => readCallGraph(call, command));
  return {
    files: [...new Set(graphs.flatMap(({ files }) => files))],
    versions: graphs.flatMap(({ versions }) => versions),
  };
}
