// The only module that removes outputs.

import { describeError, fail } from "../base/errors.ts";
import { isMissingError, moveFile } from "../base/files.ts";
import { dirname, relative } from "../base/path.ts";
import { chooseReplacedFolder } from "../base/replaced_files.ts";
import { listFirstNames } from "../base/suggest.ts";
import { COPY_SUFFIX, makeVrFolder, REPLACED_FOLDER } from "../state/state_folder.ts";

const MAX_NAMED_FILES = 5;

/** The real names of files and symbolic links. */
export interface Removal {
  delete: string[];
  /** These go to `.vr/replaced/`. */
  move: string[];
}

function moveAside(files: string[], realRoot: string): string {
  const folder = chooseReplacedFolder(`${realRoot}/${REPLACED_FOLDER}`);
  const paths = files.map((path) => relative(realRoot, path));
  for (const [index, path] of files.entries()) {
    const target = `${folder}/${paths[index]!.replaceAll("../", "_/").replace(/^(\w):\//, "_/$1/")}`;
    try {
      makeVrFolder(realRoot);
      Deno.mkdirSync(dirname(target), { recursive: true });
      moveFile(path, target + COPY_SUFFIX);
    } catch (thrown) {
      if (!isMissingError(thrown)) fail(`cannot keep a copy of ${path}: ${describeError(thrown)}`);
    }
  }
  const names = listFirstNames(paths, MAX_NAMED_FILES);
  return `${names} may hold text that no run wrote, so vr keeps a copy in ${
    relative(realRoot, folder)
  } and removes the original`;
}

/** Also deletes each of `folders` that is then empty. It returns a message for the user if it moved any file. */
export function removeOutputs(removal: Removal, folders: string[], realRoot: string): string | undefined {
  const note = removal.move.length > 0 ? moveAside(removal.move, realRoot) : undefined;
  for (const path of removal.delete) {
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
  return note;
}
