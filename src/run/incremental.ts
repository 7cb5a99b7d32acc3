// A tracked script's turn: lock, judge, then skip, restore or run, and record.

import { reasonOf, VrError } from "../base/errors.ts";
import { asOperand } from "../base/path.ts";
import { Spool } from "../base/spool.ts";
import type { Cache, Subject } from "../cache/cache.ts";
import { Footprint, outputsOf } from "../freshness/task_files.ts";
import { type Fingerprint, Judge, newRun, type Stamp, type Verdict } from "../freshness/checker.ts";
import { inheritedLocks, Lock, lockEnvironment } from "../freshness/lock.ts";
import { differences, FOLDER, type Snapshot } from "../freshness/snapshot.ts";
import { prune, TaskState } from "../freshness/state.ts";
import { commandsIn, isTracked, type Plan, reachable, type Task } from "../plan/plan.ts";
import { isSuccess, type Observer, type Outcome } from "./events.ts";
import { ScriptOutput } from "./output.ts";
import { type Frame, runStep } from "./steps.ts";

type Execute = (frame: Frame) => Promise<Outcome>;
type Known = Verdict & { fingerprint: Fingerprint };

/** Asks a script's `upToDate`. What it prints is not shown. */
export async function isUpToDate(frame: Frame): Promise<boolean> {
  const outcome = await runStep(frame.task.upToDate!, {
    ...frame,
    output: new ScriptOutput(frame.observer, false),
    alone: false,
  });
  if (outcome.status === "failed" && outcome.failure.diagnostics) {
    throw new VrError(outcome.failure.diagnostics);
  }
  return isSuccess(outcome);
}

export class Incremental {
  readonly #judge: Judge;
  readonly #held = new Map<Task, string>();
  /** For each task whose turn it is, the others that have had theirs at the same time. */
  readonly #company = new Map<Task, Set<Task>>();
  readonly #warned = new Set<string>();
  #cache?: Promise<Cache>;

  constructor(
    readonly plan: Plan,
    readonly observer: Observer,
    readonly options: { force?: boolean; stamps?: Map<string, Stamp>; stopped: Promise<void> },
  ) {
    this.#judge = new Judge(plan, options.stamps);
    prune(plan.project);
  }

  #warn = (message: string): void => {
    if (!this.#warned.has(message)) this.observer.event({ type: "warning", message });
    this.#warned.add(message);
  };

  /** The locks that cannot be freed before `task` ends. */
  #locksAbove(task: Task): string[] {
    const waitsFor = (holder: Task) =>
      holder === task || reachable(holder.calls, (each) => [...each.deps, ...each.calls]).has(task);
    return [
      ...inheritedLocks(),
      ...[...this.#held].filter(([holder]) => waitsFor(holder)).map(([, path]) => path),
    ];
  }

