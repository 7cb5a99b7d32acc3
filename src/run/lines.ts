import { concat } from "../base/files.ts";
import { OutputBuffer, type Stream } from "../base/output_buffer.ts";

/** Receives the stdout or the stderr of one command. */
export interface Sink {
  write(bytes: Uint8Array): void | Promise<void>;
  end?(): void | Promise<void>;
}

/** Writes the pieces with no other output between them. */
export type Write = (pieces: Iterable<Uint8Array>) => void | Promise<void>;

export interface Prefix {
  bytes: Uint8Array;
  /** A line whose start matches gets no prefix. */
  except?: RegExp;
}

const NEWLINE = 10;
const LINE_START_BYTES = 128;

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

function prefixFor(line: Uint8Array, { bytes, except }: Prefix): Uint8Array {
  return except?.test(String.fromCharCode(...line.subarray(0, LINE_START_BYTES))) ? new Uint8Array() : bytes;
}

/** Like `withPrefixes`, but it looks at each line, which is slower. */
function withChosenPrefixes(lines: Uint8Array, prefix: Prefix): Uint8Array {
  const pieces: Uint8Array[] = [];
  for (let from = 0; from < lines.length; from += pieces.at(-1)!.length) {
    const line = lines.subarray(from, lines.indexOf(NEWLINE, from) + 1);
    if (from > 0) pieces.push(prefixFor(line, prefix));
    pieces.push(line);
  }
  return concat(pieces);
}

/** Writes only whole lines, of any length, so that the lines of concurrent commands do not get mixed. */
export class LineSink implements Sink {
  #partialLine?: OutputBuffer;
  /** The first bytes of the next line that is written. */
  #lineStart: Uint8Array = new Uint8Array();

  constructor(readonly writePieces: Write, readonly stream: Stream, readonly prefix: Prefix) {}

  #noteLineStart(bytes: Uint8Array): void {
    if (!this.prefix.except || this.#lineStart.length >= LINE_START_BYTES) return;
    this.#lineStart = concat([this.#lineStart, bytes.subarray(0, LINE_START_BYTES)]);
  }

  async write(bytes: Uint8Array): Promise<void> {
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      using partialLine = this.#partialLine;
      this.#noteLineStart(bytes.subarray(0, bytes.indexOf(NEWLINE)));
      const firstPrefix = prefixFor(this.#lineStart, this.prefix);
      this.#partialLine = undefined;
      this.#lineStart = new Uint8Array();
      await this.writePieces(this.#pieces(firstPrefix, partialLine, bytes.subarray(0, end)));
    }
    if (end < bytes.length) {
      this.#noteLineStart(bytes.subarray(end));
      this.#partialLine ??= new OutputBuffer();
      this.#partialLine.add(this.stream, bytes.subarray(end));
    }
  }

  *#pieces(
    firstPrefix: Uint8Array,
    partialLine: OutputBuffer | undefined,
    lines: Uint8Array,
  ): Generator<Uint8Array> {
    yield firstPrefix;
    for (const { bytes } of partialLine?.pieces() ?? []) yield bytes;
    yield this.prefix.except
      ? withChosenPrefixes(lines, this.prefix)
      : withPrefixes(lines, this.prefix.bytes);
  }

  async end(): Promise<void> {
    if (this.#partialLine) await this.write(Uint8Array.of(NEWLINE));
  }
}
