// Knows which folders are the packages of a workspace, and what they are called.

import { unlessVrError } from "../../base/errors.ts";
import { FileSet } from "../../files/file_set.ts";
import { fixedPrefix } from "../../files/glob_text.ts";
import { ancestorFolders, basename, relative, resolve } from "../../base/path.ts";
import { getOrCreate } from "../../base/maps.ts";
import type { FileCache } from "../file_cache.ts";
import { DENO_CONFIGS, MANIFESTS, PROJECT_FILES } from "../find.ts";
import { stringsIn } from "../formats/manifest.ts";
import { type Declaration, readWorkspacesKey } from "./declarations.ts";
import { parseRules, prefixPattern, type Rule } from "./member_patterns.ts";

/** The root of a workspace, or one of its members. */
export interface Package {
  folder: string;
  /** The path from the root. */
  path: string;
}

export const OTHER_PNPM_MANIFESTS = ["package.yaml", "package.json5"];

/** A folder that a tool's list matches is a member only if it holds one of these files. */
const MEMBER_FILES: Record<Declaration["tool"], string[]> = {
  deno: MANIFESTS,
  npm: ["package.json"],
  pnpm: ["package.json", ...OTHER_PNPM_MANIFESTS],
  vr: PROJECT_FILES,
};

/** The last rule that matches decides. */
function isIncluded(path: string, rules: Rule[]): boolean {
  return rules.findLast((rule) => rule.matches(path))?.includes ?? false;
}

export class Packages {
  readonly root: Package;
  readonly #lists: { tool: Declaration["tool"]; rules: Rule[] }[];
  readonly #byFolder = new Map<string, Package | undefined>();
  readonly #toolsByPath = new Map<string, Declaration["tool"][]>();
  #candidates?: Map<string, string[]>;
  #members?: Package[];

  constructor(folder: string, readonly declarations: Declaration[], readonly files: FileCache) {
    this.root = { folder, path: "." };
    this.#byFolder.set(folder, this.root);
    this.#lists = declarations.map((each) => ({ tool: each.tool, rules: parseRules(folder, each) }));
  }

  /** Lists the tools whose lists have the folder at a path from the root. */
  toolsOf(path: string): Declaration["tool"][] {
    return getOrCreate(this.#toolsByPath, path, () => {
      const folder = resolve(this.root.folder, path);
      const lists = this.#lists.filter(({ tool, rules }) =>
        isIncluded(path, rules) && this.files.list(folder).findFirst(folder, MEMBER_FILES[tool])
      );
      return [...new Set(lists.map(({ tool }) => tool))];
    });
  }

  /** Whether a list matches a folder, even one that is no longer there. */
  isListed(folder: string): boolean {
    const path = relative(this.root.folder, folder);
    return this.#lists.some(({ rules }) => isIncluded(path, rules));
  }

  /** Returns the package whose folder this is. */
  at(folder: string): Package | undefined {
    return getOrCreate(this.#byFolder, folder, () => {
      const path = relative(this.root.folder, folder);
      return this.toolsOf(path).length > 0 ? { folder, path } : undefined;
    });
  }

  /** Returns the innermost package that holds an absolute path. */
  ownerOf(path: string): Package | undefined {
    return this.#byFolder.get(path) ?? ancestorFolders(path).map((folder) => this.at(folder)).find(Boolean);
  }

  /** Like `ownerOf`, but the root counts only if it is a member. */
  memberAt(path: string): Package | undefined {
    const owner = this.ownerOf(path);
    return owner === this.root && this.toolsOf(".").length === 0 ? undefined : owner;
  }

  /** Lists the names in a package's manifests. A broken manifest has none. */
  packageNamesOf({ folder }: Package): string[] {
    const paths = [DENO_CONFIGS, ["package.json"]].flatMap((names) =>
      this.files.findFirst(folder, names) ?? []
    );
    return stringsIn(paths.map((path) => unlessVrError(() => this.files.readManifest(path))?.name));
  }

  /** It reads the manifests of all members. */
  withPackageName(name: string): Package[] {
    return this.members.filter((each) => this.packageNamesOf(each).includes(name));
  }

  /** Groups the folders that may be members by their names. */
  #listCandidates(): Map<string, string[]> {
    const { folder } = this.root;
    const listMatches = ({ search }: Rule) =>
      new FileSet(folder, [search.replace(/\*\*$/, "**/*")]).list({ folders: true, shallow: true })
        .filter(({ kind }) => kind !== "file").map(({ path }) => path);
    this.#candidates ??= Map.groupBy(
      new Set(
        this.#lists.flatMap(({ rules }) => rules).filter(({ includes }) => includes)
          .flatMap((rule) => [rule.search, fixedPrefix(rule.search), ...listMatches(rule)])
          .map((path) => resolve(folder, path)).filter((path) => path !== folder),
      ),
      basename,
    );
    return this.#candidates;
  }

  /** The members are sorted by path. The root is among them only if a list has `.`. */
  get members(): Package[] {
    this.#members ??= [
      ...this.toolsOf(".").length > 0 ? [this.root] : [],
      ...[...this.#listCandidates().values()].flat().sort().flatMap((folder) => this.at(folder) ?? []),
    ];
    return this.#members;
  }

  /** Lists the members whose folders have a name. */
  withFolderName(name: string): Package[] {
    return this.#listCandidates().get(name)?.flatMap((folder) => this.at(folder) ?? []) ?? [];
  }

  /** A member is called by its folder's name, or by its path if two folders share a name. */
  nameOf(each: Package): string {
    if (each === this.root) return "//";
    const name = basename(each.folder);
    return this.withFolderName(name).length > 1 ? each.path : name;
  }

  /** Finds a package by its name, or by its path from the root. */
  find(name: string): Package | undefined {
    if (name === "//") return this.root;
    const [found, another] = this.withFolderName(name);
    if (found && !another) return found;
    const atPath = this.at(resolve(this.root.folder, `./${name}`));
    return atPath === this.root ? undefined : atPath;
  }
}

/** Under yarn 2 and later, a member can list members of its own. */
export function findPackages(folder: string, declarations: Declaration[], files: FileCache): Packages {
  let packages = new Packages(folder, declarations, files);
  if (!declarations.some(({ manager }) => manager === "yarn")) return packages;
  const seen = new Set([folder]);
  while (true) {
    const nested: Declaration[] = [];
    for (const member of packages.members.filter((each) => !seen.has(each.folder))) {
      seen.add(member.folder);
      const path = `${member.folder}/package.json`;
      // A member whose manifest is broken fails the runs that need it.
      const patterns = unlessVrError(() => readWorkspacesKey(path)) ?? [];
      const fromRoot = patterns.map((pattern) => prefixPattern(pattern, member.path));
      if (patterns.length > 0) nested.push({ tool: "npm", manager: "yarn", path, patterns: fromRoot });
    }
    if (nested.length === 0) return packages;
    packages = new Packages(folder, [...packages.declarations, ...nested], files);
  }
}
