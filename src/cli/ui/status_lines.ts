// Tells how a run of several scripts goes: live on a terminal, and in plain lines elsewhere.

import type { Task } from "../../plan/plan.ts";
import type { Outcome, RunEvent } from "../../run/events.ts";
import { duration, isLogged, log } from "./log.ts";
import { Progress } from "./progress.ts";
import { paint, type Style, terminal } from "./terminal.ts";

interface Wording {
  style: Style;
  sign: string;
  /** The words after the label on a terminal. */
  brief(time: string): string;
  /** The words after the label in a plain line. */
  plain(time: string): string;
}

const WORDINGS: Partial<Record<Outcome["status"], Wording>> = {
  ran: { style: "green", sign: "✓", brief: (time) => time, plain: (time) => `ran in ${time}` },
  ready: {
    style: "green",
    sign: "●",
    brief: (time) => `ready in ${time}`,
    plain: (time) => `is ready after ${time}`,
  },
  fresh: { style: "dim", sign: "✓", brief: () => "fresh", plain: () => "is fresh" },
  restored: { style: "blue", sign: "✓", brief: () => "restored", plain: () => "was restored from the cache" },
  failed: {
    style: "red",
    sign: "✗",
    brief: (time) => `failed after ${time}`,
    plain: (time) => `failed after ${time}`,
  },
};

function isLive(): boolean {
  const isCi = !/^(?:|0|false)$/i.test(Deno.env.get("CI") ?? "");
  // With stdout in a pipe, its reader may write on this terminal at any moment.
  return terminal.isTerminal("out") && terminal.isTerminal("err") && !isCi &&
    Deno.env.get("TERM") !== "dumb" && isLogged("info");
}

export class StatusLines {
  readonly #progress?: Progress;
  readonly #began = new Map<Task, number>();
  readonly #start = performance.now();

  constructor(total: number) {
    this.#progress = isLive() ? new Progress(total) : undefined;
  }

  #say(sign: string, text: string, plain: string): void {
    if (this.#progress) terminal.print("err", `${sign} ${text}\n`);
    else log("info", plain);
  }

  event(event: RunEvent): void {
    if (event.type === "turn") {
      this.#began.set(event.task, performance.now());
      this.#progress?.began(event.task);
    } else if (event.type === "start" && event.alone) {
      // Its lines have no label, so this says whose they are.
      this.#progress?.tookTerminal(event.task);
      this.#say(paint("cyan", "▸"), paint("bold", event.task.label), `running ${event.task.label}`);
    } else if (event.type === "finish" && this.#began.has(event.task)) {
      this.#finish(event.task, event.outcome);
    }
  }

  #finish(task: Task, { status }: Outcome): void {
    const time = duration(performance.now() - this.#began.get(task)!);
    this.#progress?.finished(task);
    if (!WORDINGS[status]) return;
    const { style, sign, brief, plain } = WORDINGS[status];
    this.#say(
      paint(style, sign),
      `${task.label} ${paint("dim", brief(time))}`,
      `${task.label} ${plain(time)}`,
    );
  }

  summarise(outcomes: Iterable<Outcome>): void {
    const counts = Object.groupBy(outcomes, ({ status }) => status === "ready" ? "ran" : status);
    const parts = (["ran", "fresh", "restored", "failed"] as const).map((status) => {
      const text = `${counts[status]?.length ?? 0} ${status}`;
      return !counts[status] ? paint("dim", text) : status === "failed" ? paint("red", text) : text;
    });
    log("info", `${parts.join(", ")} in ${duration(performance.now() - this.#start)}`);
  }
}
