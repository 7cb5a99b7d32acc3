// Offers the three stages of the command line to other programs. Callers get plain summaries, and vr keeps the real
// project and plan behind them.

import { diagnosticToJson, fail, isError, VrError as InnerError } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import { Host, vrCommandFor } from "../base/host.ts";
import { withPermissionCause } from "../base/permissions.ts";
import { currentFolder, resolve, toPath } from "../base/path.ts";
import { findScriptFile, resolveScriptFile } from "../config/find.ts";
import { loadProject } from "../config/load.ts";
import type { Project } from "../config/project.ts";
import { showCommand } from "../launch/command.ts";
import { checkRunnerName, defaultScriptOf, listScripts } from "../describe/listing.ts";
import { describeSkip, type Plan, type Task, workIn } from "../plan/plan.ts";
import { makePlan } from "../plan/planner.ts";
import { runPlan } from "../run/run.ts";
import { Session } from "../run/session.ts";
import { VrError } from "./error.ts";
import { EventForwarder } from "./event_forwarder.ts";
import type * as Public from "./types.ts";

const projects = new WeakMap<Public.Project, Project>();
const plans = new WeakMap<Public.Plan, Plan>();

/** Commands that call `vr` get the command line that ships with this library. The bundle has it one folder up. */
const CLI_URL = new URL(import.meta.url.endsWith(".ts") ? "../../cli.ts" : "../vr.js", import.meta.url);

async function withPublicErrors<T>(action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (thrown) {
    if (!(thrown instanceof InnerError)) throw thrown;
    throw new VrError(withPermissionCause(thrown.diagnostics).map(diagnosticToJson));
  }
}

/** No operating system can pass on a NUL byte, and a command line never holds one. A program's strings can. */
function toWord(value: string | number | boolean, what: string): string {
  if (!["string", "number", "boolean"].includes(typeof value)) {
    fail(`${what} must be a string, a number or a boolean`);
  }
  if (String(value).includes("\0")) fail(`${what} holds a NUL byte`);
  return String(value);
}

function toVariable([name, value]: [string, string]): [string, string] {
  if (!/^[^=\0]+$/.test(name)) fail(`${JSON.stringify(name)} cannot be the name of an environment variable`);
  return [name, toWord(value, `the variable ${name}`)];
}

function summarizeProject(project: Project): Public.Project {
  return {
    file: project.main.source.path,
    root: project.main.root,
    scripts: listScripts(project).map(({ name, description, group, isPrivate, file }) => ({
      name,
      description,
      group,
      private: isPrivate,
      file: file.source.path,
    })),
    default: defaultScriptOf(project),
  };
}

function summarizeTask(task: Task, { secrets }: Plan): Public.PlannedScript {
  return {
    name: task.name,
    label: task.label,
    deps: task.deps.map(({ label }) => label),
    commands: workIn(task.body).map((command) => secrets.hide(command.redacted ?? showCommand(command))),
    skipped: task.skipped && describeSkip(task.skipped),
  };
}

export function load(options: Public.LoadOptions): Promise<Public.Project> {
  return withPublicErrors(async () => {
    const cwd = resolve(currentFolder(), toPath(options.cwd ?? "."));
    if (!stat(cwd)?.isDirectory) fail(`${cwd} is not a folder`);
    const path = options.file === undefined
      ? findScriptFile(cwd)
      : resolveScriptFile(resolve(cwd, toPath(options.file)));
    const host = new Host(false, cwd, vrCommandFor(toPath(CLI_URL)));
    const project = await loadProject(path, { host, start: options.file === undefined ? cwd : undefined });
    // A mistake outside the scripts would fail every plan. A mistake in one script fails only the plans that need it.
    if (project.main.diagnostics.some(isError)) throw new InnerError(project.main.diagnostics);
    const summary = summarizeProject(project);
    projects.set(summary, project);
    return summary;
  });
}

export function plan(
  summary: Public.Project,
  names: string | readonly string[],
  { args = [], env = {}, only, runner, all, filter = [], parallel, ifPresent }: Public.PlanOptions,
): Promise<Public.Plan> {
  return withPublicErrors(async () => {
    const project = projects.get(summary) ?? fail("plan() takes a project that load() has returned");
    if (!Array.isArray(args)) {
      fail("`args` must be a list", { hint: 'name an argument as in ["--port", 80]' });
    }
    const words = args.map((value) => toWord(value, "an argument"));
    const targets = [names].flat().map((name) => ({ name: toWord(name, "a script's name"), words }));
    if (targets.length === 0) fail("name a script");
    checkRunnerName(project, runner);
    const variables = Object.fromEntries(Object.entries(env).map(toVariable));
    const filters = [filter].flat().map((pattern) => toWord(pattern, "a filter"));
    const members = all || filters.length > 0 ? { filters, isParallel: parallel } : undefined;
    const made = await makePlan(project, {
      mode: "run",
      targets,
      members,
      ifPresent,
      env: variables,
      only,
      runner,
    });
    const planSummary = {
      scripts: made.tasks.map((task) => summarizeTask(task, made)),
      warnings: made.diagnostics.map(diagnosticToJson),
    };
    plans.set(planSummary, made);
    return planSummary;
  });
}

export function execute(
  summary: Public.Plan,
  { signal, onEvent, jobs, force, keepGoing, logs, yes }: Public.ExecuteOptions,
): Promise<Public.ExecuteResult> {
  return withPublicErrors(async () => {
    const plan = plans.get(summary) ?? fail("execute() takes a plan that plan() has returned");
    if (jobs !== undefined && !(Number.isInteger(jobs) && jobs >= 1)) {
      fail(`\`jobs\` must be a whole number from 1, not ${jobs}`);
    }
    const asking = plan.tasks.find(({ question }) => question);
    if (asking && !yes) {
      fail(`${asking.label} asks "${plan.secrets.hide(asking.question!)}"`, {
        hint: "pass `yes: true` to execute()",
      });
    }
    const session = new Session();
    const stop = () => session.stop("SIGTERM");
    using observer = new EventForwarder(plan, { onEvent, onListenerError: stop });
    signal?.addEventListener("abort", stop);
    if (signal?.aborted) stop();
    try {
      const { code, outcomes } = await session.run(() =>
        runPlan(plan, { jobs, force, keepGoing, logs }, { observer, session })
      );
      const scripts = observer.finishAll(outcomes);
      if (observer.listenerError) throw observer.listenerError.thrown;
      return { code, scripts };
    } finally {
      signal?.removeEventListener("abort", stop);
    }
  });
}
