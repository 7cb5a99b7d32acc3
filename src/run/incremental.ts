// The turn of a script that is tracked or has outputs: it takes its locks, and is then skipped, restored or run.

import { reasonOf, VrError } from "../base/errors.ts";
import type { Cache } from "../cache/cache.ts";
import { type Freshness, FreshnessChecker } from "../freshness/checker.ts";
import { markUnrecorded } from "../freshness/completeness.ts";
import { cacheKeyOf, type Fingerprinter, newRunId, type RunStamp } from "../freshness/fingerprint.ts";
import { OutputTracker } from "../freshness/output_tracker.ts";
import { Ownership } from "../freshness/ownership.ts";
import type { Snapshot } from "../freshness/snapshot.ts";
import { pruneState, TaskState } from "../freshness/state.ts";
import { TaskFiles } from "../freshness/task_files.ts";
import type { LaunchCache } from "../launch/launch.ts";
import { isTracked, type Plan, type Task } from "../plan/plan.ts";
import { isSuccess, type Observer, type Outcome } from "./events.ts";
import { Locks, type Turn } from "./locks.ts";
import { ScriptOutput } from "./output.ts";
import { type IncrementalContext, StaleTask, withChangedInputs } from "./stale_task.ts";
import { type Execute, runStep, type StepContext } from "./steps.ts";

/** Runs a script's `upToDate`. What it prints is not shown. */
export async function isUpToDate(frame: StepContext): Promise<boolean> {
  const output = new ScriptOutput(frame.observer, false);
  const outcome = await runStep(frame.task.upToDate!, { ...frame, output, alone: false });
  if (outcome.status === "failed" && outcome.failure.diagnostics) {
    throw new VrError(outcome.failure.diagnostics);
  }
  return isSuccess(outcome);
}

function hasNewSignatures(before: Snapshot, after: Snapshot): boolean {
  return after.entries().some(([path, { signature, isRacy, link }]) => {
    const earlier = before.get(path);
    return signature !== earlier?.signature || isRacy !== earlier.isRacy ||
      link?.signature !== earlier.link?.signature;
  });
}

export interface IncrementalOptions {
  force?: boolean;
  /** `--watch` keeps these from one run to the next. */
  stamps?: Map<string, RunStamp>;
  launchCache: LaunchCache;
  stopped: Promise<void>;
}

export class Incremental implements IncrementalContext {
  readonly fingerprinter: Fingerprinter;
  readonly stopped: Promise<void>;
  readonly #checker: FreshnessChecker;
  readonly #locks = new Locks((message) => this.warn(message));
  readonly #warned = new Set<string>();
  #cache?: Promise<Cache>;

  constructor(readonly plan: Plan, readonly observer: Observer, readonly options: IncrementalOptions) {
    this.#checker = new FreshnessChecker(plan, options.launchCache, options.stamps);
    this.fingerprinter = this.#checker.fingerprinter;
    this.stopped = options.stopped;
    pruneState(plan.project);
  }

  warn(message: string): void {
    if (!this.#warned.has(message)) this.observer.event({ type: "warning", message });
    this.#warned.add(message);
  }

  saveState(task: Task, action: () => void): boolean {
    try {
      action();
      return true;
    } catch (thrown) {
      this.warn(`the state of ${task.label} cannot be saved, so it will run again: ${reasonOf(thrown)}`);
      return false;
    }
  }

  openCache(): Promise<Cache> {
    this.#cache ??= import("../cache/cache.ts").then(({ Cache }) =>
      new Cache((message) => this.warn(message))
    );
    return this.#cache;
  }

  #withLocks(frame: StepContext): StepContext {
    const env = { ...frame.context.env, ...this.#locks.environmentFor(frame.task) };
    return { ...frame, context: { ...frame.context, env } };
  }

