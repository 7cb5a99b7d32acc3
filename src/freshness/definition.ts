// Describes everything about a task except its files: its commands, folder, runner and environment. No absolute path
// goes in unless a command can see it, so that the description is the same in another checkout.

import { fail } from "../base/errors.ts";
import type { Host } from "../base/host.ts";
import { relative } from "../base/path.ts";
import { wildcardToRegExp } from "../config/project.ts";
import type { Command } from "../launch/command.ts";
import { readDeclaredEnvironment } from "../launch/environment.ts";
import { commandsIn, localKey, type Step, type Task } from "../plan/plan.ts";
import { outlineOf } from "../shell/placeholders.ts";
import { programName } from "../shell/shell.ts";
import { manifestTextOf } from "../task_files/called_scripts.ts";
import type { TaskFiles } from "../task_files/task_files.ts";
import { listFrameworkVariables } from "./frameworks.ts";

/** The keys are those of `PARTS`, or a variable's name after `PARTS.variable`. */
export type Definition = Map<string, string>;

/**
 * Records and cache keys contain these ids, so they must not change. `--why` prints them as they are. To reword one,
 * translate it where it is printed.
 */
export const PARTS = {
  folder: "its folder",
  commands: "its commands",
  outputs: "its list of outputs",
  clean: "its clean option",
  functions: "the source of its functions",
  runner: "its runner",
  variable: "the variable ",
  modules: "Deno's version or a remote module",
  node: "Node's major version",
  image: "its container image",
} as const;

/**
 * This finds the variables that a command mentions. It also matches inside single quotes, because an inner shell may
 * remove the quotes.
 */
