// Implements `--why`, which prints what a run would do and gives the reasons.

import { listFirstNames } from "../../base/suggest.ts";
import type { Project } from "../../config/project.ts";
import { LaunchCache } from "../../launch/launch.ts";
import type { Task } from "../../plan/plan.ts";
import { type Prediction, predictRun } from "../../run/incremental/prediction.ts";
import { type Invocation, planInvocation } from "../invocation.ts";
import { report } from "../ui/log.ts";
import { Reporter } from "../ui/reporter.ts";
import { paint, printJson, printLines } from "../ui/terminal.ts";
import { runInSession } from "./run.ts";

const MAX_REASONS = 10;
const STATUS_TEXTS = {
  "fresh": "is fresh",
  "runs": "would run",
  "may run": "may run",
  "skipped": "is skipped",
};

function listNotes({ affectedBy }: Task, { cleans, keeps = [], notCached }: Prediction): string[] {
  return [
    ...affectedBy ? [`affected by ${affectedBy}`] : [],
    ...notCached ? [`its last run was not cached: ${notCached}`] : [],
    ...cleans ? ["vr would first delete the outputs of earlier runs"] : [],
    ...keeps.length > 0
      ? [`vr itself would not change ${listFirstNames(keeps, 3)}: no run left that content there`]
      : [],
  ];
}

function formatLines(
  { task, status, mayRestore, reasons, notes }: Prediction & { task: Task; notes: string[] },
): string[] {
  const statusText = paint(status === "fresh" ? "green" : "yellow", STATUS_TEXTS[status], "out");
  const head = `${task.label} ${statusText}${mayRestore ? ", unless the cache has its result" : ""}`;
  const indented = (texts: string[]) => texts.map((text) => `  ${text}`);
  if (reasons.length <= 1) return [[head, ...reasons].join(": "), ...indented(notes)];
  const more = reasons.length > MAX_REASONS ? [`and ${reasons.length - MAX_REASONS} more`] : [];
  return [`${head}:`, ...indented([...reasons.slice(0, MAX_REASONS), ...more, ...notes])];
}

export async function why(invocation: Invocation, project: Project): Promise<number> {
  const plan = await planInvocation(invocation, project, "run");
  report(plan.diagnostics);
  const hide = (text: string) => plan.secrets.hide(text);
  return await runInSession(async (session) => {
    const context = { observer: new Reporter(plan), session, launchCache: new LaunchCache() };
    const rows = [...await predictRun(plan, invocation.flags, context)].map(([task, prediction]) => ({
      ...prediction,
      task,
      reasons: prediction.reasons.map(hide),
      notes: listNotes(task, prediction).map(hide),
    }));
    if (invocation.flags.json) {
      const scripts = rows.map(({ task, status, mayRestore, reasons, notes }) => ({
        name: task.script.isPattern ? hide(task.name) : task.name,
        status,
        reasons,
        mayRestore,
        notes: notes.length > 0 ? notes : undefined,
      }));
      printJson({ scripts });
    } else {
      printLines(rows.flatMap(formatLines));
    }
    return session.exitCode ?? 0;
  });
}
