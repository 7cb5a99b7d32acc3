// `--show`: a script as it stands once options are merged and commands built.

import { relative } from "../../base/path.ts";
import { hasMarks, shown } from "../../shell/placeholders.ts";
import type { Project } from "../../config/project.ts";
import { commandsIn, type Step, type Task } from "../../plan/plan.ts";
import { makePlan } from "../../plan/planner.ts";
import { describeDuration } from "../../run/steps.ts";
import { buildRequest, type Invocation } from "../invocation.ts";
import { parameterJson } from "./list.ts";
import { report } from "../ui/log.ts";
import { printJson, printLines } from "../ui/terminal.ts";

function isEmpty(value: unknown): boolean {
  return value === undefined || value === false ||
    (typeof value === "object" && Object.keys(value ?? {}).length === 0);
}

function compact(object: Record<string, unknown>): Record<string, unknown> {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => !isEmpty(value)));
}

function stepData(step: Step): Record<string, unknown> {
  const member = (each: Step) => {
    const data = stepData(each);
    return Object.keys(data).length === 1 ? data.cmd ?? data : data;
  };
  switch (step.kind) {
    case "command": {
      const near = (path: string) => hasMarks(path) ? shown(path) : relative(step.root, path);
      const permissions = step.call?.flags.map(({ name, value }) =>
        `--${name}${value ? `=${shown(value)}` : ""}`
      );
      return compact({
        cmd: shown(step.text),
        runner: step.runner,
        denoArgs: permissions,
        cwd: step.cwd !== step.root && near(step.cwd),
        envFile: step.envFiles.map(({ path, optional }) =>
          optional ? { path: near(path), optional } : near(path)
        ),
        env: Object.fromEntries(Object.entries(step.env).map(([name, value]) => [name, shown(value)])),
        output: step.output !== "all" && step.output,
        os: step.os,
      });
    }
    case "call":
      return compact({ script: step.task.label, os: step.os });
    case "guard":
      return compact({
        timeout: step.timeout && describeDuration(step.timeout),
        retries: step.retries || undefined,
        cmd: member(step.step),
      });
    default:
      return { [step.kind === "serial" ? "cmd" : "pll"]: step.steps.map(member) };
  }
}

function taskData(task: Task): Record<string, unknown> {
  const { desc, group, gitHook, staged, args, after } = task.script.definition;
  return {
    ...compact({
      desc,
      group,
      private: task.script.definition.private,
      gitHook,
      staged,
      args: args?.map(parameterJson).map(({ name, exported, required: _, ...rest }) => ({
        [exported ? `$${name}` : name]: compact(rest),
      })),
      deps: [...task.deps.map(({ label }) => label), ...task.fileDeps.map(shown)],
      after: after?.map(({ text }) => text),
      outputs: task.outputs.map(shown),
      envInputs: task.script.definition.envInputs,
      upToDate: commandsIn(task.upToDate).map(({ text }) => shown(text))[0],
      cache: task.caches,
      clean: task.clean,
      service: task.service &&
        { ...compact({ ready: task.service.ready }), timeout: describeDuration(task.service.timeout) },
    }),
    ...task.inputs ? { inputs: task.inputs.map(shown) } : {},
    ...task.body ? stepData(task.body) : {},
    ...task.defer ? { defer: stepData(task.defer) } : {},
  };
}

/** Block YAML. Text is quoted as JSON, which YAML reads too, unless it is plainly safe. */
function yaml(value: unknown): string[] {
  const scalar = (each: unknown) => {
    const isSafe = typeof each === "string" && /^[A-Za-z./$](?!.*(?:: | #|[:\s]$))[^\0-\x1f]*$/.test(each) &&
      !/^(?:true|false|null|\.\d.*)$/i.test(each);
    return isSafe ? each : JSON.stringify(each);
  };
  const isBlock = (each: unknown) => typeof each === "object" && !isEmpty(each);
  if (!isBlock(value)) return [scalar(value)];
  if (Array.isArray(value)) {
    return value.flatMap((item) => yaml(item).map((line, index) => (index ? "  " : "- ") + line));
  }
  return Object.entries(value as object).flatMap(([key, item]) =>
    isBlock(item)
      ? [`${scalar(key)}:`, ...yaml(item).map((line) => `  ${line}`)]
      : [`${scalar(key)}: ${scalar(item)}`]
  );
}

export async function show(invocation: Invocation, project: Project): Promise<number> {
  const request = buildRequest(invocation, project, "static");
  const plan = await makePlan(project, request);
  report(plan.diagnostics);
  if (invocation.flags.json) {
    printJson(
      { scripts: plan.targets.map((task) => ({ name: task.name, ...taskData(task) })) },
      plan.secrets,
    );
  } else {printLines(
      yaml(Object.fromEntries(plan.targets.map((task) => [task.name, taskData(task)]))).map((line) =>
        plan.secrets.hide(line)
      ),
    );}
  return 0;
}
