import { fail } from "../base/errors.ts";
import { readIfExists, stat, unlessFailing } from "../base/files.ts";
import { ancestorFolders, dirname, resolve } from "../base/path.ts";
import { FileCache } from "./file_cache.ts";
import { readManifest } from "./formats/manifest.ts";
import { exportsConfiguration } from "./formats/module_exports.ts";

export const SCRIPT_FILES = ["yaml", "yml", "json", "ts", "js", "mjs"]
  .flatMap((extension) => [`scripts.${extension}`, `velociraptor.${extension}`]);
export const TASK_TREE_FILES = ["tasktree.yaml", "tasktree.yml", "tt.yaml"];
export const TURBO_FILES = ["turbo.json", "turbo.jsonc"];
export const MODULE_EXTENSION = /\.[cm]?[jt]s$/;
export const DENO_CONFIGS = ["deno.json", "deno.jsonc"];
export const MANIFESTS = [...DENO_CONFIGS, "package.json"];
export const PNPM_WORKSPACE = "pnpm-workspace.yaml";
/** Each of these makes its folder a root, if there is no script file. */
const ROOT_MARKERS = [...MANIFESTS, PNPM_WORKSPACE];

/** Every name that can make a folder a project. */
export const PROJECT_FILES = [...MANIFESTS, ...SCRIPT_FILES, ...TASK_TREE_FILES];

export function findFirstFile(folder: string, names: readonly string[]): string | undefined {
  return names.map((name) => resolve(folder, name)).find((path) => stat(path)?.isFile);
}

export function findNearestFile(start: string, names: readonly string[]): string | undefined {
  for (const folder of ancestorFolders(start)) {
    const path = findFirstFile(folder, names);
    if (path) return path;
  }
}

function hasVelociraptorKey(path: string): boolean {
  // Removing the NUL characters lets this quick check work for a UTF-16 file too.
  if (!readIfExists(path)?.replaceAll("\0", "").includes('"velociraptor"')) return false;
  // If the file cannot be parsed, the user then sees the syntax error.
  return unlessFailing(() => Boolean(readManifest(path).velociraptor)) ?? true;
}

/** Whether a module has a default export. Many projects have a `scripts.js` that is not meant for vr. */
export function isScriptModule(path: string): boolean {
  // Deno always reads a module as UTF-8, so no other encoding is tried here.
  return exportsConfiguration(readIfExists(path) ?? "");
}

export function findScriptFileIn(folder: string, files = new FileCache()): string | undefined {
  for (const name of SCRIPT_FILES) {
    const path = files.findFirst(folder, [name]);
    if (path && (!MODULE_EXTENSION.test(name) || isScriptModule(path))) return path;
  }
  const config = files.findFirst(folder, DENO_CONFIGS);
  return config && hasVelociraptorKey(config) ? config : files.findFirst(folder, TASK_TREE_FILES);
}

/** Returns the script file in a folder, or else its manifest (`deno.json` or `package.json`). */
export function findProjectFileIn(folder: string, files = new FileCache()): string | undefined {
  return findScriptFileIn(folder, files.list(folder)) ?? files.findFirst(folder, ROOT_MARKERS);
}

/** Returns the file that the user means by a path, which may be a file or a folder. */
export function resolveScriptFile(path: string): string {
  if (!stat(path)?.isDirectory) return path;
  return findProjectFileIn(path) ?? fail(`no script file in ${path}`);
}

/**
 * Searches `start` and its parent folders for the script file. `callerFile` is the script file of a parent vr process.
 * It has precedence in its folder, because a command that calls `vr` means its own file, even if `--file` chose that
 * file.
 */
export function findScriptFile(start: string, callerFile?: string): string {
  for (const folder of ancestorFolders(start)) {
    if (callerFile && dirname(callerFile) === folder && stat(callerFile)) return callerFile;
    const path = findScriptFileIn(folder);
    if (path) return path;
  }
  const manifest = findNearestFile(start, ROOT_MARKERS);
  if (manifest) return manifest;
  const skipped = findNearestFile(start, SCRIPT_FILES);
  const hint = skipped
    ? `${skipped} has no default export, so it is not one`
    : "`vr --init` writes a scripts.yaml to start from";
  fail(`no script file in ${start} or above it`, { hint });
}
