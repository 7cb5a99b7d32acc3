// Handles `after`, which sets the order of tasks but does not add them to the plan.

import { collectErrors, type Diagnostic, error, type Span } from "../base/errors.ts";
import { Heap } from "../base/heap.ts";
import type { Scalar } from "../config/document.ts";
import type { Text } from "../shell/placeholders.ts";
import { noteErrors } from "./context.ts";
import { findReachable, type Plan, type Task } from "./plan.ts";
import type { ScriptScope } from "./tasks/templates.ts";
import type { Names } from "./names/workspace_names.ts";

type AnyTask = Task<Text>;

export function createCycleError(path: AnyTask[], at: Span | undefined): Diagnostic {
  const names = path.map((task) => task.name);
  const short = names.length > 20 ? [...names.slice(0, 10), "...", ...names.slice(-10)] : names;
  return error(`scripts form a cycle: ${short.join(" -> ")}`, { at, hint: "remove one of these references" });
}

function edgesOf(task: AnyTask): AnyTask[] {
  return [...task.deps, ...task.calls, ...task.after];
}

export function findCycle(tasks: AnyTask[]): AnyTask[] | undefined {
  const done = new Set<AnyTask>();
  const onStack = new Set<AnyTask>();
  for (const root of tasks) {
    const stack = [{ task: root, edges: edgesOf(root).values() }];
    while (stack.length > 0) {
      const { task, edges } = stack.at(-1)!;
      onStack.add(task);
      const next = edges.next().value;
      if (!next) {
        stack.pop();
        onStack.delete(task);
        done.add(task);
      } else if (onStack.has(next)) {
        const path = stack.map((frame) => frame.task);
        return [...path.slice(path.indexOf(next)), next];
      } else if (!done.has(next)) stack.push({ task: next, edges: edgesOf(next).values() });
    }
  }
}

type Graph = Pick<Plan<Text>, "tasks" | "targets">;

/**
 * A task that is reached only through a `{ script }` step is not scheduled by itself. So if `task` must run after such
 * a task, it waits for the scripts that contain those steps.
 */
function waitForCallers(task: AnyTask, { tasks, targets }: Graph): void {
  const scheduled = findReachable(targets, (each) => each.deps);
  const awaited = new Set(task.after.filter((each) => !scheduled.has(each)));
  if (awaited.size === 0) return;
  for (const caller of tasks) {
    if (![...caller.deps, ...caller.calls].some((each) => awaited.has(each))) continue;
    if (!scheduled.has(caller)) awaited.add(caller);
    else if (!findReachable([caller], edgesOf).has(task)) task.after.push(caller);
  }
}

export function addOrdering(
  graph: Graph,
  names: Names,
  scopes: Map<AnyTask, ScriptScope>,
  report: Diagnostic[],
): void {
  const { tasks } = graph;
  const writtenAfter = (task: AnyTask) => scopes.get(task)!.script.definition.after ?? [];
  const ordered = tasks.filter((task) => task.script.after.length > 0);
  if (ordered.length === 0) return;
  const byName = Map.groupBy(tasks, (task) => task.name);
  for (const task of ordered) {
    const resolve = (name: Scalar) => names.resolve(name.text, scopes.get(task), name);
    const earlier = writtenAfter(task).flatMap((name) =>
      noteErrors(task, report, () => collectErrors(report, () => resolve(name))) ?? []
    );
    task.after = [...new Set(earlier.flatMap(({ name }) => byName.get(name) ?? []))];
  }
  const cycle = findCycle(tasks);
  // A cycle without an `after` edge was already reported when the graph was built.
  const taskWithAfter = cycle?.find((task, index) => task.after.includes(cycle[index + 1]!));
  if (cycle && taskWithAfter) {
    report.push(createCycleError(cycle, writtenAfter(taskWithAfter)[0]));
    taskWithAfter.hasError = true;
  }
  if (!cycle && tasks.some((task) => task.calls.length > 0)) {
    ordered.forEach((task) => waitForCallers(task, graph));
  }
}

/**
 * Makes each target, and the tasks that it adds to the plan, wait for the previous target. It changes nothing and
 * returns false if the plan has `after` edges or `{ script }` steps.
 */
export function chainTargetsInOrder({ tasks, targets }: Graph): boolean {
  if (tasks.some((task) => task.after.length > 0 || task.calls.length > 0)) return false;
  let previous: AnyTask | undefined;
  for (const task of tasks) {
    if (previous) task.after.push(previous);
    if (targets.includes(task)) previous = task;
  }
  return true;
}

/**
 * Sorts tasks into the order of a run with one job. This is the order of the plan, changed only as far as `after`
 * requires.
 */
export function sortForOneJob<T extends AnyTask>(tasks: T[]): T[] {
  type Node = { task: T; rank: number; waitCount: number; next: Node[] };
  const nodes = new Map<AnyTask, Node>(
    tasks.map((task, rank) => [task, { task, rank, waitCount: 0, next: [] }]),
  );
  const ready = new Heap<Node>();
  for (const node of nodes.values()) {
    const earlier = [...node.task.deps, ...node.task.after].flatMap((task) => nodes.get(task) ?? []);
    for (const { next } of earlier) next.push(node);
    node.waitCount = earlier.length;
    if (node.waitCount === 0) ready.push(node);
  }
  const sequence: T[] = [];
  while (ready.size > 0) {
    const { task, next } = ready.pop()!;
    sequence.push(task);
    for (const later of next) {
      later.waitCount--;
      if (later.waitCount === 0) ready.push(later);
    }
  }
  return sequence;
}
