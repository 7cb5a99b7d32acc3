// Shows the output of one command on a terminal that it shares with others.

import { LineRenderer } from "../terminal/line_renderer.ts";
import type { Prefix, Sink, Write } from "./lines.ts";

/** After this long without output, an unfinished line may be a prompt. */
const PROMPT_PAUSE_MS = 300;
const PROGRESS_PAUSE_MS = 2000;

export class TerminalLineSink implements Sink {
  readonly #renderer = new LineRenderer();
  readonly #label: string;
  #timer?: ReturnType<typeof setTimeout>;
  #wasBlank = false;

  /**
   * `showProgress` shows a line that the command keeps rewriting, or returns false. Without it, vr never shows an
   * unfinished line.
   */
  constructor(
    readonly writePieces: Write,
    readonly prefix: Prefix,
    readonly showProgress?: (text: string) => boolean,
  ) {
    this.#label = new TextDecoder().decode(prefix.bytes);
  }

  #print(lines: string[]): void | Promise<void> {
    // Some tools clear the screen with a screenful of empty lines.
    const kept = lines.filter((line) => {
      const isRepeated = this.#wasBlank && line === "";
      this.#wasBlank = line === "";
      return !isRepeated;
    });
    if (kept.length === 0) return;
    const text = kept.map((line) => `${this.prefix.except?.test(line) ? "" : this.#label}${line}\n`).join("");
    return this.writePieces([new TextEncoder().encode(text)]);
  }

  async write(bytes: Uint8Array): Promise<void> {
    const renderer = this.#renderer;
    clearTimeout(this.#timer);
    await this.#print(renderer.write(bytes));
    const { unfinished, isProgress, holdsLines } = renderer;
    const isShown = this.showProgress?.(isProgress ? unfinished : "");
    if (!unfinished || isShown === undefined || (isShown && isProgress && !holdsLines)) return;
    this.#timer = setTimeout(() => this.end(), isProgress ? PROGRESS_PAUSE_MS : PROMPT_PAUSE_MS);
  }

  async end(): Promise<void> {
    clearTimeout(this.#timer);
    this.showProgress?.("");
    await this.#print(this.#renderer.flush());
  }
}
