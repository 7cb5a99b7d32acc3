// Finds the configuration files that Deno reads for some modules, and the files that they refer to.

import { explainFailure } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import { ancestorFolders, dirname, resolve } from "../base/path.ts";
import { DENO_CONFIGS, findFirstFile, findNearestFile } from "../config/find.ts";
import { asObject, readManifest, stringsIn } from "../config/formats/manifest.ts";
import type { Flag } from "./flags.ts";

const TS_CONFIGS = ["tsconfig.json", "jsconfig.json"];
const LOCK_FILES = ["deno.lock", "package-lock.json", "pnpm-lock.yaml", "yarn.lock"];

/** Returns the configuration file of a Deno command. Without a flag, the search starts in `start`. */
export function findDenoConfig(flags: Flag[], cwd: string, start = cwd): string | undefined {
  if (flags.some(({ name }) => name === "no-config")) return undefined;
  const named = flags.findLast(({ name }) => name === "config")?.value;
  return named ? resolve(cwd, named) : findNearestFile(start, DENO_CONFIGS);
}

/** Returns every path that a name under `extends` or `references` may stand for. */
function tsConfigCandidates(folder: string, name: string): string[] {
  const searched = /^\.\.?\//.test(name) ? [] : [...ancestorFolders(folder)];
  const inPackages = searched.map((each) => resolve(each, `node_modules/${name}`));
  const paths = [resolve(folder, name), ...inPackages];
  return paths.flatMap((path) => [path, `${path}.json`, `${path}/tsconfig.json`]);
}

/** Returns `named`, the configuration files in and above `folders`, and the files that any of them refers to. */
export function findConfigFiles(folders: string[], named?: string): string[] {
  const searched = [...new Set(folders.flatMap((folder) => [...ancestorFolders(folder)]))];
  const existing = (names: string[]) =>
    searched.flatMap((folder) => names.flatMap((name) => findFirstFile(folder, [name]) ?? []));
  const configs = [...existing([...DENO_CONFIGS, ...TS_CONFIGS]), ...named ? [named] : []];
  return [...existing(["package.json", ...LOCK_FILES]), ...withReferencedFiles(configs)];
}

/**
 * Returns the configuration files of Deno or TypeScript in `paths`, and the files that they refer to. It throws if one
 * cannot be parsed.
 */
export function withReferencedFiles(
  paths: string[],
  isFile = (path: string) => stat(path)?.isFile,
): string[] {
  const files: string[] = [];
  const configs = new Set(paths);
  for (const path of configs) {
    if (!isFile(path)) continue;
    const config = explainFailure(`${path} cannot be read`, () => readManifest(path));
    const folder = dirname(path);
    const direct = [config.importMap, config.lock, asObject(config.lock).path, config.files];
    files.push(...direct.flatMap(stringsIn).map((each) => resolve(folder, each)));
    const references = [config.references].flat().map((each) => asObject(each).path);
    for (const name of [config.extends, references].flatMap(stringsIn)) {
      for (const candidate of tsConfigCandidates(folder, name)) if (isFile(candidate)) configs.add(candidate);
    }
  }
  return [...files, ...configs];
}
