// A signature list is a short cut for a script that was fresh the last time. It names the script's record, and every
// file and folder that the check looked at. If none of them has changed, the same check would give the same answer. So
// vr need not walk the folders, match the globs, read the record or take a lock. In any other case the full check runs.

import { concat, lstat, removeQuietly, replaceFile } from "../base/files.ts";
import { isInside, join } from "../base/path.ts";
import {
  hasReliableFolderTimes,
  matchSignatures,
  MISSING_SIZE,
  SIGNATURE_LENGTH,
} from "../system/file_status.ts";
import { signatureOf, type Snapshot, timeUntilSettled } from "../files/snapshot.ts";

const FORMAT = 1;
const MISSING = `${MISSING_SIZE}:0:0:0`;
const NEWLINE = 10;
const NUMBER_BYTES = Float64Array.BYTES_PER_ELEMENT;

export interface ListHeader {
  /** These two come from the record. */
  run: string;
  key: string;
  /** This is a digest of all that the answer depends on besides the files. */
  conditions: string;
}

/** Collects the signatures of what one check looks at, by absolute path. */
export class Lookups {
  readonly signatures = new Map<string, string>();
  /** It is false once something was seen that could change and keep its signature. */
  isReliable = true;
  readonly #folderByDevice = new Map<number, string>();

  /** Call it before the path is read, so that a change during the reading shows later. */
  readonly add = (path: string): void => {
    if (!this.isReliable || this.signatures.has(path)) return;
    const info = lstat(path);
    this.signatures.set(path, info ? signatureOf(info) : MISSING);
    if (info && (info.isSymlink || timeUntilSettled(path, info) > 0)) this.isReliable = false;
    if (info?.isDirectory) this.#folderByDevice.set(info.dev, path);
  };

  addFiles(folder: string, files: Snapshot): void {
    for (const [name, { kind, signature, isRacy }] of files) {
      if (kind === "link" || isRacy) this.isReliable = false;
      if (kind === "file") this.signatures.set(join(folder, name), signature);
    }
  }

  hasReliableFolders(): boolean {
    return this.#folderByDevice.values().every(hasReliableFolderTimes);
  }
}

/** The file has a line of JSON, then the signatures as 64-bit numbers, and then the paths. */
export class SignatureList {
  readonly header: ListHeader;
  readonly #signatures: Float64Array;
  readonly #paths: Uint8Array<ArrayBuffer>;

  /** Throws if the file is missing, damaged or of another format. */
  private constructor(path: string) {
    const bytes = Deno.readFileSync(path);
    const start = bytes.indexOf(NEWLINE) + 1;
    const { format, count, run, key, conditions } = JSON.parse(
      new TextDecoder().decode(bytes.subarray(0, start)),
    );
    if (format !== FORMAT || !(count > 0)) throw new TypeError("unknown format");
    this.header = { run: String(run), key: String(key), conditions: String(conditions) };
    this.#signatures = new Float64Array(bytes.buffer, start, count * SIGNATURE_LENGTH);
    this.#paths = bytes.subarray(start + this.#signatures.byteLength);
  }

  static read(path: string): SignatureList | undefined {
    try {
      return new SignatureList(path);
    } catch {
      return undefined;
    }
  }

  matchesFilesIn(folder: string): boolean {
    return matchSignatures(folder, this.#paths, this.#signatures);
  }
}

/** Call it while the task's lock is held, so that `recordPath` still has the record that was checked. */
export function writeSignatureList(
  path: string,
  header: ListHeader,
  { folder, recordPath, lookups }: { folder: string; recordPath: string; lookups: Lookups },
): void {
  const record = lstat(recordPath);
  if (!record || !lookups.isReliable || !hasReliableFolderTimes(folder) || !lookups.hasReliableFolders()) {
    return removeQuietly(path);
  }
  const entries = [[recordPath, signatureOf(record)] as const, ...lookups.signatures];
  const numbers = new Float64Array(entries.length * SIGNATURE_LENGTH);
  entries.forEach(([, signature], index) =>
    numbers.set(signature.split(":").map(Number), index * SIGNATURE_LENGTH)
  );
  const names = entries.map(([each]) => `${isInside(folder, each) ? each.slice(folder.length + 1) : each}\0`);
  const line = JSON.stringify({ format: FORMAT, count: entries.length, ...header });
  // The numbers must start at a multiple of their size.
  const padded = `${line.padEnd(line.length + NUMBER_BYTES - 1 - line.length % NUMBER_BYTES)}\n`;
  const encoder = new TextEncoder();
  replaceFile(
    path,
    concat([encoder.encode(padded), new Uint8Array(numbers.buffer), encoder.encode(names.join(""))]),
  );
}
