// Implements `--trace`, which writes a run as Chrome trace events for Perfetto or chrome://tracing.

import { describeError } from "../../base/errors.ts";
import type { Task } from "../../plan/plan.ts";
import type { RunEvent } from "../../run/events.ts";
import { log } from "./log.ts";

const nowInMicroseconds = () => Math.round(performance.now() * 1000);

export class Trace {
  readonly #events: object[] = [];
  readonly #running = new Map<Task, { lane: number; since: number }>();
  /** A lane is one row of the trace viewer. Its entry is true while a task is using it. */
  readonly #lanes: boolean[] = [];

  constructor(readonly path: string) {}

  event(event: RunEvent): void {
    if (event.type === "scheduled") {
      const free = this.#lanes.indexOf(false);
      const lane = free === -1 ? this.#lanes.length : free;
      this.#lanes[lane] = true;
      this.#running.set(event.task, { lane, since: nowInMicroseconds() });
    } else if (event.type === "finish" && this.#running.has(event.task)) {
      const { task, outcome: { status } } = event;
      const { lane, since } = this.#running.get(task)!;
      this.#running.delete(task);
      this.#lanes[lane] = false;
      this.#events.push({
        name: task.label,
        cat: status,
        ph: "X",
        ts: since,
        dur: nowInMicroseconds() - since,
        pid: 1,
        tid: lane + 1,
        args: { status },
      });
    }
  }

  write(): void {
    const names = this.#lanes.map((_, lane) => ({
      name: "thread_name",
      ph: "M",
      pid: 1,
      tid: lane + 1,
      args: { name: `job ${lane + 1}` },
    }));
    const json = JSON.stringify({ traceEvents: [...names, ...this.#events], displayTimeUnit: "ms" });
    try {
      Deno.writeTextFileSync(this.path, `${json}\n`);
    } catch (thrown) {
      log("warn", `cannot write the trace to ${this.path}: ${describeError(thrown)}`);
    }
  }
}
