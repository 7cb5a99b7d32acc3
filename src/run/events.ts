import type { Diagnostic } from "../base/errors.ts";
import type { Stream } from "../base/output_buffer.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Command } from "../launch/command.ts";
import type { Task } from "../plan/plan.ts";

export interface Failure {
  task: Task;
  code: number;
  command?: Command;
  /** What happened, where an exit code does not say it. */
  cause?: string;
  diagnostics?: Diagnostic[];
  lastOutput?: string[];
}

export function describeFailure({ task, code, cause }: Failure, secrets: Secrets): string {
  return `${task.label} ${cause ? secrets.hide(cause) : `failed with exit code ${code}`}`;
}

/** `empty` had only dependencies; `stopped` was cut short; `unrun` never started. */
export type Outcome =
  | { status: "ran" | "ready" | "fresh" | "restored" | "empty" | "skipped" | "unrun" }
  | { status: "stopped"; code?: number }
  | { status: "failed"; failure: Failure };

export function isSuccess({ status }: Outcome): boolean {
  return status !== "failed" && status !== "stopped" && status !== "unrun";
}

export type RunEvent =
  /** Its turn has come. It may yet prove fresh. */
  | { type: "turn"; task: Task }
  /** A script that is `alone` has the terminal. */
  | { type: "start"; task: Task; alone: boolean }
  | { type: "finish"; task: Task; outcome: Outcome }
  | { type: "stale"; task: Task; reasons: string[] }
  /** The task waits for another vr, which is `running` a script that uses the same files. */
  | { type: "waiting"; task: Task; running: string }
  | { type: "command"; task: Task; command: Command }
  | { type: "retry"; failure: Failure; attempt: number; attempts: number }
  | { type: "cleanUpFailed"; failure: Failure }
  /** A service that was ready. */
  | { type: "died"; failure: Failure }
  | { type: "warning" | "note"; message: string };

export type { Stream };

/** Where a run's events and its commands' output go. */
export interface Observer {
  event(event: RunEvent): void;
  /** Writes the pieces with nothing between them. Waiting for it is what bounds memory. */
  write(stream: Stream, pieces: Iterable<Uint8Array>): Promise<void>;
  /** Resolves when all has been written, so that a command can have the terminal. */
  drained(): Promise<void>;
  /** What a line of this script starts with. */
  prefix(stream: Stream, label: string): Uint8Array;
  isTerminal(stream: Stream): boolean;
  /** If it is present, it receives all that commands would show, and no command gets a stream of this process. */
  capture?(task: Task, stream: Stream, bytes: Uint8Array): void;
}
