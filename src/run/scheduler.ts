// Decides when each task runs. It knows nothing of commands: `perform` does the work.

import { Heap } from "../base/heap.ts";
import type { Task } from "../plan/plan.ts";
import { isSuccess, type Outcome } from "./events.ts";
import type { Scope } from "./scope.ts";

export interface Job {
  task: Task;
  scope: Scope;
  /** Nothing else runs, or can start, before this job ends. */
  alone: boolean;
  /** Run by a `{ script }` step, so its failure is that step's. */
  isStep?: boolean;
  /** Inside a `defer`, where what is needed runs even though the run has been stopped. */
  cleansUp: boolean;
  /** Lends the job's slot for as long as it only waits, or the wait could be for a task that needs that slot. */
  releaseSlotWhile<T>(waiting: Promise<T>): Promise<T>;
}

export interface SchedulerOptions {
  jobs: number;
  keepGoing: boolean;
  scope: Scope;
  perform(job: Job): Promise<Outcome>;
  takesSlot(task: Task): boolean;
  /** Told when a task's turn is over, or will never come. */
  onSettled?(task: Task, outcome: Outcome): void;
}

/** A task's one turn as a dependency or a target. */
interface Node {
  task: Task;
  /** Its place in the plan, so that one job at a time follows the order of the file. */
  rank: number;
  unsettled: number;
  waiters: Node[];
  settled: PromiseWithResolvers<Outcome>;
  outcome?: Outcome;
  /** The `defer` that needs it. */
  cleanUp?: Scope;
}

const UNRUN: Outcome = { status: "unrun" };

export class Scheduler {
  /** The latest outcome of each task that has had a turn or a call. */
  readonly outcomes = new Map<Task, Outcome>();
  readonly #options: SchedulerOptions;
  readonly #ranks: Map<Task, number>;
  readonly #nodes = new Map<Task, Node>();
  readonly #ready = new Heap<Node>();
  /** Ready, and in no need of a slot. */
  #slotless: Node[] = [];
  readonly #resuming: (() => void)[] = [];
  readonly #running = new Map<Node, Scope>();
  /** Keeps a task from running beside itself, as a dependency and a step. */
  readonly #busy = new Map<Task, Promise<unknown>>();
  /** What each waiting step waits for. */
  readonly #waits = new Set<Node[]>();
  #slotsTaken = 0;
  #halted = false;

  constructor(tasks: Task[], options: SchedulerOptions) {
    this.#options = options;
    this.#ranks = new Map(tasks.map((task, index) => [task, index]));
  }

