// Reports the progress of a run of several scripts. A terminal gets a live display, and other outputs get plain lines.

import { listFirstNames } from "../../base/suggest.ts";
import type { Task } from "../../plan/plan.ts";
import type { Outcome, RunEvent } from "../../run/events.ts";
import { formatDuration, isLogged, log } from "./log.ts";
import { Progress } from "./progress.ts";
import { paint, type Style, terminal } from "./terminal.ts";

const LIVE_SLOT_NOTICE_MS = 2000;
const PLAIN_SLOT_NOTICE_MS = 10_000;

interface StatusFormat {
  style: Style;
  icon: string;
  /** The words after the label, on a terminal and in a plain line. `TIME` stands for the duration. */
  brief: string;
  plain: string;
}

const STATUS_FORMATS: Partial<Record<Outcome["status"], StatusFormat>> = {
  ran: { style: "green", icon: "✓", brief: "TIME", plain: "ran in TIME" },
  ready: { style: "green", icon: "●", brief: "ready in TIME", plain: "is ready after TIME" },
  fresh: { style: "dim", icon: "✓", brief: "fresh", plain: "is fresh" },
  unaffected: { style: "dim", icon: "·", brief: "not affected", plain: "is not affected" },
  restored: { style: "blue", icon: "✓", brief: "restored", plain: "was restored from the cache" },
  failed: { style: "red", icon: "✗", brief: "failed after TIME", plain: "failed after TIME" },
};

function canShowLiveProgress(): boolean {
  const isCi = !/^(?:|0|false)$/i.test(Deno.env.get("CI") ?? "");
  // If stdout is a pipe, the program that reads it may write to this terminal at any moment and break the display.
  return terminal.isTerminal("out") && terminal.isTerminal("err") && !isCi &&
    Deno.env.get("TERM") !== "dumb" && isLogged("info");
}

export class StatusLines {
  readonly progress?: Progress;
  #slotTimer?: ReturnType<typeof setTimeout>;
  #hasNamedWaiting = false;
  #hasWork = false;
  #listWaiting?: () => Task[];
  readonly #startTimes = new Map<Task, number>();
  readonly #start = performance.now();

  constructor(total: number) {
    this.progress = canShowLiveProgress() ? new Progress(total) : undefined;
  }

  #printStatus(icon: string, text: string, plain: string): void {
    if (this.progress) terminal.print("err", `${icon} ${text}\n`);
    else log("info", plain);
  }

  event(event: RunEvent): void {
    if (event.type === "scheduled") {
      this.#startTimes.set(event.task, performance.now());
      this.progress?.onStart(event.task);
    } else if (event.type === "start" && event.runsAlone) {
      // The output of this task has no labels, so a heading says which task it comes from.
      this.progress?.onTerminalTaken(event.task);
      this.#printStatus(paint("cyan", "▸"), paint("bold", event.task.label), `running ${event.task.label}`);
    } else if (event.type === "finish" && this.#startTimes.has(event.task)) {
      this.#finish(event.task, event.outcome);
    } else if (event.type === "waitingForSlot") this.#listWaiting = event.tasks;
    // Only a task that is not fresh holds a slot for long, and the first timer takes Deno 10 ms to set up.
    const wasIdle = !this.#hasWork;
    this.#hasWork ||= ["start", "stale", "command", "waiting"].includes(event.type);
    if (this.#hasWork && this.#listWaiting && (wasIdle || event.type === "waitingForSlot")) {
      this.#noteWaiting(this.#listWaiting);
    }
  }

  /** A wait is normal in a large run, so vr names the tasks only when nothing has moved for a while. */
  #noteWaiting(listWaiting: () => Task[]): void {
    clearTimeout(this.#slotTimer);
    this.progress?.setWaiting([]);
    if (this.#hasNamedWaiting) return;
    this.#slotTimer = setTimeout(() => {
      const labels = listWaiting().map(({ label }) => label);
      if (labels.length === 0) return;
      const lines = [
        `waiting for a job slot: ${listFirstNames(labels)}`,
        "a script that never ends needs `service: true`",
      ];
      if (this.progress) return this.progress.setWaiting(lines);
      this.#hasNamedWaiting = true;
      log("info", lines.join("; "));
    }, this.progress ? LIVE_SLOT_NOTICE_MS : PLAIN_SLOT_NOTICE_MS);
  }

  close(): void {
    if (this.#slotTimer) clearTimeout(this.#slotTimer);
  }

  #finish(task: Task, { status }: Outcome): void {
    const time = formatDuration(performance.now() - this.#startTimes.get(task)!);
    this.progress?.onFinish(task);
    if (!STATUS_FORMATS[status]) return;
    const { style, icon, brief, plain } = STATUS_FORMATS[status];
    this.#printStatus(
      paint(style, icon),
      `${task.label} ${paint("dim", brief.replace("TIME", time))}`,
      `${task.label} ${plain.replace("TIME", time)}`,
    );
  }

  printSummary(outcomes: Iterable<Outcome>): void {
    const counts = Object.groupBy(outcomes, ({ status }) => status === "ready" ? "ran" : status);
    const parts = (["ran", "fresh", "restored", "failed"] as const).map((status) => {
      const text = `${counts[status]?.length ?? 0} ${status}`;
      if (!counts[status]) return paint("dim", text);
      return status === "failed" ? paint("red", text) : text;
    });
    log("info", `${parts.join(", ")} in ${formatDuration(performance.now() - this.#start)}`);
  }
}
