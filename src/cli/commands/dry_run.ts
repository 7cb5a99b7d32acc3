import { asWarning, withoutDuplicates } from "../../base/errors.ts";
import { type Command, showCommand } from "../../launch/command.ts";
import { findMissingEnvFiles } from "../../launch/environment.ts";
import { showText, type Text } from "../../shell/placeholders.ts";
import type { Project } from "../../config/project.ts";
import { sortForOneJob } from "../../plan/ordering.ts";
import {
  allCommandsOf,
  commandsIn,
  describeSkip,
  type Step,
  stepsIn,
  type Task,
  workIn,
} from "../../plan/plan.ts";
import { describeCommands } from "../../describe/dry_run_text.ts";
import { type Invocation, planInvocation } from "../invocation.ts";
import { report } from "../ui/log.ts";
import { paint, printJson, printLines } from "../ui/terminal.ts";

function commandToJson(command: Command<Text>) {
  const { cwd, env, envFiles, params, runner } = command;
  return {
    command: showCommand(command),
    cwd: showText(cwd),
    env: Object.fromEntries(Object.entries(env).map(([name, value]) => [name, showText(value)])),
    envFiles: envFiles.map(({ path }) => showText(path)),
    ...runner ? { runner } : {},
    ...params.length > 0 ? { params: params.map(showText) } : {},
  };
}

/** Lists the commands of a step. Each has the `if` commands and the `allowFailure` of the steps around it. */
function stepToJson(step: Step<Text> | undefined): object[] {
  const optional = stepsIn(step).filter((each) => each.kind === "optional");
  return workIn(step).map((command) => {
    const around = optional.filter((each) => stepsIn(each.step).includes(command));
    const conditions = commandsIn(...around.map(({ condition }) => condition));
    return {
      ...commandToJson(command),
      ...optionsToJson(conditions, around.some((each) => each.allowsFailure)),
    };
  });
}

function optionsToJson(conditions: Command<Text>[], allowFailure?: boolean) {
  return {
    ...conditions.length > 0 ? { if: conditions.map(showCommand) } : {},
    ...allowFailure ? { allowFailure } : {},
  };
}

function taskToJson(task: Task<Text>) {
  const listNames = (tasks: Task<Text>[]) =>
    tasks.filter((each) => each.skipped?.kind !== "only").map((each) => each.name);
  const { words, values } = task.args;
  const showValue = (value: Text | Text[]) => Array.isArray(value) ? value.map(showText) : showText(value);
  const args = values.size > 0
    ? Object.fromEntries([...values].map(([name, value]) => [name, showValue(value)]))
    : showValue(words);
  return {
    name: task.name,
    deps: listNames(task.deps),
    commands: stepToJson(task.body),
    ...optionsToJson(commandsIn(task.condition), task.allowsFailure),
    ...values.size + words.length > 0 ? { args } : {},
    ...task.upstream?.length ? { after: listNames(task.upstream) } : {},
    ...task.calls.length > 0 ? { calls: listNames(task.calls) } : {},
    ...task.defer ? { defer: stepToJson(task.defer) } : {},
    ...task.skipped ? { skipped: describeSkip(task.skipped) } : {},
  };
}

export async function dryRun(invocation: Invocation, project: Project): Promise<number> {
  const plan = await planInvocation(invocation, project, "preview");
  const commands = plan.tasks.flatMap(allCommandsOf);
  const missing = findMissingEnvFiles(commands.flatMap(({ envFiles }) => envFiles));
  report(withoutDuplicates([...plan.diagnostics, ...plan.secrets.hideIn(missing).map(asWarning)]));
  if (invocation.flags.json) {
    const tasks = sortForOneJob(plan.tasks).filter((task) => task.skipped?.kind !== "only");
    printJson({ scripts: tasks.map(taskToJson) }, plan.secrets);
  } else {
    const lines = describeCommands(plan, (note) => paint("dim", note, "out"));
    printLines(lines.map((line) => plan.secrets.hide(line)));
  }
  return 0;
}
