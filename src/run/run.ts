// Runs a plan: the scheduler says when, and this says what a script's turn consists of.

import { currentFolder } from "../base/path.ts";
import type { Plan, Step, Task } from "../plan/plan.ts";
import { asCaller } from "./callers.ts";
import type { Failure, Observer, Outcome } from "./events.ts";
import { ScriptOutput } from "./output.ts";
import { type Job, Scheduler } from "./scheduler.ts";
import type { Session } from "./signals.ts";
import { failingOnMistakes, type Frame, runStep } from "./steps.ts";

export interface RunOptions {
  jobs?: number;
  keepGoing?: boolean;
  /** Forces labels on or off. */
  prefix?: boolean;
  /** What each command reads in place of vr's own stdin. */
  input?: Uint8Array;
}

export interface RunResult {
  code: number;
  /** In the order that they happened. */
  failures: Failure[];
  outcomes: Map<Task, Outcome>;
}

export interface Surroundings {
  observer: Observer;
  session: Session;
}

class Run {
  readonly #scheduler: Scheduler;
  readonly #failures = new Set<Failure>();

  constructor(readonly plan: Plan, readonly options: RunOptions, readonly surroundings: Surroundings) {
    this.#scheduler = new Scheduler(plan.tasks, {
      jobs: options.jobs ?? (plan.tasks.length > 1 ? navigator.hardwareConcurrency : 1),
      keepGoing: options.keepGoing ?? false,
      scope: surroundings.session.scope,
      perform: (job) => this.#perform(job, false),
      takesSlot: (task) => !task.skipped && Boolean(task.body ?? task.defer),
      onSettled: (_, outcome) => outcome.status === "failed" && this.#failures.add(outcome.failure),
    });
  }

  async result(): Promise<RunResult> {
    await this.#scheduler.run(this.plan.targets);
    const { outcomes } = this.#scheduler;
    const failures = [...this.#failures];
    const { exitCode } = this.surroundings.session;
    // A command that handled the signal may have an exit code of its own for it.
    const codes = [...outcomes.values()].map((outcome) =>
      outcome.status === "stopped" ? outcome.code ?? 0 : 0
    );
    const interrupted = exitCode && (codes.find((code) => code > 0 && code < 128) ?? exitCode);
    return { code: failures[0]?.code ?? interrupted ?? 0, failures, outcomes };
  }

  async #perform(job: Job, inParallel: boolean): Promise<Outcome> {
    const { task } = job;
    const { observer } = this.surroundings;
    if (!task.skipped && !task.body && !task.defer) return { status: "empty" };
    if (!task.skipped) observer.event({ type: "start", task, alone: job.alone && !inParallel });
    const outcome: Outcome = task.skipped
      ? { status: "skipped" }
      : await failingOnMistakes(task, () => this.#execute(this.#frame(job, inParallel)));
    observer.event({ type: "finish", task, outcome });
    return outcome;
  }

  #frame(job: Job, inParallel: boolean): Frame {
    const { task } = job;
    const { prefix, input } = this.options;
    return {
      ...job,
      ...this.surroundings,
      label: task.label,
      inParallel,
      input,
      output: new ScriptOutput(this.surroundings.observer, prefix),
      context: { name: task.name, env: { INIT_CWD: currentFolder(), ...asCaller(task) } },
      call: (called, frame) =>
        this.#scheduler.call(called, frame, (job) => this.#perform(job, frame.inParallel)),
    };
  }

  async #execute(frame: Frame): Promise<Outcome> {
    const { body, defer } = frame.task;
    const outcome: Outcome = body ? await runStep(body, frame) : { status: "ran" };
    // The rest of the run need not go on for as long as the clean-up takes.
    if (outcome.status === "failed" && defer && !frame.isStep) this.#fail(outcome.failure);
    await frame.scope.settled;
    if (defer) await this.#cleanUp(defer, frame);
    await frame.output.close(outcome.status === "failed", frame);
    return outcome;
  }

  /** Each command of a `defer` gets its turn, and none changes the script's exit code. */
  async #cleanUp(defer: Step, frame: Frame): Promise<void> {
    using scope = frame.scope.apart();
    for (const step of defer.kind === "serial" ? defer.steps : [defer]) {
      const outcome = await runStep(step, { ...frame, scope, cleansUp: true });
      if (outcome.status === "failed") {
        frame.observer.event({ type: "cleanUpFailed", failure: outcome.failure });
      }
    }
  }

  #fail(failure: Failure): void {
    this.#failures.add(failure);
    this.#scheduler.halt();
  }
}

export function runPlan(plan: Plan, options: RunOptions, surroundings: Surroundings): Promise<RunResult> {
  return new Run(plan, options, surroundings).result();
}
