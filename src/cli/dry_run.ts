import { distinct } from "../base/errors.ts";
import { relative } from "../base/path.ts";
import type { Command } from "../command/command.ts";
import { missingEnvFiles } from "../command/environment.ts";
import { hasMarks, shown } from "../command/marks.ts";
import { quoteAll } from "../command/shell.ts";
import type { Project } from "../config/project.ts";
import { inSequence } from "../plan/ordering.ts";
import { commandsIn, type Plan, reachable, type Step, type Task } from "../plan/plan.ts";
import { makePlan } from "../plan/planner.ts";
import { type Invocation, requestOf } from "./invocation.ts";
import { report } from "./log.ts";
import { paint, printJson, printLines } from "./terminal.ts";

export function commandJson({ text, cwd, env, envFiles, params }: Command) {
  return {
    command: shown(text),
    cwd: shown(cwd),
    env: Object.fromEntries(Object.entries(env).map(([name, value]) => [name, shown(value)])),
    envFiles: envFiles.map(({ path }) => shown(path)),
    ...params.length > 0 ? { params: params.map(shown) } : {},
  };
}

/** Walks tasks in the order of a run with one job: each dependency once, and each step's script at its place. */
class Rehearsal {
  readonly lines: string[] = [];
  readonly #done = new Set<Task>();

  readonly #ranks: Map<Task, number>;

  constructor(readonly plan: Plan) {
    this.#ranks = new Map(plan.tasks.map((task, index) => [task, index]));
  }

  #note(text: string, indent: string): void {
    this.lines.push(indent + paint("dim", `# ${text}`, "out"));
  }

  tasks(roots: Task[], indent = ""): void {
    const needed = reachable(roots, (task) => task.skipped || this.#done.has(task) ? [] : task.deps);
    const inPlanOrder = [...needed].sort((a, b) => this.#ranks.get(a)! - this.#ranks.get(b)!);
    for (const task of inSequence(inPlanOrder)) if (!this.#done.has(task)) this.#task(task, indent);
  }

  #task(task: Task, indent: string): void {
    this.#done.add(task);
    if (task.skipped) return this.#note(`${task.label} is skipped: ${task.skipped}`, indent);
    if (this.plan.tasks.length > 1 && (task.body || task.defer)) this.#note(task.label, indent);
    if (task.body) this.#step(task.body, indent);
    if (task.defer) this.#nested("afterwards, however it ends:", [task.defer], indent);
  }

  #nested(heading: string, steps: Step[], indent: string): void {
    this.#note(heading, indent);
    for (const step of steps) {
      if (step.kind === "serial" && steps.length > 1) this.#nested("in order:", [step], `${indent}  `);
      else this.#step(step, `${indent}  `);
    }
  }

  #step(step: Step, indent: string): void {
    if (step.kind === "command") {
      const { root } = this.plan.project.main;
      if (step.cwd !== root) {
        this.#note(`in ${hasMarks(step.cwd) ? shown(step.cwd) : relative(root, step.cwd)}`, indent);
      }
      if (step.params.length > 0) this.#note(`with ${quoteAll(step.params.map(shown), "sh")}`, indent);
      this.lines.push(indent + shown(step.text));
    } else if (step.kind === "call") {
      const deeper = indent.length < 40 ? `${indent}  ` : indent;
      this.tasks(step.task.skipped ? [] : step.task.deps, deeper);
      if (indent.length < 40) this.#task(step.task, deeper);
      else this.#note(`${step.task.label} ...`, deeper);
    } else if (step.kind === "guard") this.#step(step.step, indent);
    else if (step.kind === "parallel") this.#nested("at once:", step.steps, indent);
    else for (const each of step.steps) this.#step(each, indent);
  }
}

export function rehearse(plan: Plan): string[] {
  const rehearsal = new Rehearsal(plan);
  rehearsal.tasks(plan.targets);
  return rehearsal.lines;
}

function taskJson(task: Task) {
  const names = (tasks: Task[]) => tasks.filter((each) => each.skipped !== "--only").map((each) => each.name);
  const { words, values } = task.args;
  return {
    name: task.name,
    deps: names(task.deps),
    commands: commandsIn(task.body).map(commandJson),
    ...values.size + words.length > 0 ? { args: values.size > 0 ? Object.fromEntries(values) : words } : {},
    ...task.calls.length > 0 ? { calls: names(task.calls) } : {},
    ...task.defer ? { defer: commandsIn(task.defer).map(commandJson) } : {},
    ...task.skipped ? { skipped: task.skipped } : {},
  };
}

export async function dryRun(invocation: Invocation, project: Project): Promise<number> {
  const plan = await makePlan(project, requestOf(invocation, project, "preview"));
  const files = plan.tasks.flatMap((task) => commandsIn(task.body, task.defer)).flatMap(({ envFiles }) =>
    envFiles
  );
  const missing = missingEnvFiles(files.filter(({ path }) => !hasMarks(path)));
  report(
    distinct([...plan.diagnostics, ...missing.map((each) => ({ ...each, severity: "warning" as const }))]),
  );
  if (invocation.flags.json) {
    printJson({ scripts: inSequence(plan.tasks).filter((task) => task.skipped !== "--only").map(taskJson) });
  } else printLines(rehearse(plan));
  return 0;
}
