// Remembers the end of each task's output, so that vr can repeat it if the task fails and other output follows.

import { concat } from "../base/files.ts";
import type { Task } from "../plan/plan.ts";

const TAIL_BYTES = 4096;
const TAIL_LINES = 15;

interface Tail {
  bytes: Uint8Array;
  /** Another task has printed since the tail began. */
  isInterrupted: boolean;
  bytesInARow: number;
}

export class OutputHistory {
  readonly #tails = new Map<Task, Tail>();
  #lastWriter?: Task;

  /** Call it for output that vr shows. It has no bytes if the command writes to vr's stream by itself. */
  add(task: Task, bytes: Uint8Array = new Uint8Array()): void {
    const other = this.#lastWriter !== task && this.#lastWriter && this.#tails.get(this.#lastWriter);
    if (other) Object.assign(other, { isInterrupted: true, bytesInARow: 0 });
    this.#lastWriter = task;
    const tail = this.#tails.get(task) ?? { bytes: new Uint8Array(), isInterrupted: false, bytesInARow: 0 };
    tail.bytes = concat([tail.bytes, bytes.subarray(-TAIL_BYTES)]).subarray(-TAIL_BYTES);
    tail.bytesInARow += bytes.length;
    if (tail.bytesInARow >= TAIL_BYTES) tail.isInterrupted = false;
    this.#tails.set(task, tail);
  }

  forget(task: Task): void {
    this.#tails.delete(task);
  }

  /** Returns nothing if the task's last lines are the last on the screen anyway. */
  async findBuriedLines(task: Task): Promise<string[] | undefined> {
    const { bytes, isInterrupted } = this.#tails.get(task) ?? {};
    if (!isInterrupted || !bytes?.length) return undefined;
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
