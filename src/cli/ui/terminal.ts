// vr's two output streams. Everything passes through one queue, since both often end in the same place.

import { writeAll, writeAllSync } from "../../base/files.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { Stream } from "../../run/events.ts";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
export type Style = keyof typeof STYLES;

const fileOf = (stream: Stream) => stream === "out" ? Deno.stdout : Deno.stderr;
const NEWLINE = 10;
const ERASE_BELOW = "\r\x1b[J";
const encoder = new TextEncoder();

const colours: Partial<Record<Stream, boolean>> = {};
const terminals: Partial<Record<Stream, boolean>> = {};

function isTerminal(stream: Stream): boolean {
  return terminals[stream] ??= fileOf(stream).isTerminal();
}

function hasColour(stream: Stream): boolean {
  const forced = Deno.env.get("FORCE_COLOR");
  if (forced) return forced !== "0" && forced !== "false";
  return !Deno.env.get("NO_COLOR") && Deno.env.get("TERM") !== "dumb" && isTerminal(stream);
}

export function paint(style: Style, text: string, stream: Stream = "err"): string {
  return text && (colours[stream] ??= hasColour(stream)) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

class Terminal {
  /** Called when a stream's reader has gone. */
  onClosed?: () => void;
  #queue: Promise<void> = Promise.resolve();
  #queued = 0;
  #hasFooter = false;
  #isMidLine = false;

  readonly isTerminal = isTerminal;

  size(): { columns: number; rows: number } {
    const { columns, rows } = Deno.consoleSize();
    return { columns: columns || 80, rows: rows || 24 };
  }

  /** The pieces, after what takes the footer off the screen. The next `setFooter` puts it back. */
  *#belowFooter(stream: Stream, pieces: Iterable<Uint8Array>): Generator<[Stream, Uint8Array]> {
    if (this.#hasFooter) yield ["err", encoder.encode(ERASE_BELOW)];
    this.#hasFooter = false;
    for (const piece of pieces) {
      if (piece.length > 0) this.#isMidLine = piece.at(-1) !== NEWLINE;
      yield [stream, piece];
    }
  }

  /** Waits for a slow reader without blocking vr, which must still answer signals. */
  write(stream: Stream, pieces: Iterable<Uint8Array>): Promise<void> {
    return this.#enqueue(this.#belowFooter(stream, pieces));
  }

  #enqueue(pieces: Iterable<[Stream, Uint8Array]>): Promise<void> {
    this.#queued++;
    return this.#queue = this.#queue.then(async () => {
      try {
        for (const [stream, piece] of pieces) await writeAll(fileOf(stream), piece);
      } catch {
        this.onClosed?.();
      }
      this.#queued--;
    });
  }

  #send(pieces: Iterable<[Stream, Uint8Array]>): void {
    if (this.#queued > 0) return void this.#enqueue(pieces);
    try {
      for (const [stream, piece] of pieces) writeAllSync(fileOf(stream), piece);
    } catch {
      this.onClosed?.();
    }
  }

  print(stream: Stream, text: string): void {
    this.#send(this.#belowFooter(stream, [encoder.encode(text)]));
  }

  *#footer(lines: string[]): Generator<[Stream, Uint8Array]> {
    if (this.#isMidLine || (!this.#hasFooter && lines.length === 0)) return;
    this.#hasFooter = lines.length > 0;
    // Lines are cut and never wrapped, and the cursor goes back above them, so erasing needs no count.
    const drawn = `\x1b[?7l${lines.map((line) => `${line}\x1b[K`).join("\n")}\x1b[J\x1b[?7h\r${
      "\x1b[A".repeat(Math.max(0, lines.length - 1))
    }`;
    yield ["err", encoder.encode(this.#hasFooter ? `\r${drawn}` : ERASE_BELOW)];
  }

  /** Shows lines below the output, until more output comes. */
  setFooter(lines: string[]): void {
    this.#send(this.#footer(lines));
  }

  /** After a command that had the terminal: these spaces wrap only if it left the cursor in mid-line. */
  startLine(): void {
    this.print("err", `${" ".repeat(this.size().columns)}\r\x1b[K`);
  }

  drained(): Promise<void> {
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
