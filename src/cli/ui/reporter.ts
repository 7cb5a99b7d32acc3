// Turns a run's events into messages.

import type { Secrets } from "../../base/secrets.ts";
import type { Command } from "../../launch/command.ts";
import { showText } from "../../shell/placeholders.ts";
import { describeSkip, hasWork, type Plan } from "../../plan/plan.ts";
import {
  describeFailure,
  type Failure,
  type Observer,
  type RunEvent,
  type Stream,
} from "../../run/events.ts";
import type { RunResult } from "../../run/run.ts";
import { isLogged, listFirstNames, log, report } from "./log.ts";
import type { StatusLines } from "./status_lines.ts";
import type { Trace } from "./trace.ts";
import { paint, type Style, terminal } from "./terminal.ts";

const LABEL_STYLES: Style[] = ["cyan", "magenta", "yellow", "green", "blue"];
const BROKEN_PIPE = 141;
const MOST_LINES = 5;

function commandLines(command: Command, secrets: Secrets): string[] {
  const lines = secrets.hide(command.redacted ?? showText(command.text)).split("\n");
  const kept = lines.length > MOST_LINES ? [...lines.slice(0, MOST_LINES - 1), "..."] : lines;
  return kept.map((line, index) =>
    `  ${index === 0 ? "$" : " "} ${line.length > 300 ? `${line.slice(0, 300)}...` : line}`
  );
}

function formatFailure({ command, lastOutput }: Failure, headline: string, secrets: Secrets): string {
  const output = lastOutput &&
    [
      lastOutput.length > 0
        ? "  its last output:"
        : "  it printed nothing; some programs, such as Python, hold output back in a pipe",
      ...lastOutput.map((line) => `  | ${secrets.hide(line)}`),
    ];
  return [
    headline,
    ...command ? commandLines(command, secrets).map((line) => paint("dim", line)) : [],
    ...output ?? [],
  ].join("\n");
}

function tell(failure: Failure, secrets: Secrets): void {
  if (failure.diagnostics) report(secrets.hideIn(failure.diagnostics));
  else log("error", formatFailure(failure, paint("red", describeFailure(failure, secrets)), secrets));
}

/** A label keeps its colour from one run of `--watch` to the next. */
const labelStyles = new Map<string, Style>();

export class Reporter implements Observer {
  #isOver = false;

  constructor(readonly plan: Plan, readonly listeners: { statusLines?: StatusLines; trace?: Trace } = {}) {}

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
    if (!labelStyles.has(label)) {
      labelStyles.set(label, LABEL_STYLES[labelStyles.size % LABEL_STYLES.length]!);
    }
    return new TextEncoder().encode(`${paint(labelStyles.get(label)!, `[${label}]`, stream)} `);
  }

  event(event: RunEvent): void {
    const { statusLines, trace } = this.listeners;
    const { secrets } = this.plan;
    statusLines?.event(event);
    trace?.event(event);
    switch (event.type) {
      case "start":
        return log("trace", `${event.task.label} starts`);
      case "finish": {
        const { task } = event;
        const { status } = event.outcome;
        if (status === "ready" && !statusLines && task.service?.announcesReady) {
          return log("info", `${task.label} is ready`);
        }
        if (status === "fresh" && !statusLines) return log("info", `${task.label} is fresh`);
        if (status === "restored" && !statusLines) {
          return log("info", `${task.label} was restored from the cache`);
        }
        if (!task.skipped) return log("trace", `${task.label} ended: ${event.outcome.status}`);
        const wasAskedFor = this.plan.targets.includes(task);
        return log(wasAskedFor ? "info" : "debug", `${task.label} is skipped: ${describeSkip(task.skipped)}`);
      }
      case "stale":
        return log(
          "debug",
          `${event.task.label} is not fresh: ${secrets.hide(listFirstNames(event.reasons))}`,
        );
      case "waiting":
        return log("info", `waiting for another vr, which is running ${event.running}`);
      case "command":
        if (isLogged("debug")) {
          log("debug", `${event.task.label}:${commandLines(event.command, secrets).join("\n").slice(1)}`);
        }
        return;
      case "retry":
        return log(
          "warn",
          `${
            describeFailure(event.failure, secrets)
          }; starting attempt ${event.attempt} of ${event.attempts}`,
        );
      case "cleanUpFailed":
        report(secrets.hideIn(event.failure.diagnostics ?? []));
        return log(
          "warn",
          formatFailure(event.failure, `the clean-up of ${describeFailure(event.failure, secrets)}`, secrets),
        );
      case "died":
        // While the run goes on, its end tells of every failure.
        return this.#isOver ? tell(event.failure, secrets) : undefined;
      case "note":
        return log("info", secrets.hide(event.message));
      case "warning":
        return log("warn", `${paint("yellow", "warning:")} ${secrets.hide(event.message)}`);
    }
  }

  reportResult({ code, failures, outcomes }: RunResult): void {
    this.#isOver = true;
    this.listeners.trace?.write();
    if (code === BROKEN_PIPE) return;
    for (const failure of failures) tell(failure, this.plan.secrets);
    for (
      const [status, heading] of failures.length > 0 ? [["stopped", "stopped"], ["unrun", "not run"]] : []
    ) {
      const left = this.plan.tasks.filter((task) =>
        hasWork(task) && (outcomes.get(task)?.status ?? "unrun") === status
      );
      if (left.length > 0) log("error", `${heading}: ${listFirstNames(left.map((task) => task.label))}`);
    }
    this.listeners.statusLines?.summarise(outcomes.values());
  }
}
