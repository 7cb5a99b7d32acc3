// Reads the lists of members that a folder declares.

import { VrError } from "../../base/errors.ts";
import { readToolFile } from "../../base/text_file.ts";
import { child } from "../document.ts";
import { DENO_CONFIGS, findFirstFile, PNPM_WORKSPACE } from "../find.ts";
import { asObject, type Json, readManifest, stringsIn, toPlainData } from "../formats/manifest.ts";
import { parseYaml } from "../formats/yaml.ts";
import { findPackageManager, type PackageManager } from "../package_manager.ts";

export interface Declaration {
  tool: "deno" | "npm" | "pnpm" | "vr";
  /** The file that holds the list. */
  path: string;
  /** The manager that reads a list of `package.json`, if the project shows which. */
  manager?: PackageManager;
  /** Globs of folders. One that starts with `!` removes folders. */
  patterns: string[];
  /** The whole of `pnpm-workspace.yaml`. */
  settings?: Json;
}

/** Most manifests declare no members, and a search of the text shows that without parsing them. */
function readKey(path: string, key: string): unknown {
  return readToolFile(path).text.includes(`"${key}"`) ? readManifest(path)[key] : undefined;
}

/** Yarn also takes an object that has the list under `packages`. */
export function readWorkspacesKey(packageJson: string): string[] {
  const value = readKey(packageJson, "workspaces");
  return stringsIn(asObject(value).packages ?? value);
}

/** It throws if a file that may hold a list cannot be read. */
export function readDeclarations(folder: string): Declaration[] {
  const found: Declaration[] = [];
  const denoJson = findFirstFile(folder, DENO_CONFIGS);
  if (denoJson) {
    const value = readKey(denoJson, "workspace");
    found.push({ tool: "deno", path: denoJson, patterns: stringsIn(asObject(value).members ?? value) });
  }
  const packageJson = findFirstFile(folder, ["package.json"]);
  if (packageJson) found.push({ tool: "npm", path: packageJson, patterns: readWorkspacesKey(packageJson) });
  const path = findFirstFile(folder, [PNPM_WORKSPACE]);
  if (path) {
    const document = parseYaml(readToolFile(path));
    const list = child(document, "packages");
    // YAML reads an exclusion without quotes as a tag, and it would be lost.
    const problem = list?.problem ??
      (list?.kind === "list" && list.items.find((item) => item.problem)?.problem);
    if (problem) throw new VrError([problem]);
    const settings = asObject(toPlainData(document));
    found.push({ tool: "pnpm", path, patterns: stringsIn(settings.packages), settings });
  }
  const lists = found.filter(({ patterns }) => patterns.length > 0);
  const [ofNpm, ofPnpm] = ["npm", "pnpm"].map((name) => lists.find(({ tool }) => tool === name));
  if (!ofNpm) return lists;
  ofNpm.manager = findPackageManager(folder);
  // Each manager reads only its own list.
  const unread = ofPnpm && (ofNpm.manager === "pnpm" ? ofNpm : ofPnpm);
  return lists.filter((each) => each !== unread);
}
