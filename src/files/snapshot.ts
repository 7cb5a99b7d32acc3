// A snapshot records the current content of a list of files. Only a change of content counts as a change. A signature
// only lets vr avoid reading a file again.

import { delay } from "../base/delay.ts";
import { digestFromPosition } from "../base/digest.ts";
import { describeError, fail } from "../base/errors.ts";
import type { FoundPath } from "./file_set.ts";
import { isMissingError } from "../base/files.ts";
import { join, WINDOWS } from "../base/path.ts";
import { keepsChangeTimes } from "../system/windows_volumes.ts";

/** For a symbolic link, the digest, the executable bit and the signature are those of its target. */
export interface FileState {
  kind: FoundPath["kind"];
  /** It is empty for a folder, and for a symbolic link that leads to no file. */
  digest: string;
  isExecutable: boolean;
  /** The signature holds the size, the timestamps and the inode number. */
  signature: string;
  /** The file was read so soon after a write that another write may have left the same signature. */
  isRacy: boolean;
  link?: { target: string; signature: string };
}

/** The keys are paths, relative to the script's folder. */
export type Snapshot = Map<string, FileState>;

export const FOLDER_STATE: FileState = {
  kind: "folder",
  digest: "",
  isExecutable: false,
  signature: "",
  isRacy: false,
};

/** Two writes within one tick of the file system's clock get the same times. Some clocks tick only every 2 s. */
const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2100;
const LARGE_FILE_BYTES = 1 << 20;
const MAX_CONCURRENT_READS = 8;

/**
 * Returns everything that matters about a file as one text. Stored formats and cache keys contain this text, so it must
 * not change.
 */
export function contentOf({ kind, digest, isExecutable, link }: FileState): string {
  if (kind === "folder") return "folder";
  return (link ? `link ${link.target}\0` : "") + digest + (isExecutable ? "x" : "");
}

export function hasSameContent(a: FileState, b: FileState): boolean {
  return a.digest === b.digest && a.kind === b.kind && a.isExecutable === b.isExecutable &&
    a.link?.target === b.link?.target;
}

/** Whether something wrote to the path between two scans, even if the content is the same again. */
export function wasWritten(before: FileState, after: FileState): boolean {
  return !hasSameContent(before, after) || before.signature !== after.signature ||
    before.link?.signature !== after.link?.signature;
}

/** The signature includes ctime, because a program can reset mtime but not ctime. */
export function signatureOf({ size, mtime, ctime, ino }: Deno.FileInfo): string {
  return `${size}:${mtime?.getTime()}:${ctime?.getTime()}:${ino}`;
}

/** Returns the timestamps in a signature, in milliseconds. */
export function timesOf(signature: string): { mtime: number; ctime: number } {
  const [, mtime, ctime] = signature.split(":");
  return { mtime: Number(mtime), ctime: Number(ctime) };
}

/** Returns the time until another write is certain to change the file's signature. */
export function timeUntilSettled(path: string, { ctime, dev }: Deno.FileInfo): number {
  if (!ctime || (WINDOWS && !keepsChangeTimes(path, dev))) return Infinity;
  return ctime.getTime() + (ctime.getMilliseconds() % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS) -
    Date.now();
}

function statUnlessMissing(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch (thrown) {
    if (!isMissingError(thrown)) throw thrown;
  }
}

export class Scanner {
  /** This caches the files read in this run by absolute path, so that a file that scripts share is read only once. */
  readonly #cache = new Map<string, FileState>();

  /** A `lenient` scanner leaves out the files that it cannot read. */
  constructor(readonly lenient = false) {}

