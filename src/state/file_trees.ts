import { temporaryName } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { FileIndex } from "../files/file_index.ts";
import { FileTree } from "../files/file_tree.ts";
import { homeOf, indexPath, makeVrFolder, type StateOwner, workFolder } from "./state_folder.ts";

/** The trees of one run. Each `.vr` has one, with its index. */
export class FileTrees {
  readonly #opening = new Map<string, Promise<FileTree>>();
  readonly #opened = new Map<string, FileTree>();

  open(owner: StateOwner): Promise<FileTree> {
    return getOrCreate(this.#opening, homeOf(owner), async (home) => {
      this.#opened.set(home, new FileTree(await FileIndex.read(indexPath(home), home)));
      return this.#opened.get(home)!;
    });
  }

  forget(): void {
    for (const tree of this.#opened.values()) tree.forget();
  }

  async saveIndexes(): Promise<void> {
    for (const [home, { index }] of this.#opened) {
      try {
        if (!index.hasChanged) continue;
        makeVrFolder(home, workFolder(home));
        await index.write(indexPath(home), temporaryName(`${workFolder(home)}/index`));
      } catch { /* The next run then reads the files again. */ }
    }
  }
}
