// Waits for a service to become ready, whether this vr has started it or something else.

import { describeDuration } from "../base/duration.ts";
import type { Task } from "../plan/plan.ts";
import type { Failure, Outcome } from "./events.ts";
import { ReadinessProbe } from "./readiness.ts";
import { type StepContext, TIMEOUT_EXIT_CODE } from "./steps.ts";

const WAIT_NOTICE_MS = 5000;

export function timeoutOf(task: Task, { conditionText }: ReadinessProbe): Failure {
  const cause = `was not ready after ${
    describeDuration(task.service!.timeout)
  }, waiting for ${conditionText}`;
  return { task, code: TIMEOUT_EXIT_CODE, cause };
}

/** It resolves with nothing if the run is stopped, and with the outcome of `ended` if that comes first. */
export async function waitUntilReady(
  probe: ReadinessProbe,
  { task, observer, scope }: StepContext,
  { started, ended }: { started?: Promise<void>; ended?: Promise<Outcome> } = {},
): Promise<"ready" | "timeout" | Outcome | void> {
  const { timeout } = task.service!;
  const timedOut = Promise.withResolvers<"timeout">();
  const notify = () => observer.event({ type: "waitingForService", task, awaited: probe.conditionText });
  const timers = [setTimeout(() => timedOut.resolve("timeout"), timeout)];
  if (probe.conditionText && timeout > WAIT_NOTICE_MS) timers.push(setTimeout(notify, WAIT_NOTICE_MS));
  const ready = Promise.resolve(started).then(() => probe.waitUntilReady()).then(() => "ready" as const);
  const first = await Promise.race([ready, ...ended ? [ended] : [], timedOut.promise, scope.stopped]);
  timers.forEach(clearTimeout);
  return first;
}

/** The server may still be starting. Its lines cannot be seen from here. */
export async function reuseServer(context: StepContext): Promise<Outcome> {
  const { task } = context;
  using probe = new ReadinessProbe({ ...task.service!.ready, line: undefined });
  const first = await waitUntilReady(probe, context);
  if (first === "timeout") return { status: "failed", failure: timeoutOf(task, probe) };
  return { status: first === "ready" ? "reused" : "stopped" };
}

/**
 * While one vr starts or restarts a server, its port is closed, and another vr would start a second one. So they take
 * turns. It returns nothing if the lock cannot be made.
 */
export async function takeTurnToStart(
  { task, scope, observer }: StepContext,
): Promise<Disposable | undefined> {
  const { TaskLock, waitForLocks } = await import("../locks/lock.ts");
  const { makeStateFolder } = await import("../state/state_folder.ts");
  const { lockPathOf } = await import("../state/task_state.ts");
  try {
    makeStateFolder(task.script.file);
    const lock = new TaskLock(await lockPathOf(task));
    if (!lock.tryTake()) {
      observer.event({ type: "waiting", task, running: task.label });
      const waiter = { held: () => [], isCancelled: () => scope.isStopped };
      await waitForLocks(() => lock.tryTake() ? [] : [lock.path], waiter);
    }
    return lock;
  } catch {
    return undefined;
  }
}
