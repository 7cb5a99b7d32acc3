// Implements `--show`, which prints a script after its options are merged and its commands are built.

import { stringify } from "npm:yaml@2.8.1";
import { describeDuration } from "../../base/duration.ts";
import { relative } from "../../base/path.ts";
import type { Project } from "../../config/project.ts";
import { type Command, showCommand } from "../../launch/command.ts";
import { commandsIn, type Step, type Task } from "../../plan/plan.ts";
import type { DenoOptionKey, ScriptKey } from "../../plan/script_info.ts";
import { isPlain, showText, type Text } from "../../shell/placeholders.ts";
import { type Invocation, planInvocation } from "../invocation.ts";
import { report } from "../ui/log.ts";
import { printJson, printLines } from "../ui/terminal.ts";
import { parameterToJson } from "./list.ts";

type Data = Record<string, unknown>;

function isEmpty(value: unknown): boolean {
  return value === undefined || value === false ||
    (typeof value === "object" && Object.keys(value ?? {}).length === 0);
}

function withoutEmpty(data: Data): Data {
  return Object.fromEntries(Object.entries(data).filter(([, value]) => !isEmpty(value)));
}

function showValues(values: Record<string, Text>): Data {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, showText(value)]));
}

function commandToData(command: Command<Text>): Data {
  const { runner, call, cwd, root, envFiles, env, output, os } = command;
  const showPath = (path: Text) => isPlain(path) ? relative(root, path) : showText(path);
  return withoutEmpty({
    cmd: showCommand(command),
    runner,
    denoArgs: call?.flags.map(({ name, value }) => `--${name}${value ? `=${showText(value)}` : ""}`),
    cwd: cwd !== root && showPath(cwd),
    envFile: envFiles.map(({ path, optional }) =>
      optional ? { path: showPath(path), optional } : showPath(path)
    ),
    env: showValues(env),
    output: output !== "all" && output,
    os,
  });
}

function showCheck(check: Step<Text> | undefined): string | undefined {
  return commandsIn(check).map(({ text }) => showText(text))[0];
}

/** A step that has only a command is shown as that command. */
function nestedStepToData(step: Step<Text>): unknown {
  const data = stepToData(step);
  return Object.keys(data).length === 1 ? data.cmd ?? data : data;
}

function stepToData(step: Step<Text>): Data {
  switch (step.kind) {
    case "command":
      return commandToData(step);
    case "call":
      return withoutEmpty({ script: step.task.label, os: step.os });
    case "guard":
      return withoutEmpty({
        timeout: step.timeout && describeDuration(step.timeout),
        retries: step.retries || undefined,
        cmd: nestedStepToData(step.step),
      });
    case "optional":
      return withoutEmpty({
        if: showCheck(step.condition),
        allowFailure: step.allowsFailure,
        cmd: nestedStepToData(step.step),
      });
    case "serial":
      return { cmd: step.steps.map(nestedStepToData) };
    case "parallel":
      return { pll: step.steps.map(nestedStepToData) };
  }
}

/**
 * Says how each key of a script is shown. The table is exhaustive, so a new key does not compile until it is here.
 * A function gives the value of the key. The options of Deno need no entry, because they are part of the commands.
 */
const SHOWN_KEYS: Record<
  Exclude<ScriptKey, DenoOptionKey>,
  ((task: Task<Text>) => unknown) | "in steps" | "not shown"
> = {
  desc: ({ script }) => script.description,
  group: ({ script }) => script.group,
  private: ({ script }) => script.isPrivate,
  gitHook: ({ script }) => script.gitHooks,
  staged: ({ script }) => script.staged,
  restage: ({ script }) => script.restages,
  args: ({ script }) =>
    script.parameters?.map(parameterToJson).map(({ name, exported, required: _, ...rest }) => ({
      [exported ? `$${name}` : name]: withoutEmpty(rest),
    })),
  deps: ({ deps, fileDeps }) => [...deps.map(({ label }) => label), ...fileDeps.map(showText)],
  after: ({ script }) => script.after,
  outputs: ({ outputs }) => outputs.map(showText),
  envInputs: ({ script }) => script.envInputs,
  upToDate: ({ upToDate }) => showCheck(upToDate),
  if: ({ condition }) => showCheck(condition),
  allowFailure: ({ allowsFailure }) => allowsFailure,
  cache: ({ caches }) => caches,
  always: ({ always }) => always,
  parallel: ({ script }) => script.isParallel,
  all: ({ script }) => script.isInAll ? undefined : false,
  interactive: ({ isInteractive }) => isInteractive,
  confirm: ({ question }) => question && showText(question),
  clean: ({ clean }) => clean,
  service: ({ service }) =>
    service &&
    withoutEmpty({
      ready: showValues(service.ready),
      timeout: describeDuration(service.timeout),
      reuse: service.reuses,
    }),
  inputs: ({ inputs }) => inputs?.map(showText),
  // Nested scripts are separate scripts. The effect of `pinRunner` is visible in the `runner` of each command.
  scripts: "not shown",
  pinRunner: "not shown",
  cmd: "in steps",
  pll: "in steps",
  defer: "in steps",
  timeout: "in steps",
  retries: "in steps",
  env: "in steps",
  envFile: "in steps",
  cwd: "in steps",
  os: "in steps",
  output: "in steps",
  runner: "in steps",
};

function taskToData(task: Task<Text>): Data {
  const values = Object.entries(SHOWN_KEYS).flatMap(([key, show]) => {
    const value = typeof show === "function" ? show(task) : undefined;
    // An empty `inputs` makes a script tracked, and `all` is true by default.
    return value === undefined || (isEmpty(value) && key !== "inputs" && key !== "all") ? [] : [[key, value]];
  });
  return {
    ...Object.fromEntries(values),
    // The keys of a step must not pass for those of the script.
    ...task.body &&
      stepToData(task.body.kind === "optional" ? { kind: "serial", steps: [task.body] } : task.body),
    ...task.defer && { defer: stepToData(task.defer) },
  };
}

export async function show(invocation: Invocation, project: Project): Promise<number> {
  const plan = await planInvocation(invocation, project, "static");
  report(plan.diagnostics);
  const { targets, secrets } = plan;
  if (invocation.flags.json) {
    printJson({ scripts: targets.map((task) => ({ name: task.name, ...taskToData(task) })) }, secrets);
  } else {
    const scripts = Object.fromEntries(targets.map((task) => [task.name, taskToData(task)]));
    printLines([secrets.hide(stringify(scripts, { lineWidth: 0, aliasDuplicateObjects: false }).trimEnd())]);
  }
  return 0;
}
