// Writes to vr's stdout and stderr. They often go to the same place, so one queue keeps the writes to both in order.

import { stat, unlessFailing, writeAll, writeAllSync } from "../../base/files.ts";
import { OutputBuffer, type OutputChunk } from "../../base/output_buffer.ts";
import type { Secrets } from "../../launch/secrets.ts";
import type { Stream } from "../../run/events.ts";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
export type Style = keyof typeof STYLES;

let isStdoutReserved = false;
const fileOf = (stream: Stream) => stream === "out" && !isStdoutReserved ? Deno.stdout : Deno.stderr;
const NEWLINE = 10;
const ERASE_BELOW = "\x1b[J";
const encoder = new TextEncoder();

export function toChunk(stream: Stream, text: string): OutputChunk {
  return { stream, bytes: encoder.encode(text) };
}

const hasColourCache: Partial<Record<Stream, boolean>> = {};
const isTerminalCache: Partial<Record<Stream, boolean>> = {};

function isTerminal(stream: Stream): boolean {
  isTerminalCache[stream] ??= fileOf(stream).isTerminal();
  return isTerminalCache[stream];
}

function detectColour(stream: Stream): boolean {
  const forced = Deno.env.get("FORCE_COLOR");
  if (forced) return forced !== "0" && forced !== "false";
  return !Deno.env.get("NO_COLOR") && Deno.env.get("TERM") !== "dumb" && isTerminal(stream);
}

function hasColour(stream: Stream): boolean {
  hasColourCache[stream] ??= detectColour(stream);
  return hasColourCache[stream];
}

function detectJoinedStreams(): boolean {
  if (isTerminal("out") || isTerminal("err")) return isTerminal("out") && isTerminal("err");
  const [out, err] = [stat("/dev/stdout"), stat("/dev/stderr")];
  return Boolean(out?.ino) && out!.ino === err?.ino && out!.dev === err.dev;
}

let areJoinedCache: boolean | undefined;

/** Whether stdout and stderr go to one place. */
function areStreamsJoined(): boolean {
  areJoinedCache ??= detectJoinedStreams();
  return areJoinedCache || isStdoutReserved;
}

