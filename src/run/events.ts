import type { Diagnostic } from "../base/errors.ts";
import type { OutputChunk, Stream } from "../base/output_buffer.ts";
import type { Secrets } from "../launch/secrets.ts";
import { type Command, showCommand } from "../launch/command.ts";
import type { Task } from "../plan/plan.ts";
import type { Prefix } from "./lines.ts";

const MAX_CONDITION_LENGTH = 80;

export interface Failure {
  task: Task;
  code: number;
  command?: Command;
  /** What happened, if the exit code does not explain it. */
  cause?: string;
  diagnostics?: Diagnostic[];
  lastOutput?: string[];
}

export function describeExit(label: string, code: number): string {
  return `${label} failed with exit code ${code}`;
}

export function describeFailure({ task, code, cause }: Failure, secrets: Secrets): string {
  return cause ? `${task.label} ${secrets.hide(cause)}` : describeExit(task.label, code);
}

/**
 * An `empty` task has only dependencies. A `stopped` task was interrupted. An `unrun` task never started. Under
 * `--watch`, an `unaffected` task is not tracked, and no change has reached it.
 */
export type Outcome =
  /** An untrusted run is neither recorded nor cached. */
  | { status: "ran"; isUntrusted?: boolean }
  | { status: "ready" | "reused" | "fresh" | "unaffected" | "restored" | "empty" | "unrun" }
  /** Without `condition`, the plan has left the task out. */
  | { status: "skipped"; condition?: Failure }
  | { status: "stopped"; code?: number }
  /** `retries` and `allowFailure` do not apply to a final failure, such as the failure of a dependency. */
  | { status: "failed"; failure: Failure; isFinal?: boolean }
  | { status: "allowed to fail"; failure: Failure };

export const UNTRUSTED: Outcome = { status: "ran", isUntrusted: true };

/** Whether the run goes on with what comes next. */
export function isSuccess({ status }: Outcome): boolean {
  return status !== "failed" && status !== "stopped" && status !== "unrun";
}

/** Whether the work is complete, so that a later run may skip it. */
export function isTrusted(outcome: Outcome): boolean {
  return outcome.status === "ran" ? !outcome.isUntrusted : isSuccess(outcome) && !("failure" in outcome);
}

export function describeAllowedFailure(
  { failure, isOfStep }: RunEvent & { type: "allowedFailure" },
  secrets: Secrets,
): string {
  return `${isOfStep ? "a step of " : ""}${describeFailure(failure, secrets)}, which is allowed`;
}

export function describeAddress({ service }: Task, secrets: Secrets): string | undefined {
  const { port, url } = service!.ready;
  return url ? secrets.hide(url) : port && `port ${port}`;
}

/** Says why an `if` has skipped something. */
export function describeCondition({ command, code }: Failure, secrets: Secrets): string {
  const [line = "", more] = secrets.hide(command!.redacted ?? showCommand(command!)).split("\n");
  const text = line.length > MAX_CONDITION_LENGTH || more
    ? `${line.slice(0, MAX_CONDITION_LENGTH)}...`
    : line;
  return `\`${text}\` ${command!.call ? "did not return true" : `exited with ${code}`}`;
}

export function describeReuse(task: Task, secrets: Secrets): string {
  return `${describeAddress(task, secrets)} already answers`;
}

export function describeSkippedStep(condition: Failure, secrets: Secrets): string {
  return `a step of ${condition.task.label} is skipped: ${describeCondition(condition, secrets)}`;
}

export type RunEvent =
  /** The scheduler has reached the task. The task may still be skipped because it is fresh. */
  | { type: "scheduled"; task: Task }
  /** If the task runs alone, its commands write directly to the terminal. */
  | { type: "start"; task: Task; runsAlone: boolean }
  | { type: "finish"; task: Task; outcome: Outcome }
  | { type: "stale"; task: Task; reasons: string[] }
  /** The task waits for another vr, which is `running` a script that uses the same files. */
  | { type: "waiting"; task: Task; running: string }
  | { type: "command"; task: Task; command: Command }
  | { type: "retry"; failure: Failure; attempt: number; attempts: number }
  | { type: "cleanUpFailed"; failure: Failure }
  /** With `isOfStep`, the task itself goes on. */
  | { type: "allowedFailure"; failure: Failure; isOfStep?: boolean }
  | { type: "stepSkipped"; condition: Failure }
  /** A service has not become ready for some time. */
  | { type: "waitingForService"; task: Task; awaited: string }
  /** A run has several services, and the last of them is ready. */
  | { type: "servicesReady"; tasks: Task[] }
  /** A service has ended unexpectedly after it was ready. */
  | { type: "died"; failure: Failure }
  /** A service has exited with 0, and no task needed it any more. */
  | { type: "serviceEnded"; task: Task }
  /** The tasks could start, but every job slot is taken. */
  | { type: "waitingForSlot"; tasks: () => Task[] }
  | { type: "warning" | "note" | "debug"; message: string };

export type { Stream };

/** Shows the output of commands on the streams of this process. */
export interface Screen {
  /** Writes the pieces with no other output between them. Await the result: this backpressure limits memory use. */
  write(stream: Stream, pieces: Iterable<Uint8Array>, options: { startsLine: boolean }): Promise<void>;
  /** Writes the output of a task that has ended, in one piece. */
  writeGroup(task: Task, chunks: Iterable<OutputChunk>, hasFailed: boolean): Promise<void>;
  /** Shows a line that a command keeps rewriting. It returns false if there is no place for it. */
  showProgress(task: Task, text: string): boolean;
  /** Holds all output back until the result is disposed, because a command has the terminal to itself. */
  hold(): Disposable;
  /** Resolves when all pending output is written, so that a command can write directly to the terminal. */
  flush(): Promise<void>;
  /** Returns the prefix for each output line of the script with this label. */
  prefix(stream: Stream, label: string): Prefix;
  isTerminal(stream: Stream): boolean;
  hasColour(stream: Stream): boolean;
  canInherit(stream: Stream): boolean;
}

export interface Observer {
  event(event: RunEvent): void;
  /** Without it, no command inherits a stream of this process, and `capture` receives all visible output. */
  screen?: Screen;
  capture?(task: Task, stream: Stream, bytes: Uint8Array): void;
}
