// `after`: edges that order tasks without bringing them in.

import { collectErrors, type Diagnostic, error, type Span } from "../base/errors.ts";
import { Heap } from "../base/heap.ts";
import type { Text } from "../shell/placeholders.ts";
import type { Names } from "./names.ts";
import { type Plan, reachable, type Task } from "./plan.ts";
import type { ScriptScope } from "./templates.ts";

type AnyTask = Task<Text>;

export function cycleError(path: AnyTask[], at: Span | undefined): Diagnostic {
  const names = path.map((task) => task.name);
  const short = names.length > 20 ? [...names.slice(0, 10), "...", ...names.slice(-10)] : names;
  return error(`scripts form a cycle: ${short.join(" -> ")}`, { at, hint: "remove one of these references" });
}

function edgesOf(task: AnyTask): AnyTask[] {
  return [...task.deps, ...task.calls, ...task.after];
}

function findCycle(tasks: AnyTask[]): AnyTask[] | undefined {
  const done = new Set<AnyTask>();
  const open = new Set<AnyTask>();
  for (const root of tasks) {
    const stack = [{ task: root, edges: edgesOf(root).values() }];
    while (stack.length > 0) {
      const { task, edges } = stack.at(-1)!;
      open.add(task);
      const next = edges.next().value;
      if (!next) {
        stack.pop();
        open.delete(task);
        done.add(task);
      } else if (open.has(next)) {
        const path = stack.map((frame) => frame.task);
        return [...path.slice(path.indexOf(next)), next];
      } else if (!done.has(next)) stack.push({ task: next, edges: edgesOf(next).values() });
    }
  }
}

type Graph = Pick<Plan<Text>, "tasks" | "targets">;

/**
 * A task that only a `{ script }` step brings in has no turn of its own to wait for, so what comes after it waits
 * for the scripts that hold such steps.
 */
function waitForCallers(task: AnyTask, { tasks, targets }: Graph): void {
  const certain = reachable(targets, (each) => each.deps);
  const leadsThere = new Set(task.after.filter((each) => !certain.has(each)));
  if (leadsThere.size === 0) return;
  for (const caller of tasks) {
    if (![...caller.deps, ...caller.calls].some((each) => leadsThere.has(each))) continue;
    if (!certain.has(caller)) leadsThere.add(caller);
    else if (!reachable([caller], edgesOf).has(task)) task.after.push(caller);
  }
}

export function addOrdering(
  graph: Graph,
  { names, scopes }: { names: Names; scopes: Map<AnyTask, ScriptScope> },
  report: Diagnostic[],
): void {
  const { tasks } = graph;
  const writtenAfter = (task: AnyTask) => scopes.get(task)!.script.definition.after ?? [];
  const ordered = tasks.filter((task) => task.script.after.length > 0);
  if (ordered.length === 0) return;
  const byName = Map.groupBy(tasks, (task) => task.name);
  for (const task of ordered) {
    const earlier = writtenAfter(task).flatMap((name) => {
      return collectErrors(report, () => names.resolve(name.text, scopes.get(task), name)) ?? [];
    });
    task.after = [...new Set(earlier.flatMap(({ name }) => byName.get(name) ?? []))];
  }
  const cycle = findCycle(tasks);
  // One without an `after` in it has been reported already.
  const culprit = cycle?.find((task, index) => task.after.includes(cycle[index + 1]!));
  if (cycle && culprit) report.push(cycleError(cycle, writtenAfter(culprit)[0]));
  if (!cycle && tasks.some((task) => task.calls.length > 0)) {
    ordered.forEach((task) => waitForCallers(task, graph));
  }
}

/** Makes each target, with what it adds to the plan, wait for the one before. Not possible beside `after`. */
export function inTargetOrder({ tasks, targets }: Graph): boolean {
  if (tasks.some((task) => task.after.length > 0 || task.calls.length > 0)) return false;
  let previous: AnyTask | undefined;
  for (const task of tasks) {
    if (previous) task.after.push(previous);
    if (targets.includes(task)) previous = task;
  }
  return true;
}

/** The order in which one job at a time runs these tasks: that of the plan, changed as little as `after` requires. */
export function sortForOneJob<T extends AnyTask>(tasks: T[]): T[] {
  const nodes = new Map<AnyTask, { task: T; rank: number; waits: number; next: T[] }>(
    tasks.map((task, rank) => [task, { task, rank, waits: 0, next: [] }]),
  );
  const ready = new Heap<{ task: T; rank: number; next: T[] }>();
  for (const node of nodes.values()) {
    for (const earlier of [...node.task.deps, ...node.task.after]) {
      if (nodes.get(earlier)?.next.push(node.task)) node.waits++;
    }
    if (node.waits === 0) ready.push(node);
  }
  const sequence: T[] = [];
  for (let node; (node = ready.pop());) {
    sequence.push(node.task);
    for (const task of node.next) if (--nodes.get(task)!.waits === 0) ready.push(nodes.get(task)!);
  }
  return sequence;
}
