// Remembers the listing of a folder and the content of a file, each under the signature that it had. An entry counts only
// while the disk shows that signature. So an index that is old, missing or from elsewhere only costs time.

import { digestFromPosition } from "../base/digest.ts";
import {
  concat,
  type FileKind,
  readExactly,
  removeQuietly,
  temporaryName,
  unlessFailing,
  writeAllSync,
} from "../base/files.ts";
import { SIGNATURE_WORDS } from "../system/file_status.ts";
import { type FolderFiles, NO_FILES, signatureAt, splitList } from "./file_scan.ts";
import type { Listing } from "./folders.ts";

/**
 * The file starts with this text and the digest of the rest, which have a multiple of four bytes. Then come the number
 * of words, the words of the files' signatures, and the rows as text. A NUL follows each field of a row.
 */
const HEADER = "vr index 1 \n";
const HEADER_BYTES = HEADER.length + 64;
const ROWS_PER_WRITE = 50;
const KINDS: FileKind[] = ["folder", "link", "other"];

/** What is known of one folder. Its lists stay text, with slashes between the items, until they are needed. */
interface Row {
  /** Empty if the listing may change and keep the folder's signature. */
  signature: string;
  files: string;
  /** Each is the number of its kind, and then its name. */
  others: string;
  known: FolderFiles;
}

const EMPTY_ROW: Row = { signature: "", files: "", others: "", known: NO_FILES };

async function computeHeader(file: Deno.FsFile): Promise<string> {
  file.seekSync(HEADER_BYTES, Deno.SeekMode.Start);
  return HEADER + (await digestFromPosition(file)).slice(-64);
}

function encodeRow([key, { signature, files, others, known }]: [string, Row]): string {
  return [key, signature, files, others, known.names, known.contents, known.signatures.length, ""].join("\0");
}

/** Joins lists of files. A later list replaces the files of the same names, and `keeps` chooses among them all. */
function mergeFiles(lists: FolderFiles[], keeps: (name: string, list: FolderFiles) => boolean): FolderFiles {
  const byName = new Map<string, { content: string; signature: Int32Array }>();
  for (const list of lists) {
    const contents = list.contents.split("/");
    splitList(list.names).forEach((name, at) => {
      if (!keeps(name, list)) return;
      const signature = signatureAt(list.signatures, at);
      byName.set(name, { content: contents[at]!, signature });
    });
  }
  const names = [...byName.keys()].sort();
  const signatures = new Int32Array(names.length * SIGNATURE_WORDS);
  names.forEach((name, at) => signatures.set(byName.get(name)!.signature, at * SIGNATURE_WORDS));
  return {
    names: names.join("/"),
    contents: names.map((name) => byName.get(name)!.content).join("/"),
    signatures,
  };
}

export class FileIndex {
  readonly #rows = new Map<string, Row>();
  readonly #removedFolders = new Set<string>();
  #hasChanged = false;

  /** Folders inside `root` are stored by their paths from it, so that the project can move. */
  constructor(readonly root = "") {}

