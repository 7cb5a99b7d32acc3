// Lists the files in a folder that git does not ignore. vr assumes that a script without `inputs` reads all of them.

import ignore, { type Ignore } from "npm:ignore@7.0.18";
import { isEditorFile } from "../files/editor_files.ts";
import { listIfExists, readIfExists, which } from "../base/files.ts";
import type { FoundPath } from "../files/file_set.ts";
import { ancestorFolders, dirname, isAtOrInside, relative, resolve } from "../base/path.ts";
import { capture } from "../base/program.ts";
import { xdgConfigFolder } from "../base/user_folders.ts";
import { findRepository, type Repository } from "./repository.ts";

/** The folders of tools and the temporary files of editors are never sources, even if no `.gitignore` lists them. */
const TOOL_FILES = [".git", ".vr", "node_modules", ".DS_Store"];

/** This maps the top of a repository to the user's own ignore file. Finding that file takes a call of git. */
const userIgnoreFiles = new Map<string, string>();

interface IgnoreFile {
  folder: string;
  rules: Ignore;
}

function readIgnoreFile(folder: string, path = `${folder}/.gitignore`): IgnoreFile[] {
  const text = readIfExists(path);
  return text
    ? [{
      folder,
      rules: ignore({ ignorecase: false, allowRelativePaths: true }).add(text.replace(/^\ufeff/, "")),
    }]
    : [];
}

function isIgnored(ignoreFiles: IgnoreFile[], path: string, isFolder: boolean): boolean {
  const name = path.slice(path.lastIndexOf("/") + 1);
  if (TOOL_FILES.includes(name) || isEditorFile(name)) return true;
  for (const { folder, rules } of ignoreFiles.toReversed()) {
    const { ignored, unignored } = rules.test(relative(folder, path) + (isFolder ? "/" : ""));
    if (ignored || unignored) return ignored;
  }
  return false;
}

function findUserIgnoreFile(top: string): string {
  if (!userIgnoreFiles.has(top)) {
    const query = ["git", "config", "--type=path", "core.excludesFile"];
    const configured = which("git") && capture(query, { cwd: top }).stdout.replace(/\n$/, "");
    const standard = `${xdgConfigFolder() ?? "/.config"}/git/ignore`;
    userIgnoreFiles.set(top, resolve(top, configured || standard));
  }
  return userIgnoreFiles.get(top)!;
}

/** Maps a folder to the rules that apply in it. The members of a workspace share it, until a command has run. */
export type IgnoreCache = Map<string, IgnoreFile[]>;

function readRulesDownTo(folder: string, { top, common }: Repository): IgnoreFile[] {
  const folders = [...ancestorFolders(folder)].filter((each) => isAtOrInside(top, each));
  return [
    ...readIgnoreFile(top, findUserIgnoreFile(top)),
    ...readIgnoreFile(top, `${common}/info/exclude`),
    ...folders.reverse().flatMap((each) => readIgnoreFile(each)),
  ];
}

/** Reads the rules of the folders above `root`. If git ignores `root` itself, there are none, since vr was asked for it. */
function readOuterRules(root: string, cache: IgnoreCache = new Map()): IgnoreFile[] {
  const repository = findRepository(root);
  if (!repository) return [];
  const parent = dirname(root);
  if (root === repository.top) return readRulesDownTo(parent, repository);
  if (!cache.has(parent)) cache.set(parent, readRulesDownTo(parent, repository));
  return isIgnored(cache.get(parent)!, root, true) ? [] : cache.get(parent)!;
}

/** For each path inside `root`, this finds the outermost ignored folder that holds it, or the path if it is ignored. */
export function findIgnoredParts(root: string, paths: string[]): string[] {
  const rules = new Map<string, IgnoreFile[]>();
  const rulesIn = (folder: string): IgnoreFile[] => {
    if (!rules.has(folder)) {
      rules.set(folder, [
        ...folder === root ? readOuterRules(root) : rulesIn(dirname(folder)),
        ...readIgnoreFile(folder),
      ]);
    }
    return rules.get(folder)!;
  };
  const found = paths.map((path) =>
    [...ancestorFolders(path)].filter((each) => isAtOrInside(root, each) && each !== root)
      .findLast((each) => isIgnored(rulesIn(dirname(each)), each, true))
  );
  return [...new Set(found)].filter((path) => path !== undefined);
}

export class UnignoredFiles {
  readonly files: FoundPath[] = [];
  /** This maps each visited folder to the ignore rules that apply in it. */
  readonly folders = new Map<string, IgnoreFile[]>();

  /** `isExcluded` receives absolute paths. */
  constructor(
    readonly root: string,
    readonly isExcluded: (path: string, isFolder: boolean) => boolean,
    cache?: IgnoreCache,
  ) {
    this.#walk(root, readOuterRules(root, cache));
  }

  #walk(folder: string, outer: IgnoreFile[]): void {
    const entries = listIfExists(folder);
    const ignoreFiles = entries.some(({ name }) => name === ".gitignore")
      ? [...outer, ...readIgnoreFile(folder)]
      : outer;
    this.folders.set(folder, ignoreFiles);
    for (const { name, isDirectory, isSymlink } of entries) {
      const path = `${folder}/${name}`;
      if (isIgnored(ignoreFiles, path, isDirectory) || this.isExcluded(path, isDirectory)) continue;
      if (isDirectory) this.#walk(path, ignoreFiles);
      else this.files.push({ path: relative(this.root, path), kind: isSymlink ? "link" : "file" });
    }
  }

  /** Whether an event at an absolute path could affect these files. */
  isRelevant(path: string): boolean {
    const ignoreFiles = this.folders.get(path.slice(0, path.lastIndexOf("/")));
    return this.folders.has(path) ||
      (ignoreFiles !== undefined && !isIgnored(ignoreFiles, path, false) && !this.isExcluded(path, false));
  }
}
