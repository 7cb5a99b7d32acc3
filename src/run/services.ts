// Manages services, which are long-running scripts. For the scheduler, a service is finished when it is ready. This
// module then keeps its process running. Under `--watch`, the process can outlive a run.

import { effectiveDependencies, findReachable, hasWork, type Plan, type Task } from "../plan/plan.ts";
import type { Failure, Observer, Outcome } from "./events.ts";
import { ReadinessProbe } from "./readiness.ts";
import type { Scope } from "./scope.ts";
import { reuseServer, takeTurnToStart, timeoutOf, waitUntilReady } from "./service_start.ts";
import { type Execute, failOnVrError, type StepContext } from "./steps.ts";

interface Service {
  task: Task;
  scope: Scope;
  /** The fingerprint that the service had when it started. It is known only under `--watch`. */
  fingerprint?: string;
  /** Resolves when the service's processes have exited and its `defer` has run. */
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
  /** By task key, in the order in which the services became ready. */
  readonly #running = new Map<string, Service>();
  /** The tasks that still need each service. */
  #neededBy = new Map<Task, Set<Task>>();
  #requested: Task[] = [];
  #keepRunning = new Set<Task>();
  readonly #exitListeners = new Map<StepContext, (failure: Failure) => void>();
  #onUnexpectedExit: (failure: Failure) => void = () => {};
  readonly #pendingExits = new Set<Promise<Outcome>>();
  /** The tasks of the run that may still start, or are running. */
  #unsettled = new Set<Task>();
  /** How each service of the run has settled. */
  #outcomes = new Map<Task, Outcome["status"] | undefined>();

  /** If `persists` is true, services keep running between runs. */
  constructor(readonly persists = false) {}

