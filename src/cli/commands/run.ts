import { fail } from "../../base/errors.ts";
import { currentFolder, resolve } from "../../base/path.ts";
import type { Project } from "../../config/project.ts";
import { hasWork, type Plan, type Step, stepsIn } from "../../plan/plan.ts";
import { type RunOptions, runPlan, type RunResult } from "../../run/run.ts";
import type { Session } from "../../run/session.ts";
import { SignalSession } from "../../run/signals.ts";
import type { Flags } from "../flags.ts";
import { type Invocation, planInvocation } from "../invocation.ts";
import { log, report } from "../ui/log.ts";
import { describeCommand, Reporter } from "../ui/reporter.ts";
import { syncHooks } from "./sync_hooks.ts";
import { terminal } from "../ui/terminal.ts";

interface CliRunOptions extends RunOptions {
  /** The path of the trace file to write. */
  trace?: string;
}

export function readRunOptions({ jobs, keepGoing, prefix, force, logs, trace, yes }: Flags): CliRunOptions {
  // The variable also answers for a vr that a command starts.
  if (yes) Deno.env.set("VR_YES", "true");
  if (jobs !== undefined && !/^[1-9]\d*$/.test(jobs)) {
    fail(`--jobs takes a whole number from 1, not "${jobs}"`);
  }
  return {
    jobs: jobs ? Number(jobs) : undefined,
    keepGoing,
    prefix,
    force,
    logs,
    trace: trace && resolve(currentFolder(), trace),
  };
}

export function reportSlowEnd(): void {
  log("info", "waiting for the commands to end; another Ctrl-C kills them");
}

function reportLostOutput(): void {
  log(
    "warn",
    "warning: a background process may end with vr, since it writes to vr; send its output to a file",
  );
}

/** Runs `action` in a session that handles signals and a broken pipe, and then waits for the session's processes. */
export async function runInSession(action: (session: Session) => Promise<number>): Promise<number> {
  const session = new SignalSession({ onSlowEnd: reportSlowEnd, onLostOutput: reportLostOutput });
  terminal.onClosed = () => session.stop("SIGPIPE");
  return await session.run(() => action(session));
}

/** A plain command that runs alone needs no saved mode and no resizing, and it starts sooner without them. */
function needsTerminalSetup({ tasks }: Plan, { services, prefix }: CliRunOptions): boolean {
  if (!terminal.isTerminal("out") && !terminal.isTerminal("err") && !Deno.stdin.isTerminal()) return false;
  const isPlain = (step: Step) =>
    step.kind === "serial" || (step.kind === "command" && !step.container && step.output === "all");
  return Boolean(services || prefix) || tasks.length > 1 ||
    tasks.some(({ body, service, caches }) => service || caches || !stepsIn(body).every(isPlain));
}

export async function execute(plan: Plan, settings: CliRunOptions, session: Session): Promise<RunResult> {
  report(plan.diagnostics);
  const hasQuestion = plan.tasks.some(({ question }) => question);
  if (hasQuestion && !await (await import("../ui/confirm.ts")).confirmPlan(plan, session)) {
    session.cancel();
    return { code: session.exitCode!, failures: [], outcomes: new Map() };
  }
  const isGraph = plan.tasks.filter(hasWork).length > 1;
  if (needsTerminalSetup(plan, settings)) (await import("../ui/terminal_setup.ts")).prepareTerminal(session);
  const observer = new Reporter(plan, {
    statusLines: isGraph ? new (await import("../ui/status_lines.ts")).StatusLines(plan) : undefined,
    trace: settings.trace ? new (await import("../ui/trace.ts")).Trace(settings.trace) : undefined,
  });
  const result = await runPlan(plan, settings, { observer, session });
  observer.reportResult(result);
  return result;
}

export async function runScripts(invocation: Invocation, project: Project): Promise<number> {
  const settings = readRunOptions(invocation.flags);
  const plan = await planInvocation(invocation, project, "run");
  await syncHooks(project);
  const isNameAlone = Object.keys(invocation.flags).length === 0 && invocation.operands.length <= 1;
  invocation.saver?.finish(isNameAlone ? plan : undefined, describeCommand);
  const hookFile = Deno.env.get("VR_PRE_COMMIT");
  if (hookFile) {
    Object.assign(settings, (await import("../../hooks/nested_run.ts")).joinPreCommitHook(plan, hookFile));
  }
  return await runInSession(async (session) => (await execute(plan, settings, session)).code);
}
