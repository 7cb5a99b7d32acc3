// Manages the locks of one run. A task holds a claim on its outputs. A tracked task also holds the lock on its state.

import { describeError } from "../../base/errors.ts";
import { inheritedLocks, lockEnvironment, TaskLock, type Waiter, waitForLocks } from "../../locks/lock.ts";
import { OutputClaim } from "../../locks/output_claims.ts";
import { homeOf, makeStateFolder } from "../../state/state_folder.ts";
import { lockPathOf } from "../../state/task_state.ts";
import type { TaskFiles } from "../../task_files/task_files.ts";
import { findReachable, isTracked, type Task } from "../../plan/plan.ts";
import type { StepContext } from "../steps.ts";

export interface HeldLocks extends Disposable {
  /** Whether the task may read and write its record. */
  hasStateLock: boolean;
  /** Whether another script may have written to the task's outputs while the task held these locks. */
  hadConcurrentWriter(): boolean;
}

async function terminateOrphans(scopeId: string): Promise<void> {
  await (await import("../process_tree.ts")).terminateOrphans(scopeId);
}

export class Locks {
  /** Maps the path of each lock to the task that holds it. */
  readonly #holders = new Map<string, Task>();
  /** The ids of this run's claims, including the claims that it has not taken yet. */
  readonly #ownClaims = new Set<string>();
  #released = Promise.withResolvers<void>();

  constructor(readonly warn: (message: string) => void) {}

  /** Lists the locks that cannot be released before `task` ends. */
  #listHeldFor(task: Task): string[] {
    const waitsForTask = (holder: Task) =>
      holder === task ||
      findReachable(holder.calls, (each) => [...each.deps, ...each.calls, ...each.after]).has(task);
    return [
      ...inheritedLocks(),
      ...[...this.#holders].filter(([, holder]) => waitsForTask(holder)).map(([path]) => path),
    ];
  }

  /** Returns the environment that tells a nested vr which locks it must not wait for. */
  environmentFor(task: Task): Record<string, string> {
    return lockEnvironment(this.#listHeldFor(task));
  }

  #hold(path: string, task: Task, resources: DisposableStack): void {
    this.#holders.set(path, task);
    resources.defer(() => {
      this.#holders.delete(path);
      this.#released.resolve();
      this.#released = Promise.withResolvers();
    });
  }

  /** `attempt` takes a lock, or returns the locks that block it. The result is false after a stop or a deadlock. */
  async #acquire(context: StepContext, attempt: () => { id: string; label: string }[]): Promise<boolean> {
    const { task, scope, observer } = context;
    const blockers = attempt();
    if (blockers.length === 0) return true;
    const externalBlocker = blockers.find(({ id }) => !this.#holders.has(id) && !this.#ownClaims.has(id));
    if (externalBlocker) observer.event({ type: "waiting", task, running: externalBlocker.label });
    const waiter: Waiter = {
      held: () => this.#listHeldFor(task),
      isCancelled: () => scope.isStopped,
      nextRelease: () => this.#released.promise,
    };
    return await context.releaseSlotWhile(waitForLocks(() => attempt().map(({ id }) => id), waiter));
  }

  async #claimOutputs(
    context: StepContext,
    files: TaskFiles,
    resources: DisposableStack,
  ): Promise<OutputClaim> {
    const { task, scope } = context;
    const claim = resources.use(new OutputClaim(files, isTracked(task) ? scope.scopeId : undefined));
    this.#ownClaims.add(claim.id);
    const isTaken = !task.service &&
      await this.#acquire(context, () => claim.tryTake(this.#listHeldFor(task)));
    if (!isTaken && !scope.isStopped) claim.takeWithoutWaiting(this.#listHeldFor(task));
    this.#hold(claim.id, task, resources);
    for (const scopeId of new Set(claim.orphanScopeIds)) await terminateOrphans(scopeId);
    return claim;
  }

  async #lockState(context: StepContext, resources: DisposableStack): Promise<boolean> {
    const { task, scope } = context;
    const { file } = task.script;
    try {
      makeStateFolder(file);
      const lock = resources.use(new TaskLock(await lockPathOf(task)));
      if (!await this.#acquire(context, () => lock.tryTake() ? [] : [{ id: lock.path, label: task.label }])) {
        return false;
      }
      if (lock.processTag) await terminateOrphans(lock.processTag);
      lock.processTag = scope.scopeId;
      this.#hold(lock.path, task, resources);
      return true;
    } catch (thrown) {
      this.warn(`nothing is skipped, since ${homeOf(file)}/.vr cannot be used: ${describeError(thrown)}`);
      return false;
    }
  }

  /** Waits until no other script uses the task's files. If waiting would cause a deadlock, the task does not wait. */
  async acquireAll(context: StepContext, files: TaskFiles): Promise<HeldLocks> {
    using resources = new DisposableStack();
    const claim = files.outputs.sets.length > 0
      ? await this.#claimOutputs(context, files, resources)
      : undefined;
    const hasStateLock = isTracked(context.task) && !context.scope.isStopped &&
      await this.#lockState(context, resources);
    const held = resources.move();
    return {
      hasStateLock,
      hadConcurrentWriter: () => claim?.hasConcurrentWriter(this.#listHeldFor(context.task)) ?? false,
      [Symbol.dispose]: () => held.dispose(),
    };
  }
}
