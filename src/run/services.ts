// Long-running scripts. A service's turn in the schedule ends when it is ready; its process lives on here, which
// under `--watch` is for longer than one run.

import { describeDuration } from "../base/duration.ts";
import { effectiveDependencies, hasWork, type Plan, reachable, type Task } from "../plan/plan.ts";
import type { Failure, Outcome } from "./events.ts";
import { ReadinessProbe } from "./readiness.ts";
import type { Scope } from "./scope.ts";
import { type Execute, failOnVrError, type StepContext, TIMED_OUT } from "./steps.ts";

interface Service {
  task: Task;
  scope: Scope;
  /** What it was started with, where that is known. */
  fingerprint?: string;
  /** Resolves when its processes are gone and its `defer` has run. */
  ended: Promise<Outcome>;
}

function servicesNeededBy(task: Task): Task[] {
  return effectiveDependencies(task).filter((dep) => dep.service && !dep.skipped);
}

function failureOf(task: Task, outcome: Outcome, when: string): Failure {
  if (outcome.status !== "failed") return { task, code: 1, cause: `ended ${when}` };
  const { failure } = outcome;
  return failure.cause || failure.diagnostics
    ? failure
    : { ...failure, cause: `failed with exit code ${failure.code} ${when}` };
}

export class Services {
  /** By the task's key, in the order that they became ready. */
  readonly #running = new Map<string, Service>();
  /** Those that still need each service. */
  #users = new Map<Task, Set<Task>>();
  #pinned = new Set<Task>();
  readonly #dependents = new Map<StepContext, (failure: Failure) => void>();
  #onDeath: (failure: Failure) => void = () => {};
  readonly #ending = new Set<Promise<Outcome>>();
  #hasCompany = false;

  /** With `persists`, services stay up between runs. */
  constructor(readonly persists = false) {}

  /** Starts a run. `onDeath` is told of a service that ends unasked. */
  async begin({ tasks, targets }: Plan, onDeath: (failure: Failure) => void): Promise<void> {
    const services = tasks.filter((task) => task.service && !task.skipped);
    const askedFor = targets.flatMap((target) =>
      target.service ? [target] : hasWork(target) ? [] : servicesNeededBy(target)
    );
    this.#pinned = this.persists ? new Set(services) : reachable(askedFor, servicesNeededBy);
    this.#users = new Map(services.map((service) => [service, new Set()]));
    for (const task of tasks.filter(hasWork)) {
      for (const service of servicesNeededBy(task)) this.#users.get(service)!.add(task);
    }
    this.#onDeath = onDeath;
    this.#hasCompany = tasks.filter(hasWork).length > 1;
    await this.#stopAll((key) => !services.some((task) => task.key === key));
  }

