// File operations whose result survives a power cut.

import { lstat, moveFile } from "../base/files.ts";
import { dirname, WINDOWS } from "../base/path.ts";

const CHUNK_BYTES = 1 << 16;

/** Waits until the content of a file, or the entries of a folder, are on the disk. */
export function flush(path: string): void {
  const isFolder = lstat(path)?.isDirectory;
  try {
    using file = Deno.openSync(path, { read: true, write: WINDOWS });
    file.syncSync();
  } catch (thrown) {
    // Windows and some network file systems cannot flush a folder.
    if (!isFolder) throw thrown;
  }
}

/** Copies a file with its mode, and makes the folders that the copy needs. */
export function copyAndFlush(from: string, to: string): void {
  Deno.mkdirSync(dirname(to), { recursive: true });
  Deno.copyFileSync(from, to);
  flush(to);
}

/** Replaces `to` in one step, so that it never has a part of either content. `from` must be flushed already. */
export function moveAndFlush(from: string, to: string): void {
  Deno.mkdirSync(dirname(to), { recursive: true });
  moveFile(from, to, flush);
  flush(dirname(to));
}

function readChunk(file: Deno.FsFile, buffer: Uint8Array): Uint8Array {
  let size = 0;
  while (size < buffer.length) {
    const count = file.readSync(buffer.subarray(size));
    if (!count) break;
    size += count;
  }
  return buffer.subarray(0, size);
}

/** Whether both paths are regular files with the same bytes. */
export function haveSameBytes(a: string, b: string): boolean {
  const [infoA, infoB] = [lstat(a), lstat(b)];
  if (!infoA?.isFile || !infoB?.isFile || infoA.size !== infoB.size) return false;
  using fileA = Deno.openSync(a);
  using fileB = Deno.openSync(b);
  const [bufferA, bufferB] = [new Uint8Array(CHUNK_BYTES), new Uint8Array(CHUNK_BYTES)];
  while (true) {
    const [chunkA, chunkB] = [readChunk(fileA, bufferA), readChunk(fileB, bufferB)];
    if (chunkA.length !== chunkB.length || chunkA.some((byte, index) => byte !== chunkB[index])) return false;
    if (chunkA.length === 0) return true;
  }
}
