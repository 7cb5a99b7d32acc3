// `--why`: what a run would do, from the same judge that a run asks.

import { Judge, newRun } from "../freshness/checker.ts";
import { TaskState } from "../freshness/state.ts";
import type { Project } from "../config/project.ts";
import { inSequence } from "../plan/ordering.ts";
import { hasWork, isTracked, reachable, suppliersOf, type Task } from "../plan/plan.ts";
import { makePlan } from "../plan/planner.ts";
import { isUpToDate } from "../run/incremental.ts";
import { frameForChecks } from "../run/run.ts";
import { type Invocation, requestOf } from "./invocation.ts";
import { report } from "./log.ts";
import { Reporter } from "./reporter.ts";
import { inSession } from "./run.ts";
import { paint, printJson, printLines } from "./terminal.ts";

const MOST_REASONS = 10;

interface Answer {
  status: "fresh" | "runs" | "may run" | "skipped";
  reasons: string[];
  mayRestore?: boolean;
}

function lines(task: Task, { status, reasons, mayRestore }: Answer): string[] {
  const verb = { fresh: "is fresh", runs: "would run", "may run": "may run", skipped: "is skipped" }[status];
  const more = reasons.length > MOST_REASONS ? [`and ${reasons.length - MOST_REASONS} more`] : [];
  const head = `${task.label} ${paint(status === "fresh" ? "green" : "yellow", verb, "out")}${
    mayRestore ? ", unless the cache has its result" : ""
  }`;
  if (reasons.length <= 1) return [[head, ...reasons].join(": ")];
  return [`${head}:`, ...[...reasons.slice(0, MOST_REASONS), ...more].map((reason) => `  ${reason}`)];
}

export async function why(invocation: Invocation, project: Project): Promise<number> {
  const plan = await makePlan(project, requestOf(invocation, project, "run"));
  report(plan.diagnostics);
  const judge = new Judge(plan);
  const answers = new Map<Task, Answer>();
  const observer = new Reporter(plan);
  return await inSession(async (session) => {
    async function answer(task: Task): Promise<Answer> {
      if (task.skipped) return { status: "skipped", reasons: [task.skipped] };
      if (!isTracked(task)) return { status: "runs", reasons: ["it is not tracked, so it always runs"] };
      const frame = frameForChecks(task, { observer, session });
      const circumstances = {
        force: invocation.flags.force,
        env: frame.context.env,
        isUpToDate: () => isUpToDate(frame),
      };
      const { reasons, problems, mayRestore } = await judge.judge(
        task,
        await TaskState.of(task),
        circumstances,
      );
      for (const message of problems) observer.event({ type: "warning", message });
      if (reasons.length > 0) return { status: "runs", reasons, mayRestore: mayRestore && task.caches };
      const pending = suppliersOf(task).filter((dep) => /run/.test(answers.get(dep)?.status ?? ""));
      const conditions = pending.map((dep) =>
        dep.outputs.length > 0 ? `if ${dep.label} changes its outputs` : `if ${dep.label} runs`
      );
      return { status: pending.length > 0 ? "may run" : "fresh", reasons: conditions };
    }

    for (const task of inSequence(plan.tasks).filter((each) => hasWork(each) || each.skipped)) {
      answers.set(task, await answer(task));
      if (answers.get(task)!.status === "runs") judge.stamps.set(task.key, { run: newRun() });
    }
    // The steps of a script that is fresh are never reached.
    const reached = reachable(
      plan.targets,
      (task) => [...task.deps, ...answers.get(task)?.status === "fresh" ? [] : task.calls],
    );
    const shown = [...answers].filter(([task]) => reached.has(task));
    if (invocation.flags.json) {
      printJson({ scripts: shown.map(([task, each]) => ({ name: task.name, ...each })) });
    } else printLines(shown.flatMap(([task, each]) => lines(task, each)));
    return session.exitCode ?? 0;
  });
}
