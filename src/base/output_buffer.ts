import { readExactly, removeQuietly, writeAllSync } from "./files.ts";

export type Stream = "out" | "err";

const MAX_MEMORY_BYTES = 1 << 20;
const HEADER_BYTES = 5;
const MAX_FRAME_BYTES = 16 << 20;

export interface OutputChunk {
  stream: Stream;
  bytes: Uint8Array;
}

/** Encodes a chunk as a frame: one byte for its stream, four bytes for its length, and then its content. */
function encodeFrame({ stream, bytes }: OutputChunk): Uint8Array[] {
  const header = new Uint8Array(HEADER_BYTES);
  header[0] = stream === "out" ? 1 : 2;
  new DataView(header.buffer).setUint32(1, bytes.length);
  return [header, bytes];
}

export function* readFrames(file: Deno.FsFile): Generator<OutputChunk> {
  while (true) {
    const header = readExactly(file, HEADER_BYTES);
    if (!header) return;
    const size = new DataView(header.buffer).getUint32(1);
    const bytes = size <= MAX_FRAME_BYTES ? readExactly(file, size) : undefined;
    if (!bytes) throw new Error("its log is damaged");
    yield { stream: header[0] === 1 ? "out" : "err", bytes };
  }
}

/** Stores output in order, for later use. Output that exceeds the memory limit goes to a temporary file. */
export class OutputBuffer {
  /** The total size of all frames, in bytes. */
  framedSize = 0;
  #chunks: OutputChunk[] = [];
  #bytesSinceSpill = 0;
  #file?: Deno.FsFile;
  #path?: string;

  add(stream: Stream, bytes: Uint8Array): void {
    this.#chunks.push({ stream, bytes: bytes.slice() });
    this.framedSize += HEADER_BYTES + bytes.length;
    this.#bytesSinceSpill += bytes.length + 100;
    if (this.#bytesSinceSpill > MAX_MEMORY_BYTES) this.#spillToDisk();
  }

  #spillToDisk(): void {
    let end: number | undefined;
    try {
      if (!this.#file) {
        this.#path = Deno.makeTempFileSync({ prefix: "vr-" });
        this.#file = Deno.openSync(this.#path, { read: true, write: true });
        // If the system lets vr delete an open file, the file is not left behind even after SIGKILL.
        removeQuietly(this.#path);
      }
      end = this.#file.seekSync(0, Deno.SeekMode.End);
      for (const bytes of this.#chunks.flatMap(encodeFrame)) writeAllSync(this.#file, bytes);
      this.#chunks = [];
    } catch {
      // If the write fails, as on a full disk, the chunks stay in memory so that no output is lost.
      if (end !== undefined) this.#file?.truncateSync(end);
    }
    this.#bytesSinceSpill = 0;
  }

  *pieces(): Generator<OutputChunk> {
    this.#file?.seekSync(0, Deno.SeekMode.Start);
    if (this.#file) yield* readFrames(this.#file);
    yield* this.#chunks;
  }

  frames(): Iterable<Uint8Array> {
    return this.pieces().flatMap(encodeFrame);
  }

  [Symbol.dispose](): void {
    this.#file?.close();
    this.#file = undefined;
    this.#chunks = [];
    if (this.#path) removeQuietly(this.#path);
  }
}
