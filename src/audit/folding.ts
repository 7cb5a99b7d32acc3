// Turns a list of files into patterns, with a folder in place of its files where that is shorter.

import { listIfExists } from "../base/files.ts";
import { ancestorFolders, isAtOrInside, isInside, relative } from "../base/path.ts";
import { escapeGlob } from "../files/glob_text.ts";
import { findNotIgnored } from "../git/files.ts";
import { SOURCES } from "../plan/plan.ts";
import { AUTO } from "../task_files/task_files.ts";
import type { PathSet } from "./path_set.ts";

/** Says whether a folder may stand for the `count` files that the set has in it. */
type MayFold = (folder: string, count: number) => boolean | Promise<boolean>;

export function toPattern(path: string, base: string): string {
  const pattern = escapeGlob(relative(base, path));
  return [AUTO, SOURCES].includes(pattern) || /^[\s$]/.test(pattern) ? `./${pattern}` : pattern;
}

function* walkFiles(folder: string): Generator<string> {
  for (const { name, isDirectory } of listIfExists(folder)) {
    if (isDirectory) yield* walkFiles(`${folder}/${name}`);
    else yield `${folder}/${name}`;
  }
}

async function fold(paths: PathSet, base: string, mayFold: MayFold): Promise<string[]> {
  const foldersAbove = (folder: string) =>
    [...ancestorFolders(folder)].filter((each) => !isAtOrInside(each, base)).reverse();
  const counts = new Map<string, number>();
  for (const [folder, { size }] of paths.byFolder) {
    for (const each of foldersAbove(folder)) counts.set(each, (counts.get(each) ?? 0) + size);
  }
  const decided = new Map<string, boolean>();
  const patterns = new Set<string>();
  for (const [folder, names] of paths.byFolder) {
    let outermost: string | undefined;
    for (const each of foldersAbove(folder)) {
      if (!decided.has(each)) decided.set(each, await mayFold(each, counts.get(each)!));
      if (!decided.get(each)) continue;
      outermost = each;
      break;
    }
    if (outermost) patterns.add(toPattern(outermost, base));
    else for (const name of names) patterns.add(toPattern(`${folder}/${name}`, base));
  }
  return [...patterns].sort();
}

/**
 * A folder stands for its files if the script searched it, because the script would find a new file there. So does one
 * in which it writes nothing, and reads all files, or several that are half of them.
 */
export function foldInputs(
  paths: PathSet,
  base: string,
  { isWritten, isListed }: Record<"isWritten" | "isListed", (path: string) => boolean>,
): Promise<string[]> {
  return fold(paths, base, (folder, count) => {
    // Tools search the folders above them for their settings.
    const isSearched = isInside(base, folder) && isListed(folder) &&
      walkFiles(folder).some((path) => paths.has(path) && !isWritten(path));
    // A pattern that names a folder takes in its `node_modules`.
    if (isSearched) return walkFiles(folder).every((path) => !path.includes("/node_modules/", folder.length));
    return walkFiles(folder).every((path, index) => index < (count > 1 ? 2 * count : 1) && !isWritten(path));
  });
}

/** A folder stands for its files if the script wrote them all, and none of them may be the user's. */
export function foldOutputs(
  paths: PathSet,
  base: string,
  { isRead, isEarlier }: Record<"isRead" | "isEarlier", (path: string) => boolean>,
): Promise<string[]> {
  return fold(paths, base, async (folder) => {
    if (walkFiles(folder).some((path) => !paths.has(path))) return false;
    const overwritten = walkFiles(folder).filter(isEarlier).toArray();
    return !overwritten.some(isRead) && (await findNotIgnored(overwritten)).size === 0;
  });
}
