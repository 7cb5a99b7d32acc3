// Says where vr keeps what it knows. A workspace has one `.vr`, at its root. Any other script file has one in its own root,
// so its state is the same whether the file is run or imported.

import { stat } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { relative } from "../base/path.ts";
import type { FileInfo } from "../plan/script_info.ts";

/** The root of a script file. */
export type StateOwner = Pick<FileInfo, "root" | "workspaceRoot">;

export const REPLACED_FOLDER = ".vr/replaced";
/** A copy of a user's file ends in this, so that no formatter, linter or test runner takes it for a source. */
export const COPY_SUFFIX = ".bkp";

/** Returns the folder that holds the `.vr`. */
export function homeOf({ root, workspaceRoot }: StateOwner): string {
  return workspaceRoot ?? root;
}

export function stateFolder(owner: StateOwner): string {
  const home = homeOf(owner);
  return `${home}/.vr/v2/${owner.root === home ? "root" : shortHash(relative(home, owner.root))}`;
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

export function makeStateFolder(owner: StateOwner): void {
  makeVrFolder(homeOf(owner), stateFolder(owner));
}
