// Runs a step. A step is a command, a list, a `pll` or a call, and it may have options such as a timeout.

import { describeDuration } from "../base/duration.ts";
import { VrError } from "../base/errors.ts";
import { FALSE_EXIT_CODE } from "../config/formats/module_host.ts";
import type { Step, Task } from "../plan/plan.ts";
import { type CommandContext, runCommand } from "./command.ts";
import { isSuccess, isTrusted, type Outcome } from "./events.ts";
import { ScriptOutput } from "./output.ts";
import type { Job } from "./scheduler.ts";
import { inBackground, inParallel } from "./terminal_role.ts";

/** Everything that a step needs from its script and from the run. */
export interface StepContext extends Omit<Job, "runsAlone">, CommandContext {
  /** Another task has failed. A command that was left to finish must be the last one. */
  isHalted?(): boolean;
  /** Returns the reason, if no failure may be allowed now. */
  objectToAllowing?(): string | undefined;
  call(task: Task, context: StepContext): Promise<Outcome>;
}

export type Execute = (context: StepContext) => Promise<Outcome>;

const RAN: Outcome = { status: "ran" };
const UNTRUSTED: Outcome = { status: "ran", isUntrusted: true };
export const TIMEOUT_EXIT_CODE = 124;

/** Joins the outcomes of steps that all let the script go on. */
function joinSuccesses(outcomes: Outcome[]): Outcome {
  return outcomes.every(isTrusted) ? RAN : UNTRUSTED;
}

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
  const outcomes = await Promise.all(steps.map(async (step, index) => {
    const label = `${context.label}.${index + 1}`;
    const outcome = await runStep(step, { ...context, scope, label, role: inParallel(context.role) });
    if (isSuccess(outcome)) return outcome;
    firstFailure ??= outcome;
    await scope.stop();
    return outcome;
  }));
  return firstFailure ?? joinSuccesses(outcomes);
}

async function runSerial(steps: Step[], context: StepContext): Promise<Outcome> {
  const outcomes: Outcome[] = [];
  for (const step of steps) {
    const outcome = await runStep(step, context);
    if (!isSuccess(outcome)) return outcome;
    outcomes.push(outcome);
  }
  return joinSuccesses(outcomes);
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
    if (outcome.status !== "failed" || outcome.isFinal) return outcome;
    const { failure } = outcome;
    if (failure.diagnostics || attempt > retries || context.scope.isStopped) return outcome;
    context.observer.event({ type: "retry", failure, attempt: attempt + 1, attempts: retries + 1 });
  }
}

/**
 * Runs an `if` or an `upToDate`. The outcome is `skipped` if it says no, and `failed` if it gives no answer. The command
 * gets no stdin, and its output reaches no listener.
 */
export async function runCheck(check: Step, context: StepContext): Promise<Outcome> {
  const output = new ScriptOutput(context.observer, { forceLabels: false });
  const role = { ...inBackground(context.role), inService: false };
  const outcome = await runStep(check, { ...context, output, role, onSpawn: undefined });
  if (outcome.status !== "failed") return outcome;
  const { command, code } = outcome.failure;
  const saysNo = command && (!command.call || code === FALSE_EXIT_CODE);
  return saysNo ? { status: "skipped", condition: outcome.failure } : outcome;
}

/** Applies `allowFailure` to the outcome of a task or a step. It does not cover vr's own errors. */
export async function allowFailure(
  outcome: Outcome,
  context: StepContext,
  isStep: boolean,
): Promise<Outcome> {
  if (outcome.status !== "failed" || outcome.isFinal || outcome.failure.diagnostics) return outcome;
  const { failure } = outcome;
  const objection = context.objectToAllowing?.();
  if (objection) {
    const cause = `${
      failure.cause ?? `failed with exit code ${failure.code}`
    }, which is not allowed ${objection}`;
    return { status: "failed", failure: { ...failure, cause }, isFinal: true };
  }
  await context.output.showHeld(context);
  context.observer.event({
    type: "allowedFailure",
    failure,
    isOfStep: isStep && failure.task === context.task,
  });
  return { status: "allowed to fail", failure };
}

async function runOptional(
  { step, condition, allowsFailure }: Step & { kind: "optional" },
  context: StepContext,
): Promise<Outcome> {
  const answer = condition ? await runCheck(condition, context) : RAN;
  if (answer.status === "skipped") {
    context.observer.event({ type: "stepSkipped", condition: answer.condition! });
    return RAN;
  }
  const own = isSuccess(answer) ? await runStep(step, context) : answer;
  const outcome = allowsFailure ? await allowFailure(own, context, true) : own;
  return isSuccess(outcome) ? joinSuccesses([outcome]) : outcome;
}

export async function runStep(step: Step, context: StepContext): Promise<Outcome> {
  if (context.scope.isStopped || (!context.isCleanUp && context.isHalted?.())) return { status: "stopped" };
  switch (step.kind) {
    case "command":
      return await failOnVrError(context.task, () => runCommand(step, context));
    case "serial":
      return await runSerial(step.steps, context);
    case "parallel":
      return await runParallel(step.steps, context);
    case "guard":
      return await runGuarded(step, context);
    case "optional":
      return await runOptional(step, context);
    case "call": {
      const outcome = await context.call(step.task, context);
      if (isSuccess(outcome)) return joinSuccesses([outcome]);
      return outcome.status === "unrun" ? { status: "stopped" } : outcome;
    }
  }
}