  /** Returns an empty index if the file is missing, damaged or of another format. */
  static async read(path: string, root: string): Promise<FileIndex> {
    try {
      using file = Deno.openSync(path);
      const bytes = readExactly(file, file.statSync().size)!;
      const header = computeHeader(file).catch(() => "");
      const index = new FileIndex(root);
      unlessFailing(() => index.#decode(bytes));
      if (new TextDecoder().decode(bytes.subarray(0, HEADER_BYTES)) === await header) return index;
    } catch { /* The files are read again. */ }
    return new FileIndex(root);
  }

  #decode(bytes: Uint8Array): void {
    const [count] = new Int32Array(bytes.buffer, HEADER_BYTES, 1);
    const words = new Int32Array(bytes.buffer, HEADER_BYTES + 4, count);
    const fields = new TextDecoder().decode(bytes.subarray(words.byteOffset + words.byteLength)).split("\0");
    for (let at = 0, start = 0; at + 7 < fields.length; at += 7) {
      const end = start + Number(fields[at + 6]);
      this.#rows.set(fields[at]!, {
        signature: fields[at + 1]!,
        files: fields[at + 2]!,
        others: fields[at + 3]!,
        known: end > start
          ? { names: fields[at + 4]!, contents: fields[at + 5]!, signatures: words.subarray(start, end) }
          : NO_FILES,
      });
      start = end;
    }
  }

  get hasChanged(): boolean {
    return this.#hasChanged;
  }

  #isRemoved(key: string): boolean {
    for (let end = key.length; end > 0; end = key.lastIndexOf("/", end - 1)) {
      if (this.#removedFolders.has(key.slice(0, end))) return true;
    }
    return false;
  }

  async #create(path: string): Promise<void> {
    const rows = [...this.#rows].filter(([key]) => !this.#isRemoved(key));
    const signatures = rows.map(([, row]) => row.known.signatures);
    const count = Int32Array.of(signatures.reduce((sum, { length }) => sum + length, 0));
    const toBytes = (words: Int32Array) => new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
    using file = Deno.openSync(path, { read: true, write: true, createNew: true });
    file.seekSync(HEADER_BYTES, Deno.SeekMode.Start);
    writeAllSync(file, concat([count, ...signatures].map(toBytes)));
    // The whole text at once would double the memory that a large index takes.
    for (let at = 0; at < rows.length; at += ROWS_PER_WRITE) {
      const text = rows.slice(at, at + ROWS_PER_WRITE).map(encodeRow).join("");
      writeAllSync(file, new TextEncoder().encode(text));
    }
    const header = await computeHeader(file);
    file.seekSync(0, Deno.SeekMode.Start);
    writeAllSync(file, new TextEncoder().encode(header));
  }

  /** If two processes write at once, the last one wins. */
  async write(path: string, temporaryPath = temporaryName(path)): Promise<void> {
    try {
      await this.#create(temporaryPath);
      Deno.renameSync(temporaryPath, path);
    } finally {
      removeQuietly(temporaryPath);
    }
  }

  #keyOf(folder: string): string {
    return this.root && folder.startsWith(this.root) ? `~${folder.slice(this.root.length)}` : folder;
  }

  #rowOf(folder: string): Row {
    return this.#rows.get(this.#keyOf(folder)) ?? EMPTY_ROW;
  }

  #update(folder: string, change: Partial<Row>): void {
    this.#rows.set(this.#keyOf(folder), { ...this.#rowOf(folder), ...change });
    this.#removedFolders.delete(this.#keyOf(folder));
    this.#hasChanged = true;
  }

  hasListing(folder: string, signature: string): boolean {
    return this.#rowOf(folder).signature === signature;
  }

  listingOf(folder: string): Listing {
    const row = this.#rowOf(folder);
    const others = splitList(row.others).map((each) => ({
      name: each.slice(1),
      kind: KINDS[Number(each[0])]!,
    }));
    return { files: splitList(row.files), others };
  }

  /** Also forgets what the folder no longer holds. */
  setListing(folder: string, signature: string, listing: Listing): void {
    const before = this.#rowOf(folder);
    const files = listing.files.join("/");
    const others = listing.others.map(({ name, kind }) => KINDS.indexOf(kind) + name).join("/");
    if (signature === before.signature && files === before.files && others === before.others) return;
    const names = new Set([...listing.files, ...listing.others.map(({ name }) => name)]);
    for (const name of splitList(before.others).map((each) => each.slice(1))) {
      if (!names.has(name)) this.#removedFolders.add(this.#keyOf(`${folder}/${name}`));
    }
    const known = mergeFiles([before.known], (name) => names.has(name));
    this.#update(folder, { signature, files, others, known });
  }

  filesIn(folder: string): FolderFiles {
    return this.#rowOf(folder).known;
  }

  addFiles(folder: string, files: FolderFiles, names: Set<string>): void {
    const known = mergeFiles(
      [this.filesIn(folder), files],
      (name, list) => list !== files || names.has(name),
    );
    this.#update(folder, { known });
  }
}
