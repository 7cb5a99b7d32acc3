// Brings a stale task up to date: restores its outputs from the cache or runs it, and then records the result.

import { VrError } from "../../base/errors.ts";
import { asOperand, relative } from "../../base/path.ts";
import { OutputBuffer } from "../../base/output_buffer.ts";
import { listFirstNames } from "../../base/suggest.ts";
import type { Cache, CacheRequest, Replay } from "../../cache/cache.ts";
import type { Stale } from "../../freshness/checker.ts";
import {
  findKeptOutputs,
  findLostOutput,
  findUncleanedOutputs,
  findUnrepairedOutput,
  hasOtherCause,
  needsCleaning,
} from "../../outputs/completeness.ts";
import {
  computeCacheKey,
  digestForRecord,
  type Fingerprinter,
  newRunId,
  runsOf,
  saltDefinition,
} from "../../freshness/fingerprint.ts";
import { digestGroups, listGroups } from "../../freshness/group_digests.ts";
import type { OutputTracker } from "../../outputs/output_tracker.ts";
import { findUnwrittenOutput, holdsSources } from "../../outputs/ownership.ts";
import type { RunEffects } from "../../outputs/run_effects.ts";
import { hasSameContent } from "../../files/snapshot.ts";
import { hasConditionalStep, type Plan, type Task } from "../../plan/plan.ts";
import { outputsOf } from "../../task_files/task_files.ts";
import { isTrusted, type Outcome } from "../events.ts";
import type { HeldLocks } from "./held_locks.ts";
import type { Execute, StepContext } from "../steps.ts";

/** Which stored logs are shown. By default, it is those of the tasks that are restored. */
export type LogMode = "all" | "new";

/** The tasks of one run share this context. */
export interface IncrementalContext {
  plan: Plan;
  options: { logs?: LogMode };
  fingerprinter: Fingerprinter;
  stopped: Promise<void>;
  openCache(): Promise<Cache>;
  warn(message: string): void;
  /** Runs `action`. If that fails, it warns and returns false. */
  saveState(task: Task, action: () => void): boolean;
}

export function withChangedInputs(stepContext: StepContext, paths: string[]): StepContext {
  return { ...stepContext, launchContext: { ...stepContext.launchContext, changed: paths.map(asOperand) } };
}

export function explainUnwritten(path: string): string {
  return `it did not write ${path}, which an earlier run made; with the \`clean\` option, a run starts from nothing`;
}

export class StaleTask {
  readonly #task: Task;
  readonly #tracker: OutputTracker;

  constructor(
    readonly stale: Stale,
    tracker: OutputTracker,
    readonly heldLocks: HeldLocks,
    readonly context: IncrementalContext,
  ) {
    this.#task = stale.files.task;
    this.#tracker = tracker.startFrom(stale.fingerprint.outputs.snapshot);
  }

  async update(stepContext: StepContext, execute: Execute): Promise<Outcome> {
    const { stale, context } = this;
    const key = await computeCacheKey(this.#task, stale.fingerprint);
    // After a dependency that always runs and declares no outputs, no two runs have the same key.
    const usesCache = this.#task.caches && stale.fingerprint.stamps.values().every((stamp) => stamp.key);
    const cache = usesCache ? await context.openCache() : undefined;
    const request: CacheRequest = {
      tracker: this.#tracker,
      key,
      last: stale.last,
      projectRoot: context.plan.project.root,
      stopped: context.stopped,
      before: this.#tracker.before,
    };
    const isRestored = cache && await this.#restore(cache, request, stepContext);

    using log = new OutputBuffer();
    using _listener = cache && !isRestored
      ? stepContext.output.listen((stream, bytes) => log.add(stream, bytes))
      : undefined;
    const outcome: Outcome = isRestored ? { status: "restored" } : await this.#run(stepContext, execute);
    if (cache && (outcome.status === "failed" || (outcome.status === "ran" && outcome.isUntrusted))) {
      context.saveState(this.#task, () => stale.state.recordFailure(key));
    }
    try {
      const effects = await this.#tracker.findEffects();
      const isVerified = isTrusted(outcome) && !hasConditionalStep(this.#task) &&
        !stepContext.scope.isStopped &&
        await this.#verify(effects, stepContext, outcome);
      const unwritten = cache && !isRestored
        ? findUnwrittenOutput(this.#tracker.before, effects.outputs)
        : undefined;
      await this.#record(effects, isVerified ? key : undefined, unwritten);
      if (!isVerified || isRestored) return outcome;
      const mayBeIncomplete = this.#reviewOutputs(effects);
      if (!cache) return outcome;
      const notCached = `${this.#task.label} is not cached`;
      if (unwritten) {
        stepContext.observer.event({
          type: "debug",
          message: `${notCached}: ${explainUnwritten(unwritten)}`,
        });
      } else if (this.heldLocks.hadConcurrentWriter()) {
        context.warn(`${notCached}: another script that writes to its outputs ran at the same time`);
      } else if (!mayBeIncomplete) await cache.store(request, effects, log);
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.#warnOfRerun(thrown.message);
    }
    return outcome;
  }

  async #restore(cache: Cache, request: CacheRequest, stepContext: StepContext): Promise<boolean> {
    if (!this.stale.mayRestore || this.stale.state.failedKey === request.key) return false;
    const replay: Replay = (log) => stepContext.output.replay(log, stepContext);
    if (await cache.restore(request, this.context.options.logs === "new" ? undefined : replay)) return true;
    await this.#tracker.refresh();
    return false;
  }

  async #run(stepContext: StepContext, execute: Execute): Promise<Outcome> {
    const { stale } = this;
    if (!needsCleaning(stale)) return await execute(withChangedInputs(stepContext, stale.changedInputs));
    await this.#tracker.clean();
    return await execute(withChangedInputs(stepContext, stale.allInputs));
  }

  #warnOfRerun(reason: string): false {
    this.context.warn(`${this.#task.label} will run again next time: ${reason}`);
    return false;
  }

  get #advice(): string {
    return this.#task.clean
      ? "if the tool keeps its own state in a file, add that file to `outputs`"
      : "for a tool that skips its own work, set `clean: if-needed`";
  }

