// Turns the events and the output of a run into the library's public events. It prints nothing.

import { isError } from "../base/errors.ts";
import { getOrCreate } from "../base/maps.ts";
import type { Plan, Task } from "../plan/plan.ts";
import {
  describeAllowedFailure,
  describeCondition,
  describeFailure,
  describeSkippedStep,
  type Failure,
  type Observer,
  type Outcome,
  type RunEvent,
  type Stream,
} from "../run/events.ts";
import type { ExecuteEvent, ScriptIdentity, ScriptResult, ScriptStatus } from "./types.ts";

const STATUSES: Record<Outcome["status"], ScriptStatus> = {
  ran: "ran",
  empty: "ran",
  ready: "ready",
  reused: "ready",
  fresh: "fresh",
  unaffected: "skipped",
  restored: "restored",
  skipped: "skipped",
  failed: "failed",
  "allowed to fail": "failed",
  stopped: "stopped",
  unrun: "not-run",
};

interface Listeners {
  onEvent?(event: ExecuteEvent): void;
  /** Called once if `onEvent` throws. No event follows. */
  onListenerError(): void;
}

function identify({ name, label }: Task): ScriptIdentity {
  return { name, label };
}

export class EventForwarder implements Observer {
  listenerError?: { thrown: unknown };
  readonly #decoders = { out: new Map<Task, TextDecoder>(), err: new Map<Task, TextDecoder>() };
  readonly #finished = new Map<Task, Outcome>();
  #isClosed = false;

  constructor(readonly plan: Plan, readonly listeners: Listeners) {}

  /** A process that a command left in the background may print after the run has ended. Nobody expects that event. */
  [Symbol.dispose](): void {
    this.#isClosed = true;
  }

  #send(event: ExecuteEvent): void {
    if (this.#isClosed || this.listenerError) return;
    try {
      this.listeners.onEvent?.(event);
    } catch (thrown) {
      this.listenerError = { thrown };
      this.listeners.onListenerError();
    }
  }

  #sendMessage(type: "warning" | "note", message: string): void {
    this.#send({ type, message: this.plan.secrets.hide(message) });
  }

  #explain(failure: Failure): string {
    const { secrets } = this.plan;
    const mistake = failure.diagnostics?.find(isError);
    return mistake ? secrets.hide(mistake.message) : describeFailure(failure, secrets);
  }

  #toResult(task: Task, outcome: Outcome): ScriptResult {
    const result = { ...identify(task), status: STATUSES[outcome.status] };
    if (!("failure" in outcome)) return result;
    return { ...result, code: outcome.failure.code, error: this.#explain(outcome.failure) };
  }

  #finish(task: Task, outcome: Outcome): void {
    this.#finished.set(task, outcome);
    this.#send({ type: "finish", ...this.#toResult(task, outcome) });
  }

  event(event: RunEvent): void {
    switch (event.type) {
      case "start":
        return this.#send({ type: "start", ...identify(event.task) });
      case "finish":
        if (event.outcome.status === "skipped" && event.outcome.condition) {
          const reason = describeCondition(event.outcome.condition, this.plan.secrets);
          this.#sendMessage("note", `${event.task.label} is skipped: ${reason}`);
        }
        return this.#finish(event.task, event.outcome);
      case "stepSkipped":
        return this.#sendMessage("note", describeSkippedStep(event.condition, this.plan.secrets));
      case "allowedFailure":
        return this.#sendMessage("warning", describeAllowedFailure(event, this.plan.secrets));
      case "died":
        return this.#finish(event.failure.task, { status: "failed", failure: event.failure });
      case "retry": {
        const next = `starting attempt ${event.attempt} of ${event.attempts}`;
        return this.#sendMessage("warning", `${this.#explain(event.failure)}; ${next}`);
      }
      case "cleanUpFailed":
        return this.#sendMessage("warning", `in a clean-up: ${this.#explain(event.failure)}`);
      case "serviceEnded":
        return this.#sendMessage("note", `${event.task.label} has ended, with exit code 0`);
      case "waiting":
        return this.#sendMessage("note", `waiting for another vr, which is running ${event.running}`);
      case "warning":
      case "note":
        return this.#sendMessage(event.type, event.message);
    }
  }

  capture(task: Task, stream: Stream, bytes: Uint8Array): void {
    const decoder = getOrCreate(this.#decoders[stream], task, () => new TextDecoder());
    this.#send({
      type: "output",
      ...identify(task),
      stream: stream === "out" ? "stdout" : "stderr",
      // The run may use its buffer again, and the listener may keep or change what it gets.
      bytes: bytes.slice(),
      text: decoder.decode(bytes, { stream: true }),
    });
  }

  /** Returns the result of each script. One that never started, or has no commands, gets its `finish` event now. */
  finishAll(outcomes: Map<Task, Outcome>): ScriptResult[] {
    for (const task of this.plan.tasks) {
      if (!this.#finished.has(task)) this.#finish(task, outcomes.get(task) ?? { status: "unrun" });
    }
    return this.plan.tasks.map((task) => this.#toResult(task, this.#finished.get(task)!));
  }
}
