import { fail } from "../../base/errors.ts";
import { currentFolder, resolve } from "../../base/path.ts";
import type { Project } from "../../config/project.ts";
import { hasWork, type Plan } from "../../plan/plan.ts";
import { type RunOptions, runPlan, type RunResult } from "../../run/run.ts";
import type { Session } from "../../run/session.ts";
import { SignalSession } from "../../run/signals.ts";
import type { Flags } from "../flags.ts";
import { type Invocation, planInvocation, readSelection } from "../invocation.ts";
import { log, report } from "../ui/log.ts";
import { Reporter } from "../ui/reporter.ts";
import { syncHooks } from "./sync_hooks.ts";
import { terminal } from "../ui/terminal.ts";

export interface CliRunOptions extends RunOptions {
  /** The path of the trace file to write. */
  trace?: string;
}

export function readRunOptions({ jobs, keepGoing, prefix, force, trace }: Flags): CliRunOptions {
  if (jobs !== undefined && !/^[1-9]\d*$/.test(jobs)) {
    fail(`--jobs takes a whole number from 1, not "${jobs}"`);
  }
  return {
    jobs: jobs ? Number(jobs) : undefined,
    keepGoing,
    prefix,
    force,
    trace: trace && resolve(currentFolder(), trace),
  };
}

/** Runs `action` in a session that handles signals and a broken pipe, and then waits for the session's processes. */
export async function runInSession(action: (session: Session) => Promise<number>): Promise<number> {
  const session = new SignalSession(() =>
    log("info", "waiting for the commands to end; another Ctrl-C kills them")
  );
  terminal.onClosed = () => session.stop("SIGPIPE");
  return await session.run(() => action(session));
}

export async function execute(plan: Plan, settings: CliRunOptions, session: Session): Promise<RunResult> {
  report(plan.diagnostics);
  const total = plan.tasks.filter(hasWork).length;
  const observer = new Reporter(plan, {
    statusLines: total > 1 ? new (await import("../ui/status_lines.ts")).StatusLines(total) : undefined,
    trace: settings.trace ? new (await import("../ui/trace.ts")).Trace(settings.trace) : undefined,
  });
  const result = await runPlan(plan, settings, { observer, session });
  observer.reportResult(result);
  return result;
}

export async function runScripts(invocation: Invocation, project: Project): Promise<number> {
  const settings = readRunOptions(invocation.flags);
  const [name, first] = invocation.operands;
  if (
    name && (first === "--help" || first === "-h") && !invocation.flags.many &&
    !readSelection(invocation.flags)
  ) {
    if (await (await import("./usage.ts")).printUsage(project, name)) return 0;
  }
  const plan = await planInvocation(invocation, project, "run");
  await syncHooks(project);
  const hookFile = plan.tasks.some(({ stagedFiles }) => stagedFiles) && Deno.env.get("VR_PRE_COMMIT");
  if (hookFile) {
    settings.onSuccess = (await import("../../hooks/nested_run.ts")).joinPreCommitHook(plan, hookFile);
  }
  return await runInSession(async (session) => (await execute(plan, settings, session)).code);
}
