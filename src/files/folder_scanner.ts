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
import { type FolderFiles, splitList } from "./file_scan.ts";

const LARGE_FILE_BYTES = 1 << 20;

export interface UnreadFile {
  at: number;
  isExecutable: boolean;
}

function isSameSignature(a: Int32Array, atA: number, b: Int32Array, atB: number): boolean {
  for (let word = 0; word < SIGNATURE_WORDS; word++) if (a[atA + word] !== b[atB + word]) return false;
  return true;
}

export class FolderScanner {
  readonly unread: UnreadFile[] = [];
  /** The files that were read, and that are old enough for another write to change their signatures. */
  readonly settled: string[] = [];
  readonly #contents: string[];
  readonly #signatures: Int32Array;
  #links: FolderFiles["links"];

  /** `names` must be sorted. Without a `prefix` for the error message, a file that cannot be read is left out. */
  constructor(readonly folder: string, readonly names: string[], readonly prefix?: string) {
    this.#contents = names.map(() => "");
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

  readSignatures(known: FolderFiles): void {
    const { names } = this;
    const knownNames = splitList(known.names);
    const knownContents = splitList(known.contents);
    const handle = new FolderHandle(this.folder, names.length);
    try {
      for (let at = 0, knownAt = 0; at < names.length; at++) {
        const name = names[at]!;
        const mode = this.#readSignature(handle, name, at * SIGNATURE_WORDS);
        if (typeOf(mode) !== FILE_TYPE) continue;
        while (knownAt < knownNames.length && knownNames[knownAt] !== name && knownNames[knownAt]! < name) {
          knownAt++;
        }
        const isKnown = knownNames[knownAt] === name &&
          isSameSignature(
            this.#signatures,
            at * SIGNATURE_WORDS,
            known.signatures,
            knownAt * SIGNATURE_WORDS,
          );
        if (isKnown) this.#contents[at] = knownContents[knownAt++]!;
        else this.unread.push({ at, isExecutable: Boolean(mode & 0o100) });
      }
    } finally {
      handle.close();
    }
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
