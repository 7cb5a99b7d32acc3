// Predicts what a run would do, for `--why`. It uses the same freshness checker as a run.

import { error, VrError } from "../../base/errors.ts";
import { FreshnessChecker, type Stale } from "../../freshness/checker.ts";
import { needsCleaning } from "../../outputs/completeness.ts";
import { newRunId, SKIPPED_STAMP } from "../../freshness/fingerprint.ts";
import { OutputTracker } from "../../outputs/output_tracker.ts";
import { followMovedMembers } from "../../state/moved_members.ts";
import { TaskFiles } from "../../task_files/task_files.ts";
import { sortForOneJob } from "../../plan/ordering.ts";
import {
  comparedDependencies,
  describeSkip,
  findReachable,
  hasWork,
  isTracked,
  type Plan,
  type Task,
} from "../../plan/plan.ts";
import { describeCondition } from "../events.ts";
import { runCheck } from "../steps.ts";
import { isUpToDate } from "./runner.ts";
import { createBaseContext, type RunContext } from "../run.ts";
import { explainUnwritten } from "./stale_task.ts";

export interface Prediction {
  status: "fresh" | "runs" | "may run" | "skipped";
  reasons: string[];
  mayRestore?: boolean;
  /** vr would delete generated files before the run. */
  cleans?: boolean;
  /** The user's files among the outputs. Neither cleaning nor a restore would change them. */
  keeps?: string[];
  /** Why the last run was not cached. */
  notCached?: string;
}

function describeOutputs(
  stale: Stale,
  { fingerprinter, roots }: FreshnessChecker,
): Pick<Prediction, "cleans" | "keeps"> {
  const { files, state, fingerprint: { modules, outputs } } = stale;
  const cleans = needsCleaning(stale);
  if (!cleans && !files.task.caches) return {};
  const tracker = new OutputTracker(files, state, { fingerprinter, roots, modules });
  const present = [...tracker.startFrom(outputs.snapshot).before.files];
  return {
    cleans: cleans && present.some(([, { generated }]) => generated),
    keeps: present.filter(([, { owner, isRead }]) => owner === "user" && !isRead).map(([path]) => path),
  };
}

/** Returns a prediction for each task that a run would reach, in the order of a run. */
export async function predictRun(
  plan: Plan,
  { force }: { force?: boolean },
  context: RunContext,
): Promise<Map<Task, Prediction>> {
  const checker = new FreshnessChecker(plan, context.launchCache);
  const predictions = new Map<Task, Prediction>();
  const mayRun = (task: Task) =>
    predictions.get(task)?.status === "runs" || predictions.get(task)?.status === "may run";

  /** An `if` runs only if nothing would run before it, because that could change its answer. */
  async function predict(task: Task): Promise<Prediction> {
    if (task.skipped) return { status: "skipped", reasons: [describeSkip(task.skipped)] };
    if (!task.condition) return await predictWork(task);
    const earlier = [...findReachable([...task.deps, ...task.after], ({ deps }) => deps)].find(mayRun);
    if (earlier) {
      const prediction = await predictWork(task);
      if (prediction.status === "fresh") return prediction;
      if (prediction.status === "runs") checker.fingerprinter.stamps.set(task.key, SKIPPED_STAMP);
      const reason = `only if its \`if\` succeeds, which is asked after ${earlier.label}`;
      return { ...prediction, status: "may run", reasons: [reason, ...prediction.reasons] };
    }
    const answer = await runCheck(task.condition, createBaseContext(task, plan, context));
    if (answer.status === "failed") {
      throw new VrError(answer.failure.diagnostics ?? [error(`the \`if\` of ${task.label} failed`)]);
    }
    checker.fingerprinter.forget();
    if (answer.status !== "skipped") return await predictWork(task);
    checker.fingerprinter.stamps.set(task.key, SKIPPED_STAMP);
    return { status: "skipped", reasons: [describeCondition(answer.condition!, plan.secrets)] };
  }

  async function predictWork(task: Task): Promise<Prediction> {
    if (task.service) return { status: "runs", reasons: ["it is a service, so it always runs"] };
    if (task.always) return { status: "runs", reasons: ["it always runs"] };
    if (!isTracked(task)) return { status: "runs", reasons: ["it is not tracked, so it always runs"] };
    followMovedMembers(task.script.file, plan.packageGraph?.packages);
    const stepContext = createBaseContext(task, plan, context);
    const options = { force, env: stepContext.launchContext.env, isUpToDate: () => isUpToDate(stepContext) };
    const freshness = await checker.check(new TaskFiles(task), options);
    for (const message of freshness.warnings) context.observer.event({ type: "warning", message });
    if (freshness.status === "unknown") {
      return { status: "runs", reasons: freshness.reasons, mayRestore: false };
    }
    const unwritten = task.caches ? freshness.head?.unwritten : undefined;
    const notCached = unwritten && explainUnwritten(unwritten);
    if (freshness.status === "stale") {
      const mayRestore = freshness.mayRestore && task.caches;
      return {
        status: "runs",
        reasons: freshness.reasons,
        mayRestore,
        notCached,
        ...describeOutputs(freshness, checker),
      };
    }
    const reasons = comparedDependencies(task).filter((dep) =>
      mayRun(dep) && (!dep.always || dep.outputs.length > 0)
    )
      .map((dep) => dep.outputs.length > 0 ? `if ${dep.label} changes its outputs` : `if ${dep.label} runs`);
    return { status: reasons.length > 0 ? "may run" : "fresh", reasons, notCached };
  }

  for (const task of sortForOneJob(plan.tasks).filter((each) => hasWork(each) || each.skipped)) {
    const prediction = await plan.secrets.hideInErrors(predict(task));
    predictions.set(task, prediction);
    if (prediction.status === "runs") checker.fingerprinter.stamps.set(task.key, { run: newRunId() });
  }
  // The steps of a script that is fresh or skipped are never reached.
  const skipsSteps = (task: Task) => ["fresh", "skipped"].includes(predictions.get(task)?.status ?? "");
  const reached = findReachable(
    plan.targets,
    (task) => [...task.deps, ...skipsSteps(task) ? [] : task.calls],
  );
  return new Map([...predictions].filter(([task]) => reached.has(task)));
}
