// Brings a stale task up to date: restores its outputs from the cache or runs it, and then records the result.

import { VrError } from "../base/errors.ts";
import { asOperand, relative } from "../base/path.ts";
import { OutputBuffer } from "../base/output_buffer.ts";
import type { Cache, CacheRequest } from "../cache/cache.ts";
import { allInputs, type Stale } from "../freshness/checker.ts";
import {
  findLostOutput,
  findUncleanedOutputs,
  findUnrepairedOutput,
  markLeftOvers,
  markUnrecorded,
  needsCleaning,
} from "../freshness/completeness.ts";
import {
  cacheKeyOf,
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

/** What the tasks of one run share. */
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

  constructor(readonly stale: Stale, readonly turn: HeldLocks, readonly context: IncrementalContext) {
    this.#task = stale.files.task;
    this.#tracker = new OutputTracker(stale.ownership, context.fingerprinter, stale.fingerprint);
  }

  async update(stepContext: StepContext, execute: Execute): Promise<Outcome> {
    const { stale, context } = this;
    const key = await cacheKeyOf(this.#task, stale.fingerprint);
    // After a dependency that always runs and declares no outputs, no two runs have the same key.
    const usesCache = this.#task.caches && stale.fingerprint.stamps.values().every((stamp) => stamp.key);
    const cache = usesCache ? await context.openCache() : undefined;
    const subject: CacheRequest = {
      tracker: this.#tracker,
      key,
      last: stale.last,
      projectRoot: context.plan.project.root,
      stopped: context.stopped,
      before: this.#tracker.before,
    };
    const isRestored = cache && await this.#restore(cache, subject, stepContext);

    using log = new OutputBuffer();
    using _tap = cache && !isRestored
      ? stepContext.output.tap((stream, bytes) => log.add(stream, bytes))
      : undefined;
    const outcome: Outcome = isRestored ? { status: "restored" } : await this.#run(stepContext, execute);
    for (const message of stale.ownership.notes) stepContext.observer.event({ type: "note", message });
    if (cache && outcome.status === "failed") {
      context.saveState(this.#task, () => stale.state.noteFailure(key));
    }
    try {
      const effects = await this.#tracker.findEffects();
      const result = isSuccess(outcome) && !stepContext.scope.isStopped
        ? await this.#verify(effects, stepContext, outcome)
        : undefined;
      await this.#record(effects, result && key);
      if (!result || !cache || isRestored) return outcome;
      if (result.doubt) context.warn(`${this.#task.label} is not cached: ${result.doubt}`);
      else await cache.store(subject, effects, log);
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.#warnOfRerun(thrown.message);
    }
    return outcome;
  }

  async #restore(cache: Cache, subject: CacheRequest, stepContext: StepContext): Promise<boolean> {
    if (!this.stale.mayRestore || this.stale.state.failedKey === subject.key) return false;
    const mode = commandsIn(this.#task.body)[0]?.output;
    if (await cache.restore(subject, (log) => stepContext.output.replay(log, stepContext, mode))) return true;
    await this.#tracker.refresh();
    return false;
  }

  async #run(stepContext: StepContext, execute: Execute): Promise<Outcome> {
    const { stale } = this;
    if (!needsCleaning(stale)) return await execute(withChangedInputs(stepContext, stale.changedInputs));
    await this.#tracker.clean(this.context.plan.project);
    return await execute(withChangedInputs(stepContext, allInputs(stale.fingerprint, stale.ownership)));
  }

  #warnOfRerun(reason: string): undefined {
    this.context.warn(`${this.#task.label} will run again next time: ${reason}`);
  }

  /** Returns nothing if a success must not be recorded. With a `doubt`, it is recorded but not cached. */
  async #verify(
    effects: RunEffects,
    stepContext: StepContext,
    { status }: Outcome,
  ): Promise<{ doubt?: string } | undefined> {
    const { stale, context } = this;
    const { label, clean, outputs } = this.#task;
    const advice = clean
      ? "if the tool keeps its own state in a file, add that file to `outputs`"
      : "for a tool that skips its own work, set `clean: if-needed`";
    const [missing] = stale.files.missingOutputs();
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
    if (changed ?? effects.newSource) {
      return this.#warnOfRerun(`${changed ?? effects.newSource} changed while it ran`);
    }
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
    const [uncleaned, ...more] = !unrepaired && needsCleaning(stale)
      ? findUncleanedOutputs(stale, effects)
      : [];
    if (uncleaned) {
      const names = more.length > 0 ? `${uncleaned} and ${more.length} more` : uncleaned;
      context.warn(
        `\`clean\` kept ${names}, which no run of ${label} is known to have left; \`vr --clean --force\` deletes old outputs`,
      );
    }
    markLeftOvers(stale, effects);
    if (this.turn.isDisturbed()) {
      return { doubt: "another script that writes to its outputs ran at the same time" };
    }
    return { doubt: lost && `it did not make ${lost.path}, as its last run did` };
  }

  /** Saves which files are generated. With a `key`, it also records the run as a success. */
  async #record(effects: RunEffects, key: string | undefined): Promise<void> {
    const { stale: { fingerprint, state }, context } = this;
    const task = this.#task;
    if (!key || this.turn.isDisturbed()) markUnrecorded(effects);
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
