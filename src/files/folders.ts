// What a walk needs to know about folders, and the plain way to find it out.

import { type FileKind, kindOf, unlessMissing } from "../base/files.ts";

export interface Entry {
  name: string;
  kind: FileKind;
}

/** Nearly all entries are regular files, so these are only names. Both lists are sorted. */
export interface Listing {
  files: string[];
  others: Entry[];
}

/** Neither method throws for a path that is missing. */
export interface FolderReader {
  list(folder: string): Listing;
  /** A link at the end of the path is not followed. */
  kindAt(path: string): FileKind | undefined;
}

export const DISK: FolderReader = {
  list(folder) {
    const entries = unlessMissing(() => [...Deno.readDirSync(folder)]) ?? [];
    return {
      files: entries.filter(({ isFile }) => isFile).map(({ name }) => name).sort(),
      others: entries.filter(({ isFile }) => !isFile).map((each) => ({ name: each.name, kind: kindOf(each) }))
        .sort((a, b) => a.name < b.name ? -1 : 1),
    };
  },
  kindAt: (path) => unlessMissing(() => kindOf(Deno.lstatSync(path))),
};
