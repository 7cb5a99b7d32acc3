// Finds the state of some files in one folder: first their signatures, and then the contents that the index lacks.

import { delay } from "../base/delay.ts";
import { digestFromPosition } from "../base/digest.ts";
import { describeError, fail } from "../base/errors.ts";
import { isMissingError } from "../base/files.ts";
import { join } from "../base/path.ts";
import {
  FILE_TYPE,
  FINE_TICK_MS,
  FolderHandle,
  LINK_TYPE,
  readStatus,
  SIGNATURE_WORDS,
  timeUntilSettled,
  typeOf,
} from "../system/file_status.ts";
import { type FolderFiles, hasSameWords, signatureAt, splitList } from "./file_scan.ts";

const LARGE_FILE_BYTES = 1 << 20;

export interface UnreadFile {
  at: number;
  isExecutable: boolean;
}

export class FolderScanner {
  readonly unread: UnreadFile[] = [];
  /** The files that were read, and that are old enough for another write to change their signatures. */
  readonly settled: string[] = [];
  #contents: string[] = [];
  readonly #signatures: Int32Array;
  #links: FolderFiles["links"];

  /** `names` must be sorted. Without a `prefix` for the error message, a file that cannot be read is left out. */
  constructor(readonly folder: string, readonly names: string[], readonly prefix?: string) {
    this.#signatures = new Int32Array(names.length * SIGNATURE_WORDS);
  }

  #leaveOut(name: string, thrown?: unknown): void {
    this.#links?.delete(name);
    if (this.prefix === undefined) return;
    if (thrown && !isMissingError(thrown)) {
      fail(`cannot read ${this.prefix + name}: ${describeError(thrown)}`);
    }
    // Deno cannot open such a name, and leaving the file out would hide its changes.
    if (name.includes("\ufffd")) fail(`cannot read ${this.prefix + name}: its name is not UTF-8`);
  }

  /** Returns the mode of the file that a name leads to, or 0. */
  #readSignature(handle: FolderHandle, name: string, start: number): number {
    let problem: unknown;
    try {
      const mode = handle.readSignature(name, false, this.#signatures, start);
      if (mode && typeOf(mode) !== LINK_TYPE) return mode;
      if (mode) {
        const path = join(this.folder, name);
        this.#links ??= new Map();
        this.#links.set(name, {
          target: Deno.readLinkSync(path),
          signature: readStatus(path)?.signature ?? "",
        });
        return handle.readSignature(name, true, this.#signatures, start);
      }
    } catch (thrown) {
      problem = thrown;
    }
    this.#leaveOut(name, problem);
    return 0;
  }

  /** Returns true if the files are exactly the known ones. Otherwise it lists in `unread` those that the index lacks. */
  compareWith(known: FolderFiles, names: string): boolean {
    const handle = new FolderHandle(this.folder, this.names.length);
    let modes: number[];
    try {
      modes = this.names.map((name, at) => this.#readSignature(handle, name, at * SIGNATURE_WORDS));
    } finally {
      handle.close();
    }
    if (names === known.names && !this.#links && hasSameWords(this.#signatures, known.signatures)) {
      return true;
    }
    const places = new Map(splitList(known.names).map((name, at) => [name, at]));
    const contents = splitList(known.contents);
    this.#contents = modes.map((mode, at) => {
      if (typeOf(mode) !== FILE_TYPE) return "";
      const place = places.get(this.names[at]!) ?? -1;
      if (
        place >= 0 && hasSameWords(signatureAt(this.#signatures, at), signatureAt(known.signatures, place))
      ) return contents[place]!;
      this.unread.push({ at, isExecutable: Boolean(mode & 0o100) });
      return "";
    });
    return false;
  }

  async readContent({ at, isExecutable }: UnreadFile): Promise<void> {
    const name = this.names[at]!;
    try {
      const path = join(this.folder, name);
      const status = readStatus(path, true);
      const wait = status ? timeUntilSettled(path, status) : Infinity;
      const isWorthWaiting = wait > 0 && wait <= FINE_TICK_MS && status!.size > LARGE_FILE_BYTES;
      if (isWorthWaiting) await delay(wait + 1);
      using file = Deno.openSync(path);
      this.#contents[at] = await digestFromPosition(file) + (isExecutable ? "x" : "");
      if (wait <= 0 || isWorthWaiting) this.settled.push(name);
    } catch (thrown) {
      this.#leaveOut(name, thrown);
    }
  }

  finish(names: string): FolderFiles {
    return { names, contents: this.#contents.join("/"), signatures: this.#signatures, links: this.#links };
  }
}