  /** Starts a run. `onUnexpectedExit` is called if a ready service fails, or exits while a task needs it. */
  async begin({ tasks, targets }: Plan, onUnexpectedExit: (failure: Failure) => void): Promise<void> {
    const services = tasks.filter((task) => task.service && !task.skipped);
    this.#requested = this.persists ? services : targets.flatMap((target) => {
      if (target.service) return [target];
      return hasWork(target) ? [] : servicesNeededBy(target);
    });
    this.#keepRunning = findReachable(this.#requested, servicesNeededBy);
    this.#neededBy = new Map(services.map((service) => [service, new Set()]));
    for (const task of tasks.filter(hasWork)) {
      for (const service of servicesNeededBy(task)) this.#neededBy.get(service)!.add(task);
    }
    this.#onUnexpectedExit = onUnexpectedExit;
    this.#outcomes = new Map(services.map((service) => [service, undefined]));
    this.#unsettled = new Set(tasks.filter(hasWork));
    await this.#stopAll((key) => !services.some((task) => task.key === key));
  }

  /** The keys of the services whose processes vr keeps running. */
  listRunning(): string[] {
    return [...this.#running.keys()];
  }

  /** Makes each service start again in the next run, whatever its fingerprint is. */
  restartAll(): void {
    for (const service of this.#running.values()) service.fingerprint = undefined;
  }

  async #stop(key: string): Promise<void> {
    const service = this.#running.get(key);
    await service?.scope.stop();
    await service?.ended;
  }

  /** Stops services in reverse order, so that each one stops before the services that it depends on. */
  async #stopAll(isUnwanted: (key: string) => boolean): Promise<void> {
    for (const key of [...this.#running.keys()].reverse()) if (isUnwanted(key)) await this.#stop(key);
  }

  /** Call it when a task has finished, or when it is certain that the task will not run. */
  settle(task: Task, { status }: Outcome, observer: Observer): void {
    if (!this.#outcomes.has(task)) return this.#release(task);
    this.#outcomes.set(task, status);
    // A service that is left out keeps no other one up.
    const isLeftOut = (service: Task) =>
      ["skipped", "allowed to fail"].includes(this.#outcomes.get(service) ?? "");
    this.#keepRunning = findReachable(
      this.#requested,
      (each) => isLeftOut(each) ? [] : servicesNeededBy(each),
    );
    this.#release(task);
    const wanted = [...this.#outcomes].filter(([, status]) => status !== "skipped");
    const areAllUp = wanted.every(([{ key }, status]) =>
      status === "reused" || (status && this.#running.has(key))
    );
    if (wanted.length > 1 && areAllUp && wanted.some(([, status]) => status === "ready")) {
      observer.event({ type: "servicesReady", tasks: wanted.map(([service]) => service) });
    }
  }

  /** Stops the services that only this task needed. */
  #release(task: Task): void {
    this.#unsettled.delete(task);
    if (task.service && this.#running.has(task.key)) return;
    for (const [service, dependents] of this.#neededBy) {
      if (dependents.delete(task) && dependents.size === 0 && !this.#keepRunning.has(service)) {
        this.#stop(service.key);
      }
    }
  }

  /** Runs a script. The script fails if a service that it needs exits first. */
  async guard(context: StepContext, execute: Execute): Promise<Outcome> {
    const { task } = context;
    const isWatched = (service: Task) =>
      !service.allowsFailure && !["reused", "skipped"].includes(this.#outcomes.get(service) ?? "");
    const needed = servicesNeededBy(task).filter(isWatched);
    const failForService = (service: Task, code: number): Outcome => {
      const cause = `failed, since the service ${service.label} ended`;
      return { status: "failed", failure: { task, code, cause } };
    };
    const endedService = needed.find((service) => !this.#running.has(service.key));
    if (endedService) return failForService(endedService, 1);
    if (needed.length === 0) return await execute(context);
    using scope = context.scope.child();
    let serviceFailure: Outcome | undefined;
    this.#exitListeners.set(context, (failure) => {
      if (scope.isStopped || !needed.some(({ key }) => key === failure.task.key)) return;
      serviceFailure = failForService(failure.task, failure.code);
      scope.stop();
    });
    const outcome = await execute({ ...context, scope }).finally(() => this.#exitListeners.delete(context));
    return serviceFailure ?? outcome;
  }

  /** Whether nothing runs beside a service, now or later in the run. */
  #isLastOne(task: Task): boolean {
    const ownSteps = findReachable([task], ({ calls }) => calls);
    return this.#running.size === 0 && this.#unsettled.isSubsetOf(ownSteps);
  }

  #launch(context: StepContext, execute: Execute, fingerprint?: string): Service {
    const { task, session } = context;
    const scope = context.scope.createDetachedScope();
    const role = { ...context.role, isKeyboardTaken: session.keyboardUsers > 0 };
    if (!this.#isLastOne(task)) role.sharesWith = "other scripts";
    const serviceContext = { ...context, scope, role };
    const ended = failOnVrError(task, () => this.guard(serviceContext, execute)).then(async (outcome) => {
      const wasRunning = this.#running.get(task.key) === service;
      if (wasRunning) this.#running.delete(task.key);
      const isNeeded = [...this.#neededBy].some(([{ key }, dependents]) =>
        key === task.key && dependents.size > 0
      );
      if (wasRunning && !scope.isStopped && (outcome.status === "failed" || isNeeded)) {
        const failure = failureOf(task, outcome, isNeeded ? "while it was needed" : "after it was ready");
        for (const notify of this.#exitListeners.values()) notify(failure);
        this.#onUnexpectedExit(failure);
      } else if (wasRunning && !scope.isStopped) context.observer.event({ type: "serviceEnded", task });
      await scope.stop();
      scope[Symbol.dispose]();
      this.#release(task);
      return outcome;
    });
    this.#pendingExits.add(ended);
    ended.then(() => this.#pendingExits.delete(ended));
    const service: Service = { task, scope, fingerprint, ended };
    return service;
  }

  /** Starts a service and waits until it is ready. One that runs with the same fingerprint does not restart. */
  async start(context: StepContext, execute: Execute, fingerprint?: string): Promise<Outcome> {
    const { task } = context;
    const current = this.#running.get(task.key);
    if (current && !current.scope.isStopped && current.fingerprint === fingerprint) {
      return { status: "unaffected" };
    }
    const { ready, reuses } = task.service!;
    using _turn = reuses ? await takeTurnToStart(context) : undefined;
    if (current) context.observer.event({ type: "note", message: `restarting ${task.label}` });
    await this.#stop(task.key);
    using probe = new ReadinessProbe(ready);
    const conflict = await probe.findOccupiedAddress();
    // After a restart, what answers may be a left-over of the old process.
    if (conflict && reuses && !current) return await reuseServer(context);
    if (conflict) {
      const hint = reuses ? "" : "; to use the server that is running, add `reuse: true` to `service`";
      return { status: "failed", failure: { task, code: 1, cause: `cannot start: ${conflict}${hint}` } };
    }
    if (context.scope.isStopped) return { status: "unrun" };
    using _listener = probe.conditionText
      ? context.output.listen(probe.read, { needsBothStreams: false })
      : undefined;
    const started = Promise.withResolvers<void>();
    const service = this.#launch({ ...context, onSpawn: started.resolve }, execute, fingerprint);
    const first = await waitUntilReady(probe, context, {
      started: started.promise,
      ended: service.ended,
    });
    if (first === "ready" && !service.scope.isStopped) {
      this.#running.set(task.key, service);
      return { status: "ready" };
    }
    await service.scope.stop();
    const outcome = await service.ended;
    if (context.scope.isStopped) return { status: "stopped" };
    if (first !== "timeout") {
      return { status: "failed", failure: failureOf(task, outcome, "before it was ready") };
    }
    // Silence matters only to a wait for a line.
    const lastOutput = probe.lastLines.length > 0 || ready.line ? probe.lastLines : undefined;
    return { status: "failed", failure: { ...timeoutOf(task, probe), lastOutput } };
  }

  /** Ends a run. The services that the user asked for keep running until they exit or `stopWaiting` resolves. */
  async finish(stopWaiting: Promise<unknown>): Promise<void> {
    if (this.persists) return;
    const keptKeys = new Set([...this.#keepRunning].map(({ key }) => key));
    await this.#stopAll((key) => !keptKeys.has(key));
    await Promise.race([Promise.all(this.#pendingExits), stopWaiting]);
    await this.close();
  }

  async close(): Promise<void> {
    await this.#stopAll(() => true);
    await Promise.all(this.#pendingExits);
  }
}
