// Runs a step. A step is a command, a list, a `pll` or a call, and it may have options such as a timeout.

import { describeDuration } from "../base/duration.ts";
import { VrError } from "../base/errors.ts";
import { listFirstNames } from "../base/suggest.ts";
import { FALSE_EXIT_CODE } from "../config/formats/module_host.ts";
import type { Step, Task } from "../plan/plan.ts";
import { type CommandContext, runCommand } from "./command.ts";
import { isSuccess, isTrusted, type Outcome, UNTRUSTED } from "./events.ts";
import { ScriptOutput } from "./output.ts";
import type { Job } from "./scheduler.ts";
import { inBackground, inParallel } from "./terminal_role.ts";

/** Notes what some files hold. Its result lists those that have changed since. */
export type WatchFiles = () => Promise<() => Promise<string[]>>;

/** Everything that a step needs from its script and from the run. */
export interface StepContext extends Omit<Job, "runsAlone">, CommandContext {
  /** Another task has failed. A command that was left to finish must be the last one. */
  isHalted?(): boolean;
  watchStagedFiles?: WatchFiles;
  call(task: Task, context: StepContext): Promise<Outcome>;
}

export type Execute = (context: StepContext) => Promise<Outcome>;

const RAN: Outcome = { status: "ran" };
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

/**
 * Runs work whose failure would not end the run. In a pre-commit hook it does end the run if a staged file has changed,
 * because a later script would check that half-written file, or add it to the commit.
 */
async function guardStagedFiles(context: StepContext, work: () => Promise<Outcome>): Promise<Outcome> {
  const findChanged = await context.watchStagedFiles?.();
  const outcome = await work();
  if (outcome.status !== "failed" || outcome.isFinal) return outcome;
  const changed = listFirstNames(await findChanged?.() ?? []);
  if (!changed) return outcome;
  const { failure } = outcome;
  const cause = `${
    failure.cause ?? `failed with exit code ${failure.code}`
  } after ${changed} changed, so the hook stops`;
  return { status: "failed", failure: { ...failure, cause }, isFinal: true };
}

async function runGuarded(
  { step, timeout, retries }: Step & { kind: "guard" },
  context: StepContext,
): Promise<Outcome> {
  const run = () => timeout ? runTimed(step, context, timeout) : runStep(step, context);
  for (let attempt = 1;; attempt++) {
    const outcome = await (attempt > retries ? run() : guardStagedFiles(context, run));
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
  const outcome = await guardStagedFiles(
    context,
    () => runStep(check, { ...context, output, role, onSpawn: undefined }),
  );
  if (outcome.status !== "failed" || outcome.isFinal) return outcome;
  const { command, code } = outcome.failure;
  const saysNo = command && (!command.call || code === FALSE_EXIT_CODE);
  return saysNo ? { status: "skipped", condition: outcome.failure } : outcome;
}

/** Runs a task or a step that has `allowFailure`. The key does not cover vr's own errors. */
export async function allowingFailure(
  context: StepContext,
  work: () => Promise<Outcome>,
  { isStep = false } = {},
): Promise<Outcome> {
  const outcome = await guardStagedFiles(context, work);
  if (outcome.status !== "failed" || outcome.isFinal || outcome.failure.diagnostics) return outcome;
  const { failure } = outcome;
  await context.output.showHeld(context);
  context.observer.event({
    type: "allowedFailure",
    failure,
    isOfStep: isStep && failure.task === context.task,
  });
  return { status: "allowed to fail", failure };
}

async function runIf(condition: Step | undefined, step: Step, context: StepContext): Promise<Outcome> {
  const answer = condition ? await runCheck(condition, context) : RAN;
  if (answer.status !== "skipped") return isSuccess(answer) ? await runStep(step, context) : answer;
  context.observer.event({ type: "stepSkipped", condition: answer.condition! });
  return RAN;
}

async function runOptional(
  { step, condition, allowsFailure }: Step & { kind: "optional" },
  context: StepContext,
): Promise<Outcome> {
  const run = () => runIf(condition, step, context);
  const outcome = await (allowsFailure ? allowingFailure(context, run, { isStep: true }) : run());
  return isSuccess(outcome) ? joinSuccesses([outcome]) : outcome;
}

/** Runs every command of a `defer`, even after one fails. It returns a failure only if that must stop a hook. */
export async function runDefer(defer: Step, context: StepContext): Promise<Outcome | undefined> {
  using scope = context.scope.createDetachedScope();
  let final: Outcome | undefined;
  for (const step of defer.kind === "serial" ? defer.steps : [defer]) {
    const outcome = await guardStagedFiles(
      context,
      () => runStep(step, { ...context, scope, isCleanUp: true }),
    );
    if (outcome.status !== "failed") continue;
    if (outcome.isFinal && context.watchStagedFiles) final ??= outcome;
    context.observer.event({ type: "cleanUpFailed", failure: outcome.failure });
  }
  return final;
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
