// Describes a group of workspace files, and builds the lists that groups are made of.

import type { FoundPath } from "../files/file_set.ts";
import { lstat } from "../base/files.ts";
import { isAtOrInside, relative, resolve } from "../base/path.ts";
import { type IgnoreCache, UnignoredFiles } from "../git/unignored_files.ts";
import type { FileSets } from "./task_files.ts";

/** Many tasks share a group, so vr scans it once for all of them. */
export interface FileGroup {
  /** Records and cache keys contain it, and `--why` prints it. */
  label: string;
  /**
   * - `settings` are manifests, lock files and configuration.
   * - `sources` are the files of a member that git does not ignore.
   * - `exports` are the files that a member exports although git ignores them.
   * - `outputs` are what a dependency of the task builds.
   */
  kind: "settings" | "sources" | "exports" | "outputs";
  /** No other group has this id. */
  id: string;
  folder: string;
  /** The paths are relative to `folder`. `onFolder` receives each folder that is read, as an absolute path. */
  list(onFolder?: (path: string) => void): FoundPath[];
  /** Whether an absolute path belongs to the group, unless git ignores it. It need not exist. */
  has(path: string): boolean;
}

export type Files = Pick<FileGroup, "list" | "has">;

export function namedFiles(folder: string, paths: string[]): Files {
  const unique = new Set(paths);
  const found = [...unique].map((path): FoundPath => ({
    path: relative(folder, path),
    kind: lstat(path)?.isSymlink ? "link" : "file",
  }));
  return { list: () => found, has: (path) => unique.has(path) };
}

export function matchingFiles(sets: FileSets): Files {
  return {
    list: (onFolder) =>
      sets.list({
        followLinks: true,
        onFolder: onFolder && ((path) => onFolder(resolve(sets.folder, path))),
      }),
    has: (path) => sets.has(relative(sets.folder, path)),
  };
}

export function combine(...parts: Files[]): Files {
  return {
    list: (onFolder) => parts.flatMap((part) => part.list(onFolder)),
    has: (path) => parts.some((part) => part.has(path)),
  };
}

/** `isExcluded` receives absolute paths. If it excludes a folder, vr does not read that folder. */
export function unignoredFiles(
  folder: string,
  isExcluded: (path: string, isFolder: boolean) => boolean,
  cache?: IgnoreCache,
): Files {
  return {
    list(onFolder) {
      const tree = new UnignoredFiles(folder, isExcluded, cache);
      for (const each of tree.folders.keys()) onFolder?.(each);
      return tree.files;
    },
    has: (path) => isAtOrInside(folder, path) && !isExcluded(path, false),
  };
}
