// Remembers the end of each task's output, so that vr can repeat it if the task fails and other output buries it.

import { concat } from "../base/files.ts";
import type { Task } from "../plan/plan.ts";

const TAIL_BYTES = 4096;
const TAIL_LINES = 15;
/** With no more lines of other tasks among and below its own, a tail is still easy to find on the screen. */
const MAX_OTHER_LINES = 10;
const NEWLINE = 10;

interface Tail {
  bytes: Uint8Array;
  /** The number of each of its last lines, counted over the output of all tasks. */
  lineNumbers: number[];
}

export class OutputHistory {
  readonly #tails = new Map<Task, Tail>();
  #lineCount = 0;

  /** Call it for output that vr shows. */
  add(task: Task, bytes: Uint8Array): void {
    const tail = this.#tails.get(task) ?? { bytes: new Uint8Array(), lineNumbers: [] };
    tail.bytes = concat([tail.bytes, bytes.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
    // More lines of one piece would change no answer.
    for (let count = 0, at = bytes.indexOf(NEWLINE); at !== -1 && count < TAIL_LINES; count++) {
      tail.lineNumbers.push(this.#lineCount++);
      at = bytes.indexOf(NEWLINE, at + 1);
    }
    tail.lineNumbers.splice(0, tail.lineNumbers.length - TAIL_LINES);
    this.#tails.set(task, tail);
  }

  /** A command of the task writes to vr's stream by itself, so it may print any number of lines. */
  addUnseen(task: Task): void {
    this.forget(task);
    this.#lineCount += MAX_OTHER_LINES + 1;
  }

  forget(task: Task): void {
    this.#tails.delete(task);
  }

  /** Returns nothing if the task's last lines are near the end of the screen anyway. */
  async findBuriedLines(task: Task): Promise<string[] | undefined> {
    const { bytes, lineNumbers = [] } = this.#tails.get(task) ?? {};
    const otherLines = this.#lineCount - (lineNumbers[0] ?? 0) - lineNumbers.length;
    if (!bytes || otherLines <= MAX_OTHER_LINES) return undefined;
    const { withoutEscapes } = await import("../terminal/escapes.ts");
    const lines = withoutEscapes(new TextDecoder().decode(bytes)).split(/\r*\n/);
    // The first line may be cut, also in the middle of a secret.
    const whole = lines.slice(bytes.length === TAIL_BYTES ? 1 : 0).map((line) =>
      line.split("\r").findLast(Boolean) ?? ""
    );
    const last = whole.filter((line) => line.trim()).slice(-TAIL_LINES);
    return last.length > 0 ? last : undefined;
  }
}