export function paint(style: Style, text: string, stream: Stream = "err"): string {
  return text && hasColour(stream) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

class Terminal {
  /** Called when a write fails, as it does when the reader of a pipe has closed it. */
  onClosed?: () => void;
  #queue: Promise<void> = Promise.resolve();
  #pendingWrites = 0;
  #hasFooter = false;
  /** The streams whose last line has no end yet. */
  readonly #midLine = new Set<Stream>();
  /** While a command has the terminal to itself, all other output waits here. */
  #held?: OutputBuffer;

  readonly isTerminal = isTerminal;
  readonly hasColour = hasColour;

  /** Until the result is disposed, what is meant for stdout goes to stderr, so that stdout can hold a report alone. */
  reserveStdout(): AsyncDisposable {
    isStdoutReserved = true;
    return { [Symbol.asyncDispose]: () => this.flush().finally(() => isStdoutReserved = false) };
  }

  /** Whether a command that inherits a stream writes where vr would. */
  canInherit(stream: Stream): boolean {
    return stream === "err" || !isStdoutReserved;
  }

  size(): { columns: number; rows: number } {
    // The terminal may have been closed.
    const size = unlessFailing(() => Deno.consoleSize());
    return { columns: size?.columns || 80, rows: size?.rows || 24 };
  }

  /** A full row of spaces wraps to the next line only if a command has left the cursor in the middle of a line. */
  #toEmptyLine(): string {
    return `${" ".repeat(this.size().columns)}\r\x1b[K`;
  }

  /** Yields the escape sequence that erases the footer, and then the chunks. The next `setFooter` draws it again. */
  *#eraseFooterBefore(chunks: Iterable<OutputChunk>): Generator<OutputChunk> {
    if (this.#hasFooter) yield toChunk("err", ERASE_BELOW + this.#toEmptyLine());
    this.#hasFooter = false;
    for (const chunk of chunks) {
      if (chunk.bytes.length > 0) {
        if (this.#midLine.size > 0 && areStreamsJoined()) this.#midLine.clear();
        if (chunk.bytes.at(-1) === NEWLINE) this.#midLine.delete(chunk.stream);
        else this.#midLine.add(chunk.stream);
      }
      yield chunk;
    }
  }

  /** Ends a line that other output has left unfinished, and then yields the chunks. */
  *#onNewLine(stream: Stream, chunks: Iterable<OutputChunk>): Generator<OutputChunk> {
    if (this.#midLine.has(stream) || (this.#midLine.size > 0 && areStreamsJoined())) {
      yield toChunk(stream, "\n");
    }
    yield* chunks;
  }

  /** Like `write`, for whole lines. */
  writeLines(stream: Stream, chunks: Iterable<OutputChunk>): Promise<void> {
    return this.write(this.#held ? chunks : this.#onNewLine(stream, chunks));
  }

  /** Writes asynchronously, so that vr can still handle signals while it waits for a slow reader. */
  write(chunks: Iterable<OutputChunk>): Promise<void> {
    if (!this.#held) return this.#enqueue(this.#eraseFooterBefore(chunks));
    for (const { stream, bytes } of chunks) this.#held.add(stream, bytes);
    return Promise.resolve();
  }

  #enqueue(chunks: Iterable<OutputChunk>): Promise<void> {
    this.#pendingWrites++;
    this.#queue = this.#queue.then(async () => {
      try {
        for (const { stream, bytes } of chunks) await writeAll(fileOf(stream), bytes);
      } catch {
        this.onClosed?.();
      }
      this.#pendingWrites--;
    });
    return this.#queue;
  }

  #writeOrEnqueue(chunks: Iterable<OutputChunk>): void {
    if (this.#pendingWrites > 0) this.#enqueue(chunks);
    else this.#writeNow(chunks);
  }

  #writeNow(chunks: Iterable<OutputChunk>): void {
    try {
      for (const { stream, bytes } of chunks) writeAllSync(fileOf(stream), bytes);
    } catch {
      this.onClosed?.();
    }
  }

  print(stream: Stream, text: string): void {
    const chunks = [toChunk(stream, text)];
    if (this.#held) this.write(chunks);
    else this.#writeOrEnqueue(this.#eraseFooterBefore(chunks));
  }

  printLine(stream: Stream, text: string): void {
    if (this.#held) return this.print(stream, `${text}\n`);
    this.#writeOrEnqueue(this.#eraseFooterBefore(this.#onNewLine(stream, [toChunk(stream, `${text}\n`)])));
  }

  /** Holds all output back until the result is disposed. */
  hold(): Disposable {
    const held = new OutputBuffer();
    this.#held = held;
    const release = () => {
      this.#held = undefined;
      if (held.framedSize > 0 && isTerminal("err")) this.moveToEmptyLine();
      this.write(held.pieces()).then(() => held[Symbol.dispose]());
    };
    return { [Symbol.dispose]: release };
  }

  /**
   * The cursor stays on a line of its own above the footer, where a command can put a prompt through `/dev/tty`. vr
   * never draws to the left of the cursor. It makes room first, because scrolling would spoil the saved position.
   */
  *#drawFooter(lines: string[]): Generator<OutputChunk> {
    if (lines.length === 0) return yield* this.#eraseFooterBefore([]);
    if (this.#midLine.size > 0) return;
    this.#hasFooter = true;
    const makeRoom = `\x1b[K${"\x1bD".repeat(lines.length)}\x1b[${lines.length}A`;
    const drawn = lines.map((line) => `\r\n${line}\x1b[K`).join("");
    yield toChunk("err", `${makeRoom}\x1b7\x1b[?7l${drawn}${ERASE_BELOW}\x1b[?7h\x1b8`);
  }

  /** Shows lines below the output, until more output comes. */
  setFooter(lines: string[]): void {
    if (!this.#held) this.#writeOrEnqueue(this.#drawFooter(lines));
  }

  /** It does not wait for other output, because vr is about to be suspended. */
  eraseFooterNow(): void {
    if (this.#hasFooter) this.#writeNow([toChunk("err", ERASE_BELOW)]);
    this.#hasFooter = false;
  }

  /** The chunks may wait in the queue, so the line counts as ended only once they are written. */
  *#endingLines(chunks: Iterable<OutputChunk>): Generator<OutputChunk> {
    yield* chunks;
    this.#midLine.clear();
  }

  /** Moves the cursor to the start of an empty line after a command has written directly to the terminal. */
  moveToEmptyLine(): void {
    const chunks = [toChunk("err", this.#toEmptyLine())];
    if (this.#held) this.write(chunks);
    else this.#writeOrEnqueue(this.#endingLines(this.#eraseFooterBefore(chunks)));
  }

  flush(): Promise<void> {
    return this.#queue;
  }
}

export const terminal = new Terminal();

export function printLines(lines: string[]): void {
  if (lines.length > 0) terminal.print("out", `${lines.join("\n")}\n`);
}

export function printJson(value: unknown, secrets?: Secrets): void {
  const hide = (_key: string, each: unknown) => typeof each === "string" ? secrets?.hide(each) ?? each : each;
  printLines([JSON.stringify(value, hide, 2)]);
}
