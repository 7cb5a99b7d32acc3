// Lists the files in a folder that git does not ignore. vr assumes that a script without `inputs` reads all of them.

import ignore, { type Ignore } from "npm:ignore@7.0.18";
import { isEditorFile } from "../files/editor_files.ts";
import { readIfExists, unlessFailing, which } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { DISK, type Entry, type FolderReader } from "../files/folders.ts";
import type { FoundPath } from "../files/file_set.ts";
import { ancestorFolders, dirname, isInside, relative, resolve } from "../base/path.ts";
import { capture } from "../base/program.ts";
import { xdgConfigFolder } from "../base/user_folders.ts";
import { findRepository, type Repository } from "./repository.ts";

/** The folders of tools and the temporary files of editors are never sources, even if no `.gitignore` lists them. */
const TOOL_FILES = [".git", ".vr", "node_modules", ".DS_Store"];

interface IgnoreFile {
  folder: string;
  rules: Ignore;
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
}

function withIgnoreFile(outer: Rules, folder: string, path = `${folder}/.gitignore`): Rules {
  const text = readIfExists(path);
  if (!text) return outer;
  const rules = ignore({ ignorecase: outer.ignoresCase, allowRelativePaths: true }).add(
    text.replace(/^\ufeff/, ""),
  );
  return { ...outer, files: [...outer.files, { folder, rules }] };
}

export interface UnignoredFiles {
  files: FoundPath[];
  /** Maps each visited folder to a test of the paths in it. */
  folders: Map<string, (path: string) => boolean>;
  /** The walk has left out something that `isExcluded` did not. Git may track a file there all the same. */
  hasIgnored: boolean;
}

/** Reads each ignore file above the folders that it is asked about once, so it must not outlive a command. */
export class IgnoreRules {
  readonly #byFolder = new Map<string, Rules | undefined>();

  constructor(readonly tree: FolderReader = DISK) {}

  #findRepositoryAt(folder: string): Repository | undefined {
    const repository = unlessFailing(() => this.tree.kindAt(resolve(folder, ".git"))) &&
      findRepository(folder);
    return repository && repository.top === folder ? repository : undefined;
  }

  /** Returns nothing outside a repository. */
  #readRulesAbove(folder: string): Rules | undefined {
    const repository = this.#findRepositoryAt(folder);
    if (repository) {
      const { userIgnoreFile, ignoresCase } = getOrCreate(settingsByTop, folder, readGitSettings);
      const ofUser = withIgnoreFile({ files: [], ignoresCase }, folder, userIgnoreFile);
      return withIgnoreFile(ofUser, folder, `${repository.common}/info/exclude`);
    }
    const parent = dirname(folder);
    return parent === folder ? undefined : getOrCreate(this.#byFolder, parent, () => {
      const outer = this.#readRulesAbove(parent);
      return outer && withIgnoreFile(outer, parent);
    });
  }

  /** If git ignores `root` itself, the rules above it do not count, since vr was asked for it. */
  #outerRulesOf(root: string): Rules {
    const { files = [], ignoresCase = false } = this.#readRulesAbove(root) ?? {};
    const isTop = files.some(({ folder }) => folder === root);
    return { files: !isTop && isIgnored(files, root, true) ? [] : files, ignoresCase };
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
        .findLast((each) => isIgnored(rulesIn(dirname(each)).files, each, true))
    );
    return [...new Set(found)].filter((path) => path !== undefined);
  }

  /** `isExcluded` receives absolute paths. A folder that it excludes, or that vr may not read, is left out. */
  listFiles(root: string, isExcluded: (path: string, isFolder: boolean) => boolean): UnignoredFiles {
    const found: UnignoredFiles = { files: [], folders: new Map(), hasIgnored: false };
    const walk = (folder: string, outer: Rules) => {
      const { files = [], others = [] } = unlessFailing(() => this.tree.list(folder)) ?? {};
      const entries = [...files.map((name): Entry => ({ name, kind: "file" })), ...others];
      const rules = entries.some(({ name }) => name === ".gitignore") ? withIgnoreFile(outer, folder) : outer;
      found.folders.set(folder, (path) => !isIgnored(rules.files, path, false) && !isExcluded(path, false));
      for (const { name, kind } of entries) {
        const path = `${folder}/${name}`;
        if (isExcluded(path, kind === "folder")) continue;
        if (isIgnored(rules.files, path, kind === "folder")) found.hasIgnored = true;
        else if (kind === "folder") walk(path, rules);
        else found.files.push({ path: relative(root, path), kind: kind === "link" ? kind : "file" });
      }
    };
    walk(root, this.#outerRulesOf(root));
    return found;
  }
}
