// Gives a script of `package.json` the shell and the variables that `npm run` would, without starting npm.

import { readIfExists, stat, which } from "../base/files.ts";
import type { Host } from "../base/host.ts";
import { resolve, WINDOWS } from "../base/path.ts";
import { homeFolder } from "../base/user_folders.ts";
import { DENO_CONFIGS, findFirstFile, PNPM_WORKSPACE } from "../config/find.ts";
import { asObject, type Json } from "../config/formats/manifest.ts";
import type { ManifestTask } from "../config/project.ts";
import { programName, type Shell, shellOf } from "../shell/shell.ts";
import type { NpmEnvironment } from "./command.ts";
import type { LaunchCache } from "./launch.ts";

/** This is what all the scripts under one root have in common. */
export interface NpmSetup extends NpmEnvironment {
  shell: Shell;
  ignoresPreAndPost: boolean;
  hasNode: boolean;
}

export interface NpmPlace {
  /** The folder of the package. */
  folder: string;
  /** The root of its workspace, or the same folder. */
  root: string;
  host: Host;
  /** Deno could not find the script. */
  isForced: boolean;
  pnpmSettings?: Json;
}

const DENO_MARKERS = [...DENO_CONFIGS, "deno.lock"];

/** Reads the plain settings of an `.npmrc`. Like npm, it passes on no credentials and nothing that is for one registry. */
function readNpmrc(folder: string | undefined): Record<string, string> {
  const lines = (folder && readIfExists(`${folder}/.npmrc`) || "").matchAll(
    /^[ \t\ufeff]*([a-z][\w-]*)[ \t]*=(.*)$/gim,
  );
  return Object.fromEntries(
    lines.map((
      [, key = "", value = ""],
    ) => [key, value.replace(/\s[#;].*/, "").trim().replace(/^(["'])(.*)\1$/, "$2")]),
  );
}

/** Fills in `${NAME}` and `${NAME:-default}`. It leaves out a setting whose variable is not set. */
function expandSettings(settings: Record<string, string>, host: Host): [string, string][] {
  const expand = (value: string) =>
    value.replace(
      /\$\{(\w+)(?::?-([^}]*))?\}/g,
      (whole, name, fallback) => host.variable(name) ?? fallback ?? whole,
    );
  return Object.entries(settings).map(([key, value]): [string, string] => [key, expand(value)])
    .filter(([, value]) => !value.includes("${"));
}

function toVariableName(setting: string): string {
  return `npm_config_${setting.replaceAll("-", "_").toLowerCase()}`;
}

function usesPnpm(root: string): boolean {
  return findFirstFile(root, [PNPM_WORKSPACE, "pnpm-lock.yaml"]) !== undefined;
}

/** Describes the package manager, because tools such as npm-run-all start it through these variables. */
function describePackageManager(root: string, path: string | undefined): NpmEnvironment {
  const name = usesPnpm(root) && which("pnpm", path) ? "pnpm" : "npm";
  const found = which(name, path);
  if (!found) return { env: {} };
  const program = resolve(Deno.realPathSync(found));
  const folder = resolve(program, "../..");
  const version = /"version": *"([^"]+)"/.exec(readIfExists(`${folder}/package.json`) ?? "")?.[1] ?? "?";
  const env = { npm_execpath: program, npm_config_user_agent: `${name}/${version} vr ${Deno.build.os}` };
  const gyp = `${folder}/node_modules/node-gyp/bin/node-gyp.js`;
  if (!stat(gyp)) return { env };
  const binFolder = `${folder}/node_modules/@npmcli/run-script/lib/node-gyp-bin`;
  return { env: { ...env, npm_config_node_gyp: gyp }, binFolder };
}

/** pnpm also takes its settings from `pnpm-workspace.yaml`, where their names are in camel case. */
function readPnpmSettings(settings: Json): Record<string, string> {
  const known = ["scriptShell", "nodeOptions", "enablePrePostScripts"].filter((key) =>
    (settings[key] ?? "") !== ""
  );
  return Object.fromEntries(
    known.map((key) => [key.replace(/[A-Z]/g, "-$&").toLowerCase(), String(settings[key])]),
  );
}

function readSetup({ root, host, pnpmSettings = {} }: NpmPlace): NpmSetup {
  const path = host.variable("PATH");
  const found = which("node", path);
  const real = found && resolve(Deno.realPathSync(found));
  // Where Node is missing, Deno puts a link to itself on PATH under that name.
  const node = real && programName(real) !== "deno" ? real : undefined;
  const settings = expandSettings({
    ...readNpmrc(homeFolder()),
    ...readNpmrc(root),
    ...readPnpmSettings(pnpmSettings),
  }, host);
  const fromFiles = Object.fromEntries(
    settings.map(([key, value]) => [toVariableName(key), host.variable(toVariableName(key)) ?? value]),
  );
  const setting = (key: string) => host.variable(toVariableName(key)) ?? fromFiles[toVariableName(key)];
  const { env, binFolder } = describePackageManager(root, path);
  const nodePaths: Record<string, string> = node ? { NODE: node, npm_node_execpath: node } : {};
  const nodeOptions = setting("node-options");
  const shell = setting("script-shell") || (WINDOWS ? host.variable("ComSpec") ?? "cmd" : "sh");
  return {
    hasNode: Boolean(node),
    shell: { ...shellOf(shell), isNamed: true },
    ignoresPreAndPost: setting("ignore-scripts") === "true" ||
      (usesPnpm(root) && setting("enable-pre-post-scripts") === "false"),
    env: {
      ...fromFiles,
      ...env,
      ...nodePaths,
      ...nodeOptions && { NODE_OPTIONS: nodeOptions },
      npm_command: "run",
      npm_config_local_prefix: root,
    },
    binFolder,
  };
}

/** Returns nothing if Deno should run the scripts of the package. */
export function findNpmSetup(place: NpmPlace, cache: LaunchCache): NpmSetup | undefined {
  const { folder, root, isForced } = place;
  const usesDeno = (each: string) => cache.get(["uses Deno", each], () => findFirstFile(each, DENO_MARKERS));
  if (!isForced && (usesDeno(root) || usesDeno(folder))) return undefined;
  const setup = cache.get(["npm", root], () => readSetup(place));
  return setup.hasNode || isForced ? setup : undefined;
}

function flatten(name: string, value: unknown): [string, string][] {
  if (value === undefined) return [];
  if (typeof value !== "object" || value === null) {
    return [[name, value === null || value === false ? "" : `${value}`]];
  }
  return Object.entries(value).flatMap(([key, inner]) => flatten(`${name}_${key}`, inner));
}

/** npm reads a `bin` that is one path as a command with the package's name. */
function normalizeBin(name: unknown, bin: unknown): Record<string, string> {
  const entries = typeof bin === "string"
    ? [[String(name).replace(/^.*\//, ""), bin]]
    : Object.entries(asObject(bin));
  return Object.fromEntries(entries.map(([key, path]) => [key, resolve(".", String(path))]));
}

export function buildNpmEnvironment(
  { path, packageJson = {} }: ManifestTask,
  script: { event: string; text: string },
  { env, binFolder }: NpmSetup,
): NpmEnvironment {
  const { name, version, config, engines, bin } = packageJson;
  const ofPackage = flatten("npm_package", { name, version, config, engines, bin: normalizeBin(name, bin) })
    // No operating system can pass on such a variable.
    .filter(([key, value]) => !key.includes("=") && !`${key}${value}`.includes("\0"));
  return {
    env: {
      ...env,
      ...Object.fromEntries(ofPackage),
      npm_package_json: path,
      npm_lifecycle_event: script.event,
      npm_lifecycle_script: script.text,
    },
    binFolder,
  };
}
