import { asWarning, withoutDuplicates } from "../../base/errors.ts";
import type { Command } from "../../launch/command.ts";
import { missingEnvFiles } from "../../launch/environment.ts";
import { showText, type Text } from "../../shell/placeholders.ts";
import type { Project } from "../../config/project.ts";
import { sortForOneJob } from "../../plan/ordering.ts";
import { commandsIn, describeSkip, type Task } from "../../plan/plan.ts";
import { makePlan } from "../../plan/planner.ts";
import { describeCommands } from "../../plan/dry_run_text.ts";
import { buildRequest, type Invocation } from "../invocation.ts";
import { report } from "../ui/log.ts";
import { paint, printJson, printLines } from "../ui/terminal.ts";

function commandJson({ text, cwd, env, envFiles, params, runner }: Command<Text>) {
  return {
    command: showText(text),
    cwd: showText(cwd),
    env: Object.fromEntries(Object.entries(env).map(([name, value]) => [name, showText(value)])),
    envFiles: envFiles.map(({ path }) => showText(path)),
    ...runner ? { runner } : {},
    ...params.length > 0 ? { params: params.map(showText) } : {},
  };
}

function taskJson(task: Task<Text>) {
  const names = (tasks: Task<Text>[]) =>
    tasks.filter((each) => each.skipped?.kind !== "only").map((each) => each.name);
  const { words, values } = task.args;
  const showValue = (value: Text | Text[]) => Array.isArray(value) ? value.map(showText) : showText(value);
  return {
    name: task.name,
    deps: names(task.deps),
    commands: commandsIn(task.body).map(commandJson),
    ...values.size + words.length > 0
      ? {
        args: values.size > 0
          ? Object.fromEntries([...values].map(([name, value]) => [name, showValue(value)]))
          : showValue(words),
      }
      : {},
    ...task.calls.length > 0 ? { calls: names(task.calls) } : {},
    ...task.defer ? { defer: commandsIn(task.defer).map(commandJson) } : {},
    ...task.skipped ? { skipped: describeSkip(task.skipped) } : {},
  };
}

export async function dryRun(invocation: Invocation, project: Project): Promise<number> {
  const plan = await makePlan(project, buildRequest(invocation, project, "preview"));
  const files = plan.tasks.flatMap((task) => commandsIn(task.body, task.defer)).flatMap(({ envFiles }) =>
    envFiles
  );
  const missing = missingEnvFiles(files);
  report(
    withoutDuplicates([...plan.diagnostics, ...plan.secrets.hideIn(missing).map(asWarning)]),
  );
  if (invocation.flags.json) {
    printJson(
      { scripts: sortForOneJob(plan.tasks).filter((task) => task.skipped?.kind !== "only").map(taskJson) },
      plan.secrets,
    );
  } else {printLines(
      describeCommands(plan, (note) => paint("dim", note, "out")).map((line) => plan.secrets.hide(line)),
    );}
  return 0;
}
