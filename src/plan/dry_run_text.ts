import { relative } from "../base/path.ts";
import { isPlain, showText, type Text } from "../shell/placeholders.ts";
import { quoteAll } from "../shell/quoting.ts";
import { sortForOneJob } from "./ordering.ts";
import { describeSkip, type Plan, reachable, type Step, type Task } from "./plan.ts";

/** Walks tasks in the order of a run with one job: each dependency once, and each step's script at its place. */
class DryRunText {
  readonly lines: string[] = [];
  readonly #done = new Set<Task<Text>>();

  readonly #ranks: Map<Task<Text>, number>;

  constructor(readonly plan: Plan<Text>, readonly style: (note: string) => string) {
    this.#ranks = new Map(plan.tasks.map((task, index) => [task, index]));
  }

  #note(text: string, indent: string): void {
    this.lines.push(indent + this.style(`# ${text}`));
  }

  tasks(roots: Task<Text>[], indent = ""): void {
    const needed = reachable(roots, (task) => task.skipped || this.#done.has(task) ? [] : task.deps);
    const inPlanOrder = [...needed].sort((a, b) => this.#ranks.get(a)! - this.#ranks.get(b)!);
    for (const task of sortForOneJob(inPlanOrder)) if (!this.#done.has(task)) this.#task(task, indent);
  }

  #task(task: Task<Text>, indent: string): void {
    this.#done.add(task);
    if (task.skipped) return this.#note(`${task.label} is skipped: ${describeSkip(task.skipped)}`, indent);
    if (this.plan.tasks.length > 1 && (task.body || task.defer)) this.#note(task.label, indent);
    if (task.body) this.#step(task.body, indent);
    if (task.defer) this.#nested("afterwards, however it ends:", [task.defer], indent);
  }

  #nested(heading: string, steps: Step<Text>[], indent: string): void {
    this.#note(heading, indent);
    for (const step of steps) {
      if (step.kind === "serial" && steps.length > 1) this.#nested("in order:", [step], `${indent}  `);
      else this.#step(step, `${indent}  `);
    }
  }

  #step(step: Step<Text>, indent: string): void {
    if (step.kind === "command") {
      const { root } = this.plan.project;
      if (step.cwd !== root) {
        this.#note(`in ${!isPlain(step.cwd) ? showText(step.cwd) : relative(root, step.cwd)}`, indent);
      }
      if (step.runner) this.#note(`by the runner ${step.runner}`, indent);
      if (step.params.length > 0) this.#note(`with ${quoteAll(step.params.map(showText), "sh")}`, indent);
      this.lines.push(indent + showText(step.text));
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

/** The final commands in order. `style` dresses the notes between them. */
export function describeCommands(plan: Plan<Text>, style = (note: string) => note): string[] {
  const writer = new DryRunText(plan, style);
  writer.tasks(plan.targets);
  return writer.lines;
}
