import { fail } from "../base/errors.ts";
import { listIfExists, readIfExists, stat } from "../base/files.ts";
import { ancestorFolders, dirname, resolve } from "../base/path.ts";
import { readManifest } from "./formats/manifest.ts";

export const SCRIPT_FILES = ["yaml", "yml", "json", "ts", "js", "mjs"]
  .flatMap((extension) => [`scripts.${extension}`, `velociraptor.${extension}`]);
export const TASK_TREE_FILES = ["tasktree.yaml", "tasktree.yml", "tt.yaml"];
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

async function hasVelociraptorKey(path: string): Promise<boolean> {
  // Removing the NUL characters lets this quick check work for a UTF-16 file too.
  if (!readIfExists(path)?.replaceAll("\0", "").includes('"velociraptor"')) return false;
  // A file that cannot be parsed counts as a match, so that the user sees its syntax error.
  return await readManifest(path).then((manifest) => Boolean(manifest.velociraptor), () => true);
}

/** Whether a module has a default export. Many projects have a `scripts.js` that is not meant for vr. */
export async function isScriptModule(path: string): Promise<boolean> {
  const { exportsConfiguration } = await import("./formats/module_exports.ts");
  // Deno always reads a module as UTF-8, so no other encoding is tried here.
  return exportsConfiguration(readIfExists(path) ?? "");
}

/** `mayExist` saves the lookups of the names that are known to be absent. */
export async function findScriptFileIn(
  folder: string,
  mayExist: (name: string) => boolean = () => true,
): Promise<string | undefined> {
  for (const name of SCRIPT_FILES.filter(mayExist)) {
    const path = findFirstFile(folder, [name]);
    if (path && (!MODULE_EXTENSION.test(name) || await isScriptModule(path))) return path;
  }
  const config = findFirstFile(folder, DENO_CONFIGS.filter(mayExist));
  if (config && await hasVelociraptorKey(config)) return config;
  return findFirstFile(folder, TASK_TREE_FILES.filter(mayExist));
}

/** Returns the script file in a folder, or else its manifest (`deno.json` or `package.json`). */
export async function findProjectFileIn(folder: string): Promise<string | undefined> {
  // One listing is faster than twenty failed lookups, which matters for a workspace with many members.
  const listed = new Set(listIfExists(folder).map(({ name }) => name.toLowerCase()));
  const mayExist = (name: string) => listed.size === 0 || listed.has(name);
  return await findScriptFileIn(folder, mayExist) ?? findFirstFile(folder, ROOT_MARKERS.filter(mayExist));
}

/** Returns the file that the user means by a path, which may be a file or a folder. */
export async function resolveScriptFile(path: string): Promise<string> {
  if (!stat(path)?.isDirectory) return path;
  return await findProjectFileIn(path) ?? fail(`no script file in ${path}`);
}

/**
 * Searches `start` and its parent folders for the script file. `callerFile` is the script file of a parent vr process.
 * It has precedence in its folder, because a command that calls `vr` means its own file, even if `--file` chose that
 * file.
 */
export async function findScriptFile(start: string, callerFile?: string): Promise<string> {
  for (const folder of ancestorFolders(start)) {
    if (callerFile && dirname(callerFile) === folder && stat(callerFile)) return callerFile;
    const path = await findScriptFileIn(folder);
    if (path) return path;
  }
  const manifest = findNearestFile(start, ROOT_MARKERS);
  if (manifest) return manifest;
  const skipped = findNearestFile(start, SCRIPT_FILES);
  fail(`no script file in ${start} or above it`, {
    hint: skipped
      ? `${skipped} has no default export, so it is not one`
      : "`vr --init` writes a scripts.yaml to start from",
  });
}
