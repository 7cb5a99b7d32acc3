// Reads the status of files. On Linux it calls the C library, which takes a fifth of the time of `Deno.lstatSync`.

import { type FileKind, kindOf, unlessMissing } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { join, WINDOWS } from "../base/path.ts";
import { openLibrary } from "./foreign_library.ts";
import { O_CLOEXEC } from "./libc.ts";
import { actsAsLinux } from "./platform.ts";
import { keepsChangeTimes } from "./windows_volumes.ts";

/**
 * A signature is eight 32-bit words: the seconds and nanoseconds of mtime and of ctime, and both halves of the size and
 * of the inode number. A program can reset mtime, but not ctime.
 */
export const SIGNATURE_WORDS = 8;

export interface FileStatus {
  kind: FileKind;
  signature: string;
  size: number;
  device: number;
}

const SYMBOLS = {
  close: { parameters: ["i32"], result: "i32" },
  errno: { name: "__errno_location", parameters: [], result: "pointer" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  statfs: { parameters: ["buffer", "buffer"], result: "i32" },
  statx: { parameters: ["i32", "buffer", "i32", "u32", "buffer"], result: "i32" },
} as const satisfies Deno.ForeignLibraryInterface;

const AT_FDCWD = -100;
const AT_SYMLINK_NOFOLLOW = 0x100;
const STATX_BASIC_STATS = 0x7ff;
const O_PATH = 0o10000000;
const ENOENT = 2;
/** The places of the fields of `struct statx`, in 32-bit words. */
const [MODE, INODE, SIZE, CTIME, MTIME, DEVICE] = [7, 8, 10, 24, 28, 34];
const TYPE_BY_KIND = { folder: 0o04, file: 0o10, link: 0o12, other: 0o01 };
export const { file: FILE_TYPE, link: LINK_TYPE } = TYPE_BY_KIND;
const KIND_BY_TYPE: Record<number, FileKind> = { 0o04: "folder", 0o10: "file", 0o12: "link" };
const MAX_PATH_BYTES = 4096;

/**
 * ext4, XFS, Btrfs, F2FS, ZFS and tmpfs change a folder's ctime whenever its entries
 * change. overlayfs does not, if the entry is in a lower layer. Nor may a network or FUSE file system.
 */
const EXACT_FILE_SYSTEMS = new Set([0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x2fc12fc1, 0x01021994]);

/**
 * Two writes within one tick of a file system's clock get the same times, and some clocks tick only every 2 s. Linux also
 * sets the times when a long write starts, and not when it ends.
 */
export const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2100;

const libc = openLibrary(actsAsLinux() ? "libc.so.6" : undefined, SYMBOLS);
const errno = libc && new Int32Array(Deno.UnsafePointerView.getArrayBuffer(libc.errno()!, 4));
const encoder = new TextEncoder();
const pathBytes = new Uint8Array(MAX_PATH_BYTES + 8);
/** Holds the `struct statx` of the last file. */
const words = new Int32Array(64);
const isExactByDevice = new Map<number, boolean>();

/** A path that is too long stays too long for the system. */
function toCString(path: string): Uint8Array<ArrayBuffer> {
  // For a short name, this loop is faster than the call of the encoder.
  let size = 0;
  if (path.length < 32) {
    while (size < path.length && path.charCodeAt(size) < 128) pathBytes[size] = path.charCodeAt(size++);
  }
  if (size < path.length) size = Math.min(encoder.encodeInto(path, pathBytes).written, MAX_PATH_BYTES);
  pathBytes[size] = 0;
  return pathBytes;
}

function askDeno(path: string, followsLink: boolean): boolean {
  const info = unlessMissing(() => followsLink ? Deno.statSync(path) : Deno.lstatSync(path));
  if (!info) return false;
  const halves = (value: number | null) => [(value ?? 0) % 2 ** 32, (value ?? 0) / 2 ** 32];
  const time = (date: Date | null) => [Number(date) / 1000, 0, Number(date) % 1000 * 1e6, 0];
  const mode = TYPE_BY_KIND[kindOf(info)] << 12 | (info.mode ?? 0) & 0o777;
  words.set([mode, ...halves(info.ino), ...halves(info.size)], MODE);
  words.set([...time(info.ctime), ...time(info.mtime), 0, 0, ...halves(info.dev)], CTIME);
  return true;
}

/** Fills `words`. Returns false if nothing is at the path, and throws for any other error. */
function load(path: string, followsLink: boolean, folder?: FolderHandle): boolean {
  const flags = followsLink ? 0 : AT_SYMLINK_NOFOLLOW;
  const descriptor = folder?.descriptor ?? AT_FDCWD;
  const name = folder && descriptor === AT_FDCWD ? join(folder.path, path) : path;
  if (libc?.statx(descriptor, toCString(name), flags, STATX_BASIC_STATS, words) === 0) return true;
  return errno?.[0] !== ENOENT && askDeno(folder ? join(folder.path, path) : path, followsLink);
}

function copySignature(into: Int32Array, at: number): void {
  into[at] = words[MTIME]!;
  into[at + 1] = words[MTIME + 2]!;
  into[at + 2] = words[CTIME]!;
  into[at + 3] = words[CTIME + 2]!;
  into[at + 4] = words[SIZE]!;
  into[at + 5] = words[SIZE + 1]!;
  into[at + 6] = words[INODE]!;
  into[at + 7] = words[INODE + 1]!;
}

export function typeOf(mode: number): number {
  return mode >> 12 & 0o17;
}

export function readKind(path: string, followsLink = false): FileKind | undefined {
  return load(path, followsLink) ? KIND_BY_TYPE[typeOf(words[MODE]!)] ?? "other" : undefined;
}

const lastSignature = new Int32Array(SIGNATURE_WORDS);

export function readStatus(path: string, followsLink = false): FileStatus | undefined {
  const kind = readKind(path, followsLink);
  if (!kind) return undefined;
  copySignature(lastSignature, 0);
  const size = (words[SIZE]! >>> 0) + words[SIZE + 1]! * 2 ** 32;
  const device = words[DEVICE]! * 2 ** 20 + words[DEVICE + 1]!;
  return { kind, signature: lastSignature.join(":"), size, device };
}

/** Reads the signatures of files in one folder. For many files, the system follows the folder's path only once. */
export class FolderHandle {
  readonly descriptor: number;

  constructor(readonly path: string, fileCount: number) {
    const opened = fileCount > 4 ? libc?.open(toCString(path), O_PATH | O_CLOEXEC) ?? -1 : -1;
    this.descriptor = opened < 0 ? AT_FDCWD : opened;
  }

  /** Returns the mode, or 0 if the file is missing. */
  readSignature(name: string, followsLink: boolean, into: Int32Array, at: number): number {
    if (!load(name, followsLink, this)) return 0;
    copySignature(into, at);
    return words[MODE]! & 0xffff;
  }

  close(): void {
    if (this.descriptor !== AT_FDCWD) libc!.close(this.descriptor);
  }
}

export function hasExactFolderTimes(path: string, { device }: FileStatus): boolean {
  const isExact = () => libc?.statfs(toCString(path), words) === 0 && EXACT_FILE_SYSTEMS.has(words[0]! >>> 0);
  return getOrCreate(isExactByDevice, device, isExact);
}

/** Returns the time until another write is certain to change the signature. */
export function timeUntilSettled(path: string, status: FileStatus): number {
  const { ctime } = timesOf(status.signature);
  if (!ctime || (WINDOWS && !keepsChangeTimes(path, status.device))) return Infinity;
  return ctime + (libc || ctime % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS) - Date.now();
}

/** Returns the timestamps in a signature, in milliseconds. */
export function timesOf(signature: string): { mtime: number; ctime: number } {
  const parts = signature.split(":").map(Number);
  const [mtime, ctime] = [0, 2].map((at) => (parts[at]! >>> 0) * 1000 + parts[at + 1]! / 1e6);
  return { mtime: mtime!, ctime: ctime! };
}
