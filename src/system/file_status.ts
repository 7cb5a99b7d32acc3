// Compares many files with their stored signatures. It calls Linux directly, which takes half the time of `Deno.statSync`.

import { openLibrary } from "./foreign_library.ts";
import { actsAsLinux } from "./platform.ts";
import { O_CLOEXEC } from "./libc.ts";

const SYMBOLS = {
  close: { parameters: ["i32"], result: "i32" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  statfs: { parameters: ["buffer", "buffer"], result: "i32" },
  statx: { parameters: ["i32", "usize", "i32", "u32", "usize"], result: "i32" },
} as const satisfies Deno.ForeignLibraryInterface;

const AT_SYMLINK_NOFOLLOW = 0x100;
const STATX_BASIC_STATS = 0x7ff;
/** The places of the fields of `struct statx`, in 32-bit words. */
const [INODE, SIZE, CTIME, MTIME] = [8, 10, 24, 28];

/**
 * ext4, XFS, Btrfs, F2FS, ZFS and tmpfs change a folder's ctime whenever its entries change. overlayfs does not, if the
 * entry is in a lower layer.
 */
const RELIABLE_FILE_SYSTEMS = new Set([0xef53, 0x58465342, 0x9123683e, 0xf2f52010, 0x2fc12fc1, 0x01021994]);

/** A signature is the size, mtime, ctime and inode number. */
export const SIGNATURE_LENGTH = 4;
export const MISSING_SIZE = -1;

let loaded: { libc?: Deno.DynamicLibrary<typeof SYMBOLS>["symbols"] } | undefined;

function loadFunctions() {
  loaded ??= { libc: openLibrary(actsAsLinux() ? "libc.so.6" : undefined, SYMBOLS) };
  return loaded.libc;
}

const toCString = (text: string) => new TextEncoder().encode(`${text}\0`);
const addressOf = (buffer: Uint8Array<ArrayBuffer> | Uint32Array<ArrayBuffer>) =>
  Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer));

/** A network or FUSE file system may leave a folder's ctime as it was. */
export function hasReliableFolderTimes(path: string): boolean {
  const info = new Uint32Array(64);
  return loadFunctions()?.statfs(toCString(path), info) === 0 && RELIABLE_FILE_SYSTEMS.has(info[0]!);
}

/** `paths` are relative to `folder`, and each ends in a NUL byte. A link at the end of a path is not followed. */
export function matchSignatures(
  folder: string,
  paths: Uint8Array<ArrayBuffer>,
  signatures: Float64Array,
): boolean {
  const libc = loadFunctions();
  const descriptor = libc?.open(toCString(folder), O_CLOEXEC) ?? -1;
  if (!libc || descriptor < 0) return false;
  const info = new Uint32Array(64);
  const [pathsAddress, infoAddress] = [addressOf(paths), addressOf(info)];
  const read64 = (at: number) => info[at]! + info[at + 1]! * 2 ** 32;
  const readMs = (at: number) => read64(at) * 1000 + Math.floor(info[at + 2]! / 1e6);
  // Deno may give only whole seconds. Such a signature counts as settled only after that second has passed.
  const hasCtime = (stored: number) => stored === readMs(CTIME) || stored === read64(CTIME) * 1000;
  const readInfo = (start: number) =>
    libc.statx(
      descriptor,
      pathsAddress + BigInt(start),
      AT_SYMLINK_NOFOLLOW,
      STATX_BASIC_STATS,
      infoAddress,
    ) === 0;
  const hasSignature = (at: number) =>
    read64(SIZE) === signatures[at] && readMs(MTIME) === signatures[at + 1] &&
    hasCtime(signatures[at + 2]!) && read64(INODE) === signatures[at + 3];
  let start = 0;
  try {
    for (let at = 0; at < signatures.length; at += SIGNATURE_LENGTH) {
      const end = paths.indexOf(0, start);
      if (end === -1) return false;
      const isSame = readInfo(start) ? hasSignature(at) : signatures[at] === MISSING_SIZE;
      if (!isSame) return false;
      start = end + 1;
    }
    return start === paths.length;
  } finally {
    libc.close(descriptor);
  }
}
