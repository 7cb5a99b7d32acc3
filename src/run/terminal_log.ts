// Prepares a stored log for showing it again. What a command wrote to a terminal may go back over its own lines, and
// has colours that do not belong in a file. What it wrote to a pipe stays as it is.

import { concat } from "../base/files.ts";
import type { OutputChunk, Stream } from "../base/output_buffer.ts";
import { withoutEscapes } from "../terminal/escapes.ts";
import { LineRenderer } from "../terminal/line_renderer.ts";

const [BACKSPACE, NEWLINE, RETURN, ESCAPE] = [8, 10, 13, 27];

function controlsTerminal(line: Uint8Array): boolean {
  return line.some((byte, at) =>
    byte === ESCAPE || byte === BACKSPACE || (byte === RETURN && line[at + 1] !== NEWLINE)
  );
}

/** A line that does not control the terminal keeps its bytes, even if they are no text. */
class FinalLines {
  readonly #renderer = new LineRenderer();
  #unfinished: Uint8Array[] = [];

  constructor(readonly keepsColours: boolean) {}

  #encode(text: string): Uint8Array {
    return new TextEncoder().encode(this.keepsColours ? text : withoutEscapes(text));
  }

  #finishLine(): Uint8Array {
    const line = concat(this.#unfinished.splice(0));
    if (!this.#renderer.holdsLines && !controlsTerminal(line)) return line;
    return this.#encode(this.#renderer.write(line).map((each) => `${each}\n`).join(""));
  }

  write(bytes: Uint8Array): Uint8Array {
    const lines: Uint8Array[] = [];
    for (let from = 0; from < bytes.length;) {
      const end = bytes.indexOf(NEWLINE, from) + 1;
      this.#unfinished.push(bytes.subarray(from, end || undefined));
      if (end) lines.push(this.#finishLine());
      from = end || bytes.length;
    }
    return concat(lines);
  }

  end(): Uint8Array {
    const last = this.#finishLine();
    const isAtLineStart = this.#renderer.holdsLines;
    const held = this.#renderer.flush().join("\n");
    return concat([last, this.#encode(held && isAtLineStart ? `${held}\n` : held)]);
  }
}

/** An empty chunk says that its stream was a terminal. */
export function* renderLog(
  log: Iterable<OutputChunk>,
  hasColour: (stream: Stream) => boolean,
): Generator<OutputChunk> {
  const terminals = new Map<Stream, FinalLines>();
  for (const { stream, bytes } of log) {
    if (bytes.length === 0 && !terminals.has(stream)) {
      terminals.set(stream, new FinalLines(hasColour(stream)));
    }
    yield { stream, bytes: terminals.get(stream)?.write(bytes) ?? bytes };
  }
  for (const [stream, lines] of terminals) yield { stream, bytes: lines.end() };
}
