// Says why scripts have not started. A wait is normal in a large run, so vr speaks only when one is long.

import { listFirstNames } from "../../base/suggest.ts";
import { findReachable, hasWork, isTracked, type Plan, type Task } from "../../plan/plan.ts";
import type { RunEvent } from "../../run/events.ts";
import { log } from "./log.ts";
import type { Progress } from "./progress.ts";
import { terminal } from "./terminal.ts";

const LIVE_SLOT_NOTICE_MS = 2000;
const PLAIN_SLOT_NOTICE_MS = 10_000;
const MEMBER_NOTICE_MS = 5000;

type Timer = ReturnType<typeof setTimeout>;

/** Lists the tasks of other members that wait for `task` itself, and not for something after it. */
function listWaitingMembers(task: Task, { tasks }: Plan): Task[] {
  const earlierThan = ({ deps, upstream = [] }: Task) => [...deps, ...upstream];
  return tasks.filter((each) =>
    hasWork(each) && each.script.file.root !== task.script.file.root &&
    findReachable(earlierThan(each), (earlier) => hasWork(earlier) ? [] : earlierThan(earlier)).has(task)
  );
}

export class WaitNotices {
  #slotTimer?: Timer;
  readonly #memberTimers = new Map<Task, Timer>();
  readonly #printed = new Set<"slot" | "member">();
  #hasWork = false;
  #listWaitingForSlot?: () => Task[];

  constructor(readonly plan: Plan, readonly progress?: Progress) {}

  event(event: RunEvent): void {
    if (event.type === "start") this.#noteStart(event.task);
    else if (event.type === "finish") clearTimeout(this.#memberTimers.get(event.task));
    else if (event.type === "waitingForSlot") this.#listWaitingForSlot = event.tasks;
    // Only a task that is not fresh holds a slot for long, and the first timer takes Deno 10 ms to set up.
    const wasIdle = !this.#hasWork;
    this.#hasWork ||= ["start", "stale", "command", "waiting"].includes(event.type);
    if (this.#hasWork && this.#listWaitingForSlot && (wasIdle || event.type === "waitingForSlot")) {
      this.#noteFullSlots(this.#listWaitingForSlot);
    }
  }

  /** The footer shows a notice while it holds. Without a footer, each kind is printed once. */
  #show(kind: "slot" | "member", lines: string[]): void {
    if (this.progress?.isShown) return this.progress.setWaiting(lines);
    if (this.#printed.has(kind)) return;
    this.#printed.add(kind);
    if (this.progress) terminal.moveToEmptyLine();
    log("info", lines.join("; "));
  }

  #noteFullSlots(listWaiting: () => Task[]): void {
    clearTimeout(this.#slotTimer);
    this.progress?.setWaiting([]);
    this.#slotTimer = setTimeout(() => {
      const labels = listWaiting().map(({ label }) => label);
      if (labels.length === 0) return;
      this.#show("slot", [
        `waiting for a job slot: ${listFirstNames(labels)}`,
        "a script that never ends needs `service: true`, or more --jobs",
      ]);
    }, this.progress?.isShown ? LIVE_SLOT_NOTICE_MS : PLAIN_SLOT_NOTICE_MS);
  }

  /** A script that declares files is meant to end, so nothing is wrong with waiting for it. */
  #noteStart(task: Task): void {
    if (!this.plan.packageGraph || task.service || task.outputs.length > 0 || isTracked(task)) return;
    this.#memberTimers.set(task, setTimeout(() => this.#showWaitingMembers(task), MEMBER_NOTICE_MS));
  }

  #showWaitingMembers(task: Task): void {
    const waiting = listWaitingMembers(task, this.plan);
    if (waiting.length === 0) return;
    const names = listFirstNames(waiting.map(({ label }) => label), 3);
    const isByOrder = waiting.every(({ deps, upstream = [] }) => upstream.length > 0 && !deps.includes(task));
    this.#show("member", [
      `${names} ${waiting.length === 1 ? "waits" : "wait"} for ${task.label}`,
      `if that never ends, give it \`service: true\`${isByOrder ? ", or use --parallel" : ""}`,
    ]);
  }

  close(): void {
    for (const timer of [this.#slotTimer, ...this.#memberTimers.values()]) if (timer) clearTimeout(timer);
  }
}
