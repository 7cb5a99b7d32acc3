import type { Observer, Stream } from "./events.ts";
import { OutputBuffer } from "../base/output_buffer.ts";

/** Takes one stream of one command. */
export interface Sink {
  write(bytes: Uint8Array): void | Promise<void>;
  end?(): void | Promise<void>;
}

const NEWLINE = 10;

/** Puts `prefix` after each line end but the last. */
function withPrefixes(lines: Uint8Array, prefix: Uint8Array): Uint8Array {
  if (prefix.length === 0) return lines;
  let count = -1;
  for (let at = lines.indexOf(NEWLINE); at !== -1; at = lines.indexOf(NEWLINE, at + 1)) count++;
  const result = new Uint8Array(lines.length + count * prefix.length);
  for (let from = 0, to = 0; from < lines.length;) {
    if (from > 0) result.set(prefix, (to += prefix.length) - prefix.length);
    const end = lines.indexOf(NEWLINE, from) + 1;
    result.set(lines.subarray(from, end), to);
    to += end - from;
    from = end;
  }
  return result;
}

/** Passes output on in whole lines, however long, so that commands that run at once do not tear each other's. */
export class LineSink implements Sink {
  #unfinished?: OutputBuffer;

  constructor(readonly observer: Observer, readonly stream: Stream, readonly prefix: Uint8Array) {}

  async write(bytes: Uint8Array): Promise<void> {
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end > 0) {
      using started = this.#unfinished;
      this.#unfinished = undefined;
      await this.observer.write(this.stream, this.#pieces(started, bytes.subarray(0, end)));
    }
    if (end < bytes.length) (this.#unfinished ??= new OutputBuffer()).add(this.stream, bytes.subarray(end));
  }

  *#pieces(started: OutputBuffer | undefined, lines: Uint8Array): Generator<Uint8Array> {
    yield this.prefix;
    for (const { bytes } of started?.pieces() ?? []) yield bytes;
    yield withPrefixes(lines, this.prefix);
  }

  async end(): Promise<void> {
    if (this.#unfinished) await this.write(Uint8Array.of(NEWLINE));
  }
}
