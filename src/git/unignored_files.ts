// Lists the files in a folder that git does not ignore. vr assumes that a script without `inputs` reads all of them.

import ignore, { type Ignore } from "npm:ignore@7.0.18";
import { isEditorFile } from "../files/editor_files.ts";
import { readIfExists, unlessFailing, which } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { DISK, type Entry, type FolderReader, type Listing } from "../files/folders.ts";
import type { Matches, WalkOptions } from "../files/file_set.ts";
import {
  ancestorFolders,
  basename,
  dirname,
  isAtOrInside,
  isInside,
  relative,
  resolve,
} from "../base/path.ts";
import { capture } from "../base/program.ts";
import { xdgConfigFolder } from "../base/user_folders.ts";
import { TrackedFiles } from "./tracked_files.ts";
import { findRepository, type Repository } from "./repository.ts";

/** The folders of tools and the temporary files of editors are never sources, even if no `.gitignore` lists them. */
const TOOL_FILES = new Set([".git", ".vr", "node_modules", ".DS_Store"]);

interface IgnoreFile {
  folder: string;
  rules: Ignore;
  /** No rule matches a path in which this finds nothing. It is many times as fast as the rules. */
  hint: RegExp;
}

/** Each rule has the longest piece of text that every match must contain. */
function compileHint(lines: string[]): RegExp {
  const pieces = lines.map((line) =>
    (line.replace(/[[\\].*/s, "").match(/[\w.-]+/g) ?? []).reduce((a, b) => b.length > a.length ? b : a, "")
  );
  return new RegExp(pieces.join("|").replaceAll(".", "\\."), "i");
}

/** Returns a test for the names in a folder. */
function ignoreTestIn(
  ignoreFiles: IgnoreFile[],
  folder: string,
): (name: string, isFolder: boolean) => boolean {
  const innermostFirst = ignoreFiles.toReversed().map(({ folder: top, rules, hint }) => {
    const prefix = top === folder ? "" : `${relative(top, folder)}/`;
    return { prefix, rules, hint: hint.test(prefix) ? undefined : hint };
  });
  return (name, isFolder) => {
    if (TOOL_FILES.has(name) || isEditorFile(name)) return true;
    for (const { prefix, rules, hint } of innermostFirst) {
      if (hint && !hint.test(name)) continue;
      const { ignored, unignored } = rules.test(prefix + name + (isFolder ? "/" : ""));
      if (ignored || unignored) return ignored;
    }
    return false;
  };
}

function isIgnoredFolder(ignoreFiles: IgnoreFile[], path: string): boolean {
  return ignoreTestIn(ignoreFiles, dirname(path))(basename(path), true);
}

interface GitSettings {
  userIgnoreFile: string;
  ignoresCase: boolean;
}

const settingsByTop = new Map<string, GitSettings>();

function readGitSettings(top: string): GitSettings {
  const query = (...args: string[]) =>
    which("git") ? capture(["git", "config", ...args], { cwd: top }).stdout.replace(/\n$/, "") : "";
  // Each type needs a call of its own, and most users set neither key.
  const keys = query("--name-only", "--get-regexp", "^core\\.(excludesfile|ignorecase)$");
  const read = (key: string, type: string) => keys.includes(key) && query(`--type=${type}`, key);
  const standard = `${xdgConfigFolder() ?? "/.config"}/git/ignore`;
  return {
    userIgnoreFile: resolve(top, read("core.excludesfile", "path") || standard),
    ignoresCase: read("core.ignorecase", "bool") === "true",
  };
}

/** The ignore files that apply in a folder, from the outermost one. */
interface Rules {
  files: IgnoreFile[];
  ignoresCase: boolean;
  repository?: Repository;
}

const NO_RULES: Rules = { files: [], ignoresCase: false };

/** An inner file can take back a folder that an outer one ignores. The library would still ignore all that is in it. */
function entering(outer: Rules, folder: string): Rules {
  if (outer.files.length < 2) return outer;
  const files = outer.files.map((each) => {
    const path = relative(each.folder, folder);
    if (path === "." || !each.rules.ignores(`${path}/`)) return each;
    const rules = ignore({ ignorecase: outer.ignoresCase, allowRelativePaths: true }).add(each.rules);
    return { ...each, rules: rules.add(`!/${path.replace(/[\\*?[\] ]/g, "\\$&")}/`) };
  });
  return { ...outer, files };
}

/** A folder, and the entries that no rule matches. */
interface KeptFolder extends Listing {
  ignored: Entry[];
  rules: Rules;
  isIgnored(name: string, isFolder: boolean): boolean;
}

function withIgnoreFile(outer: Rules, folder: string, path = `${folder}/.gitignore`): Rules {
  const text = readIfExists(path)?.replace(/^\ufeff/, "");
  const lines = text?.split(/\r?\n/).filter((line) => line.trim() && !line.startsWith("#")) ?? [];
  if (lines.length === 0) return outer;
  const rules = ignore({ ignorecase: outer.ignoresCase, allowRelativePaths: true }).add(lines);
  return { ...outer, files: [...outer.files, { folder, rules, hint: compileHint(lines) }] };
}

export interface UnignoredFiles {
  found: Matches[];
  /** Maps each visited folder to a test of the paths in it. */
  folders: Map<string, (path: string) => boolean>;
}

/** A tree replaces its `walks` whenever a command has run, so these rules never outlive one. */
const rulesByWalks = new WeakMap<object, Map<string, IgnoreRules>>();

/** Returns the rules that all users of a tree share. */
export function ignoreRulesOf(tree: WalkOptions["tree"], outermost: string): IgnoreRules {
  const key = tree?.walks ?? {};
  if (!rulesByWalks.has(key)) rulesByWalks.set(key, new Map());
  return getOrCreate(rulesByWalks.get(key)!, outermost, () => new IgnoreRules(tree, outermost));
}

/** Reads each ignore file above the folders that it is asked about once, so it must not outlive a command. */
export class IgnoreRules {
  readonly #byFolder = new Map<string, Rules | undefined>();
  readonly #keptByRoot = new Map<string, Map<string, KeptFolder>>();
  readonly #tracked = new TrackedFiles();

  /** Outside a repository, the ignore files count from the folder `outermost` on. */
  constructor(readonly tree: FolderReader = DISK, readonly outermost?: string) {}

  #findRepositoryAt(folder: string): Repository | undefined {
    const repository = unlessFailing(() => this.tree.kindAt(resolve(folder, ".git"))) &&
      findRepository(folder);
    return repository && repository.top === folder ? repository : undefined;
  }

  #readRulesAbove(folder: string): Rules | undefined {
    const repository = this.#findRepositoryAt(folder);
    if (repository) {
      const { userIgnoreFile, ignoresCase } = getOrCreate(settingsByTop, folder, readGitSettings);
      const ofUser = withIgnoreFile({ files: [], ignoresCase, repository }, folder, userIgnoreFile);
      return withIgnoreFile(ofUser, folder, `${repository.common}/info/exclude`);
    }
    const parent = dirname(folder);
    return parent === folder ? undefined : getOrCreate(this.#byFolder, parent, () => {
      const outer = this.#readRulesAbove(parent) ?? (parent === this.outermost ? NO_RULES : undefined);
      return outer && withIgnoreFile(outer, parent);
    });
  }

  /** If git ignores `root` itself, the rules above it do not count, since vr was asked for it. */
  #outerRulesOf(root: string): Rules {
    const outer = this.#readRulesAbove(root) ?? NO_RULES;
    const isTop = outer.files.some(({ folder }) => folder === root);
    return !isTop && isIgnoredFolder(outer.files, root) ? { ...outer, files: [] } : entering(outer, root);
  }

  /** For each path inside `root`, this finds the outermost ignored folder that holds it, or the path if it is ignored. */
  findIgnoredParts(root: string, paths: string[]): string[] {
    const known = new Map<string, Rules>();
    const rulesIn = (folder: string): Rules =>
      getOrCreate(
        known,
        folder,
        () => withIgnoreFile(folder === root ? this.#outerRulesOf(root) : rulesIn(dirname(folder)), folder),
      );
    const found = paths.map((path) =>
      [...ancestorFolders(path)].filter((each) => isInside(root, each))
        .findLast((each) => isIgnoredFolder(rulesIn(dirname(each)).files, each))
    );
    return [...new Set(found)].filter((path) => path !== undefined);
  }

  #readFolder(folder: string, outer: Rules, isIgnoredItself: boolean): KeptFolder {
    const { files, others } = this.tree.list(folder);
    const hasOwn = files.includes(".gitignore") || others.some(({ name }) => name === ".gitignore");
    const rules = hasOwn ? withIgnoreFile(outer, folder) : outer;
    const isIgnored = isIgnoredItself ? () => true : ignoreTestIn(rules.files, folder);
    const kept: KeptFolder = { files: [], others: [], ignored: [], rules, isIgnored };
    for (const name of files) {
      if (isIgnored(name, false)) kept.ignored.push({ name, kind: "file" });
      else kept.files.push(name);
    }
    for (const each of others) {
      kept[isIgnored(each.name, each.kind === "folder") ? "ignored" : "others"].push(each);
    }
    return kept;
  }

  /** A rule does not apply to a file that git tracks. Asking git is slow, so `choose` first decides where it can. */
  #withTracked(
    folder: string,
    kept: KeptFolder,
    choose: (path: string, entry: Entry) => boolean | undefined,
  ): Listing {
    const added = kept.ignored.filter((entry) => {
      const path = `${folder}/${entry.name}`;
      return choose(path, entry) ?? this.#tracked.hasFileAt(kept.rules.repository, path);
    });
    if (added.length === 0) return kept;
    return {
      files: [...kept.files, ...added.filter(({ kind }) => kind === "file").map(({ name }) => name)].sort(),
      others: [...kept.others, ...added.filter(({ kind }) => kind !== "file")],
    };
  }

  /** Returns a function that reads a folder at or inside `root`. */
  #open(root: string): (folder: string) => KeptFolder {
    const known = getOrCreate(this.#keptByRoot, root, () => new Map());
    const read = (folder: string): KeptFolder =>
      getOrCreate(known, folder, () => {
        if (folder === root) return this.#readFolder(root, this.#outerRulesOf(root), false);
        const parent = read(dirname(folder));
        const name = basename(folder);
        if (!parent.isIgnored(name, true)) {
          return this.#readFolder(folder, entering(parent.rules, folder), false);
        }
        // Git tracks nothing behind a link, so no rule above it may hide those files.
        const isLink = this.tree.kindAt(folder) === "link";
        return this.#readFolder(folder, isLink ? { ...parent.rules, files: [] } : parent.rules, !isLink);
      });
    return read;
  }

  /** Shows only what git does not ignore in `root`. `choose` can show or hide an ignored entry. */
  viewOf(root: string, choose: (path: string, entry: Entry) => boolean | undefined): FolderReader {
    const read = this.#open(root);
    const list = (folder: string): Listing =>
      isAtOrInside(root, folder)
        ? this.#withTracked(folder, read(folder), choose)
        : { files: [], others: [] };
    const kindAt = (path: string) => {
      const [{ files, others }, name] = [list(dirname(path)), basename(path)];
      return files.includes(name) ? "file" : others.find((each) => each.name === name)?.kind;
    };
    return { list, kindAt };
  }

  /**
   * `isExcluded` receives absolute paths. A folder that it excludes, or that vr may not read, is left out. It is asked about
   * files only in the folders that `mayExcludeIn` accepts.
   */
  listFiles(
    root: string,
    isExcluded: (path: string, isFolder: boolean) => boolean,
    mayExcludeIn = (_prefix: string) => true,
  ): UnignoredFiles {
    const listed: UnignoredFiles = { found: [], folders: new Map() };
    const read = this.#open(root);
    const walk = (folder: string, prefix: string) => {
      const own = unlessFailing(() => read(folder));
      listed.folders.set(
        folder,
        (path) => !own?.isIgnored(basename(path), false) && !isExcluded(path, false),
      );
      if (!own) return;
      const { files, others } = this.#withTracked(
        folder,
        own,
        (path, { kind }) => isExcluded(path, kind === "folder") ? false : undefined,
      );
      const kept = mayExcludeIn(prefix)
        ? files.filter((name) => !isExcluded(`${folder}/${name}`, false))
        : files;
      const matches: Matches = { prefix, folder, files: kept, links: [], folders: [] };
      listed.found.push(matches);
      for (const { name, kind } of others) {
        if (isExcluded(`${folder}/${name}`, kind === "folder")) continue;
        if (kind === "folder") walk(`${folder}/${name}`, `${prefix}${name}/`);
        else if (kind === "link") matches.links.push(name);
      }
    };
    walk(root, "");
    return listed;
  }
}
