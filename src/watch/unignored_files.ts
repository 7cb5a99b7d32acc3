// All of a folder that git would not ignore. It is what a script with no `inputs` is taken to read.

import ignore, { type Ignore } from "npm:ignore@7.0.18";
import { listIfThere, readIfThere } from "../base/files.ts";
import type { FoundPath } from "../base/file_set.ts";
import { isInside, relative, upward } from "../base/path.ts";
import { findRepository } from "../git/repository.ts";

/** Never sources, with or without a `.gitignore`: tools' own folders, and editors' scratch files. */
const NOISE = /^(?:\.git|\.vr|node_modules|\.DS_Store|4913|\.#.*|.*~|\..*\.sw[a-px])$/;

interface Layer {
  folder: string;
  rules: Ignore;
}

function layerOf(folder: string, path = `${folder}/.gitignore`): Layer[] {
  const text = readIfThere(path);
  return text
    ? [{
      folder,
      rules: ignore({ ignorecase: false, allowRelativePaths: true }).add(text.replace(/^\ufeff/, "")),
    }]
    : [];
}

function isIgnored(layers: Layer[], path: string, isFolder: boolean): boolean {
  if (NOISE.test(path.slice(path.lastIndexOf("/") + 1))) return true;
  for (const { folder, rules } of layers.toReversed()) {
    const { ignored, unignored } = rules.test(relative(folder, path) + (isFolder ? "/" : ""));
    if (ignored || unignored) return ignored;
  }
  return false;
}

export class UnignoredFiles {
  readonly files: FoundPath[] = [];
  /** The folders that were walked, with the rules in force in each. */
  readonly folders = new Map<string, Layer[]>();

  /** `isLeftOut` is given absolute paths. */
  constructor(readonly root: string, readonly isLeftOut: (path: string) => boolean) {
    const repository = findRepository(root);
    const above = repository
      ? [...upward(root)].slice(1).filter((folder) =>
        folder === repository.top || isInside(repository.top, folder)
      )
      : [];
    const outer = [
      ...repository ? layerOf(repository.top, `${repository.common}/info/exclude`) : [],
      ...above.reverse().flatMap((folder) => layerOf(folder)),
    ];
    // A root that is itself ignored is still what the user asked to watch.
    this.#walk(root, root !== repository?.top && isIgnored(outer, root, true) ? [] : outer);
  }

  #walk(folder: string, outer: Layer[]): void {
    const entries = listIfThere(folder);
    const layers = entries.some(({ name }) => name === ".gitignore") ? [...outer, ...layerOf(folder)] : outer;
    this.folders.set(folder, layers);
    for (const { name, isDirectory, isSymlink } of entries) {
      const path = `${folder}/${name}`;
      if (isIgnored(layers, path, isDirectory) || this.isLeftOut(path)) continue;
      if (isDirectory) this.#walk(path, layers);
      else this.files.push({ path: relative(this.root, path), kind: isSymlink ? "link" : "file" });
    }
  }

  /** Whether an event at an absolute path could change what the tree holds. */
  concerns(path: string): boolean {
    const layers = this.folders.get(path.slice(0, path.lastIndexOf("/")));
    return this.folders.has(path) ||
      (layers !== undefined && !isIgnored(layers, path, false) && !this.isLeftOut(path));
  }
}