  async run(targets: Task[]): Promise<void> {
    this.#request(targets);
    this.#dispatch();
    // A map's iterator also meets the nodes that steps ask for meanwhile.
    for (const node of this.#nodes.values()) await node.settled.promise;
  }

  /** Runs a task as a step of `caller`: its dependencies once, and itself at this place, in the caller's slot. */
  async call(task: Task, caller: Job, perform: (job: Job) => Promise<Outcome>): Promise<Outcome> {
    const deps = this.#request(task.deps, caller.cleansUp ? caller.scope : undefined);
    const awaited = [...deps, ...this.#nodesOf(task.after)].filter((node) => !node.outcome);
    if (awaited.length > 0) {
      const settled = Promise.all(awaited.map((node) => node.settled.promise));
      this.#waits.add(awaited);
      await caller.releaseSlotWhile(Promise.race([settled, caller.scope.stopped]));
      this.#waits.delete(awaited);
    }
    const outcomes = deps.map((node) => node.outcome ?? UNRUN);
    if (!outcomes.every(isSuccess)) {
      return outcomes.find(({ status }) => status === "failed") ?? { status: "stopped" };
    }
    const { scope, alone, cleansUp, releaseSlotWhile } = caller;
    const job = { task, scope, alone, cleansUp, releaseSlotWhile, isStep: true };
    return await this.#exclusively(job, () => perform(job));
  }

  /** Fails the run from outside any job. */
  halt(): void {
    if (this.#options.keepGoing || this.#halted) return;
    this.#halted = true;
    for (const [node, scope] of this.#running) if (!node.cleanUp) scope.stop();
  }

  #nodesOf(tasks: Task[]): Node[] {
    return tasks.map((task) => this.#nodes.get(task)).filter((node) => node !== undefined);
  }

  #request(tasks: Task[], cleanUp?: Scope): Node[] {
    const added: Node[] = [];
    const wanted = new Set(tasks);
    for (const task of wanted) {
      let node = this.#nodes.get(task);
      const lostItsTurn = node?.outcome?.status === "unrun" || node?.outcome?.status === "stopped";
      if (node && !(cleanUp && (lostItsTurn || !node.outcome))) continue;
      if (!node || lostItsTurn) {
        node = {
          task,
          rank: this.#ranks.get(task)!,
          unsettled: 0,
          waiters: [],
          settled: Promise.withResolvers(),
        };
        this.#nodes.delete(task);
        this.#nodes.set(task, node);
        added.push(node);
      }
      node.cleanUp ??= cleanUp;
      for (const dep of task.skipped ? [] : task.deps) wanted.add(dep);
    }
    for (const node of added) {
      for (const earlier of this.#nodesOf([...node.task.deps, ...node.task.after])) {
        if (earlier.outcome) continue;
        earlier.waiters.push(node);
        node.unsettled++;
      }
      if (node.unsettled === 0) this.#enqueue(node);
    }
    return this.#nodesOf(tasks);
  }

  #enqueue(node: Node): void {
    if (this.#options.takesSlot(node.task) && this.#mayStart(node)) this.#ready.push(node);
    else this.#slotless.push(node);
  }

  #mayStart({ task, cleanUp }: Node): boolean {
    if (cleanUp ? cleanUp.isStopped : this.#halted || this.#options.scope.isStopped) return false;
    return this.#nodesOf(task.deps).every(({ outcome = UNRUN }) => isSuccess(outcome));
  }

  #dispatch(): void {
    const starting: Node[] = [];
    while (true) {
      const hasSlot = this.#slotsTaken < this.#options.jobs;
      if (hasSlot && this.#resuming.length > 0) {
        this.#slotsTaken++;
        this.#resuming.shift()!();
        continue;
      }
      const node = this.#slotless.pop() ?? (hasSlot ? this.#ready.pop() : undefined);
      if (!node) break;
      const { task } = node;
      if (!this.#mayStart(node)) this.#settle(node, UNRUN);
      else if (!task.skipped && !task.body && !task.defer) this.#settle(node, { status: "empty" });
      else {
        if (this.#options.takesSlot(task)) this.#slotsTaken++;
        this.#running.set(node, (node.cleanUp ?? this.#options.scope).child());
        starting.push(node);
      }
    }
    if (starting.length === 0) return;
    const blocked = [...this.#waits].filter((awaited) => awaited.some((node) => !node.outcome)).length;
    const isOnlyOne = starting.length === 1 && this.#running.size - blocked <= 1 && this.#ready.size === 0;
    for (const node of starting) this.#start(node, isOnlyOne || this.#options.jobs === 1);
  }

  async #start(node: Node, alone: boolean): Promise<void> {
    const { task } = node;
    const scope = this.#running.get(node)!;
    const slot = this.#options.takesSlot(task) ? 1 : 0;
    const job: Job = {
      task,
      scope,
      alone,
      cleansUp: Boolean(node.cleanUp),
      releaseSlotWhile: this.#lender(slot),
    };
    const outcome = await this.#exclusively(job, () => {
      // A step may have run it already, which is its turn as a dependency too.
      const earlier = this.outcomes.get(task);
      const counts = earlier && (isSuccess(earlier) || earlier.status === "failed");
      return counts ? Promise.resolve(earlier) : this.#options.perform(job);
    });
    this.#running.delete(node);
    scope[Symbol.dispose]();
    this.#slotsTaken -= slot;
    if (outcome.status === "failed") this.halt();
    this.#settle(node, outcome);
    this.#dispatch();
  }

  async #exclusively(job: Job, work: () => Promise<Outcome>): Promise<Outcome> {
    const { task } = job;
    const earlier = this.#busy.get(task);
    const mine = Promise.withResolvers<void>();
    this.#busy.set(task, mine.promise);
    if (earlier) await job.releaseSlotWhile(earlier);
    const outcome = job.scope.isStopped ? UNRUN : await work();
    this.outcomes.set(task, outcome);
    if (this.#busy.get(task) === mine.promise) this.#busy.delete(task);
    mine.resolve();
    return outcome;
  }

  /** Members of a `pll` may wait at once. The slot comes back when the last of them goes on. */
  #lender(slot: number): Job["releaseSlotWhile"] {
    let waits = 0;
    let regained = Promise.resolve();
    return async (waiting) => {
      await regained;
      if (waits++ === 0) {
        this.#slotsTaken -= slot;
      }
      this.#dispatch();
      try {
        return await waiting;
      } finally {
        if (--waits === 0) {
          if (slot) regained = new Promise((resume) => this.#resuming.push(resume));
          this.#dispatch();
          await regained;
        }
      }
    };
  }

  #settle(node: Node, outcome: Outcome): void {
    node.outcome = outcome;
    if (!this.outcomes.has(node.task)) this.outcomes.set(node.task, outcome);
    node.settled.resolve(outcome);
    this.#options.onSettled?.(node.task, outcome);
    for (const waiter of node.waiters) if (--waiter.unsettled === 0) this.#enqueue(waiter);
  }
}
