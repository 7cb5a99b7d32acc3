import { removeQuietly, writeAllSync } from "./files.ts";

export type Stream = "out" | "err";

const IN_MEMORY = 1 << 20;
const HEADER = 5;
const LARGEST_FRAME = 16 << 20;

export interface OutputChunk {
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

/** On disk a piece is a frame: a byte for its stream, four for its length, then its bytes. */
function frameOf({ stream, bytes }: OutputChunk): Uint8Array[] {
  const header = new Uint8Array(HEADER);
  header[0] = stream === "out" ? 1 : 2;
  new DataView(header.buffer).setUint32(1, bytes.length);
  return [header, bytes];
}

export function* readFrames(file: Deno.FsFile): Generator<OutputChunk> {
  for (let header; (header = readExactly(file, HEADER));) {
    const size = new DataView(header.buffer).getUint32(1);
    const bytes = size <= LARGEST_FRAME ? readExactly(file, size) : undefined;
    if (!bytes) throw new Error("its log is damaged");
    yield { stream: header[0] === 1 ? "out" : "err", bytes };
  }
}

/** Output kept for later, in order. What does not fit in memory goes to a temporary file. */
export class OutputBuffer {
  /** The size of all its frames. */
  framedSize = 0;
  #pieces: OutputChunk[] = [];
  #size = 0;
  #file?: Deno.FsFile;
  #path?: string;

  add(stream: Stream, bytes: Uint8Array): void {
    this.#pieces.push({ stream, bytes: bytes.slice() });
    this.framedSize += HEADER + bytes.length;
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
        removeQuietly(this.#path);
      }
      end = this.#file.seekSync(0, Deno.SeekMode.End);
      for (const bytes of this.#pieces.flatMap(frameOf)) writeAllSync(this.#file, bytes);
      this.#pieces = [];
    } catch {
      // With no room on disk, memory is better than lost output.
      if (end !== undefined) this.#file?.truncateSync(end);
    }
    this.#size = 0;
  }

  *pieces(): Generator<OutputChunk> {
    this.#file?.seekSync(0, Deno.SeekMode.Start);
    if (this.#file) yield* readFrames(this.#file);
    yield* this.#pieces;
  }

  frames(): Iterable<Uint8Array> {
    return this.pieces().flatMap(frameOf);
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = undefined;
    this.#pieces = [];
    if (this.#path) removeQuietly(this.#path);
  }
}