const VARIABLE_REFERENCE =
  /\$\{?[#!]?(?:env:)?([A-Za-z_]\w*)|%([A-Za-z_]\w*)%|\benv(?:iron)?(?:\.get\(|\[)\s*["'`](\w+)|\bprocess\.env\.(\w+)|\b(?:printenv +|getenv\(["'])(\w+)/g;

/** cmd also has `%NAME:~0,3%`, `!NAME!`, `if defined NAME`, and bare names in `set /a`. */
const CMD_REFERENCE = /(?<=[%!])[A-Za-z_]\w*(?=[:!%])|(?<=\bdefined\s+|\bset\s+\/a\b.*\W)[A-Za-z_]\w*/gi;

function describeStep(step: Step | undefined, folder: string): unknown {
  if (!step) return null;
  switch (step.kind) {
    case "command": {
      const { text, params, call, cwd } = step;
      const portable = call?.extra.map((flag) => flag.replaceAll(step.root, ""));
      return [text, params, relative(folder, cwd), call && [call.flags, portable, call.args, call.match]];
    }
    case "call":
      return { call: localKey(step.task) };
    case "guard":
    case "optional":
      return describeStep(step.step, folder);
    default:
      return { [step.kind]: step.steps.map((each) => describeStep(each, folder)) };
  }
}

function describeRunner({ shell, preamble, container }: Command): unknown {
  const name = programName(shell.program);
  return shell.args || preamble || container
    ? [name, shell.args, preamble, { ...container, root: undefined }]
    : name;
}

function findReferencedVariables(
  { text, call, at, shell, preamble = "" }: Command,
  task: Task,
): string[] {
  const searched = call
    ? `${at.source.text} ${JSON.stringify(call.flags)}`
    : `${preamble} ${outlineOf(text)} ${manifestTextOf(task)}`;
  const inArithmetic = call
    ? []
    : (searched.match(/\(\(.*\)\)/g) ?? []).flatMap((sum) => sum.match(/[A-Za-z_]\w*/g) ?? []);
  return [
    ...[...searched.matchAll(VARIABLE_REFERENCE)].map((found) => found.slice(1).find(Boolean)!),
    ...inArithmetic,
    ...shell.dialect === "cmd" ? searched.match(CMD_REFERENCE) ?? [] : [],
  ];
}

/** The `implied` names count only while they are set, as those that a wildcard matches do. An exclusion applies to both. */
function expandNames(written: string[], implied: string[], host: Host): string[] {
  const invalid = written.find((name) => !/^!?[^\s$%=,?!{}[\]]*$/.test(name));
  if (invalid) fail(`"${invalid}" in envInputs is not a variable's name; only * is a wildcard`);
  const excluded = written.filter((name) => name.startsWith("!")).map((name) =>
    wildcardToRegExp(name.slice(1))
  );
  const findSet = (name: string) => {
    const pattern = name.includes("*") && wildcardToRegExp(name);
    const found = pattern ? host.variableNames().filter((each) => pattern.test(each)) : [name];
    return found.filter((each) =>
      host.variable(each) !== undefined && !excluded.some((other) => other.test(each))
    );
  };
  return [
    ...written.filter((name) => !name.startsWith("!")).flatMap((name) =>
      name.includes("*") ? findSet(name) : name
    ),
    ...implied.flatMap(findSet),
  ];
}

function listEnvInputs(task: Task, host: Host): string[] {
  const { envInputs, workspace, manifestTask } = task.script;
  const implied = manifestTask?.packageJson
    ? [
      "NODE_ENV",
      ...listFrameworkVariables(
        manifestTask.packageJson,
        manifestTextOf(task),
        (name) => host.variable(name),
      ),
    ]
    : [];
  return [...expandNames(envInputs, implied, host), ...expandNames(workspace?.envInputs ?? [], [], host)];
}

/** `vrVariables` holds the variables that vr itself sets. */
export function describeDefinition(
  { parts, dependencies }: TaskFiles,
  host: Host,
  vrVariables: Record<string, string>,
): Definition {
  const definition: Definition = new Map();
  const add = (label: string, value: unknown) =>
    definition.set(label, `${definition.get(label) ?? ""}${JSON.stringify(value)}\n`);
  const { cwd: folder, script } = parts[0]!;
  add(PARTS.folder, relative(script.file.root, folder));
  for (const [part, task] of parts.entries()) {
    add(PARTS.commands, [task.body, task.defer, task.upToDate].map((step) => describeStep(step, folder)));
    add(PARTS.outputs, task.outputs);
    if (task.clean) add(PARTS.clean, task.clean);
    // A task of `deno.json` is run by name, so its text is nowhere in the command.
    if (task.script.manifestTask) add(PARTS.commands, task.script.manifestTask.all);
    for (const [index, command] of commandsIn(task.body, task.defer).entries()) {
      // vr uses the whole file, because a function's own text does not show the constants and helpers that it uses.
      if (command.call) add(PARTS.functions, command.at.source.text);
      else add(PARTS.runner, describeRunner(command));
      const declared = readDeclaredEnvironment(command);
      const referenced = findReferencedVariables(command, task);
      for (
        const name of new Set([...Object.keys(declared), ...listEnvInputs(task, command.host), ...referenced])
      ) {
        // The shell sets PWD itself.
        const value = name === "PWD"
          ? command.cwd
          : declared[name] ?? command.npm?.env[name] ?? vrVariables[name] ?? command.host.variable(name) ??
            null;
        add(PARTS.variable + name, [part, index, value]);
      }
    }
  }
  // A script with only steps, or with no command at all, has no environment of its own.
  const withoutCommands = [...parts, ...dependencies.filter(({ body }) => !body)]
    .filter(({ body, defer }) => commandsIn(body, defer).length === 0);
  for (
    const name of [...withoutCommands, ...dependencies.filter(({ always }) => always)].flatMap((task) =>
      listEnvInputs(task, host)
    )
  ) {
    const values = parts.flatMap(({ body }) => commandsIn(body)).map((each) =>
      readDeclaredEnvironment(each)[name]
    );
    add(PARTS.variable + name, [values, host.variable(name) ?? null]);
  }
  return definition;
}
