import { OutputBuffer, type Stream } from "../base/output_buffer.ts";

/** Receives the stdout or the stderr of one command. */
export interface Sink {
  write(bytes: Uint8Array): void | Promise<void>;
  end?(): void | Promise<void>;
}

/** Writes the pieces with no other output between them. */
export type Write = (pieces: Iterable<Uint8Array>) => void | Promise<void>;

const NEWLINE = 10;

/** Inserts `prefix` after each newline except the last one. `lines` must end with a newline. */
function withPrefixes(lines: Uint8Array, prefix: Uint8Array): Uint8Array {
  if (prefix.length === 0) return lines;
  let count = -1;
  for (let at = lines.indexOf(NEWLINE); at !== -1; at = lines.indexOf(NEWLINE, at + 1)) count++;
  const result = new Uint8Array(lines.length + count * prefix.length);
  for (let from = 0, to = 0; from < lines.length;) {
    if (from > 0) {
      result.set(prefix, to);
      to += prefix.length;
    }
    const end = lines.indexOf(NEWLINE, from) + 1;
    result.set(lines.subarray(from, end), to);
    to += end - from;
    from = end;
  }
  return result;
}

/** Writes only whole lines, of any length, so that the lines of concurrent commands do not get mixed. */
export class LineSink implements Sink {
  #partialLine?: OutputBuffer;

  constructor(readonly writePieces: Write, readonly stream: Stream, readonly prefix: Uint8Array) {}

  async write(bytes: Uint8Array): Promise<void> {
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      using lineStart = this.#partialLine;
      this.#partialLine = undefined;
      await this.writePieces(this.#pieces(lineStart, bytes.subarray(0, end)));
    }
    if (end < bytes.length) {
      this.#partialLine ??= new OutputBuffer();
      this.#partialLine.add(this.stream, bytes.subarray(end));
    }
  }

  *#pieces(lineStart: OutputBuffer | undefined, lines: Uint8Array): Generator<Uint8Array> {
    yield this.prefix;
    for (const { bytes } of lineStart?.pieces() ?? []) yield bytes;
    yield withPrefixes(lines, this.prefix);
  }

  async end(): Promise<void> {
    if (this.#partialLine) await this.write(Uint8Array.of(NEWLINE));
  }
}
