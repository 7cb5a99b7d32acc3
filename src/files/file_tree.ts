// The view of the files that every check uses. It asks the disk once for the signature of each folder and file, and reads
// only those that the index does not know under that signature.

import type { FileKind } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { resolve } from "../base/path.ts";
import { hasExactFolderTimes, readKind, readStatus, timeUntilSettled } from "../system/file_status.ts";
import { FileIndex } from "./file_index.ts";
import { FileScan, type FolderFiles, NO_FILES, type ScannedFolder } from "./file_scan.ts";
import { type FoundPath, type Matches, toMatches, type WalkResult } from "./file_set.ts";
import { FolderScanner } from "./folder_scanner.ts";
import { DISK, type FolderReader, type Listing } from "./folders.ts";
import type { Snapshot } from "./snapshot.ts";

const MAX_CONCURRENT_READS = 8;

async function readContents(scanners: FolderScanner[]): Promise<void> {
  const queue = scanners.flatMap((scanner) => scanner.unread.map((file) => ({ scanner, file }))).values();
  const reader = async () => {
    for (const { scanner, file } of queue) await scanner.readContent(file);
  };
  await Promise.all(Array.from({ length: MAX_CONCURRENT_READS }, reader));
}

export class FileTree implements FolderReader {
  walks = new Map<string, WalkResult>();
  #isFolder = new Map<string, boolean>();
  #kinds = new Map<string, FileKind | undefined>();
  #scanned = new Map<string, FolderFiles[]>();

  /** A lenient tree leaves out the files that it cannot read. */
  constructor(readonly index = new FileIndex(), readonly options: { isLenient?: boolean } = {}) {}

  /** Makes the tree ask the disk again. Call it whenever time has passed, or a command has run. */
  forget(): void {
    this.walks = new Map();
    this.#isFolder = new Map();
    this.#kinds = new Map();
    this.#scanned = new Map();
  }

  #updateListing(folder: string): boolean {
    const status = readStatus(folder, true);
    if (status?.kind !== "folder") return false;
    if (this.index.hasListing(folder, status.signature)) return true;
    const isTrusted = hasExactFolderTimes(folder, status) && timeUntilSettled(folder, status) <= 0;
    this.index.setListing(folder, isTrusted ? status.signature : "", DISK.list(folder));
    return true;
  }

  list(folder: string): Listing {
    const isFolder = getOrCreate(this.#isFolder, folder, () => this.#updateListing(folder));
    return isFolder ? this.index.listingOf(folder) : { files: [], others: [] };
  }

  kindAt(path: string): FileKind | undefined {
    return getOrCreate(this.#kinds, path, readKind);
  }

  async scan(base: string, found: Matches[]): Promise<FileScan> {
    const unfinished: { scanner: FolderScanner; finish(): FolderFiles }[] = [];
    const parts = found.map(({ prefix, folder = resolve(base, prefix), files, links, folders }) => {
      const part: ScannedFolder = { prefix, files: NO_FILES, folders };
      if (files.length + links.length === 0) return part;
      const sorted = files.concat(links).sort();
      const names = sorted.join("/");
      const earlier = getOrCreate(this.#scanned, folder, () => []);
      part.files = earlier.find((each) => each.names === names) ?? NO_FILES;
      if (part.files !== NO_FILES) return part;
      const scanner = new FolderScanner(folder, sorted, this.options.isLenient ? undefined : prefix);
      const known = this.index.filesIn(folder);
      const isKnown = scanner.compareWith(known, names);
      const finish = () => {
        part.files = isKnown ? known : scanner.finish(names);
        earlier.push(part.files);
        return part.files;
      };
      if (scanner.unread.length > 0) unfinished.push({ scanner, finish });
      else finish();
      return part;
    });
    if (unfinished.length > 0) await readContents(unfinished.map(({ scanner }) => scanner));
    for (const { scanner: { folder, settled }, finish } of unfinished) {
      const files = finish();
      if (settled.length > 0) this.index.addFiles(folder, files, new Set(settled));
    }
    return new FileScan(parts.filter(({ files, folders }) => files.names || folders.length > 0));
  }

  /** The paths are relative to `base`, or absolute. */
  async scanPaths(base: string, paths: FoundPath[]): Promise<Snapshot> {
    return (await this.scan(base, toMatches(paths))).snapshot;
  }
}