  async #readFile(path: string, info: Deno.FileInfo): Promise<FileState> {
    const wait = timeUntilSettled(path, info);
    if (wait > 0 && wait <= FINE_TICK_MS && info.size > LARGE_FILE_BYTES) await delay(wait + 1);
    const isRacy = timeUntilSettled(path, info) > 0;
    using file = Deno.openSync(path);
    const state: FileState = {
      kind: "file",
      digest: await digestFromPosition(file),
      isExecutable: Boolean((info.mode ?? 0) & 0o100),
      signature: signatureOf(info),
      isRacy,
    };
    this.#cache.set(path, state);
    return state;
  }

  #fileState(path: string, earlier?: FileState): FileState | undefined | Promise<FileState> {
    const info = statUnlessMissing(path);
    if (!info?.isFile) return undefined;
    const signature = signatureOf(info);
    if (earlier?.signature === signature && !earlier.isRacy) return earlier;
    const known = this.#cache.get(path);
    return known?.signature === signature && !known.isRacy ? known : this.#readFile(path, info);
  }

  async #linkState(path: string, earlier?: FileState): Promise<FileState> {
    const link = { target: Deno.readLinkSync(path), signature: signatureOf(Deno.lstatSync(path)) };
    const isSameLink = earlier?.link?.target === link.target;
    return {
      ...await this.#fileState(path, isSameLink ? earlier : undefined) ?? FOLDER_STATE,
      kind: "link",
      link,
    };
  }

  /** Returns nothing for a file that is gone. */
  #stateOf(
    path: string,
    { kind }: FoundPath,
    earlier?: FileState,
  ): FileState | undefined | Promise<FileState> {
    if (kind === "folder") return FOLDER_STATE;
    if (kind === "link") return this.#linkState(path, earlier);
    return this.#fileState(path, earlier?.kind === "file" ? earlier : undefined);
  }

  /** With an empty `folder` the paths are absolute. `earlier` says what the files held when they were last read. */
  async scan(folder: string, files: FoundPath[], earlier?: Snapshot): Promise<Snapshot> {
    const states = new Array<FileState | undefined>(files.length);
    let next = 0;
    const reader = async () => {
      while (next < files.length) {
        const index = next;
        next++;
        const found = files[index]!;
        try {
          const path = folder ? join(folder, found.path) : found.path;
          const state = this.#stateOf(path, found, earlier?.get(found.path));
          states[index] = state instanceof Promise ? await state : state;
        } catch (thrown) {
          if (!isMissingError(thrown) && !this.lenient) {
            fail(`cannot read ${found.path}: ${describeError(thrown)}`);
          }
        }
        // Deno cannot open a name that is not UTF-8, and leaving the file out would hide its changes.
        if (!states[index] && !this.lenient && found.path.includes("\ufffd")) {
          fail(`cannot read ${found.path}: its name is not UTF-8`);
        }
      }
    };
    await Promise.all(Array.from({ length: MAX_CONCURRENT_READS }, reader));
    const snapshot: Snapshot = new Map();
    states.forEach((state, index) => {
      if (state) snapshot.set(files[index]!.path, state);
    });
    return snapshot;
  }
}

export interface Difference {
  path: string;
  change: "added" | "removed" | "changed";
}

/** With `countWrites`, a file that was written counts as changed even if its content is the same again. */
export function findDifferences(
  before: Snapshot,
  after: Snapshot,
  { countWrites = false } = {},
): Difference[] {
  const found: Difference[] = [];
  let kept = 0;
  after.forEach((state, path) => {
    const earlier = before.get(path);
    if (earlier) kept++;
    if (earlier === state) return;
    if (!earlier) found.push({ path, change: "added" });
    else if (countWrites ? wasWritten(earlier, state) : !hasSameContent(earlier, state)) {
      found.push({ path, change: "changed" });
    }
  });
  if (kept < before.size) {
    for (const path of before.keys()) if (!after.has(path)) found.push({ path, change: "removed" });
  }
  return found;
}

/** Whether `after` has a signature that is worth saving, because a scan with `before` would read the file again. */
export function hasNewSignatures(before: Snapshot, after: Snapshot): boolean {
  return after.entries().some(([path, { signature, isRacy, link }]) => {
    const earlier = before.get(path);
    return signature !== earlier?.signature || isRacy !== earlier.isRacy ||
      link?.signature !== earlier.link?.signature;
  });
}
