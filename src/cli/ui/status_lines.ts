// Reports the progress of a run of several scripts. A terminal gets a live display, and other outputs get plain lines.

import { hasWork, type Plan, type Task } from "../../plan/plan.ts";
import { describeCondition, describeReuse, type Outcome, type RunEvent } from "../../run/events.ts";
import { formatDuration, isLogged, log } from "./log.ts";
import { Progress } from "./progress.ts";
import { Summary } from "./summary.ts";
import { paint, type Style, terminal } from "./terminal.ts";
import { WaitNotices } from "./wait_notices.ts";

interface StatusFormat {
  style: Style;
  icon: string;
  /** The words after the label, on a terminal and in a plain line. `DETAIL` is the duration, or else the reason. */
  brief: string;
  plain: string;
}

const STATUS_FORMATS: Partial<Record<Outcome["status"], StatusFormat>> = {
  ran: { style: "green", icon: "✓", brief: "DETAIL", plain: "ran in DETAIL" },
  ready: { style: "green", icon: "●", brief: "ready in DETAIL", plain: "is ready after DETAIL" },
  reused: { style: "green", icon: "●", brief: "reused: DETAIL", plain: "is reused: DETAIL" },
  fresh: { style: "dim", icon: "✓", brief: "fresh", plain: "is fresh" },
  unaffected: { style: "dim", icon: "·", brief: "not affected", plain: "is not affected" },
  skipped: { style: "yellow", icon: "·", brief: "skipped: DETAIL", plain: "is skipped: DETAIL" },
  restored: { style: "blue", icon: "✓", brief: "restored", plain: "was restored from the cache" },
  failed: { style: "red", icon: "✗", brief: "failed after DETAIL", plain: "failed after DETAIL" },
};

function canShowLiveProgress(): boolean {
  const isCi = !/^(?:|0|false)$/i.test(Deno.env.get("CI") ?? "");
  // If stdout is a pipe, the program that reads it may write to this terminal at any moment and break the display.
  return terminal.isTerminal("out") && terminal.isTerminal("err") && !isCi &&
    Deno.env.get("TERM") !== "dumb" && isLogged("info");
}

export class StatusLines {
  readonly progress?: Progress;
  readonly summary: Summary;
  readonly #waitNotices: WaitNotices;
  readonly #startTimes = new Map<Task, number>();

  constructor(readonly plan: Plan) {
    this.progress = canShowLiveProgress() ? new Progress(plan.tasks.filter(hasWork).length) : undefined;
    this.summary = new Summary(plan.tasks);
    this.#waitNotices = new WaitNotices(plan, this.progress);
  }

  #printStatus(icon: string, text: string, plain: string): void {
    if (this.progress) terminal.printLine("err", `${icon} ${text}`);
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
    }
    this.#waitNotices.event(event);
    this.summary.event(event);
  }

  close(): void {
    this.#waitNotices.close();
  }

  #finish(task: Task, outcome: Outcome): void {
    const { secrets } = this.plan;
    const duration = performance.now() - this.#startTimes.get(task)!;
    this.progress?.onFinish(task);
    if (outcome.status !== "fresh" && outcome.status !== "unaffected") {
      this.summary.addDuration(task, duration);
    }
    const format = STATUS_FORMATS[outcome.status];
    if (!format) return;
    let detail = formatDuration(duration);
    if (outcome.status === "skipped") detail = describeCondition(outcome.condition!, secrets);
    if (outcome.status === "reused") detail = describeReuse(task, secrets);
    const [brief, plain] = [format.brief, format.plain].map((text) => text.replace("DETAIL", () => detail));
    this.#printStatus(
      paint(format.style, format.icon),
      `${task.label} ${paint("dim", brief!)}`,
      `${task.label} ${plain}`,
    );
  }
}
