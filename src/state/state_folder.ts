// Says where vr keeps what it knows. A workspace has one `.vr`, at its root. Any other script file has one in its own root,
// so its state is the same whether the file is run or imported.

import { lstat, moveFile, readIfExists, replaceFile, stat, unlessMissing } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { dirname, relative } from "../base/path.ts";
import type { FileInfo } from "../plan/script_info.ts";

/** The root of a script file. */
export type StateOwner = Pick<FileInfo, "root" | "workspaceRoot">;

export const REPLACED_FOLDER = ".vr/replaced";
export const COPY_SUFFIX = ".bkp";

/** Returns the folder that holds the `.vr`. */
export function homeOf({ root, workspaceRoot }: StateOwner): string {
  return workspaceRoot ?? root;
}

/**
 * Returns the folder for files that come and go during a run. prettier lists all files before it reads them, and fails if
 * one has gone by then. It does not read the `.gitignore` in `.vr`, but it skips the folders of version control.
 * It also skips `node_modules`, but CI jobs share those folders, and a record must not reach another machine.
 */
export function workFolder(home: string): string {
  return `${home}/.vr/.svn`;
}

export function claimsFolder(home: string): string {
  return `${workFolder(home)}/running`;
}

export function stateFolder(owner: StateOwner): string {
  const home = homeOf(owner);
  return `${workFolder(home)}/v2/${owner.root === home ? "root" : shortHash(relative(home, owner.root))}`;
}

export function indexPath(home: string): string {
  return `${home}/.vr/index`;
}

/** Creates `.vr/` and a folder in it, with a `.gitignore` that makes git ignore them. */
export function makeVrFolder(home: string, folder = `${home}/.vr`): void {
  if (stat(folder) && stat(`${home}/.vr/.gitignore`)) return;
  Deno.mkdirSync(folder, { recursive: true });
  Deno.writeTextFileSync(`${home}/.vr/.gitignore`, "*\n");
}

/** Returns a file that holds a member's last path. Its name stays the same when the member's folder is moved. */
export function lastPathFile(owner: StateOwner): string | undefined {
  const info = owner.root === homeOf(owner) ? undefined : stat(owner.root);
  return info?.ino ? `${workFolder(homeOf(owner))}/v2/${info.ino}-${Number(info.birthtime)}.path` : undefined;
}

export function makeStateFolder(owner: StateOwner): void {
  makeVrFolder(homeOf(owner), stateFolder(owner));
  const file = lastPathFile(owner);
  const path = relative(homeOf(owner), owner.root);
  if (file && readIfExists(file) !== path) replaceFile(file, path);
}

/** Moves a user's file to its place in `.vr/replaced`. The suffix keeps formatters and test runners away from it. */
export function moveCopy(from: string, to: string): void {
  let target = to + COPY_SUFFIX;
  while (lstat(target)) target += COPY_SUFFIX;
  Deno.mkdirSync(dirname(target), { recursive: true });
  unlessMissing(() => moveFile(from, target));
}

/** Returns the path that a file or folder gets among the copies. One outside `home` must not lead out of them. */
export function pathAmongCopies(home: string, path: string): string {
  return relative(home, path).replaceAll("../", "_/").replace(/^(\w):\//, "_/$1/");
}
