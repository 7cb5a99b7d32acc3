import { isError, VrError } from "../../base/errors.ts";
import { loadNearbyPackages, type Project } from "../../config/project.ts";
import { findReachable, type Plan, type Task } from "../../plan/plan.ts";
import { planEveryScript } from "../../plan/planner.ts";
import type { Text } from "../../shell/placeholders.ts";
import { type Invocation, planInvocation, readSelection } from "../invocation.ts";
import { report } from "../ui/log.ts";
import { paint, printJson, printLines } from "../ui/terminal.ts";

/** Indentation stops growing at this width. Otherwise the output for a long chain would grow quadratically. */
const MAX_INDENT = 160;

/** A `note` marks an edge that is not a plain dependency. */
function edgesOf(task: Task<Text>): { to: Task<Text>; note: string }[] {
  return [
    ...(task.upstream ?? []).map((to) => ({ to, note: " (an earlier member)" })),
    ...task.deps.map((to) => ({ to, note: "" })),
    ...task.calls.map((to) => ({ to, note: " (a step)" })),
  ];
}

function formatAsText({ targets }: Plan<Text>): string[] {
  const lines: string[] = [];
  const drawn = new Set<Task<Text>>();
  const stack = targets.toReversed().map((to) => ({ to, note: "", prefix: "", indent: "" }));
  while (stack.length > 0) {
    const { to: task, note, prefix, indent } = stack.pop()!;
    const edges = edgesOf(task);
    const isRepeat = drawn.has(task) && edges.length > 0;
    lines.push(prefix + task.label + paint("dim", note + (isRepeat ? " (see above)" : ""), "out"));
    if (isRepeat) continue;
    drawn.add(task);
    for (const [index, edge] of edges.toReversed().entries()) {
      const childIndent = indent.length < MAX_INDENT ? indent + (index === 0 ? "    " : "│   ") : indent;
      stack.push({ ...edge, prefix: indent + (index === 0 ? "└── " : "├── "), indent: childIndent });
    }
  }
  return lines;
}

function formatAsMermaid({ tasks }: Plan<Text>): string[] {
  const ids = new Map(tasks.map((task, index) => [task, `n${index}`]));
  const escapeLabel = (label: string) => label.replace(/["#<>&`\n]/g, (char) => `#${char.charCodeAt(0)};`);
  const nodes = tasks.map((task) => `  ${ids.get(task)}["${escapeLabel(task.label)}"]`);
  const edges = tasks.flatMap((task) =>
    edgesOf(task).map(({ to, note }) => `  ${ids.get(task)} ${note ? "-.->" : "-->"} ${ids.get(to)}`)
  );
  return ["graph TD", ...nodes, ...edges];
}

function formatAsDot({ tasks }: Plan<Text>): string[] {
  const id = ({ label }: Task<Text>) => JSON.stringify(label);
  const edges = tasks.flatMap((task) =>
    edgesOf(task).map(({ to, note }) => `  ${id(task)} -> ${id(to)}${note ? " [style=dashed]" : ""};`)
  );
  return ["digraph scripts {", ...tasks.map((task) => `  ${id(task)};`), ...edges, "}"];
}

function taskToJson({ label, deps, calls, upstream }: Task<Text>) {
  const labels = (tasks: Task<Text>[]) => tasks.map(({ label }) => label);
  const after = upstream?.length ? labels(upstream) : undefined;
  return { name: label, deps: labels(deps), calls: labels(calls), after };
}

/** The targets are the scripts that no other one needs. */
async function planProject(project: Project): Promise<Plan<Text>> {
  loadNearbyPackages(project);
  const plan = await planEveryScript(project);
  if (plan.diagnostics.some(isError)) throw new VrError(plan.diagnostics);
  const edges = plan.tasks.flatMap(edgesOf);
  const [needed, neededNames] = [new Set(edges.map(({ to }) => to)), new Set(edges.map(({ to }) => to.name))];
  // A script with arguments is planned once more, for any values.
  const isSpare = (task: Task<Text>) => neededNames.has(task.name) && !needed.has(task);
  const tasks = findReachable(
    plan.targets.filter((task) => !isSpare(task)),
    (task) => edgesOf(task).map(({ to }) => to),
  );
  return {
    ...plan,
    tasks: plan.tasks.filter((task) => tasks.has(task)),
    targets: plan.targets.filter((task) => !neededNames.has(task.name)),
  };
}

export async function tree(invocation: Invocation, project: Project): Promise<number> {
  const isWhole = invocation.operands.length === 0 && !readSelection(invocation.flags);
  const plan = await (isWhole ? planProject(project) : planInvocation(invocation, project, "static"));
  report(plan.diagnostics);
  const { json, format = "text" } = invocation.flags;
  if (json) printJson({ scripts: plan.tasks.map(taskToJson) });
  else printLines({ text: formatAsText, mermaid: formatAsMermaid, dot: formatAsDot }[format](plan));
  return 0;
}
