import { discard, writeAllSync } from "../base/files.ts";
import type { Stream } from "./events.ts";

const IN_MEMORY = 1 << 20;
const HEADER = 5;

export interface Piece {
  stream: Stream;
  bytes: Uint8Array;
}

function readExactly(file: Deno.FsFile, size: number): Uint8Array | undefined {
  const bytes = new Uint8Array(size);
  for (let done = 0; done < size;) {
    const count = file.readSync(bytes.subarray(done));
    if (count === null) return undefined;
    done += count;
  }
  return bytes;
}

/** Output kept for later, in order. What does not fit in memory goes to a temporary file. */
export class Spool {
  #pieces: Piece[] = [];
  #size = 0;
  #file?: Deno.FsFile;
  #path?: string;

  add(stream: Stream, bytes: Uint8Array): void {
    this.#pieces.push({ stream, bytes: bytes.slice() });
    this.#size += bytes.length + 100;
    if (this.#size > IN_MEMORY) this.#spill();
  }

  #spill(): void {
    let end: number | undefined;
    try {
      if (!this.#file) {
        this.#path = Deno.makeTempFileSync({ prefix: "vr-" });
        this.#file = Deno.openSync(this.#path, { read: true, write: true });
        // Where an open file can lose its name, not even SIGKILL leaves it behind.
        discard(this.#path);
      }
      end = this.#file.seekSync(0, Deno.SeekMode.End);
      for (const { stream, bytes } of this.#pieces) {
        const header = new Uint8Array(HEADER);
        header[0] = stream === "out" ? 1 : 2;
        new DataView(header.buffer).setUint32(1, bytes.length);
        writeAllSync(this.#file, header);
        writeAllSync(this.#file, bytes);
      }
      this.#pieces = [];
    } catch {
      // With no room on disk, memory is better than lost output.
      if (end !== undefined) this.#file?.truncateSync(end);
    }
    this.#size = 0;
  }

  *pieces(): Generator<Piece> {
    this.#file?.seekSync(0, Deno.SeekMode.Start);
    for (let header; this.#file && (header = readExactly(this.#file, HEADER));) {
      const bytes = readExactly(this.#file, new DataView(header.buffer).getUint32(1))!;
      yield { stream: header[0] === 1 ? "out" : "err", bytes };
    }
    yield* this.#pieces;
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = undefined;
    this.#pieces = [];
    if (this.#path) discard(this.#path);
  }
}
