// Decides when each task runs. The scheduler knows nothing about commands, because `perform` does the work.

import { Heap } from "../base/heap.ts";
import type { Task } from "../plan/plan.ts";
import { isSuccess, type Outcome } from "./events.ts";
import type { Scope } from "./scope.ts";

export interface Job {
  task: Task;
  scope: Scope;
  /** No other job runs, or can start, before this job ends. */
  runsAlone?: boolean;
  /** A `{ script }` step runs the job, so a failure of the job is a failure of that step. */
  isStep?: boolean;
  /** The job is part of a `defer`. The tasks that it needs run even if the run has been stopped. */
  isCleanUp: boolean;
  /** Releases the job slot while the job waits. Otherwise the job could wait for a task that needs this slot. */
  releaseSlotWhile<T>(waiting: Promise<T>): Promise<T>;
}

interface SchedulerOptions {
  jobs: number;
  keepGoing: boolean;
  scope: Scope;
  perform(job: Job): Promise<Outcome>;
  takesSlot(task: Task): boolean;
  /** After a failure, such a task is left to end by itself. */
  mustFinish?(task: Task): boolean;
  /** Called when a task must wait for a job slot. `listWaiting` lists the tasks that wait when it is called. */
  onSlotsFull?(listWaiting: () => Task[]): void;
  /** Called when a task has finished, or when it is certain that the task will not run. */
  onSettled?(task: Task, outcome: Outcome): void;
}

/** The single run of a task as a dependency or a target. */
interface Node {
  task: Task;
  /** The task's position in the plan. With one job slot, it makes tasks run in the order of the file. */
  rank: number;
  pendingCount: number;
  waiters: Node[];
  settled: PromiseWithResolvers<Outcome>;
  outcome?: Outcome;
  /** If a `defer` needs the task, this is the scope of that `defer`. */
  cleanUpScope?: Scope;
}

const UNRUN: Outcome = { status: "unrun" };

export class Scheduler {
  /** The latest outcome of each task that was scheduled, or was called by a step. */
  readonly outcomes = new Map<Task, Outcome>();
  readonly #options: SchedulerOptions;
  readonly #ranks: Map<Task, number>;
  readonly #nodes = new Map<Task, Node>();
  readonly #ready = new Heap<Node>();
  /** Nodes that are ready and need no job slot. */
  readonly #readyWithoutSlot: Node[] = [];
  readonly #waitingForSlot: (() => void)[] = [];
  readonly #running = new Map<Node, Scope>();
  /** Prevents two concurrent runs of one task, for example as a dependency and as a step. */
  readonly #activeRuns = new Map<Task, Promise<unknown>>();
  /** Each entry lists the nodes that one `{ script }` step is waiting for. */
  readonly #stepWaits = new Set<Node[]>();
  #slotsTaken = 0;
  #halted = false;

  constructor(tasks: Task[], options: SchedulerOptions) {
    this.#options = options;
    this.#ranks = new Map(tasks.map((task, index) => [task, index]));
  }

