// Turns what a program writes to a terminal into finished lines. Colours and links stay. Nothing else that controls the
// terminal does, so the program cannot move over the lines of others, or clear them.

import { ESCAPE, TerminalDecoder, withoutEscapes } from "./escapes.ts";

const CONTROL = /[\0-\x08\x0b-\x1f]/;
const TOKEN = new RegExp(`${ESCAPE.source}|[\\0-\\x08\\x0a-\\x1f]|[^\\0-\\x08\\x0a-\\x1f]+`, "g");
const RESET = "\x1b[0m";
const MAX_STYLES = 16;
/** A longer line is broken, so that it cannot fill the memory. */
const MAX_LINE_LENGTH = 1 << 16;
const MAX_REDRAWN_LINES = 100;

export class LineRenderer {
  readonly #decoder = new TerminalDecoder();
  #finished: string[] = [];
  /** The program may still change these lines. There is more than one only after it has moved the cursor up. */
  #lines = [""];
  #row = 0;
  #redraws = false;
  /** The cursor is at the start of its line, so the next text replaces that line. */
  #replacesLine = false;
  /** The colours that are on, in the order in which they were set. */
  #styles: string[] = [];
  /** The program has gone back over the unfinished text, as a progress bar does. */
  isProgress = false;

  /** Whether lines are held back, because the program may draw them again. */
  get holdsLines(): boolean {
    return this.#lines.length > 1;
  }

  /** The latest text that is not finished, without colours. */
  get unfinished(): string {
    return this.#lines.map(withoutEscapes).findLast((line) => line.trim()) ?? "";
  }

  /** Returns the lines that these bytes finish. */
  write(bytes: Uint8Array): string[] {
    const text = this.#decoder.decode(bytes);
    const isPlain = !this.#redraws && !this.#replacesLine && this.#styles.length === 0 && !CONTROL.test(text);
    if (isPlain) {
      this.#finished = (this.#lines[0] + text).split("\n");
      this.#lines[0] = this.#finished.pop()!;
      this.isProgress &&= this.#finished.length === 0;
    } else {
      for (const [token] of text.matchAll(TOKEN)) this.#apply(token);
    }
    if (this.#lines[this.#row]!.length > MAX_LINE_LENGTH) this.#moveDown();
    return this.#finished.splice(0);
  }

  /** Returns all that is not finished, and goes on with a new line. */
  flush(): string[] {
    const count = this.#lines.findLastIndex((line) => withoutEscapes(line).trim()) + 1;
    this.#finish(count);
    this.#lines = [""];
    this.#row = 0;
    this.#redraws = false;
    this.isProgress = false;
    return this.#finished.splice(0);
  }

  #finish(count: number): void {
    for (const line of this.#lines.splice(0, count)) {
      this.#finished.push(line.includes("\x1b[") && !line.endsWith(RESET) ? line + RESET : line);
    }
    this.#row -= count;
  }

  #moveDown(): void {
    this.#row++;
    this.#lines[this.#row] ??= "";
    this.#replacesLine = true;
    if (this.#row > MAX_REDRAWN_LINES) this.#redraws = false;
    if (this.#redraws) return;
    this.#finish(this.#row);
    this.isProgress = false;
  }

  /** The lines above the new place of the cursor count as finished. */
  #moveUp(count: number): void {
    this.#finish(Math.max(0, this.#row - count));
    this.#row = 0;
    this.#redraws = true;
    this.#returnToStart();
  }

  #returnToStart(): void {
    this.#replacesLine = true;
    this.isProgress = true;
  }

  #addText(text: string): void {
    const isNew = this.#replacesLine || this.#lines[this.#row] === "";
    this.#lines[this.#row] = (isNew ? this.#styles.join("") : this.#lines[this.#row]) + text;
    this.#replacesLine = false;
  }

  #setStyle(sequence: string): void {
    const isReset = /^\x1b\[0*(?:;|m)/.test(sequence);
    const earlier = isReset ? [] : this.#styles.filter((each) => each !== sequence).slice(-MAX_STYLES);
    this.#styles = /^\x1b\[0*m$/.test(sequence) ? [] : [...earlier, sequence];
    if (!this.#replacesLine && this.#lines[this.#row]) this.#lines[this.#row] += sequence;
  }

  #applySequence(sequence: string): void {
    const [, digits = "", command] = /^\x1b\[([\d;:]*)([A-Za-z])$/.exec(sequence) ?? [];
    const count = Math.min(parseInt(digits) || 1, MAX_REDRAWN_LINES);
    const erasesLine = this.#replacesLine || digits === "1" || digits === "2";
    if (command === "m") this.#setStyle(sequence);
    else if (command === "A" || command === "F") this.#moveUp(count);
    else if ((command === "B" || command === "E") && this.#redraws) {
      for (let left = count; left > 0 && this.#row < this.#lines.length - 1; left--) this.#moveDown();
    } else if ((command === "G" && count === 1) || (command === "D" && count >= MAX_REDRAWN_LINES)) {
      this.#returnToStart();
    } else if (command === "C") this.#addText(" ".repeat(count));
    else if (command === "K" && erasesLine) this.#lines[this.#row] = "";
    else if (command === "J" && !parseInt(digits)) {
      this.#lines.splice(this.#row, Infinity, erasesLine ? "" : this.#lines[this.#row]!);
    } else if (sequence.startsWith("\x1b]8;")) this.#addText(sequence);
  }

  #apply(token: string): void {
    if (token === "\n") this.#moveDown();
    else if (token === "\r") this.#returnToStart();
    else if (token === "\b") {
      this.#lines[this.#row] = this.#lines[this.#row]!.replace(/[^\x1b](?<!\x1b\[[\d;]*m)$/u, "");
      this.isProgress = true;
    } else if (token.length > 1 && token.startsWith("\x1b")) this.#applySequence(token);
    else if (!CONTROL.test(token)) this.#addText(token);
  }
}
