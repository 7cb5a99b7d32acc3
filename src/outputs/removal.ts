// The only module that removes outputs.

import { explainFailure } from "../base/errors.ts";
import { unlessFailing, unlessMissing } from "../base/files.ts";
import { relative } from "../base/path.ts";
import { chooseReplacedFolder } from "../base/replaced_files.ts";
import { listFirstNames } from "../base/suggest.ts";
import { makeVrFolder, moveCopy, pathAmongCopies, REPLACED_FOLDER } from "../state/state_folder.ts";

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
  // In this order, a folder such as `a.bkp` is made before the copy of a file `a` could take its name.
  for (const path of files.toSorted((a, b) => b.length - a.length)) {
    explainFailure(`cannot keep a copy of ${path}`, () => {
      makeVrFolder(realRoot);
      moveCopy(path, `${folder}/${pathAmongCopies(realRoot, path)}`);
    });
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
    explainFailure(`cannot delete ${path}`, () => unlessMissing(() => Deno.removeSync(path)));
  }
  // A folder that still holds something stays.
  for (const path of folders.toSorted().reverse()) unlessFailing(() => Deno.removeSync(path));
  return note;
}
