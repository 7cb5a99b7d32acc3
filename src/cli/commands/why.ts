// `--why`: what a run would do, from the same judge that a run asks.

import { FreshnessChecker, type Stale } from "../../freshness/checker.ts";
import { needsCleaning } from "../../freshness/completeness.ts";
import { newRunId } from "../../freshness/fingerprint.ts";
import { TaskState } from "../../freshness/state.ts";
import type { Project } from "../../config/project.ts";
import { inSequence } from "../../plan/ordering.ts";
import { effectiveDependencies, hasWork, isTracked, reachable, type Task } from "../../plan/plan.ts";
import { makePlan } from "../../plan/planner.ts";
import { isUpToDate } from "../../run/incremental.ts";
import { frameForChecks } from "../../run/run.ts";
import { buildRequest, type Invocation } from "../invocation.ts";
import { nameSome, report } from "../ui/log.ts";
import { Reporter } from "../ui/reporter.ts";
import { inSession } from "./run.ts";
import { paint, printJson, printLines } from "../ui/terminal.ts";

const MOST_REASONS = 10;

interface Answer {
  status: "fresh" | "runs" | "may run" | "skipped";
  reasons: string[];
  mayRestore?: boolean;
  /** What vr would do with the files that are among the outputs now. */
  notes?: string[];
}

function lines(task: Task, { status, reasons, mayRestore, notes = [] }: Answer): string[] {
  const verb = { fresh: "is fresh", runs: "would run", "may run": "may run", skipped: "is skipped" }[status];
  const more = reasons.length > MOST_REASONS ? [`and ${reasons.length - MOST_REASONS} more`] : [];
  const head = `${task.label} ${paint(status === "fresh" ? "green" : "yellow", verb, "out")}${
    mayRestore ? ", unless the cache has its result" : ""
  }`;
  const indented = (texts: string[]) => texts.map((text) => `  ${text}`);
  if (reasons.length <= 1) return [[head, ...reasons].join(": "), ...indented(notes)];
  return [`${head}:`, ...indented([...reasons.slice(0, MOST_REASONS), ...more, ...notes])];
}

function notesOn(stale: Stale): string[] | undefined {
  const { files: { task }, ownership, fingerprint } = stale;
  const cleans = needsCleaning(stale);
  if (!cleans && !task.caches) return undefined;
  const present = [...ownership.describe(fingerprint.outputs)];
  const kept = present.filter(([, { owner, isRead }]) => owner === "user" && !isRead).map(([path]) => path);
  const notes = [
    ...cleans && present.some(([, { generated }]) => generated)
      ? ["vr would first delete the outputs of earlier runs"]
      : [],
    ...kept.length > 0
      ? [`vr itself would not change ${nameSome(kept, 3)}: no run left that content there`]
      : [],
  ];
  return notes.length > 0 ? notes : undefined;
}

export async function why(invocation: Invocation, project: Project): Promise<number> {
  const plan = await makePlan(project, buildRequest(invocation, project, "run"));
  report(plan.diagnostics);
  const checker = new FreshnessChecker(plan);
  const answers = new Map<Task, Answer>();
  const hide = (text: string) => plan.secrets.hide(text);
  const observer = new Reporter(plan);
  return await inSession(async (session) => {
    async function answer(task: Task): Promise<Answer> {
      if (task.skipped) return { status: "skipped", reasons: [task.skipped] };
      if (!isTracked(task)) return { status: "runs", reasons: ["it is not tracked, so it always runs"] };
      const frame = frameForChecks(task, { observer, session });
      const options = {
        force: invocation.flags.force,
        env: frame.context.env,
        isUpToDate: () => isUpToDate(frame),
      };
      const freshness = await checker.check(task, await TaskState.of(task), options);
      for (const message of freshness.warnings) observer.event({ type: "warning", message });
      if (freshness.status === "unknown") {
        return { status: "runs", reasons: freshness.reasons, mayRestore: false };
      }
      if (freshness.status === "stale") {
        const mayRestore = freshness.mayRestore && task.caches;
        return { status: "runs", reasons: freshness.reasons, mayRestore, notes: notesOn(freshness) };
      }
      const pending = effectiveDependencies(task).filter((dep) => /run/.test(answers.get(dep)?.status ?? ""));
      const conditions = pending.map((dep) =>
        dep.outputs.length > 0 ? `if ${dep.label} changes its outputs` : `if ${dep.label} runs`
      );
      return { status: pending.length > 0 ? "may run" : "fresh", reasons: conditions };
    }

    for (const task of inSequence(plan.tasks).filter((each) => hasWork(each) || each.skipped)) {
      const { reasons, notes, ...rest } = await plan.secrets.hidingErrors(answer(task));
      answers.set(task, { ...rest, reasons: reasons.map(hide), notes: notes?.map(hide) });
      if (answers.get(task)!.status === "runs") {
        checker.fingerprinter.stamps.set(task.key, { run: newRunId() });
      }
    }
    // The steps of a script that is fresh are never reached.
    const reached = reachable(
      plan.targets,
      (task) => [...task.deps, ...answers.get(task)?.status === "fresh" ? [] : task.calls],
    );
    const shown = [...answers].filter(([task]) => reached.has(task));
    if (invocation.flags.json) {
      printJson({
        scripts: shown.map(([task, each]) => ({
          name: task.script.pattern ? hide(task.name) : task.name,
          ...each,
        })),
      });
    } else printLines(shown.flatMap(([task, each]) => lines(task, each)));
    return session.exitCode ?? 0;
  });
}