  #withLocks(frame: Frame, changed?: string[]): Frame {
    const env = { ...frame.context.env, ...lockEnvironment(this.#locksAbove(frame.task)) };
    return { ...frame, context: { ...frame.context, env, changed: changed?.map(asOperand) } };
  }

  async #lock(frame: Frame, state: TaskState): Promise<Lock | undefined> {
    const { task, scope } = frame;
    let lock: Lock | undefined;
    try {
      state.prepare();
      lock = new Lock(state.lock);
      if (!lock.tryTake()) {
        if (!this.#held.values().some((path) => path === state.lock)) {
          this.observer.event({ type: "waiting", task });
        }
        if (!await frame.idle(lock.take(this.#locksAbove(task), () => scope.isStopped))) {
          lock[Symbol.dispose]();
          return undefined;
        }
      }
      const { leftMark } = lock;
      // Commands that outlived a killed vr could still be writing the outputs.
      if (leftMark) {
        await new (await import("./process_tree.ts")).ProcessTree(leftMark, () => [], true).end({
          signal: "SIGTERM",
        });
      }
      lock.leftMark = scope.mark;
      return lock;
    } catch (thrown) {
      lock?.[Symbol.dispose]();
      this.#warn(`nothing is skipped, since ${state.root}/.vr cannot be used: ${reasonOf(thrown)}`);
    }
  }

  async turn(frame: Frame, execute: Execute): Promise<Outcome> {
    const { task } = frame;
    const company = new Set(
      [...this.#company.keys()].filter((other) => !reachable([other], ({ calls }) => calls).has(task)),
    );
    for (const other of company) this.#company.get(other)!.add(task);
    this.#company.set(task, company);
    return await this.#turn(frame, execute).finally(() => this.#company.delete(task));
  }

  async #turn(frame: Frame, execute: Execute): Promise<Outcome> {
    const { task, scope } = frame;
    const { stamps } = this.#judge;
    stamps.set(task.key, { run: newRun() });
    if (!isTracked(task)) return await execute(this.#withLocks(frame));
    const state = await TaskState.of(task);
    using lock = await this.#lock(frame, state);
    if (scope.isStopped) return { status: "unrun" };
    if (lock) this.#held.set(task, lock.path);
    try {
      const circumstances = { force: this.options.force || !lock, env: frame.context.env };
      const verdict = await this.#judge.judge(task, state, {
        ...circumstances,
        isUpToDate: () => isUpToDate(this.#withLocks(frame)),
      });
      verdict.problems.forEach(this.#warn);
      if (scope.isStopped) return { status: "unrun" };
      if (verdict.reasons.length === 0) return this.#skip(verdict as Known, state);
      this.observer.event({ type: "stale", task, reasons: verdict.reasons });
      const isForgotten = this.#saving(task, () => state.forget());
      const running = this.#withLocks(frame, verdict.changed);
      if (!lock || !isForgotten || !verdict.fingerprint) return await execute(running);
      return await this.#refresh(running, execute, { verdict: verdict as Known, state });
    } finally {
      this.#held.delete(task);
    }
  }

  /** A service is never skipped. Under `--watch`, its fingerprint says whether the one that is up will do. */
  async serviceTurn(
    frame: Frame,
    start: (frame: Frame, fingerprint?: string) => Promise<Outcome>,
  ): Promise<Outcome> {
    const { task } = frame;
    const outcome = await start(this.#withLocks(frame), this.options.stamps && await this.#serviceKey(frame));
    if (outcome.status !== "fresh") this.#judge.stamps.set(task.key, { run: newRun() });
    return outcome;
  }

  async #serviceKey({ task, context }: Frame): Promise<string> {
    const footprint = new Footprint(task);
    try {
      const fingerprint = await this.#judge.fingerprint(footprint, context.env);
      return await this.#judge.keyOf(footprint, { ...fingerprint, outputs: new Map() }) +
        JSON.stringify(task.service);
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.#warn(`${task.label} restarts on every change: ${thrown.message}`);
      return newRun();
    }
  }

  #saving(task: Task, action: () => void): boolean {
    try {
      action();
      return true;
    } catch (thrown) {
      this.#warn(`the state of ${task.label} cannot be saved, so it will run again: ${reasonOf(thrown)}`);
      return false;
    }
  }

  #skip({ footprint: { task }, fingerprint, last }: Known, state: TaskState): Outcome {
    this.#judge.stamps.set(task.key, { run: last!.run, key: last!.key });
    const { inputs, supplied } = fingerprint;
    const outputs: Snapshot = new Map([...fingerprint.outputs].filter(([path]) => last!.outputs.has(path)));
    const pairs: [Snapshot, Snapshot][] = [[last!.inputs, inputs], [last!.supplied, supplied], [
      last!.outputs,
      outputs,
    ]];
    // New signatures spare the next run from reading these files again.
    const wasRead = pairs.some(([before, after]) =>
      after.entries().some(([path, file]) => file[1] !== before.get(path)![1])
    );
    if (wasRead) this.#saving(task, () => state.write({ ...last!, inputs, supplied, outputs }));
    return { status: "fresh" };
  }

  async #refresh(
    frame: Frame,
    execute: Execute,
    { verdict, state }: { verdict: Known; state: TaskState },
  ): Promise<Outcome> {
    const { task, output } = frame;
    const { footprint, fingerprint, last } = verdict;
    const key = await this.#judge.keyOf(footprint, fingerprint);
    // After a dependency that always runs and declares no outputs, no two runs are alike.
    const caches = task.caches && fingerprint.stamps.values().every((stamp) => stamp.key);
    const cache = caches
      ? await (this.#cache ??= import("../cache/cache.ts").then(({ Cache }) => new Cache(this.#warn)))
      : undefined;
    const subject: Subject = {
      footprint,
      key,
      projectRoot: this.plan.project.main.root,
      stopped: this.options.stopped,
    };

    const isUntouched = (path: string) => last!.outputs.get(path)?.[0] === fingerprint.outputs.get(path)?.[0];
    const restored = verdict.mayRestore && state.failedKey !== key && await cache?.restore(subject, {
      staging: `${state.path}.restoring`,
      present: fingerprint.outputs,
      stale: last?.created.filter(isUntouched) ?? [],
      isShared: this.#judge.sharedWithOthers(footprint),
      replay: (log) => output.replay(log, frame, commandsIn(task.body)[0]?.output),
    });
    using log = new Spool();
    using _tap = cache && !restored ? output.tap((stream, bytes) => log.add(stream, bytes)) : undefined;
    const outcome: Outcome = restored ? { status: "restored" } : await execute(frame);
    if (cache && outcome.status === "failed") this.#saving(task, () => state.noteFailure(key));
    if (!isSuccess(outcome) || frame.scope.isStopped) return outcome;

    const outputs = await this.#soundOutputs(verdict, frame);
    if (!outputs) return outcome;
    // What a script that ran meanwhile may have written cannot be told from this one's.
    const neighbours = outputsOf(
      [...this.#company.get(task)!].filter((other) => !footprint.parts.includes(other)),
      task.cwd,
    );
    const record = await this.#judge.recordOf(verdict, { key, outputs });
    record.created = record.created.filter((path) => !neighbours.has(path));
    this.#judge.stamps.set(task.key, { run: record.run, key });
    this.#saving(task, () => state.write(record));
    if (restored || !cache) return outcome;
    const written = new Set(differences(fingerprint.outputs, outputs, true).map(({ path }) => path));
    const shared = [...written].find((path) => outputs.get(path)?.[0] !== FOLDER && neighbours.has(path));
    const isIntact = async () =>
      differences(outputs, await this.#judge.scanOutputs(footprint, outputs), true).length === 0;
    if (shared) {
      this.#warn(
        `${task.label} is not cached: ${shared} is also among the outputs of a script that ran beside it`,
      );
    } else await cache.store(subject, { outputs, written, log, isIntact });
    return outcome;
  }

  /** The outputs of a run that can be trusted: one that made them all, and whose inputs held still. */
  async #soundOutputs(
    { footprint, fingerprint }: Known,
    { task, context }: Frame,
  ): Promise<Snapshot | undefined> {
    const doubt = (why: string) => void this.#warn(`${task.label} will run again next time: ${why}`);
    try {
      const [missing] = footprint.missingOutputs();
      if (missing) return doubt(`it did not make its output ${missing}`);
      const moved = await this.#judge.movedSince(footprint, fingerprint, context.env);
      if (moved) return doubt(`${moved} changed while it ran`);
      const outputs = await this.#judge.scanOutputs(footprint, fingerprint.outputs);
      if (task.outputs.length > 0 && outputs.size === 0) {
        this.#warn(`no file matches the outputs of ${task.label}`);
      }
      return outputs;
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      return doubt(thrown.message);
    }
  }

  async close(): Promise<void> {
    await (await this.#cache)?.close();
  }
}
