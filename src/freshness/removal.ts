// This is the only module that deletes outputs.

import { describeError, fail } from "../base/errors.ts";
import { isMissingError, listIfExists, moveFile, removeQuietly } from "../base/files.ts";
import { dirname, relative } from "../base/path.ts";
import { listFirstNames } from "../base/suggest.ts";
import { makeStateFolder } from "./state.ts";

const BACKUP_DAYS = 30;
const MAX_NAMED_FILES = 5;

/** Deletes files and symbolic links, and then deletes each of the folders that is empty. */
export function deleteOutputs(files: string[], folders: string[]): void {
  for (const path of files) {
    try {
      Deno.removeSync(path);
    } catch (thrown) {
      if (!isMissingError(thrown)) fail(`cannot delete ${path}: ${describeError(thrown)}`);
    }
  }
  for (const path of folders.toSorted().reverse()) {
    try {
      Deno.removeSync(path);
    } catch { /* The folder still holds something, so it stays. */ }
  }
}

function backupName(time: number): string {
  return new Date(time).toISOString().replaceAll(":", "");
}

/**
 * Backs up files that were the user's before a run overwrote them. The run may have kept the user's text in them, so vr
 * moves them instead of deleting them. It returns a message that says where they are, or nothing if there are no files.
 */
export function moveToBackup(files: string[], realRoot: string): string | undefined {
  if (files.length === 0) return undefined;
  const backups = `${realRoot}/.vr/replaced`;
  const oldestKept = backupName(Date.now() - BACKUP_DAYS * 24 * 3_600_000);
  for (const { name } of listIfExists(backups)) if (name < oldestKept) removeQuietly(`${backups}/${name}`);
  const folder = `${backups}/${backupName(Date.now())}`;
  const paths = files.map((path) => relative(realRoot, path));
  for (const [index, path] of files.entries()) {
    const target = `${folder}/${paths[index]!.replaceAll("../", "_/").replace(/^(\w):\//, "_/$1/")}`;
    try {
      makeStateFolder(realRoot);
      Deno.mkdirSync(dirname(target), { recursive: true });
      moveFile(path, target);
    } catch (thrown) {
      if (!isMissingError(thrown)) fail(`cannot keep a copy of ${path}: ${describeError(thrown)}`);
    }
  }
  const names = listFirstNames(paths, MAX_NAMED_FILES);
  return `${names} may hold text that no run wrote, so vr keeps a copy in ${relative(realRoot, folder)}`;
}
