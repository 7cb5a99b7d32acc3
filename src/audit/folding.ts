// Turns a list of files into patterns, with a folder in place of its files where that is shorter.

import { listIfExists } from "../base/files.ts";
import { ancestorFolders, isAtOrInside, relative } from "../base/path.ts";
import { escapeGlob } from "../files/glob_text.ts";
import { findNotIgnored } from "../git/files.ts";
import { findRepository } from "../git/repository.ts";
import { SOURCES } from "../plan/plan.ts";
import { AUTO } from "../task_files/task_files.ts";
import type { PathSet } from "./path_set.ts";

/** Says whether a folder may stand for the `count` files that the set has in it. */
type MayFold = (folder: string, count: number) => boolean | Promise<boolean>;

function toPattern(path: string, base: string): string {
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

/** A folder stands for its files if the script writes none of them, and reads all, or several that are half of them. */
export function foldInputs(
  paths: PathSet,
  base: string,
  isWritten: (path: string) => boolean,
): Promise<string[]> {
  return fold(
    paths,
    base,
    (folder, count) =>
      walkFiles(folder).every((path, index) => index < (count > 1 ? 2 * count : 1) && !isWritten(path)),
  );
}

/** A folder stands for its files unless it holds one that may be the user's. */
export function foldOutputs(
  paths: PathSet,
  base: string,
  { isRead, isEarlier }: Record<"isRead" | "isEarlier", (path: string) => boolean>,
): Promise<string[]> {
  return fold(paths, base, async (folder) => {
    const notMade = walkFiles(folder).filter((path) => !paths.has(path) || isEarlier(path)).toArray();
    if (notMade.some(isRead)) return false;
    return findRepository(folder)
      ? (await findNotIgnored(notMade)).size === 0
      : notMade.every((path) => paths.has(path));
  });
}
