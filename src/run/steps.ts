// Runs a step. A step is a command, a list, a `pll` or a call, and it may have a timeout and retries.

import { describeDuration } from "../base/duration.ts";
import { VrError } from "../base/errors.ts";
import type { Step, Task } from "../plan/plan.ts";
import { type CommandContext, runCommand } from "./command.ts";
import { isSuccess, type Outcome } from "./events.ts";
import type { Job } from "./scheduler.ts";
import { inParallel } from "./terminal_role.ts";

/** Everything that a step needs from its script and from the run. */
export interface StepContext extends Omit<Job, "runsAlone">, CommandContext {
  /** Another task has failed. A command that was left to finish must be the last one. */
  isHalted?(): boolean;
  call(task: Task, context: StepContext): Promise<Outcome>;
}

export type Execute = (context: StepContext) => Promise<Outcome>;

const RAN: Outcome = { status: "ran" };
export const TIMEOUT_EXIT_CODE = 124;

/** Turns a `VrError` that is thrown at run time into a failure of the script. */
export async function failOnVrError(task: Task, action: () => Promise<Outcome>): Promise<Outcome> {
  try {
    return await action();
  } catch (thrown) {
    if (!(thrown instanceof VrError)) throw thrown;
    return { status: "failed", failure: { task, code: 2, diagnostics: thrown.diagnostics } };
  }
}

async function runParallel(steps: Step[], context: StepContext): Promise<Outcome> {
  using scope = context.scope.child();
  let firstFailure: Outcome | undefined;
  await Promise.all(steps.map(async (step, index) => {
    const label = `${context.label}.${index + 1}`;
    const outcome = await runStep(step, { ...context, scope, label, role: inParallel(context.role) });
    if (isSuccess(outcome)) return;
    firstFailure ??= outcome;
    await scope.stop();
  }));
  return firstFailure ?? RAN;
}

async function runTimed(step: Step, context: StepContext, timeout: number): Promise<Outcome> {
  using scope = context.scope.child();
  let hasTimedOut = false;
  const timer = setTimeout(() => {
    hasTimedOut = !scope.isStopped;
    scope.stop();
  }, timeout);
  const outcome = await runStep(step, { ...context, scope });
  clearTimeout(timer);
  await scope.terminated;
  if (!hasTimedOut || context.scope.isStopped) return outcome;
  const cause = `timed out after ${describeDuration(timeout)}`;
  const command = step.kind === "command" ? step : undefined;
  return { status: "failed", failure: { task: context.task, code: TIMEOUT_EXIT_CODE, cause, command } };
}

async function runGuarded(
  { step, timeout, retries }: Step & { kind: "guard" },
  context: StepContext,
): Promise<Outcome> {
  for (let attempt = 1;; attempt++) {
    const outcome = await (timeout ? runTimed(step, context, timeout) : runStep(step, context));
    if (outcome.status !== "failed") return outcome;
    const { failure } = outcome;
    if (failure.diagnostics || attempt > retries || context.scope.isStopped) return outcome;
    context.observer.event({ type: "retry", failure, attempt: attempt + 1, attempts: retries + 1 });
  }
}

export async function runStep(step: Step, context: StepContext): Promise<Outcome> {
  if (context.scope.isStopped || (!context.isCleanUp && context.isHalted?.())) return { status: "stopped" };
  switch (step.kind) {
    case "command":
      return await failOnVrError(context.task, () => runCommand(step, context));
    case "serial":
      for (const each of step.steps) {
        const outcome = await runStep(each, context);
        if (!isSuccess(outcome)) return outcome;
      }
      return RAN;
    case "parallel":
      return await runParallel(step.steps, context);
    case "guard":
      return await runGuarded(step, context);
    case "call": {
      const outcome = await context.call(step.task, context);
      if (isSuccess(outcome)) return RAN;
      return outcome.status === "unrun" ? { status: "stopped" } : outcome;
    }
  }
}
