// Gives a script of `package.json` the shell and the variables that `npm run` would, without starting npm. If
// another manager would run the script in another way, it says so.

import { readIfExists, stat, which } from "../base/files.ts";
import type { Host } from "../base/host.ts";
import { resolve, WINDOWS } from "../base/path.ts";
import { captureOutput } from "../base/program.ts";
import { homeFolder } from "../base/user_folders.ts";
import type { FileCache } from "../config/file_cache.ts";
import { DENO_CONFIGS } from "../config/find.ts";
import { asObject, type Json } from "../config/formats/manifest.ts";
import { findPackageManager, type PackageManager, readPnpmSettings } from "../config/package_manager.ts";
import type { ManifestTask } from "../config/project.ts";
import { programName, type Shell, shellOf } from "../shell/shell.ts";
import type { NpmEnvironment } from "./command.ts";
import type { LaunchCache } from "./launch.ts";

/** What all the scripts under one root have in common. */
export interface NpmSetup extends NpmEnvironment {
  /** Present if only this manager can run the scripts as their author expects. */
  delegate?: { program: string; flags: string; reason: string };
  shell: Shell;
  ignoresPreAndPost: boolean;
  /** npm and yarn 1 take the first `--` as the end of their flags, wherever it stands. */
  dropsAnySeparator: boolean;
  hasNode: boolean;
}

interface NpmPlace {
  /** The folder of the package. */
  folder: string;
  /** The root of its workspace, or the same folder. */
  root: string;
  host: Host;
  /** Deno could not find the script. */
  isForced: boolean;
  files: FileCache;
}

const DENO_MARKERS = [...DENO_CONFIGS, "deno.lock"];

/** vr does what these settings of `pnpm-workspace.yaml` say. Only some versions of pnpm take them from elsewhere. */
const REPRODUCED_PNPM_SETTINGS = ["script-shell", "node-options", "enable-pre-post-scripts"];
/** These change how pnpm runs a script, in ways that vr does not reproduce. */
const OTHER_PNPM_SETTINGS = [
  "shell-emulator",
  "sync-injected-deps-after-scripts",
  "verify-deps-before-run",
  "use-node-version",
  "execution-env",
  "modules-dir",
  "enable-global-virtual-store",
];

/** Reads the plain settings of an `.npmrc`. Like npm, it passes on no credentials and nothing that is for one registry. */
function readNpmrc(folder: string | undefined): Record<string, string> {
  const text = (folder && readIfExists(`${folder}/.npmrc`)) ?? "";
  const lines = text.matchAll(/^[ \t\ufeff]*([a-z][\w-]*)(?:\[\])?[ \t]*=(.*)$/gim);
  const readValue = (value: string) => value.replace(/\s[#;].*/, "").trim().replace(/^(["'])(.*)\1$/, "$2");
  return Object.fromEntries(lines.map(([, key = "", value = ""]) => [key, readValue(value)]));
}

/** Fills in `${NAME}` and `${NAME:-default}`. It leaves out a setting whose variable is not set. */
function expandSettings(settings: Record<string, string>, host: Host): [string, string][] {
  const reference = /\$\{(\w+)(?::?-([^}]*))?\}/g;
  const expand = (value: string) =>
    value.replace(reference, (whole, name, fallback) => host.variable(name) ?? fallback ?? whole);
  return Object.entries(settings).map(([key, value]): [string, string] => [key, expand(value)])
    .filter(([, value]) => !value.includes("${"));
}

function toVariableName(setting: string): string {
  return `npm_config_${setting.replaceAll("-", "_").toLowerCase()}`;
}

/** Describes the package manager, because tools such as npm-run-all start it through these variables. */
function describePackageManager(manager?: PackageManager, path?: string): NpmEnvironment {
  const own = manager?.split(" ")[0];
  const name = own && which(own, path) ? own : "npm";
  const found = which(name, path);
  if (!found) return { env: {} };
  const program = resolve(Deno.realPathSync(found));
  const folder = resolve(program, "../..");
  const manifest = readIfExists(`${folder}/package.json`) ??
    readIfExists(resolve(program, "../package.json"));
  const version = /"version": *"([^"]+)"/.exec(manifest ?? "")?.[1] ?? "?";
  const env = { npm_execpath: program, npm_config_user_agent: `${name}/${version} vr ${Deno.build.os}` };
  const gyp = `${folder}/node_modules/node-gyp/bin/node-gyp.js`;
  if (!stat(gyp)) return { env };
  const binFolder = `${folder}/node_modules/@npmcli/run-script/lib/node-gyp-bin`;
  return { env: { ...env, npm_config_node_gyp: gyp }, binFolder };
}

