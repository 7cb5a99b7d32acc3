// Makes a smaller plan from a finished one.

import type { Text } from "../shell/placeholders.ts";
import { findReachable, type Plan, type Step, type Task } from "./plan.ts";

type AnyTask = Task<Text>;

/** Returns the nearest earlier tasks that are in `kept`, so that an order survives a gap in it. */
function findNearestKept(start: AnyTask[], kept: Set<AnyTask>): AnyTask[] {
  const earlierThan = ({ upstream = [], deps }: AnyTask) => [...upstream, ...deps];
  const reached = findReachable(start, (task) => kept.has(task) ? [] : earlierThan(task));
  return [...reached].filter((task) => kept.has(task));
}

function withCopies(step: Step<Text>, copyOf: (task: AnyTask) => AnyTask): Step<Text> {
  if (step.kind === "call") return { ...step, task: copyOf(step.task) };
  if ("step" in step) return { ...step, step: withCopies(step.step, copyOf) };
  return "steps" in step ? { ...step, steps: step.steps.map((each) => withCopies(each, copyOf)) } : step;
}

/**
 * Keeps the targets that have a cause. A command keeps all of its dependencies, because it may need their outputs. A
 * script without a command only groups others, so it keeps only those that have a cause.
 */
export function keepAffectedTasks<P extends Plan<Text>>(plan: P, causes: Map<AnyTask, string>): P {
  const isWanted = (task: AnyTask) => causes.has(task);
  const targets = plan.targets.filter(isWanted);
  const chosen = findReachable(targets, (task) => task.body ? [] : task.deps.filter(isWanted));
  const withCommand = [...chosen].filter(({ body }) => body);
  const kept = chosen.union(findReachable(withCommand, (task) => [...task.deps, ...task.calls]));
  const copies = new Map<AnyTask, AnyTask>();
  for (const task of kept) copies.set(task, { ...task, affectedBy: causes.get(task) });
  const copyAll = (tasks: AnyTask[]) => tasks.flatMap((task) => copies.get(task) ?? []);
  for (const [task, copy] of copies) {
    copy.deps = copyAll(task.deps);
    copy.calls = copyAll(task.calls);
    copy.upstream = copyAll(findNearestKept(task.upstream ?? [], kept));
    copy.after = [...new Set([...copyAll(task.after), ...copy.upstream])];
    for (const key of ["body", "defer"] as const) {
      copy[key] &&= withCopies(copy[key], (called) => copies.get(called) ?? called);
    }
  }
  return { ...plan, targets: copyAll(targets), tasks: copyAll(plan.tasks) };
}

/** Puts the dependencies of each stand-in in its place. It changes the tasks, so they must not be in a plan yet. */
export function withoutStandIns(
  graph: Pick<Plan<Text>, "tasks" | "targets">,
  isStandIn: (task: AnyTask) => boolean,
): Pick<Plan<Text>, "tasks" | "targets"> {
  const { tasks, targets } = graph;
  if (!tasks.some(isStandIn)) return graph;
  const replace = (
    list: AnyTask[],
  ) => [...new Set(list.flatMap((task) => isStandIn(task) ? task.deps : task))];
  for (const task of tasks) task.deps = replace(task.deps);
  const called = new Set(tasks.flatMap(({ calls }) => calls));
  return {
    tasks: tasks.filter((task) => !isStandIn(task) || called.has(task)),
    targets: replace(targets).filter(({ skipped }) => skipped?.kind !== "only"),
  };
}
