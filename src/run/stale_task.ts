// Brings a stale task up to date: restores its outputs from the cache or runs it, and then records the result.

import { VrError } from "../base/errors.ts";
import { asOperand, relative } from "../base/path.ts";
import { OutputBuffer } from "../base/output_buffer.ts";
import { listFirstNames } from "../base/suggest.ts";
import type { Cache, CacheRequest } from "../cache/cache.ts";
import { listAllInputs, type Stale } from "../freshness/checker.ts";
import {
  findLostOutput,
  findUncleanedOutputs,
  findUnrepairedOutput,
  markLeftOvers,
  markUnrecorded,
  needsCleaning,
} from "../freshness/completeness.ts";
import {
  computeCacheKey,
  dependencyRunsOf,
  type Fingerprinter,
  newRunId,
  saltDefinition,
} from "../freshness/fingerprint.ts";
import { OutputTracker } from "../freshness/output_tracker.ts";
import type { RunEffects } from "../freshness/run_effects.ts";
import { hasSameContent } from "../freshness/snapshot.ts";
import { commandsIn, type Plan, type Task } from "../plan/plan.ts";
import { isSuccess, type Outcome } from "./events.ts";
import type { HeldLocks } from "./locks.ts";
import type { Execute, StepContext } from "./steps.ts";

/** The tasks of one run share this context. */
export interface IncrementalContext {
  plan: Plan;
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

export class StaleTask {
  readonly #task: Task;
  readonly #tracker: OutputTracker;

  constructor(readonly stale: Stale, readonly heldLocks: HeldLocks, readonly context: IncrementalContext) {
    this.#task = stale.files.task;
    this.#tracker = new OutputTracker(stale.ownership, context.fingerprinter, stale.fingerprint);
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
    for (const message of stale.ownership.notes) stepContext.observer.event({ type: "note", message });
    if (cache && outcome.status === "failed") {
      context.saveState(this.#task, () => stale.state.recordFailure(key));
    }
    try {
      const effects = await this.#tracker.findEffects();
      const result = isSuccess(outcome) && !stepContext.scope.isStopped
        ? await this.#verify(effects, stepContext, outcome)
        : undefined;
      await this.#record(effects, result && key);
      if (!result || !cache || isRestored) return outcome;
      if (result.reasonNotToCache) {
        context.warn(`${this.#task.label} is not cached: ${result.reasonNotToCache}`);
      } else await cache.store(request, effects, log);
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.#warnOfRerun(thrown.message);
    }
    return outcome;
  }

  async #restore(cache: Cache, request: CacheRequest, stepContext: StepContext): Promise<boolean> {
    if (!this.stale.mayRestore || this.stale.state.failedKey === request.key) return false;
    const mode = commandsIn(this.#task.body)[0]?.output;
    if (await cache.restore(request, (log) => stepContext.output.replay(log, stepContext, mode))) return true;
    await this.#tracker.refresh();
    return false;
  }

  async #run(stepContext: StepContext, execute: Execute): Promise<Outcome> {
    const { stale } = this;
    if (!needsCleaning(stale)) return await execute(withChangedInputs(stepContext, stale.changedInputs));
    await this.#tracker.clean(this.context.plan.project);
    return await execute(withChangedInputs(stepContext, listAllInputs(stale.fingerprint, stale.ownership)));
  }

  #warnOfRerun(reason: string): undefined {
    this.context.warn(`${this.#task.label} will run again next time: ${reason}`);
  }

  /** Returns nothing if the success must not be recorded. With a `reasonNotToCache`, it is recorded but not cached. */
  async #verify(
    effects: RunEffects,
    stepContext: StepContext,
    { status }: Outcome,
  ): Promise<{ reasonNotToCache?: string } | undefined> {
    const { stale, context } = this;
    const { label, clean, outputs } = this.#task;
    const advice = clean
      ? "if the tool keeps its own state in a file, add that file to `outputs`"
      : "for a tool that skips its own work, set `clean: if-needed`";
    const [missing] = stale.files.listMissingOutputs();
    if (missing) {
      return this.#warnOfRerun(
        `it did not make its output ${missing}${stale.last?.outputs.has(missing) ? `; ${advice}` : ""}`,
      );
    }
    const changed = await context.fingerprinter.findChangeSince(
      stale.files,
      stale.fingerprint,
      stepContext.launchContext.env,
    );
    if (effects.newSource) {
      return this.#warnOfRerun(`${effects.newSource} appeared among its inputs while it ran`);
    }
    if (changed) return this.#warnOfRerun(`${changed} changed while it ran`);
    if (status === "restored") return {};
    const edited = [...stale.fingerprint.readOutputs.keys()].find((path) => {
      const [checked, started] = [
        stale.fingerprint.outputs.get(path),
        this.#tracker.before.outputs.get(path),
      ];
      return checked && started && !hasSameContent(checked, started);
    });
    if (edited) return this.#warnOfRerun(`${edited} changed as it started`);

    const lost = findLostOutput(stale, effects);
    if (lost && !lost.mayBeIntended) {
      return this.#warnOfRerun(
        `it did not make ${lost.path} again; ${advice}, or run \`vr --reset\` if the file is obsolete`,
      );
    }
    if (outputs.length > 0 && effects.outputs.size === 0) {
      context.warn(`no file matches the outputs of ${label}`);
    }
    const unrepaired = findUnrepairedOutput(stale, effects);
    if (unrepaired) {
      context.warn(
        `${label} did not rewrite ${unrepaired}, which was changed after it was made; delete it to have it made again${
          clean ? "" : `, or ${advice}`
        }`,
      );
    }
    const uncleaned = !unrepaired && needsCleaning(stale) ? findUncleanedOutputs(stale, effects) : [];
    if (uncleaned.length > 0) {
      const names = listFirstNames(uncleaned, 1);
      context.warn(
        `\`clean\` kept ${names}, which no run of ${label} is known to have left; if no such file is yours, \`vr --clean --force\` deletes them`,
      );
    }
    markLeftOvers(stale, effects);
    if (this.heldLocks.hadConcurrentWriter()) {
      return { reasonNotToCache: "another script that writes to its outputs ran at the same time" };
    }
    return { reasonNotToCache: lost && `it did not make ${lost.path}, as its last run did` };
  }

  /** Saves which files are generated. With a `key`, it also records the run as a success. */
  async #record(effects: RunEffects, key: string | undefined): Promise<void> {
    const { stale: { fingerprint, state }, context } = this;
    const task = this.#task;
    if (!key || this.heldLocks.hadConcurrentWriter()) markUnrecorded(effects);
    const isSaved = context.saveState(
      task,
      () => this.#tracker.save(effects, key ? "recorded" : "unrecorded"),
    );
    if (!key) return;
    const run = newRunId();
    const definition = await saltDefinition(fingerprint.definition, run);
    context.fingerprinter.stamps.set(task.key, { run, key });
    if (!isSaved) return;
    context.saveState(task, () =>
      state.write({
        run,
        key,
        folder: relative(task.script.file.root, task.cwd),
        definition,
        dependencyRuns: dependencyRunsOf(fingerprint),
        inputs: fingerprint.inputs,
        dependencyOutputs: fingerprint.dependencyOutputs,
        outputs: effects.outputs,
        created: [...effects.files].filter(([, { generated }]) => generated?.created).map(([path]) => path),
      }));
  }
}
