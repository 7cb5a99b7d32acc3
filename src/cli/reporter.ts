// Turns a run's events into messages.

import type { Command } from "../command/command.ts";
import { shown } from "../command/marks.ts";
import { hasWork, type Plan } from "../plan/plan.ts";
import type { Failure, Observer, RunEvent, Stream } from "../run/events.ts";
import type { RunResult } from "../run/run.ts";
import { log, logs, report } from "./log.ts";
import { paint, type Style, terminal } from "./terminal.ts";

const LABEL_STYLES: Style[] = ["cyan", "magenta", "yellow", "green", "blue"];
const BROKEN_PIPE = 141;
const MOST_LINES = 5;
const MOST_NAMES = 12;

export function nameSome(names: string[]): string {
  const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : "";
  return names.slice(0, MOST_NAMES).join(", ") + more;
}

function commandLines(command: Command): string[] {
  const lines = (command.redacted ?? shown(command.text)).split("\n");
  const kept = lines.length > MOST_LINES ? [...lines.slice(0, MOST_LINES - 1), "..."] : lines;
  return kept.map((line, index) =>
    `  ${index === 0 ? "$" : " "} ${line.length > 300 ? `${line.slice(0, 300)}...` : line}`
  );
}

function whatHappened({ task, code, cause }: Failure): string {
  return `${task.label} ${cause ?? `failed with exit code ${code}`}`;
}

function describeFailure(failure: Failure, headline: string): string {
  return [headline, ...failure.command ? commandLines(failure.command).map((line) => paint("dim", line)) : []]
    .join("\n");
}

export class Reporter implements Observer {
  readonly #styles = new Map<string, Style>();

  constructor(readonly plan: Plan) {}

  write(stream: Stream, pieces: Iterable<Uint8Array>): Promise<void> {
    return terminal.write(stream, pieces);
  }

  drained(): Promise<void> {
    return terminal.drained();
  }

  isTerminal(stream: Stream): boolean {
    return terminal.isTerminal(stream);
  }

  prefix(stream: Stream, label: string): Uint8Array {
    if (!this.#styles.has(label)) {
      this.#styles.set(label, LABEL_STYLES[this.#styles.size % LABEL_STYLES.length]!);
    }
    return new TextEncoder().encode(`${paint(this.#styles.get(label)!, `[${label}]`, stream)} `);
  }

  event(event: RunEvent): void {
    switch (event.type) {
      case "start":
        return log("trace", `${event.task.label} starts`);
      case "finish": {
        const { task } = event;
        const { status } = event.outcome;
        if (status === "fresh") return log("info", `${task.label} is fresh`);
        if (status === "restored") return log("info", `${task.label} was restored from the cache`);
        if (!task.skipped) return log("trace", `${task.label} ended: ${event.outcome.status}`);
        const wasAskedFor = this.plan.targets.includes(task) && !task.script.definition.staged;
        return log(wasAskedFor ? "info" : "debug", `${task.label} is skipped: ${task.skipped}`);
      }
      case "stale":
        return log("debug", `${event.task.label} is not fresh: ${nameSome(event.reasons)}`);
      case "waiting":
        return log("info", `waiting for another vr, which is running ${event.task.label}`);
      case "command":
        if (logs("debug")) {
          log("debug", `${event.task.label}:${commandLines(event.command).join("\n").slice(1)}`);
        }
        return;
      case "retry":
        return log(
          "warn",
          `${whatHappened(event.failure)}; starting attempt ${event.attempt} of ${event.attempts}`,
        );
      case "cleanUpFailed":
        report(event.failure.diagnostics ?? []);
        return log("warn", describeFailure(event.failure, `the clean-up of ${whatHappened(event.failure)}`));
      case "warning":
        return log("warn", `${paint("yellow", "warning:")} ${event.message}`);
    }
  }

  conclude({ failures, outcomes }: RunResult): void {
    const told = failures.filter(({ code }) => code !== BROKEN_PIPE);
    for (const failure of told) {
      if (failure.diagnostics) report(failure.diagnostics);
      else log("error", describeFailure(failure, paint("red", whatHappened(failure))));
    }
    if (told.length === 0) return;
    for (const [status, heading] of [["stopped", "stopped"], ["unrun", "not run"]]) {
      const left = this.plan.tasks.filter((task) =>
        hasWork(task) && (outcomes.get(task)?.status ?? "unrun") === status
      );
      if (left.length > 0) log("error", `${heading}: ${nameSome(left.map((task) => task.label))}`);
    }
  }
}
