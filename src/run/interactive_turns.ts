// Lets the interactive scripts of a run have the terminal one at a time.

import { findReachable, type Task } from "../plan/plan.ts";

export class InteractiveTurns {
  #lastTurn: Promise<void> = Promise.resolve();
  #holder?: Task;

  /** Waits for the earlier turns. The task's turn ends when the result is disposed. */
  async take(task: Task): Promise<Disposable> {
    const earlier = this.#lastTurn;
    const { promise, resolve } = Promise.withResolvers<void>();
    this.#lastTurn = promise;
    await earlier;
    this.#holder = task;
    const end = () => {
      this.#holder = undefined;
      resolve();
    };
    return { [Symbol.dispose]: end };
  }

  /** Whether the task has the terminal now, or one that it runs as a step. */
  isHeldBy(task: Task): boolean {
    return this.#holder !== undefined && findReachable([task], ({ calls }) => calls).has(this.#holder);
  }
}
