// Removes tasks from a finished plan.

import type { Text } from "../shell/placeholders.ts";
import { findReachable, type Plan, type Task } from "./plan.ts";

type AnyTask = Task<Text>;

/** Returns the tasks in `kept` that are nearest on each path of `next`, so that an order survives a gap in it. */
function findNearestKept(
  start: AnyTask[],
  kept: Set<AnyTask>,
  next: (task: AnyTask) => AnyTask[],
): AnyTask[] {
  return [...findReachable(start, (task) => kept.has(task) ? [] : next(task))].filter((task) =>
    kept.has(task)
  );
}

/**
 * Keeps the wanted targets. A command keeps all of its dependencies, because it may need their outputs. A script without
 * a command only groups others, so it keeps only those that are wanted. The edges of the tasks change in place.
 */
export function keepTasks<P extends Plan<Text>>(plan: P, isWanted: (task: AnyTask) => boolean): P {
  const targets = plan.targets.filter(isWanted);
  const chosen = findReachable(targets, (task) => task.body ? [] : task.deps.filter(isWanted));
  const needed = findReachable(
    [...chosen].filter(({ body }) => body),
    (task) => [...task.deps, ...task.calls],
  );
  const kept = chosen.union(needed);
  const earlierThan = ({ upstream = [], deps }: AnyTask) => [...upstream, ...deps];
  const upstreams = new Map(
    [...kept].map((task) => [task, findNearestKept(task.upstream ?? [], kept, earlierThan)]),
  );
  for (const [task, upstream] of upstreams) {
    task.deps = task.deps.filter((dep) => kept.has(dep));
    task.upstream = upstream;
    task.after = [...new Set([...task.after.filter((each) => kept.has(each)), ...upstream])];
  }
  return { ...plan, targets, tasks: plan.tasks.filter((task) => kept.has(task)) };
}
