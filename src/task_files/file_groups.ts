// Describes a group of workspace files, and builds the lists that groups are made of.

import { type FoundPath, type Matches, toMatches } from "../files/file_set.ts";
import { relative, resolve } from "../base/path.ts";
import type { FolderReader } from "../files/folders.ts";
import type { RootFiles } from "./root_files.ts";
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
  folder: string;
  /** The paths are relative to `folder`. `onFolder` receives each folder that is read, as an absolute path. */
  walk(onFolder?: (path: string) => void): Matches[];
  /** Whether an absolute path belongs to the group, unless git ignores it. It need not exist. */
  has(path: string): boolean;
  /** Returns the part of a file of the root that counts. Without it, or if it returns nothing, the whole file does. */
  partOf?(name: string, files: RootFiles): string | undefined;
}

export type Files = Pick<FileGroup, "walk" | "has">;

/** A scan finds out whether each is a file, a link or missing. */
export function namedFiles(folder: string, paths: string[]): Files {
  const unique = new Set(paths);
  const found = toMatches(
    [...unique].map((path): FoundPath => ({ path: relative(folder, path), kind: "file" })),
  );
  return { walk: () => found, has: (path) => unique.has(path) };
}

export function matchingFiles(sets: FileSets, tree: FolderReader): Files {
  return {
    walk: (onFolder) =>
      sets.walk({
        tree,
        followLinks: true,
        // A check of the same outputs has walked them with their folders.
        folders: true,
        onFolder: onFolder && ((path) => onFolder(resolve(sets.folder, path))),
      }).map((matches) => ({ ...matches, folders: [] })),
    has: (path) => sets.has(relative(sets.folder, path)),
  };
}

export function combine(...parts: Files[]): Files {
  return {
    walk: (onFolder) => parts.flatMap((part) => part.walk(onFolder)),
    has: (path) => parts.some((part) => part.has(path)),
  };
}