  async runTask(frame: StepContext, execute: Execute): Promise<Outcome> {
    const { task, scope } = frame;
    this.fingerprinter.stamps.set(task.key, { run: newRunId() });
    if (!isTracked(task) && task.outputs.length === 0) return await execute(this.#withLocks(frame));
    const files = new TaskFiles(task, { includeSteps: isTracked(task) });
    using turn = await this.#locks.takeTurn(frame, files);
    if (scope.isStopped) return { status: "unrun" };
    const locked = this.#withLocks(frame);
    return await (isTracked(task)
      ? this.#runTracked(locked, execute, turn)
      : this.#runUnrecorded(locked, execute, files));
  }

  async #runTracked(frame: StepContext, execute: Execute, turn: Turn): Promise<Outcome> {
    const { task, scope } = frame;
    const state = await TaskState.of(task);
    const freshness = await this.#checker.check(task, state, {
      force: this.options.force || !turn.hasStateLock,
      env: frame.context.env,
      isUpToDate: () => isUpToDate(frame),
    });
    for (const message of freshness.warnings) this.warn(message);
    if (scope.isStopped) return { status: "unrun" };
    if (freshness.status === "fresh") return this.#skip(freshness);
    this.observer.event({ type: "stale", task, reasons: freshness.reasons });
    const canRecord = this.saveState(task, () => state.distrust()) && turn.hasStateLock;
    if (canRecord && freshness.status === "stale") {
      return await new StaleTask(freshness, turn, this).update(frame, execute);
    }
    return await this.#runUnrecorded(
      withChangedInputs(frame, freshness.changedInputs),
      execute,
      freshness.files,
    );
  }

  #skip({ files: { task }, state, fingerprint, last }: Freshness & { status: "fresh" }): Outcome {
    this.fingerprinter.stamps.set(task.key, { run: last.run, key: last.key });
    const { inputs, dependencyOutputs } = fingerprint;
    const outputs: Snapshot = new Map([...fingerprint.outputs].filter(([path]) => last.outputs.has(path)));
    // New signatures save the next run from reading these files again.
    const wasRead = hasNewSignatures(last.inputs, inputs) ||
      hasNewSignatures(last.dependencyOutputs, dependencyOutputs) ||
      hasNewSignatures(last.outputs, outputs);
    if (wasRead) this.saveState(task, () => state.write({ ...last, inputs, dependencyOutputs, outputs }));
    return { status: "fresh" };
  }

  /** Runs a task whose success is not recorded. vr still notes which files it generates. */
  async #runUnrecorded(frame: StepContext, execute: Execute, files: TaskFiles): Promise<Outcome> {
    const { task } = frame;
    if (files.outputs.sets.length === 0) return await execute(frame);
    let tracker: OutputTracker;
    try {
      const ownership = new Ownership(files, await TaskState.of(task), { roots: this.#checker.roots });
      const outputs = await this.fingerprinter.scanOutputs(files, ownership.lastScan);
      tracker = new OutputTracker(ownership, this.fingerprinter, { outputs, knowsInputs: !isTracked(task) });
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      if (task.clean) this.warn(`the outputs of ${task.label} are not cleaned: ${thrown.message}`);
      return await execute(frame);
    }
    // Without a record, vr cannot tell that cleaning is not needed.
    if (task.clean) await tracker.clean(this.plan.project);
    for (const message of tracker.ownership.notes) this.observer.event({ type: "note", message });
    const outcome = await execute(frame);
    try {
      const effects = await tracker.findEffects();
      markUnrecorded(effects);
      tracker.save(effects, "untracked");
    } catch { /* Files that are not listed as generated count as the user's, which is safe. */ }
    return outcome;
  }

  /** A service is never skipped. Under `--watch`, its fingerprint says whether the running process can stay. */
  async runService(
    frame: StepContext,
    execute: Execute,
    start: (frame: StepContext, execute: Execute, fingerprint?: string) => Promise<Outcome>,
  ): Promise<Outcome> {
    const { task } = frame;
    const executeWithClaim: Execute = async (frame) => {
      using _turn = await this.#locks.takeTurn(frame, new TaskFiles(task, { includeSteps: false }));
      return await execute(this.#withLocks(frame));
    };
    const outcome = await start(
      frame,
      executeWithClaim,
      this.options.stamps && await this.#serviceKey(frame),
    );
    if (outcome.status !== "fresh") this.fingerprinter.stamps.set(task.key, { run: newRunId() });
    return outcome;
  }

  async #serviceKey({ task, context }: StepContext): Promise<string> {
    try {
      const fingerprint = await this.fingerprinter.take(new TaskFiles(task), context.env);
      return await cacheKeyOf(task, { ...fingerprint, outputs: new Map() }) + JSON.stringify(task.service);
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.warn(`${task.label} restarts on every change: ${thrown.message}`);
      return newRunId();
    }
  }

  async close(): Promise<void> {
    await (await this.#cache)?.close();
  }
}
