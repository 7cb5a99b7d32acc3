import { relative } from "../base/path.ts";
import { showCommand } from "../launch/command.ts";
import { isPlain, showText, type Text } from "../shell/placeholders.ts";
import { quoteAll } from "../shell/quoting.ts";
import { sortForOneJob } from "../plan/ordering.ts";
import { describeSkip, findReachable, type Plan, type Step, type Task } from "../plan/plan.ts";

/**
 * Describes tasks in the order of a run with one job. Each dependency appears once, and the script of a `{ script }`
 * step appears at the position of that step.
 */
class DryRunText {
  readonly lines: string[] = [];
  readonly #done = new Set<Task<Text>>();

  readonly #planIndexes: Map<Task<Text>, number>;

  constructor(readonly plan: Plan<Text>, readonly style: (note: string) => string) {
    this.#planIndexes = new Map(plan.tasks.map((task, index) => [task, index]));
  }

  #addNote(text: string, indent: string): void {
    this.lines.push(indent + this.style(`# ${text}`));
  }

  addTasks(roots: Task<Text>[], indent = ""): void {
    const needed = findReachable(roots, (task) => task.skipped || this.#done.has(task) ? [] : task.deps);
    const inPlanOrder = [...needed].sort((a, b) => this.#planIndexes.get(a)! - this.#planIndexes.get(b)!);
    for (const task of sortForOneJob(inPlanOrder)) if (!this.#done.has(task)) this.#addTask(task, indent);
  }

  #addTask(task: Task<Text>, indent: string): void {
    this.#done.add(task);
    if (task.skipped) return this.#addNote(`${task.label} is skipped: ${describeSkip(task.skipped)}`, indent);
    if (this.plan.tasks.length > 1 && (task.body || task.defer)) this.#addNote(task.label, indent);
    this.#addOptional(task, indent, (inner) => {
      if (task.body) this.#addStep(task.body, inner);
      if (task.defer) this.#addNested("afterwards, however it ends:", [task.defer], inner);
    });
  }

  #addOptional(
    { condition, allowsFailure }: Pick<Task<Text>, "condition" | "allowsFailure">,
    indent: string,
    addWork: (indent: string) => void,
  ): void {
    if (!condition && !allowsFailure) return addWork(indent);
    if (condition) this.#addNested("if this succeeds:", [condition], indent);
    const then = allowsFailure ? "then, and a failure is allowed:" : "then:";
    this.#addNote(condition ? then : "a failure is allowed:", indent);
    addWork(`${indent}  `);
  }

  #addNested(heading: string, steps: Step<Text>[], indent: string): void {
    this.#addNote(heading, indent);
    for (const step of steps) {
      if (step.kind === "serial" && steps.length > 1) this.#addNested("in order:", [step], `${indent}  `);
      else this.#addStep(step, `${indent}  `);
    }
  }

  #addStep(step: Step<Text>, indent: string): void {
    if (step.kind === "command") {
      const { root } = this.plan.project;
      if (step.cwd !== root) {
        this.#addNote(`in ${isPlain(step.cwd) ? relative(root, step.cwd) : showText(step.cwd)}`, indent);
      }
      if (step.runner) this.#addNote(`by the runner ${step.runner}`, indent);
      if (step.params.length > 0) this.#addNote(`with ${quoteAll(step.params.map(showText), "sh")}`, indent);
      this.lines.push(indent + showCommand(step));
    } else if (step.kind === "call") {
      const deeper = indent.length < 40 ? `${indent}  ` : indent;
      this.addTasks(step.task.skipped ? [] : step.task.deps, deeper);
      if (indent.length < 40) this.#addTask(step.task, deeper);
      else this.#addNote(`${step.task.label} ...`, deeper);
    } else if (step.kind === "guard") this.#addStep(step.step, indent);
    else if (step.kind === "optional") {
      this.#addOptional(step, indent, (inner) => this.#addStep(step.step, inner));
    } else if (step.kind === "parallel") this.#addNested("at once:", step.steps, indent);
    else for (const each of step.steps) this.#addStep(each, indent);
  }
}

/** Lists the final commands in order. `style` formats the notes between them. */
export function describeCommands(plan: Plan<Text>, style = (note: string) => note): string[] {
  const writer = new DryRunText(plan, style);
  writer.addTasks(plan.targets);
  return writer.lines;
}
