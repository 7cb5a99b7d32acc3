// Turns a run's events into messages.

import { getOrCreate } from "../../base/maps.ts";
import { listFirstNames } from "../../base/suggest.ts";
import type { Secrets } from "../../launch/secrets.ts";
import { type Command, showCommand } from "../../launch/command.ts";
import { describeSkip, hasWork, type Plan, type Task } from "../../plan/plan.ts";
import {
  describeAddress,
  describeAllowedFailure,
  describeCondition,
  describeExit,
  describeFailure,
  describeReuse,
  describeSkippedStep,
  type Failure,
  type Observer,
  type Outcome,
  type RunEvent,
  type Screen,
} from "../../run/events.ts";
import type { RunResult } from "../../run/run.ts";
import { showText } from "../../shell/placeholders.ts";
import { programName } from "../../shell/shell.ts";
import { displayPath, isLogged, log, report } from "./log.ts";
import type { StatusLines } from "./status_lines.ts";
import type { Trace } from "./trace.ts";
import { paint, type Style, terminal } from "./terminal.ts";

const LABEL_STYLES: Style[] = ["cyan", "magenta", "yellow", "green", "blue"];
const BROKEN_PIPE_EXIT_CODE = 141;
const MAX_COMMAND_LINES = 5;
const MAX_LINE_LENGTH = 300;
/** GitHub Actions obeys a line such as `::error file=a::text` only if nothing stands before it. */
const WORKFLOW_COMMAND = /^\s*::(?:[^\s:]+::|[a-z][a-z-]* )/;

/** What vr says of a script in a run that has no status lines. */
const NOTICES: Partial<Record<Outcome["status"], string>> = {
  fresh: "is fresh",
  unaffected: "is not affected",
  restored: "was restored from the cache",
};

function formatCommand(command: Command, secrets: Secrets): string[] {
  const lines = secrets.hide(command.redacted ?? showCommand(command)).split("\n");
  const kept = lines.length > MAX_COMMAND_LINES ? [...lines.slice(0, MAX_COMMAND_LINES - 1), "..."] : lines;
  return kept.map((line, index) => {
    const text = line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}...` : line;
    return `  ${index === 0 ? "$" : " "} ${text}`;
  });
}

/** The command of a package makes sense only together with its folder. */
function formatFolder(command: Command, { script }: Task, secrets: Secrets): string[] {
  const isOfPackage = script.manifestTask || script.file.prefix;
  if (!isOfPackage || command.cwd === command.host.cwd) return [];
  return [`  in ${secrets.hide(displayPath(command.cwd))}`];
}

/** The syntax of fish and zsh differs from that of sh. A command of plain words means the same in all three. */
function formatShellHint({ shell, text, call, taskText }: Command): string[] {
  const name = programName(shell.program);
  if (!["fish", "zsh"].includes(name) || shell.isNamed || call || taskText) return [];
  const isPlain = showText(text).split(" ").every((word) => /^(?:-[\w-]+=)?[\w./:,+-]*$/.test(word));
  if (isPlain) return [];
  return [`  ${name} ran it; if it is written for sh, add \`runners: { default: { shell: sh } }\``];
}

/** What a saved launch keeps of a command, to report its failure. */
export interface FailedCommand {
  label: string;
  details: string[];
}

export function describeCommand(command: Command, task: Task, secrets: Secrets): FailedCommand {
  const details = [
    ...formatCommand(command, secrets),
    ...formatFolder(command, task, secrets),
    ...formatShellHint(command),
  ];
  return { label: task.label, details };
}

function formatDetails(headline: string, details: string[], output: string[] = []): string {
  return [headline, ...details.map((line) => paint("dim", line)), ...output].join("\n");
}

export function reportFailedCommand({ label, details }: FailedCommand, code: number): void {
  if (code !== BROKEN_PIPE_EXIT_CODE) {
    log("error", formatDetails(paint("red", describeExit(label, code)), details));
  }
}

function formatFailure({ command, task, lastOutput }: Failure, headline: string, secrets: Secrets): string {
  const details = command ? describeCommand(command, task, secrets).details : [];
  if (!lastOutput) return formatDetails(headline, details);
  const heading = lastOutput.length > 0
    ? "  its last output:"
    : "  it printed nothing; some programs, such as Python, hold output back in a pipe";
  return formatDetails(headline, details, [
    heading,
    ...lastOutput.map((line) => `  | ${secrets.hide(line)}`),
  ]);
}

function reportFailure(failure: Failure, secrets: Secrets): void {
  if (failure.diagnostics) report(secrets.hideIn(failure.diagnostics));
  else log("error", formatFailure(failure, paint("red", describeFailure(failure, secrets)), secrets));
}

/** Outlives a reporter, so that a label keeps its colour from one run of `--watch` to the next. */
const labelStyles = new Map<string, Style>();

