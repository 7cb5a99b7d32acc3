// Handles a task that is tracked or has outputs. vr takes the task's locks, and then skips, restores or runs the task.

import { describeError, VrError } from "../../base/errors.ts";
import { isEditorFile } from "../../files/editor_files.ts";
import type { Cache } from "../../cache/cache.ts";
import { type Freshness, FreshnessChecker } from "../../freshness/checker.ts";
import {
  computeCacheKey,
  type Fingerprinter,
  newRunId,
  type RunStamp,
  SKIPPED_STAMP,
} from "../../freshness/fingerprint.ts";
import { pruneState } from "../../state/generated_files.ts";
import { OutputTracker, type TrackerContext } from "../../outputs/output_tracker.ts";
import { followMovedMembers } from "../../state/moved_members.ts";
import { TaskState } from "../../state/task_state.ts";
import { AUTO, TaskFiles } from "../../task_files/task_files.ts";
import type { LaunchCache } from "../../launch/launch.ts";
import { commandsIn, isTracked, type Plan, type Task } from "../../plan/plan.ts";
import type { Observer, Outcome } from "../events.ts";
import { type HeldLocks, Locks } from "./held_locks.ts";
import { type IncrementalContext, type LogMode, StaleTask, withChangedInputs } from "./stale_task.ts";
import { type Execute, runCheck, type StepContext } from "../steps.ts";

export async function isUpToDate(context: StepContext): Promise<boolean> {
  const outcome = await runCheck(context.task.upToDate!, context);
  if (outcome.status === "failed" && outcome.failure.diagnostics) {
    throw new VrError(outcome.failure.diagnostics);
  }
  return outcome.status === "ran";
}

/** Only a program can tell the modules of `auto`, the id of an image, or the answer of `upToDate`. */
function needsProgramToCheck({ task, parts }: TaskFiles): boolean {
  return task.upToDate !== undefined ||
    parts.some(({ inputs, body }) =>
      inputs?.includes(AUTO) || commandsIn(body).some(({ container }) => container)
    );
}

export interface IncrementalOptions {
  force?: boolean;
  logs?: LogMode;
  /** `--watch` keeps these from one run to the next. */
  stamps?: Map<string, RunStamp>;
  launchCache: LaunchCache;
  stopped: Promise<void>;
}

export class IncrementalRunner implements IncrementalContext {
  readonly fingerprinter: Fingerprinter;
  readonly stopped: Promise<void>;
  readonly #checker: FreshnessChecker;
  readonly #locks = new Locks((message) => this.warn(message));
  readonly #warned = new Set<string>();
  #cache?: Promise<Cache>;
  #isPruned = false;

