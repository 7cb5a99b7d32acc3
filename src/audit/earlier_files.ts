// Lists the project's files before a script runs. A call that opens a file does not show whether it has made that file.

import { unlessFailing } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import type { FolderReader } from "../files/folders.ts";

const TOOL_FOLDERS = [".git", ".vr", "node_modules"];
const IN_TOOL_FOLDER = /\/(?:\.git|\.vr|node_modules)(?:\/|$)/;
const MAX_OPEN_FOLDERS = 64;

/** All paths are real and absolute. */
export class EarlierFiles {
  /** The names stay one text until they are needed, which takes far less memory. */
  readonly #names = new Map<string, string>();
  readonly #open = new Map<string, Set<string>>();

  constructor(readonly roots: string[], tree: FolderReader) {
    const folders = new Set(roots);
    for (const folder of folders) {
      const { files = [], others = [] } = unlessFailing(() => tree.list(folder)) ?? {};
      this.#names.set(folder, files.join("/"));
      for (const { name, kind } of others) {
        if (kind === "folder" && !TOOL_FOLDERS.includes(name)) folders.add(`${folder}/${name}`);
      }
    }
  }

  /** Whether a path is among those that an audit looks at. It need not exist. */
  isInProject(path: string): boolean {
    return this.roots.some((root) =>
      path.startsWith(`${root}/`) && !IN_TOOL_FOLDER.test(path.slice(root.length))
    );
  }

  isInPackages(path: string): boolean {
    return this.roots.some((root) =>
      path.startsWith(`${root}/`) && path.includes("/node_modules/", root.length)
    );
  }

  hasFolder(path: string): boolean {
    return this.#names.has(path);
  }

  has(path: string): boolean {
    const end = path.lastIndexOf("/");
    const folder = path.slice(0, end);
    if (!this.#names.get(folder)) return false;
    if (this.#open.size >= MAX_OPEN_FOLDERS && !this.#open.has(folder)) this.#open.clear();
    return getOrCreate(this.#open, folder, () => new Set(this.#names.get(folder)!.split("/"))).has(
      path.slice(end + 1),
    );
  }
}