  async #stop(key: string): Promise<void> {
    const service = this.#running.get(key);
    await service?.scope.stop();
    await service?.ended;
  }

  /** Last first, so that none outlives what it needs. */
  async #stopAll(isUnwanted: (key: string) => boolean): Promise<void> {
    for (const key of [...this.#running.keys()].reverse()) if (isUnwanted(key)) await this.#stop(key);
  }

  /** A task needs its services no longer. */
  release(task: Task): void {
    if (task.service && this.#running.has(task.key)) return;
    for (const [service, users] of this.#users) {
      if (users.delete(task) && users.size === 0 && !this.#pinned.has(service)) this.#stop(service.key);
    }
  }

  /** Runs a script, and fails it if a service that it needs dies first. */
  async guard(context: StepContext, execute: Execute): Promise<Outcome> {
    const { task } = context;
    const needed = servicesNeededBy(task);
    const lost = (service: Task, code: number): Outcome => {
      return {
        status: "failed",
        failure: { task, code, cause: `failed, since the service ${service.label} ended` },
      };
    };
    const dead = needed.find((service) => !this.#running.has(service.key));
    if (dead) return lost(dead, 1);
    if (needed.length === 0) return await execute(context);
    using scope = context.scope.child();
    let verdict: Outcome | undefined;
    this.#dependents.set(context, (failure) => {
      if (scope.isStopped || !needed.some(({ key }) => key === failure.task.key)) return;
      verdict = lost(failure.task, failure.code);
      scope.stop();
    });
    const outcome = await execute({ ...context, scope }).finally(() => this.#dependents.delete(context));
    return verdict ?? outcome;
  }

  #launch(context: StepContext, execute: Execute, fingerprint?: string): Service {
    const { task } = context;
    const scope = context.scope.createCleanUpScope();
    // Its failures are told from here, not by the schedule.
    const own: StepContext = { ...context, scope, alone: context.alone && !this.#hasCompany, isStep: true };
    const ended = failOnVrError(task, () => this.guard(own, execute)).then(async (outcome) => {
      const wasUp = this.#running.get(task.key) === service;
      if (wasUp) this.#running.delete(task.key);
      const isNeeded = [...this.#users].some(([{ key }, users]) => key === task.key && users.size > 0);
      if (wasUp && !scope.isStopped && (outcome.status === "failed" || isNeeded)) {
        const failure = failureOf(task, outcome, isNeeded ? "while it was needed" : "after it was ready");
        for (const tell of this.#dependents.values()) tell(failure);
        this.#onDeath(failure);
      }
      await scope.stop();
      scope[Symbol.dispose]();
      this.release(task);
      return outcome;
    });
    this.#ending.add(ended);
    ended.then(() => this.#ending.delete(ended));
    const service: Service = { task, scope, fingerprint, ended };
    return service;
  }

  /** A service's turn. One that is up with the same fingerprint is left alone. */
  async start(context: StepContext, execute: Execute, fingerprint?: string): Promise<Outcome> {
    const { task } = context;
    const current = this.#running.get(task.key);
    if (current && !current.scope.isStopped && current.fingerprint === fingerprint) {
      return { status: "fresh" };
    }
    await this.#stop(task.key);
    const { ready, timeout } = task.service!;
    using probe = new ReadinessProbe(ready);
    const findOccupiedAddress = await probe.findOccupiedAddress();
    if (findOccupiedAddress) {
      return { status: "failed", failure: { task, code: 1, cause: `cannot start: ${findOccupiedAddress}` } };
    }
    if (context.scope.isStopped) return { status: "unrun" };
    using _tap = probe.awaited ? context.output.tap(probe.read) : undefined;
    const started = Promise.withResolvers<void>();
    const service = this.#launch({ ...context, onSpawn: started.resolve }, execute, fingerprint);
    const late = Promise.withResolvers<"late">();
    const timer = setTimeout(() => late.resolve("late"), timeout);
    const first = await Promise.race([
      started.promise.then(() => probe.passed()).then(() => "ready" as const),
      service.ended,
      late.promise,
      context.scope.stopped,
    ]);
    clearTimeout(timer);
    if (first === "ready" && !service.scope.isStopped) {
      this.#running.set(task.key, service);
      return { status: "ready" };
    }
    await service.scope.stop();
    const outcome = await service.ended;
    if (context.scope.isStopped) return { status: "stopped" };
    const failure = first === "late"
      ? {
        task,
        code: TIMED_OUT,
        cause: `was not ready after ${describeDuration(timeout)}, waiting for ${probe.awaited}`,
        lastOutput: probe.lastLines,
      }
      : failureOf(task, outcome, "before it was ready");
    return { status: "failed", failure };
  }

  /** Ends a run. Services that were asked for stay up until they end or `over` resolves. */
  async finish(over: Promise<unknown>): Promise<void> {
    if (this.persists) return;
    const pinned = new Set([...this.#pinned].map(({ key }) => key));
    await this.#stopAll((key) => !pinned.has(key));
    await Promise.race([Promise.all(this.#ending), over]);
    await this.close();
  }

  async close(): Promise<void> {
    await this.#stopAll(() => true);
    await Promise.all(this.#ending);
  }
}