  /** Whether the success may be recorded. */
  async #verify(effects: RunEffects, stepContext: StepContext, { status }: Outcome): Promise<boolean> {
    const { stale: { files, fingerprint, last }, context } = this;
    const { before } = this.#tracker;
    // Each output of a shared entry may be missing, but a run that has lost them all has not done its work.
    const hasLostAll = effects.outputs.size === 0 && files.task.script.sharedKeys.includes("outputs");
    const [missing = hasLostAll ? last?.outputs.keys().next().value : undefined] = files.listMissingOutputs();
    if (missing) {
      return this.#warnOfRerun(
        `it did not make its output ${missing}${last?.outputs.has(missing) ? `; ${this.#advice}` : ""}`,
      );
    }
    const changed = await context.fingerprinter.findChangeSince(
      files,
      fingerprint,
      stepContext.launchContext.env,
    );
    if (changed) {
      const writer = context.plan.tasks.find((each) =>
        outputsOf([each], files.task.cwd).has(changed) && !files.parts.includes(each)
      );
      return this.#warnOfRerun(
        `${changed} changed while it ran${
          writer ? `; make it depend on ${writer.label}, which writes that file` : ""
        }`,
      );
    }
    if (status === "restored") return true;
    // vr cannot see who wrote the file. If it was the user, the script has not read it yet.
    const added = holdsSources(before) &&
      effects.files.keys().find((path) => !fingerprint.outputs.snapshot.has(path) && files.inputs.has(path));
    if (added) return this.#warnOfRerun(`${added} appeared among its inputs while it ran`);
    const kept = needsCleaning(this.stale) ? listFirstNames(findKeptOutputs(this.stale, effects)) : "";
    const lost = kept && last?.created.find((path) => !effects.outputs.has(path));
    if (lost) {
      return this.#warnOfRerun(
        `it did not make ${lost} again, and \`clean\` had to keep ${kept}, which had changed; delete those files`,
      );
    }
    const edited = [...fingerprint.readOutputs.keys()].find((path) => {
      const [checked, started] = [fingerprint.outputs.snapshot.get(path), before.snapshot.get(path)];
      return checked && started && !hasSameContent(checked, started);
    });
    return !edited || this.#warnOfRerun(`${edited} changed as it started`);
  }

  /** Warns of outputs that may differ from those of a build from scratch. Returns true if the run must not be cached. */
  #reviewOutputs(effects: RunEffects): boolean {
    const { stale, context } = this;
    const { label, clean, outputs } = this.#task;
    const lost = findLostOutput(stale, effects, this.#tracker);
    if (lost) context.warn(`${label} did not make ${lost} again; ${this.#advice}`);
    else if (outputs.length > 0 && effects.outputs.size === 0) {
      context.warn(`no file matches the outputs of ${label}`);
    }
    const unrepaired = findUnrepairedOutput(stale, effects);
    if (unrepaired) {
      context.warn(
        `${label} did not rewrite ${unrepaired}, which was changed after it was made; delete it to have it made again${
          clean ? "" : `, or ${this.#advice}`
        }`,
      );
    }
    const uncleaned = !unrepaired && needsCleaning(stale) ? findUncleanedOutputs(stale, effects) : [];
    if (uncleaned.length > 0) {
      const names = listFirstNames(uncleaned, 1);
      context.warn(
        `\`clean\` kept ${names}, which no run of ${label} is known to have left; delete such a file if it is an old output`,
      );
    }
    const [kept] = findKeptOutputs(stale, effects);
    if (kept && !stale.last) {
      context.warn(
        `\`clean\` kept ${kept}, which was there before the first run of ${label}; for a build from nothing, delete its old outputs`,
      );
    }
    // With the same inputs, the missing file may be a left-over that `--clean` has removed.
    return kept !== undefined || (outputs.length > 0 && effects.outputs.size === 0) ||
      (lost !== undefined && hasOtherCause(stale.changes!));
  }

  /** Saves which files are generated. With a `key`, it also records the run as a success. */
  async #record(effects: RunEffects, key: string | undefined, unwritten: string | undefined): Promise<void> {
    const { stale: { fingerprint, state }, context } = this;
    const task = this.#task;
    const isSaved = context.saveState(task, () => this.#tracker.save(effects));
    if (!key) return;
    const run = newRunId();
    const definition = await saltDefinition(fingerprint.definition, run);
    const groupDigests = await digestGroups(fingerprint.groupScans);
    const digest = await digestForRecord(run, { ...fingerprint, outputs: effects.scan });
    context.fingerprinter.stamps.set(task.key, { run, key });
    if (!isSaved) return;
    context.saveState(task, () =>
      state.write({
        run,
        key,
        digest,
        folder: relative(task.script.file.root, task.cwd),
        definition,
        dependencyRuns: runsOf(fingerprint.stamps),
        groupDigests,
        groupListings: listGroups(fingerprint.groupScans),
        inputs: fingerprint.inputs.snapshot,
        dependencyOutputs: fingerprint.dependencyOutputs.snapshot,
        outputs: effects.outputs,
        created: [...effects.files].filter(([, { generated }]) => generated?.created).map(([path]) => path),
        unwritten,
      }));
  }
}