  async run(targets: Task[]): Promise<void> {
    this.#request(targets);
    this.#dispatch();
    // The iterator of a map also visits the nodes that steps add during the loop.
    for (const node of this.#nodes.values()) await node.settled.promise;
  }

  /**
   * Runs a task as a step of `caller`, in the caller's job slot. The task runs on every call, but its dependencies run
   * only once.
   */
  async call(task: Task, caller: Job, perform: (job: Job) => Promise<Outcome>): Promise<Outcome> {
    const deps = this.#request(task.deps, caller.isCleanUp ? caller.scope : undefined);
    const awaited = [...deps, ...this.#nodesOf(task.after)].filter((node) => !node.outcome);
    if (awaited.length > 0) {
      const settled = Promise.all(awaited.map((node) => node.settled.promise));
      this.#stepWaits.add(awaited);
      await caller.releaseSlotWhile(Promise.race([settled, caller.scope.stopped]));
      this.#stepWaits.delete(awaited);
    }
    const outcomes = deps.map((node) => node.outcome ?? UNRUN);
    if (!outcomes.every(isSuccess)) {
      const failed = outcomes.find((outcome) => outcome.status === "failed");
      return failed ? { ...failed, isFinal: true } : { status: "stopped" };
    }
    const { scope, runsAlone, isCleanUp, releaseSlotWhile } = caller;
    const job = { task, scope, runsAlone, isCleanUp, releaseSlotWhile, isStep: true };
    return await this.#runExclusively(job, () => perform(job));
  }

  /** Stops the run after a failure, unless `keepGoing` is set. The jobs that a `defer` needs continue. */
  halt(): void {
    if (this.#options.keepGoing || this.#halted) return;
    this.#halted = true;
    for (const [{ task, cleanUpScope }, scope] of this.#running) {
      if (!cleanUpScope && !this.#options.mustFinish?.(task)) scope.stop();
    }
  }

  get isHalted(): boolean {
    return this.#halted;
  }

  #nodesOf(tasks: Task[]): Node[] {
    return tasks.map((task) => this.#nodes.get(task)).filter((node) => node !== undefined);
  }

  #request(tasks: Task[], cleanUpScope?: Scope): Node[] {
    const added: Node[] = [];
    const wanted = new Set(tasks);
    for (const task of wanted) {
      let node = this.#nodes.get(task);
      const wasCancelled = node?.outcome?.status === "unrun" || node?.outcome?.status === "stopped";
      if (node && !(cleanUpScope && (wasCancelled || !node.outcome))) continue;
      if (!node || wasCancelled) {
        const rank = this.#ranks.get(task)!;
        node = { task, rank, pendingCount: 0, waiters: [], settled: Promise.withResolvers() };
        this.#nodes.delete(task);
        this.#nodes.set(task, node);
        added.push(node);
      }
      node.cleanUpScope ??= cleanUpScope;
      for (const dep of task.skipped ? [] : task.deps) wanted.add(dep);
    }
    for (const node of added) {
      for (const earlier of this.#nodesOf([...node.task.deps, ...node.task.after])) {
        if (earlier.outcome) continue;
        earlier.waiters.push(node);
        node.pendingCount++;
      }
      if (node.pendingCount === 0) this.#enqueue(node);
    }
    return this.#nodesOf(tasks);
  }

  #enqueue(node: Node): void {
    if (this.#options.takesSlot(node.task) && this.#mayStart(node)) this.#ready.push(node);
    else this.#readyWithoutSlot.push(node);
  }

  #mayStart({ task, cleanUpScope }: Node): boolean {
    if (cleanUpScope ? cleanUpScope.isStopped : this.#halted || this.#options.scope.isStopped) return false;
    const required = task.upstream ? [...task.deps, ...task.upstream] : task.deps;
    return this.#nodesOf(required).every(({ outcome = UNRUN }) => isSuccess(outcome));
  }

  #dispatch(): void {
    const starting: Node[] = [];
    while (true) {
      const hasSlot = this.#slotsTaken < this.#options.jobs;
      if (hasSlot && this.#waitingForSlot.length > 0) {
        this.#slotsTaken++;
        this.#waitingForSlot.shift()!();
        continue;
      }
      const node = this.#readyWithoutSlot.pop() ?? (hasSlot ? this.#ready.pop() : undefined);
      if (!node) break;
      const { task } = node;
      if (!this.#mayStart(node)) this.#settle(node, UNRUN);
      else if (!task.skipped && !task.body && !task.defer) this.#settle(node, { status: "empty" });
      else {
        if (this.#options.takesSlot(task)) this.#slotsTaken++;
        this.#running.set(node, (node.cleanUpScope ?? this.#options.scope).child());
        starting.push(node);
      }
    }
    if (this.#ready.size > 0) this.#options.onSlotsFull?.(() => this.#listWaiting());
    if (starting.length === 0) return;
    const blocked = [...this.#stepWaits].filter((awaited) => awaited.some((node) => !node.outcome)).length;
    const isOnlyOne = starting.length === 1 && this.#running.size - blocked <= 1 && this.#ready.size === 0;
    for (const node of starting) this.#start(node, isOnlyOne || this.#options.jobs === 1);
  }

  #listWaiting(): Task[] {
    return [...this.#nodes.values()]
      .filter((node) =>
        node.pendingCount === 0 && !node.outcome && !this.#running.has(node) && this.#mayStart(node)
      )
      .map(({ task }) => task);
  }

  async #start(node: Node, runsAlone: boolean): Promise<void> {
    const { task } = node;
    const scope = this.#running.get(node)!;
    const slotCount = this.#options.takesSlot(task) ? 1 : 0;
    const releaseSlotWhile = this.#createSlotReleaser(slotCount);
    const job: Job = { task, scope, runsAlone, isCleanUp: Boolean(node.cleanUpScope), releaseSlotWhile };
    const outcome = await this.#runExclusively(job, () => {
      // If a step has already run the task, that also counts as its run as a dependency.
      const earlier = this.outcomes.get(task);
      const hasAlreadyRun = earlier && (isSuccess(earlier) || earlier.status === "failed");
      return hasAlreadyRun ? Promise.resolve(earlier) : this.#options.perform(job);
    });
    this.#running.delete(node);
    scope[Symbol.dispose]();
    this.#slotsTaken -= slotCount;
    if (outcome.status === "failed") this.halt();
    this.#settle(node, outcome);
    this.#dispatch();
  }

  async #runExclusively(job: Job, work: () => Promise<Outcome>): Promise<Outcome> {
    const { task } = job;
    const earlier = this.#activeRuns.get(task);
    const finished = Promise.withResolvers<void>();
    this.#activeRuns.set(task, finished.promise);
    if (earlier) await job.releaseSlotWhile(earlier);
    const outcome = job.scope.isStopped ? UNRUN : await work();
    this.outcomes.set(task, outcome);
    if (this.#activeRuns.get(task) === finished.promise) this.#activeRuns.delete(task);
    finished.resolve();
    return outcome;
  }

  /** Several members of a `pll` may wait at the same time. The job takes its slot again when the last wait ends. */
  #createSlotReleaser(slotCount: number): Job["releaseSlotWhile"] {
    let waitCount = 0;
    let slotReacquired = Promise.resolve();
    return async (waiting) => {
      await slotReacquired;
      if (waitCount === 0) this.#slotsTaken -= slotCount;
      waitCount++;
      this.#dispatch();
      try {
        return await waiting;
      } finally {
        waitCount--;
        if (waitCount === 0) {
          if (slotCount) slotReacquired = new Promise((resume) => this.#waitingForSlot.push(resume));
          this.#dispatch();
          await slotReacquired;
        }
      }
    };
  }

  #settle(node: Node, outcome: Outcome): void {
    node.outcome = outcome;
    if (!this.outcomes.has(node.task)) this.outcomes.set(node.task, outcome);
    node.settled.resolve(outcome);
    this.#options.onSettled?.(node.task, outcome);
    for (const waiter of node.waiters) {
      waiter.pendingCount--;
      if (waiter.pendingCount === 0) this.#enqueue(waiter);
    }
  }
}
