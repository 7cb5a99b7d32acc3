// The last lines of a run of several scripts.

import { sortForOneJob } from "../../plan/ordering.ts";
import type { Task } from "../../plan/plan.ts";
import type { Failure, Outcome, RunEvent } from "../../run/events.ts";
import type { RunResult } from "../../run/run.ts";
import { formatDuration, log } from "./log.ts";
import { paint, type Style } from "./terminal.ts";

const LONG_RUN_MS = 10_000;
const MAX_CHAIN_NAMES = 8;
const ALWAYS_COUNTED = ["ran", "fresh", "restored", "failed"];
const STYLES: Record<string, Style> = { "failed": "red", "failed but allowed": "yellow" };

type Durations = ReadonlyMap<Task, number>;

/** Returns the timed tasks that had to run one after the other, and took the longest together. */
function findLongestChain(tasks: Task[], durations: Durations): Task[] {
  interface Link {
    task: Task;
    total: number;
    previous?: Link;
  }
  const links = new Map<Task, Link>();
  const longest = (candidates: Iterable<Link | undefined>) =>
    [...candidates].reduce((best, each) => each && each.total > (best?.total ?? -1) ? each : best, undefined);
  for (const task of sortForOneJob(tasks)) {
    const previous = longest([...task.deps, ...task.after].map((earlier) => links.get(earlier)));
    links.set(task, { task, previous, total: (previous?.total ?? 0) + (durations.get(task) ?? 0) });
  }
  const chain: Task[] = [];
  for (let link = longest(links.values()); link; link = link.previous) chain.push(link.task);
  return chain.filter((task) => durations.has(task)).reverse();
}

/** A long chain keeps its slowest tasks. */
function formatChain(chain: Task[], durations: Durations): string {
  const named = chain.toSorted((a, b) => durations.get(b)! - durations.get(a)!).slice(0, MAX_CHAIN_NAMES);
  const parts = chain.map((task) =>
    named.includes(task) ? `${task.label} ${formatDuration(durations.get(task)!)}` : "..."
  );
  return parts.filter((part, at) => part !== "..." || parts[at - 1] !== part).join(" -> ");
}

export class Summary {
  readonly #start = performance.now();
  readonly #durations = new Map<Task, number>();
  /** Services can keep a run going long after this. */
  #lastFinish = this.#start;
  readonly #allowedFailures = new Set<Failure>();

  constructor(readonly tasks: Task[]) {}

  event(event: RunEvent): void {
    if (event.type === "allowedFailure") this.#allowedFailures.add(event.failure);
  }

  addDuration(task: Task, milliseconds: number): void {
    this.#durations.set(task, milliseconds);
    this.#lastFinish = performance.now();
  }

  /** Returns the number of tasks for each word of the summary. */
  #count({ outcomes, failures }: RunResult): Record<string, number> {
    // A step can allow the failure of a script that it calls.
    const isAllowed = (failure: Failure) => this.#allowedFailures.has(failure) && !failures.includes(failure);
    const count = (matches: (outcome: Outcome) => unknown) => [...outcomes.values()].filter(matches).length;
    return {
      "ran": count(({ status }) => status === "ran" || status === "ready"),
      "fresh": count(({ status }) => status === "fresh"),
      "restored": count(({ status }) => status === "restored"),
      "failed": count((outcome) => outcome.status === "failed" && !isAllowed(outcome.failure)),
      "failed but allowed": [...this.#allowedFailures].filter(isAllowed).length,
      "reused": count(({ status }) => status === "reused"),
      "skipped": count((outcome) => outcome.status === "skipped" && outcome.condition),
    };
  }

  print(result: RunResult): void {
    const parts = Object.entries(this.#count(result)).flatMap(([word, count]) => {
      if (count > 0) return word in STYLES ? paint(STYLES[word]!, `${count} ${word}`) : `${count} ${word}`;
      return ALWAYS_COUNTED.includes(word) && !result.interruption ? paint("dim", `0 ${word}`) : [];
    }).join(", ");
    const time = formatDuration(performance.now() - this.#start);
    if (result.interruption) {
      return log("info", `${paint("yellow", "interrupted")} after ${time}${parts && `: ${parts}`}`);
    }
    if (this.#lastFinish - this.#start > LONG_RUN_MS) {
      const chain = findLongestChain(this.tasks, this.#durations);
      log("info", `longest chain: ${formatChain(chain, this.#durations)}`);
    }
    log("info", `${parts} in ${time}`);
  }
}
