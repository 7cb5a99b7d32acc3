// vr's two output streams. Everything passes through one queue, since both often end in the same place.

import { writeAll, writeAllSync } from "../base/files.ts";
import type { Stream } from "../run/events.ts";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };
export type Style = keyof typeof STYLES;

const fileOf = (stream: Stream) => stream === "out" ? Deno.stdout : Deno.stderr;
const encoder = new TextEncoder();

function hasColour(stream: Stream): boolean {
  const forced = Deno.env.get("FORCE_COLOR");
  if (forced) return forced !== "0" && forced !== "false";
  return !Deno.env.get("NO_COLOR") && Deno.env.get("TERM") !== "dumb" && fileOf(stream).isTerminal();
}

export function paint(style: Style, text: string, stream: Stream = "err"): string {
  return text && hasColour(stream) ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

class Terminal {
  /** Called when a stream's reader has gone. */
  onClosed?: () => void;
  #queue: Promise<void> = Promise.resolve();
  #queued = 0;

  isTerminal(stream: Stream): boolean {
    return fileOf(stream).isTerminal();
  }

  /** Waits for a slow reader without blocking vr, which must still answer signals. */
  write(stream: Stream, pieces: Iterable<Uint8Array>): Promise<void> {
    this.#queued++;
    return this.#queue = this.#queue.then(async () => {
      try {
        for (const piece of pieces) await writeAll(fileOf(stream), piece);
      } catch {
        this.onClosed?.();
      }
      this.#queued--;
    });
  }

  print(stream: Stream, text: string): void {
    const bytes = encoder.encode(text);
    if (this.#queued > 0) return void this.write(stream, [bytes]);
    try {
      writeAllSync(fileOf(stream), bytes);
    } catch {
      this.onClosed?.();
    }
  }

  drained(): Promise<void> {
    return this.#queue;
  }
}

export const terminal = new Terminal();

export function printLines(lines: string[]): void {
  if (lines.length > 0) terminal.print("out", `${lines.join("\n")}\n`);
}

export function printJson(value: unknown): void {
  printLines([JSON.stringify(value, null, 2)]);
}
