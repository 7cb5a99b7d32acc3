// Knows which folders are the packages of a workspace, and what they are called. It reads no file in them.

// @ts-types="npm:@types/picomatch@4.0.3"
import picomatch from "npm:picomatch@4.0.7/posix.js";
import { FileSet } from "../../base/file_set.ts";
import { fixedPrefix, isGlob } from "../../base/glob_text.ts";
import { ancestorFolders, basename, relative, resolve } from "../../base/path.ts";
import { findFirstFile, MANIFESTS, PROJECT_FILES } from "../find.ts";
import type { Declaration } from "./declarations.ts";

/** A package is the root of a workspace, or one of its members. */
export interface Package {
  folder: string;
  /** The path from the root. */
  path: string;
}

/** A folder that a tool's list matches is a member only if it holds one of these files. */
const MEMBER_FILES: Record<Declaration["tool"], string[]> = {
  deno: MANIFESTS,
  npm: ["package.json"],
  pnpm: ["package.json"],
  vr: PROJECT_FILES,
};

interface Rule {
  /** The pattern is relative to the root, and has no `!`. */
  pattern: string;
  includes: boolean;
  matches(path: string): boolean;
}

function parseRule(root: string, written: string): Rule {
  const includes = !written.startsWith("!");
  const pattern = relative(root, resolve(root, written.replace(/^!/, "") || "."));
  // As for npm and pnpm, a wildcard adds no hidden folder, such as `.next`.
  const isMatch = isGlob(pattern) ? picomatch(pattern, { dot: !includes }) : undefined;
  const matches = (path: string) =>
    path === pattern ||
    (path !== "." && !/(?:^|\/)node_modules\//.test(`${path}/`) && Boolean(isMatch?.(path)));
  return { pattern, includes, matches };
}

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

  constructor(folder: string, readonly declarations: Declaration[]) {
    this.root = { folder, path: "." };
    this.#byFolder.set(folder, this.root);
    this.#lists = declarations.map(({ tool, patterns }) => ({
      tool,
      rules: patterns.map((pattern) => parseRule(folder, pattern)),
    }));
  }

  /** Lists the tools whose lists have the folder at a path from the root. */
  toolsOf(path: string): Declaration["tool"][] {
    if (!this.#toolsByPath.has(path)) {
      const lists = this.#lists.filter(({ tool, rules }) =>
        isIncluded(path, rules) && findFirstFile(resolve(this.root.folder, path), MEMBER_FILES[tool])
      );
      this.#toolsByPath.set(path, lists.map(({ tool }) => tool));
    }
    return this.#toolsByPath.get(path)!;
  }

  /** Whether a list matches a folder, even one that is no longer there. */
  isListed(folder: string): boolean {
    const path = relative(this.root.folder, folder);
    return this.#lists.some(({ rules }) => isIncluded(path, rules));
  }

  /** Returns the package whose folder this is. */
  at(folder: string): Package | undefined {
    if (!this.#byFolder.has(folder)) {
      const path = relative(this.root.folder, folder);
      this.#byFolder.set(folder, this.toolsOf(path).length > 0 ? { folder, path } : undefined);
    }
    return this.#byFolder.get(folder);
  }

  /** Returns the innermost package that holds an absolute path. */
  ownerOf(path: string): Package | undefined {
    for (const folder of ancestorFolders(path)) {
      const found = this.at(folder);
      if (found) return found;
    }
  }

  /** Groups the folders that may be members by their names. */
  #listCandidates(): Map<string, string[]> {
    const { folder } = this.root;
    const listMatches = ({ pattern }: Rule) =>
      new FileSet(folder, [pattern.replace(/\*\*$/, "**/*")]).list({ folders: true, shallow: true })
        .filter(({ kind }) => kind !== "file").map(({ path }) => path);
    this.#candidates ??= Map.groupBy(
      new Set(
        this.#lists.flatMap(({ rules }) => rules).filter(({ includes }) => includes)
          .flatMap((rule) => [rule.pattern, fixedPrefix(rule.pattern), ...listMatches(rule)])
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
