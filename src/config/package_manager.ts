// Finds out which package manager a project uses, and reads the settings of pnpm.

import { readIfExists } from "../base/files.ts";
import { readToolFile } from "../base/text_file.ts";
import { findFirstFile, PNPM_WORKSPACE } from "./find.ts";
import { asObject, type Json, toPlainData } from "./formats/manifest.ts";
import { parseYaml } from "./formats/yaml.ts";

/** `yarn` is version 2 or later. */
export type PackageManager = "npm" | "pnpm" | "yarn 1" | "yarn" | "bun";

/** The field that Corepack reads. The text is searched, so that a broken manifest is reported only where it is needed. */
const MANAGER_FIELD = /"packageManager"\s*:\s*"(npm|pnpm|yarn|bun)@([01]\.)?/;

/** Goes by `packageManager` in the root's `package.json`, and else by the files in the root. */
export function findPackageManager(root: string): PackageManager | undefined {
  const [, name, isVersion1] = MANAGER_FIELD.exec(readIfExists(`${root}/package.json`) ?? "") ?? [];
  if (name) return name === "yarn" && isVersion1 ? "yarn 1" : name as PackageManager;
  const has = (...names: string[]) => findFirstFile(root, names);
  if (has(PNPM_WORKSPACE, "pnpm-lock.yaml")) return "pnpm";
  if (has("bun.lock", "bun.lockb")) return "bun";
  if (has(".yarnrc.yml")) return "yarn";
  const lock = has("yarn.lock");
  if (lock) return /^__metadata:/m.test(readIfExists(lock) ?? "") ? "yarn" : "yarn 1";
  return has("package-lock.json", "npm-shrinkwrap.json") ? "npm" : undefined;
}

/** Returns the keys of `pnpm-workspace.yaml`. It throws if the file cannot be parsed. */
export function readPnpmSettings(root: string): Json {
  const path = findFirstFile(root, [PNPM_WORKSPACE]);
  return path ? asObject(toPlainData(parseYaml(readToolFile(path)))) : {};
}
