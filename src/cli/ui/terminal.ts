// Writes to vr's stdout and stderr. They often go to the same place, so one queue keeps the writes to both in order.

import { writeAll, writeAllSync } from "../../base/files.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { Stream } from "../../run/events.ts";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
export type Style = keyof typeof STYLES;

const fileOf = (stream: Stream) => stream === "out" ? Deno.stdout : Deno.stderr;
const NEWLINE = 10;
const ERASE_BELOW = "\r\x1b[J";
const encoder = new TextEncoder();

const hasColourCache: Partial<Record<Stream, boolean>> = {};
const isTerminalCache: Partial<Record<Stream, boolean>> = {};

function isTerminal(stream: Stream): boolean {
  isTerminalCache[stream] ??= fileOf(stream).isTerminal();
  return isTerminalCache[stream];
}

function hasColour(stream: Stream): boolean {
  const forced = Deno.env.get("FORCE_COLOR");
  if (forced) return forced !== "0" && forced !== "false";
  return !Deno.env.get("NO_COLOR") && Deno.env.get("TERM") !== "dumb" && isTerminal(stream);
}

export function paint(style: Style, text: string, stream: Stream = "err"): string {
  if (!text) return text;
  hasColourCache[stream] ??= hasColour(stream);
  return hasColourCache[stream] ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

class Terminal {
  /** The terminal calls this when a write fails, as it does when the reader of a pipe has closed it. */
  onClosed?: () => void;
  #queue: Promise<void> = Promise.resolve();
  #pendingWrites = 0;
  #hasFooter = false;
  #isMidLine = false;

  readonly isTerminal = isTerminal;

  size(): { columns: number; rows: number } {
    const { columns, rows } = Deno.consoleSize();
    return { columns: columns || 80, rows: rows || 24 };
  }

  /** Yields the escape sequence that erases the footer, and then the pieces. The next `setFooter` draws it again. */
  *#eraseFooterBefore(stream: Stream, pieces: Iterable<Uint8Array>): Generator<[Stream, Uint8Array]> {
    if (this.#hasFooter) yield ["err", encoder.encode(ERASE_BELOW)];
    this.#hasFooter = false;
    for (const piece of pieces) {
      if (piece.length > 0) this.#isMidLine = piece.at(-1) !== NEWLINE;
      yield [stream, piece];
    }
  }

  /** Writes asynchronously, so that vr can still handle signals while it waits for a slow reader. */
  write(stream: Stream, pieces: Iterable<Uint8Array>): Promise<void> {
    return this.#enqueue(this.#eraseFooterBefore(stream, pieces));
  }

  #enqueue(pieces: Iterable<[Stream, Uint8Array]>): Promise<void> {
    this.#pendingWrites++;
    this.#queue = this.#queue.then(async () => {
      try {
        for (const [stream, piece] of pieces) await writeAll(fileOf(stream), piece);
      } catch {
        this.onClosed?.();
      }
      this.#pendingWrites--;
    });
    return this.#queue;
  }

  #writeOrEnqueue(pieces: Iterable<[Stream, Uint8Array]>): void {
    if (this.#pendingWrites > 0) {
      this.#enqueue(pieces);
      return;
    }
    try {
      for (const [stream, piece] of pieces) writeAllSync(fileOf(stream), piece);
    } catch {
      this.onClosed?.();
    }
  }

  print(stream: Stream, text: string): void {
    this.#writeOrEnqueue(this.#eraseFooterBefore(stream, [encoder.encode(text)]));
  }

  *#drawFooter(lines: string[]): Generator<[Stream, Uint8Array]> {
    if (this.#isMidLine || (!this.#hasFooter && lines.length === 0)) return;
    this.#hasFooter = lines.length > 0;
    // Line wrapping is off while vr draws, and the cursor returns to the first line of the footer. So vr can erase the
    // footer later without counting its lines.
    const cursorUp = "\x1b[A".repeat(Math.max(0, lines.length - 1));
    const drawn = `\x1b[?7l${lines.map((line) => `${line}\x1b[K`).join("\n")}\x1b[J\x1b[?7h\r${cursorUp}`;
    yield ["err", encoder.encode(this.#hasFooter ? `\r${drawn}` : ERASE_BELOW)];
  }

  /** Shows lines below the output, until more output comes. */
  setFooter(lines: string[]): void {
    this.#writeOrEnqueue(this.#drawFooter(lines));
  }

  /**
   * Moves the cursor to the start of an empty line after a command has written directly to the terminal. A full row of
   * spaces wraps to the next line only if the command left the cursor in the middle of a line.
   */
  moveToEmptyLine(): void {
    this.print("err", `${" ".repeat(this.size().columns)}\r\x1b[K`);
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
