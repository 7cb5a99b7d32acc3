// Moves state from where an earlier release kept it, and from the `.vr` of a member, to its present place. Each file
// moves by one rename, so a kill loses nothing, and two processes cannot both move it.

import {
  isLocked,
  listIfExists,
  moveFile,
  readIfExists,
  removeQuietly,
  replaceFile,
  unlessFailing,
  unlessMissing,
} from "../base/files.ts";
import type { Packages } from "../config/workspace/packages.ts";
import type { ProjectInfo } from "../plan/plan.ts";
import { readKind } from "../system/file_status.ts";
import {
  claimsFolder,
  COPY_SUFFIX,
  homeOf,
  indexPath,
  makeStateFolder,
  moveCopy,
  pathAmongCopies,
  REPLACED_FOLDER,
  stateFolder,
  type StateOwner,
  workFolder,
} from "./state_folder.ts";
import { formatGeneratedList, parseGeneratedList } from "./state_format.ts";

/** A record moves last, since it counts only together with the others. Version 1 called it `.json`. */
const EXTENSIONS = ["generated", "failed", "last", "json", "record"];

function listPaths(folder: string): string[] {
  return listIfExists(folder).map(({ name }) => `${folder}/${name}`);
}

/** The files in the old place are the newer ones, since vr empties that place whenever it finds it. */
function moveTaskFiles(from: string, to: string): void {
  const names = listIfExists(from).map(({ name }) => name);
  for (const old of EXTENSIONS) {
    const extension = old === "json" ? "record" : old;
    for (const name of names.filter((each) => each.endsWith(`.${old}`))) {
      const [source, stem] = [`${from}/${name}`, `${to}/${name.slice(0, -old.length)}`];
      const earlier = old === "generated" ? parseGeneratedList(readIfExists(stem + extension)) : undefined;
      if (earlier) {
        const files = new Map([...earlier, ...parseGeneratedList(readIfExists(source)) ?? []]);
        replaceFile(source, formatGeneratedList(files));
      }
      if (old === "last") removeQuietly(`${stem}record`);
      unlessMissing(() => moveFile(source, stem + extension));
    }
  }
  removeQuietly(from);
}

/** Moves the copies of the user's files, and gives each its suffix. Empty folders go. */
function moveCopies(from: string, to: string): void {
  // A folder such as `a.bkp` must be made before the copy of a file `a` could take its name.
  for (const { name, isDirectory } of listIfExists(from).sort((a, b) => b.name.length - a.name.length)) {
    if (isDirectory) moveCopies(`${from}/${name}`, `${to}/${name}`);
    else if (!name.endsWith(COPY_SUFFIX)) moveCopy(`${from}/${name}`, `${to}/${name}`);
    else if (from !== to) moveCopy(`${from}/${name}`, `${to}/${name.slice(0, -COPY_SUFFIX.length)}`);
  }
  unlessFailing(() => Deno.removeSync(from));
}

function takeOver(owner: StateOwner): void {
  const { root } = owner;
  const home = homeOf(owner);
  const old = `${root}/.vr`;
  const isMember = root !== home;
  if (isMember && unlessFailing(() => Deno.realPathSync(`${home}/.vr`)) === Deno.realPathSync(old)) return;
  const folders = [`${old}/v1`, ...isMember ? [stateFolder({ root })] : []];
  // Another vr is at work there, so the files must stay until it has ended.
  const paths = [...folders, `${old}/running`, ...isMember ? [claimsFolder(root)] : []].flatMap(listPaths);
  if (paths.some((path) => /\.(?:lock|claim)$/.test(path) && isLocked(path))) return;
  makeStateFolder(owner);
  for (
    const { name } of listIfExists(`${root}/${REPLACED_FOLDER}`).filter(({ isDirectory }) => isDirectory)
  ) {
    const target = `${home}/${REPLACED_FOLDER}/${name}`;
    const inside = isMember ? `/${pathAmongCopies(home, root)}` : "";
    moveCopies(`${root}/${REPLACED_FOLDER}/${name}`, target + inside);
  }
  for (const folder of folders) moveTaskFiles(folder, stateFolder(owner));
  removeQuietly(`${old}/running`);
  if (!isMember) return;
  for (const path of [indexPath(root), claimsFolder(root)]) removeQuietly(path);
  for (const path of [`${workFolder(root)}/v2`, workFolder(root), `${root}/${REPLACED_FOLDER}`]) {
    unlessFailing(() => Deno.removeSync(path));
  }
  // A file that vr does not know stays, and git must go on ignoring it.
  if (listIfExists(old).every(({ name }) => name === ".gitignore")) removeQuietly(old);
}

function hasOldState(owner: StateOwner): boolean {
  const path = `${owner.root}/.vr${owner.root === homeOf(owner) ? "/v1" : ""}`;
  return unlessFailing(() => readKind(path)) === "folder";
}

/** Call it before any state is read. State that cannot be moved stays where it is, and its scripts run again. */
export function takeOverState({ files }: ProjectInfo, packages?: Packages): void {
  const workspaceRoot = packages?.root.folder;
  const owners: StateOwner[] = [...files, ...workspaceRoot ? [{ root: workspaceRoot }] : []];
  if (!owners.some(hasOldState)) return;
  const loaded = new Set(owners.map(({ root }) => root));
  const others = packages?.members.filter(({ folder }) => !loaded.has(folder)) ?? [];
  for (const owner of [...owners, ...others.map(({ folder }) => ({ root: folder, workspaceRoot }))]) {
    if (hasOldState(owner)) unlessFailing(() => takeOver(owner));
  }
}
