import { fail } from "../base/errors.ts";
import type { Project } from "../config/project.ts";
import type { Plan } from "../plan/plan.ts";
import { makePlan } from "../plan/planner.ts";
import { type RunOptions, runPlan } from "../run/run.ts";
import { Session } from "../run/signals.ts";
import type { Flags } from "./flags.ts";
import { type Invocation, requestOf } from "./invocation.ts";
import { report } from "./log.ts";
import { Reporter } from "./reporter.ts";
import { syncHooks } from "./sync_hooks.ts";
import { terminal } from "./terminal.ts";

export function runOptionsOf({ jobs, keepGoing, prefix, force }: Flags): RunOptions {
  if (jobs !== undefined && !/^[1-9]\d*$/.test(jobs)) {
    fail(`--jobs takes a whole number from 1, not "${jobs}"`);
  }
  return { jobs: jobs === undefined ? undefined : Number(jobs), keepGoing, prefix, force };
}

/** Gives `action` a session that answers signals and a closed output, and waits for its processes at the end. */
export async function inSession(action: (session: Session) => Promise<number>): Promise<number> {
  const session = new Session();
  terminal.onClosed = () => session.abandon();
  try {
    return await action(session);
  } catch (thrown) {
    session.scope.stop();
    throw thrown;
  } finally {
    await session.close();
  }
}

export async function execute(plan: Plan, options: RunOptions, session: Session): Promise<number> {
  report(plan.diagnostics);
  const observer = new Reporter(plan);
  const result = await runPlan(plan, options, { observer, session });
  observer.conclude(result);
  return result.code;
}

export async function runScripts(invocation: Invocation, project: Project): Promise<number> {
  const options = runOptionsOf(invocation.flags);
  const [name, first] = invocation.operands;
  if (name && (first === "--help" || first === "-h") && !invocation.flags.many) {
    if ((await import("./usage.ts")).printUsage(project, name)) return 0;
  }
  const plan = await makePlan(project, requestOf(invocation, project, "run"));
  await syncHooks(project);
  return await inSession((session) => execute(plan, options, session));
}