  constructor(readonly plan: Plan, readonly observer: Observer, readonly options: IncrementalOptions) {
    this.#checker = new FreshnessChecker(plan, options.launchCache, options.stamps);
    this.fingerprinter = this.#checker.fingerprinter;
    this.stopped = options.stopped;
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
      this.warn(`the state of ${task.label} cannot be saved, so it will run again: ${describeError(thrown)}`);
      return false;
    }
  }

  openCache(): Promise<Cache> {
    this.#cache ??= import("../../cache/cache.ts").then(({ Cache }) =>
      new Cache((message) => this.warn(message))
    );
    return this.#cache;
  }

  #withLocks(context: StepContext): StepContext {
    const env = { ...context.launchContext.env, ...this.#locks.environmentFor(context.task) };
    return { ...context, launchContext: { ...context.launchContext, env } };
  }

  async runTask(context: StepContext, execute: Execute): Promise<Outcome> {
    const { task } = context;
    const { fingerprinter } = this;
    fingerprinter.stamps.set(task.key, { run: newRunId() });
    // The step before this one may have been a command.
    if (context.isStep) fingerprinter.forget();
    const files = isTracked(task) || task.outputs.length > 0
      ? new TaskFiles(task, { includeSteps: isTracked(task) })
      : undefined;
    // Most tasks are fresh, and that answer needs no lock. Any other one may no longer hold once the locks are taken.
    if (files && isTracked(task) && !this.options.force && !needsProgramToCheck(files)) {
      const freshness = await this.#check(context, files);
      if (freshness.status === "fresh" && !freshness.renewed) return await this.#skip(freshness, context);
    }
    try {
      return await (files ? this.#runWithLocks(context, execute, files) : execute(this.#withLocks(context)));
    } finally {
      fingerprinter.forget();
    }
  }

  async #runWithLocks(context: StepContext, execute: Execute, files: TaskFiles): Promise<Outcome> {
    const { task, scope } = context;
    followMovedMembers(task.script.file, this.plan.packageGraph?.packages);
    if (!this.#isPruned) pruneState(this.plan.project);
    this.#isPruned = true;
    using heldLocks = await this.#locks.acquireAll(context, files);
    if (scope.isStopped) return { status: "unrun" };
    this.fingerprinter.forget();
    const locked = this.#withLocks(context);
    return await (isTracked(task)
      ? this.#runTracked(locked, execute, { files, heldLocks })
      : this.#runUnrecorded(locked, execute, files));
  }

  #check(context: StepContext, files: TaskFiles, force?: boolean): Promise<Freshness> {
    const { env } = context.launchContext;
    return this.#checker.check(files, { force, env, isUpToDate: () => isUpToDate(context) });
  }

  async #runTracked(
    context: StepContext,
    execute: Execute,
    { files, heldLocks }: { files: TaskFiles; heldLocks: HeldLocks },
  ): Promise<Outcome> {
    const { task, scope } = context;
    const freshness = await this.#check(context, files, this.options.force || !heldLocks.hasStateLock);
    if (scope.isStopped) return { status: "unrun" };
    if (freshness.status === "fresh") return await this.#skip(freshness, context);
    const { state, warnings } = freshness;
    for (const message of warnings) this.warn(message);
    this.observer.event({ type: "stale", task, reasons: freshness.reasons });
    const canRecord = this.saveState(task, () => state.invalidate()) && heldLocks.hasStateLock;
    if (canRecord && freshness.status === "stale") {
      const tracker = this.#trackOutputs(freshness.files, state, freshness.fingerprint.modules);
      return await new StaleTask(freshness, tracker, heldLocks, this).update(context, execute);
    }
    return await this.#runUnrecorded(
      withChangedInputs(context, freshness.changedInputs),
      execute,
      freshness.files,
    );
  }

  async #skip(freshness: Freshness & { status: "fresh" }, context: StepContext): Promise<Outcome> {
    const { files, state, head, renewed, warnings, fingerprint } = freshness;
    const { task } = files;
    for (const message of warnings) this.warn(message);
    this.fingerprinter.stamps.set(task.key, head);
    if (renewed) this.saveState(task, () => state.write(renewed));
    if (this.options.logs === "all" && task.caches) {
      const tracker = this.#trackOutputs(files, state, fingerprint.modules).startFrom(
        fingerprint.outputs.snapshot,
      );
      const request = { tracker, key: head.key, before: tracker.before, projectRoot: this.plan.project.root };
      await (await this.openCache()).replayLog(request, (log) => context.output.replay(log, context));
    }
    return { status: "fresh" };
  }

  /** Call it after a task's `if` has run. */
  noteCondition(task: Task, isSkipped: boolean): void {
    if (isSkipped) this.fingerprinter.stamps.set(task.key, SKIPPED_STAMP);
    this.fingerprinter.forget();
  }

  #trackOutputs(files: TaskFiles, state: TaskState, modules: TrackerContext["modules"]): OutputTracker {
    return new OutputTracker(files, state, {
      fingerprinter: this.fingerprinter,
      roots: this.#checker.roots,
      modules,
      note: (message) => this.observer.event({ type: "note", message }),
    });
  }

  /** Runs a task whose success is not recorded. vr still saves the list of files that it generates. */
  async #runUnrecorded(context: StepContext, execute: Execute, files: TaskFiles): Promise<Outcome> {
    const { task } = context;
    if (files.outputs.sets.length === 0) return await execute(context);
    let tracker: OutputTracker;
    try {
      tracker = this.#trackOutputs(files, await TaskState.of(task), isTracked(task) ? "unknown" : []);
      await tracker.refresh();
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      if (task.clean) this.warn(`the outputs of ${task.label} are not cleaned: ${thrown.message}`);
      return await execute(context);
    }
    // Without a record, vr cannot tell that cleaning is not needed.
    if (task.clean) await tracker.clean();
    const outcome = await execute(context);
    try {
      tracker.save(await tracker.findEffects());
    } catch { /* Files that are not listed as generated count as the user's, which is safe. */ }
    return outcome;
  }

  /** A service is never skipped. Under `--watch`, its fingerprint decides whether its process must restart. */
  async runService(
    context: StepContext,
    execute: Execute,
    start: (context: StepContext, execute: Execute, fingerprint?: string) => Promise<Outcome>,
  ): Promise<Outcome> {
    const { task } = context;
    const executeWithClaim: Execute = async (context) => {
      using _heldLocks = await this.#locks.acquireAll(context, new TaskFiles(task, { includeSteps: false }));
      return await execute(this.#withLocks(context));
    };
    const outcome = await start(
      context,
      executeWithClaim,
      this.options.stamps && await this.#computeServiceKey(context),
    );
    if (outcome.status === "unaffected") return outcome;
    this.fingerprinter.stamps.set(task.key, { run: newRunId() });
    this.fingerprinter.forget();
    return outcome;
  }

  async #computeServiceKey({ task, launchContext }: StepContext): Promise<string> {
    try {
      this.fingerprinter.forget();
      const fingerprint = await this.fingerprinter.take(new TaskFiles(task), launchContext.env);
      const { snapshot } = fingerprint.inputs;
      for (const path of snapshot.keys()) if (isEditorFile(path)) snapshot.delete(path);
      return await computeCacheKey(task, { ...fingerprint, readOutputs: new Map() }) +
        JSON.stringify(task.service);
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.warn(`${task.label} restarts on every change: ${thrown.message}`);
      return newRunId();
    }
  }

  async close(): Promise<void> {
    await this.fingerprinter.trees.saveIndexes();
    await (await this.#cache)?.close();
  }
}