function createScreen(statusLines?: StatusLines): Screen {
  const except = Deno.env.get("GITHUB_ACTIONS") === "true" ? WORKFLOW_COMMAND : undefined;
  return {
    write(stream, pieces, { startsLine }) {
      const chunks = Iterator.from(pieces).map((bytes) => ({ stream, bytes }));
      return startsLine ? terminal.writeLines(stream, chunks) : terminal.write(chunks);
    },
    async writeGroup({ label }, chunks, hasFailed) {
      await terminal.write((await import("./groups.ts")).formatGroup(label, chunks, hasFailed));
    },
    showProgress: (task, text) => statusLines?.progress?.setDetail(task, text) ?? false,
    hold: () => terminal.hold(),
    flush: () => terminal.flush(),
    isTerminal: terminal.isTerminal,
    hasColour: terminal.hasColour,
    canInherit: terminal.canInherit,
    prefix(stream, label) {
      const style = getOrCreate(
        labelStyles,
        label,
        () => LABEL_STYLES[labelStyles.size % LABEL_STYLES.length]!,
      );
      return { bytes: new TextEncoder().encode(`${paint(style, `[${label}]`, stream)} `), except };
    },
  };
}

export class Reporter implements Observer {
  readonly screen: Screen;
  #hasRunEnded = false;

  constructor(readonly plan: Plan, readonly listeners: { statusLines?: StatusLines; trace?: Trace } = {}) {
    this.screen = createScreen(listeners.statusLines);
  }

  #describeOutcome(task: Task, outcome: Outcome): string | undefined {
    const { secrets } = this.plan;
    switch (outcome.status) {
      case "ready":
        return task.service!.announcesReady ? "is ready" : undefined;
      case "reused":
        return `is reused: ${describeReuse(task, secrets)}`;
      case "skipped":
        return outcome.condition && `is skipped: ${describeCondition(outcome.condition, secrets)}`;
      default:
        return NOTICES[outcome.status];
    }
  }

  #reportFinish(task: Task, outcome: Outcome): void {
    const notice = this.#describeOutcome(task, outcome);
    if (notice && !this.listeners.statusLines) return log("info", `${task.label} ${notice}`);
    if (!task.skipped) return log("trace", `${task.label} ended: ${outcome.status}`);
    const wasAskedFor = this.plan.targets.includes(task);
    log(wasAskedFor ? "info" : "debug", `${task.label} is skipped: ${describeSkip(task.skipped)}`);
  }

  event(event: RunEvent): void {
    const { statusLines, trace } = this.listeners;
    const { secrets } = this.plan;
    statusLines?.event(event);
    trace?.event(event);
    switch (event.type) {
      case "start":
        return log("trace", `${event.task.label} starts`);
      case "finish":
        return this.#reportFinish(event.task, event.outcome);
      case "stale": {
        const reasons = secrets.hide(listFirstNames(event.reasons));
        return log("debug", `${event.task.label} is not fresh: ${reasons}`);
      }
      case "waiting":
        return log("info", `waiting for another vr, which is running ${event.running}`);
      case "command":
        if (isLogged("debug")) {
          log("debug", `${event.task.label}:${formatCommand(event.command, secrets).join("\n").slice(1)}`);
        }
        return;
      case "retry": {
        const next = `starting attempt ${event.attempt} of ${event.attempts}`;
        return log("warn", `${describeFailure(event.failure, secrets)}; ${next}`);
      }
      case "cleanUpFailed": {
        report(secrets.hideIn(event.failure.diagnostics ?? []));
        const headline = `the clean-up of ${describeFailure(event.failure, secrets)}`;
        return log("warn", formatFailure(event.failure, headline, secrets));
      }
      case "allowedFailure": {
        const headline = paint("yellow", describeAllowedFailure(event, secrets));
        return log("warn", formatFailure(event.failure, headline, secrets));
      }
      case "stepSkipped":
        return log("info", describeSkippedStep(event.condition, secrets));
      case "waitingForService":
        return log(
          "info",
          `${event.task.label} is not ready yet, waiting for ${secrets.hide(event.awaited)}`,
        );
      case "servicesReady": {
        const names = event.tasks.map((task) => {
          const address = describeAddress(task, secrets);
          return address ? `${task.label} (${address})` : task.label;
        });
        return log("info", `all services are ready: ${listFirstNames(names)}`);
      }
      case "died":
        // If the run has not ended yet, `reportResult` will report this failure with the others.
        if (this.#hasRunEnded) reportFailure(event.failure, secrets);
        return;
      case "serviceEnded":
        return log("warn", `${event.task.label} has ended, with exit code 0`);
      case "debug":
        return log("debug", secrets.hide(event.message));
      case "note":
        return log("info", secrets.hide(event.message));
      case "warning":
        return log("warn", `${paint("yellow", "warning:")} ${secrets.hide(event.message)}`);
    }
  }

  reportResult(result: RunResult): void {
    const { code, failures, outcomes, interruption } = result;
    this.#hasRunEnded = true;
    this.listeners.statusLines?.close();
    this.listeners.trace?.write();
    if (code === BROKEN_PIPE_EXIT_CODE) return;
    for (const failure of failures) reportFailure(failure, this.plan.secrets);
    const statusOf = (task: Task) =>
      interruption?.services.includes(task.key) ? "stopped" : outcomes.get(task)?.status ?? "unrun";
    if (failures.length > 0 || (interruption && this.listeners.statusLines)) {
      for (const [status, heading] of [["stopped", "stopped"], ["unrun", "not run"]]) {
        const tasks = this.plan.tasks.filter((task) => hasWork(task) && statusOf(task) === status);
        const names = listFirstNames(tasks.map((task) => task.label));
        if (names) log(failures.length > 0 ? "error" : "info", `${heading}: ${names}`);
      }
    }
    this.listeners.statusLines?.summary.print(result);
  }
}