/** In `pnpm-workspace.yaml`, the names of settings are in camel case. */
function toSettings(keys: Json): Record<string, string> {
  const given = Object.entries(keys).filter(([, value]) => (value ?? "") !== "");
  return Object.fromEntries(
    given.map(([key, value]) => [key.replace(/[A-Z]/g, "-$&").toLowerCase(), String(value)]),
  );
}

function findDelegate(
  manager: PackageManager | undefined,
  { root, host }: NpmPlace,
  { ofNpmrc, ofWorkspace }: Record<"ofNpmrc" | "ofWorkspace", Record<string, string>>,
): NpmSetup["delegate"] {
  if (manager === "yarn") return { program: "yarn", flags: "run", reason: "uses yarn" };
  if (manager === "bun") return { program: "bun", flags: "run --silent", reason: "uses bun" };
  if (manager === "yarn 1" && /^"?script-shell\b/m.test(readIfExists(`${root}/.yarnrc`) ?? "")) {
    return { program: "yarn", flags: "run --silent", reason: "sets script-shell in .yarnrc" };
  }
  if (manager !== "pnpm") return undefined;
  const elsewhere = (key: string) =>
    ofNpmrc[key] ?? host.variable(toVariableName(key)) ?? host.variable(`p${toVariableName(key)}`);
  const setting = REPRODUCED_PNPM_SETTINGS.find(elsewhere) ??
    OTHER_PNPM_SETTINGS.find((key) =>
      [ofWorkspace[key], elsewhere(key)].some((value) => value && value !== "false")
    ) ??
    ([ofWorkspace["node-linker"], elsewhere("node-linker")].includes("pnp") ? "node-linker" : undefined);
  if (!setting) return undefined;
  return { program: "pnpm", flags: "run --silent", reason: `has pnpm's setting ${setting}` };
}

function findNode(path: string | undefined): { found: string; real: string } | undefined {
  const found = which("node", path);
  const real = found && resolve(Deno.realPathSync(found));
  // Where Node is missing, Deno puts a link to itself on PATH under that name.
  return found && real && programName(real) !== "deno" ? { found, real } : undefined;
}

/** Returns the major version. Only Node can tell it, because the program on PATH may be a version manager. */
export function readNodeVersion(path: string, cwd: string): string | undefined {
  const node = findNode(path);
  return node && captureOutput([node.found, "--version"], { cwd, env: { PATH: path } }).split(".")[0];
}

function readSetup(place: NpmPlace): NpmSetup {
  const { root, host } = place;
  const manager = findPackageManager(root);
  const path = host.variable("PATH");
  const node = findNode(path)?.real;
  const ofNpmrc = { ...readNpmrc(homeFolder()), ...readNpmrc(root) };
  const ofWorkspace = manager === "pnpm" ? toSettings(readPnpmSettings(root)) : {};
  const reproduced = Object.entries(ofWorkspace).filter(([key]) => REPRODUCED_PNPM_SETTINGS.includes(key));
  const settings = expandSettings({ ...ofNpmrc, ...Object.fromEntries(reproduced) }, host);
  const fromFiles = Object.fromEntries(
    settings.map(([key, value]) => [toVariableName(key), host.variable(toVariableName(key)) ?? value]),
  );
  const setting = (key: string) => host.variable(toVariableName(key)) ?? fromFiles[toVariableName(key)];
  const { env, binFolder } = describePackageManager(manager, path);
  const nodePaths: Record<string, string> = node ? { NODE: node, npm_node_execpath: node } : {};
  const nodeOptions = setting("node-options");
  const shell = setting("script-shell") || (WINDOWS ? host.variable("ComSpec") ?? "cmd" : "sh");
  return {
    hasNode: Boolean(node),
    dropsAnySeparator: !manager || manager === "npm" || manager === "yarn 1",
    shell: { ...shellOf(shell), isNamed: true },
    delegate: findDelegate(manager, place, { ofNpmrc, ofWorkspace }),
    ignoresPreAndPost: manager === "pnpm"
      ? setting("enable-pre-post-scripts") === "false"
      : manager === "yarn" || setting("ignore-scripts") === "true",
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
  const usesDeno = (each: string) =>
    cache.get(["uses Deno", each], () => place.files.findFirst(each, DENO_MARKERS));
  if (!isForced && (usesDeno(root) || usesDeno(folder))) return undefined;
  const setup = cache.get(["npm", root], () => readSetup(place));
  return setup.hasNode || setup.delegate || isForced ? setup : undefined;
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
