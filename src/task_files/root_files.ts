// Says which part of the root's manifests and lock file reaches a member.

import { unlessVrError } from "../base/errors.ts";
import { readIfExists } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { homeFolder } from "../base/user_folders.ts";
import type { Node } from "../config/document.ts";
import { MANIFESTS, PNPM_WORKSPACE } from "../config/find.ts";
import { parseJson } from "../config/formats/json.ts";
import { asObject, toPlainData } from "../config/formats/manifest.ts";
import { parseYaml } from "../config/formats/yaml.ts";
import { findPackageManager } from "../config/package_manager.ts";
import { findCalledScripts } from "./called_scripts.ts";

export const PNPM_LOCK = "pnpm-lock.yaml";

/** Maps the path of each package to a digest of what it and the root can reach. */
export type LockParts = Map<string, string>;

/** The lock file shows what these settings do to each member. */
const LOCKED_SETTINGS = ["catalog", "catalogs", "overrides", "patchedDependencies"];

const HOISTING_SETTING =
  /^\s*(?:shamefully-?hoist\s*[=:]\s*"?true|public-?hoist-?pattern(?!\s*[=:]\s*(?:\[\]|""|'')\s*$|\s*=\s*$)|node-?linker\s*[=:](?!\s*["']?isolated))/im;
const HOISTED_INSTALL = /:\s*"?public"?,?$|"?nodeLinker"?:(?!\s*"?isolated)/m;

/** Whether a member can use only the packages that it or the root declares. */
export function isolatesMembers(root: string): boolean {
  const settings = [`${root}/${PNPM_WORKSPACE}`, `${root}/.npmrc`, `${homeFolder()}/.npmrc`];
  // A flag or the default of an older pnpm can hoist too, and only the install shows that.
  return findPackageManager(root) === "pnpm" &&
    !settings.some((path) => HOISTING_SETTING.test(readIfExists(path) ?? "")) &&
    !HOISTED_INSTALL.test(readIfExists(`${root}/node_modules/.modules.yaml`) ?? "");
}

/** Takes a key out of JSON text, and leaves the rest as it was before the key was added. */
function withoutKey(
  text: string,
  [key, ...inner]: string[],
  node: Node = parseJson({ path: "", text }, []),
): string {
  const entries = node.kind === "mapping" ? [...node.entries.values()] : [];
  const at = entries.findIndex((entry) => entry.key.text === key);
  if (at === -1) return text;
  const [previous, own, next] = [entries[at - 1], entries[at]!, entries[at + 1]];
  if (inner.length > 0) return withoutKey(text, inner, own.value);
  // The span of a string leaves out its quotes.
  const endOf = (value: Node) => value.end + Number(value.kind === "scalar" && value.type === "string");
  const start = previous ? endOf(previous.value) : own.key.start - 1;
  const end = previous || !next ? endOf(own.value) : next.key.start - 1;
  // A key that is given twice is out of order.
  return start < end && !(next && next.key.start < own.key.start)
    ? text.slice(0, start) + text.slice(end)
    : text;
}

/** The root's files at one moment. Each method returns nothing if the whole file counts. */
export class RootFiles {
  readonly #common = new Map<string, { text: string; scripts: unknown } | undefined>();

  /** `read` takes the name of a file. */
  constructor(readonly read: (name: string) => string | undefined, readonly lockParts?: LockParts) {}

  /** `paths` are those of a member, and of the members that it uses. */
  lockPartOf(name: string, paths: string[]): string | undefined {
    const parts = this.lockParts;
    if (name !== PNPM_LOCK || !parts) return undefined;
    // A member that only Deno knows has no part.
    return parts.has(paths[0]!) ? paths.map((path) => parts.get(path)).join() : undefined;
  }

  #splitManifest(name: string, text: string): { text: string; scripts: unknown } {
    const key = name === "package.json" ? "scripts" : "tasks";
    const locked = this.lockParts ? LOCKED_SETTINGS.map((each) => ["pnpm", each]) : [];
    return {
      text: [["version"], [key], ...locked].reduce((rest, path) => withoutKey(rest, path), text),
      scripts: asObject(toPlainData(parseJson({ path: name, text }, [])))[key],
    };
  }

  #split(name: string): { text: string; scripts: unknown } | undefined {
    const isManifest = MANIFESTS.includes(name);
    const text = isManifest || (name === PNPM_WORKSPACE && this.lockParts) ? this.read(name) : undefined;
    if (text === undefined) return undefined;
    if (isManifest) return this.#splitManifest(name, text);
    const settings = Object.entries(asObject(toPlainData(parseYaml({ path: name, text }))));
    return { text: JSON.stringify(settings.filter(([key]) => !LOCKED_SETTINGS.includes(key))), scripts: {} };
  }

  /** `caller` is the text of a task's commands. */
  manifestPartOf(name: string, caller: string): string | undefined {
    const common = getOrCreate(this.#common, name, () => unlessVrError(() => this.#split(name)));
    return common && [common.text, ...findCalledScripts(caller, asObject(common.scripts))].join("\0");
  }
}
