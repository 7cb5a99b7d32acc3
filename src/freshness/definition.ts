// All about a task but its files: commands, folder, runner and environment. No absolute path goes in unless a command
// can see it, so that another checkout has the same facts.

import { relative } from "../base/path.ts";
import type { Command } from "../launch/command.ts";
import { declaredEnvironment, inherited } from "../launch/environment.ts";
import { programName } from "../shell/shell.ts";
import { type Script, wildcardSource } from "../config/project.ts";
import { commandsIn, localKey, type Step, type Task } from "../plan/plan.ts";

/** By what `--why` calls them. */
export type Definition = Map<string, string>;

/** Also between single quotes, which an inner shell may take off. */
const NAMED =
  /\$\{?[#!]?(?:env:)?([A-Za-z_]\w*)|%([A-Za-z_]\w*)%|\benv(?:iron)?(?:\.get\(|\[)\s*["'`](\w+)|\bprocess\.env\.(\w+)|\b(?:printenv +|getenv\(["'])(\w+)/g;

function shapeOf(step: Step | undefined, folder: string): unknown {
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
      return shapeOf(step.step, folder);
    default:
      return { [step.kind]: step.steps.map((each) => shapeOf(each, folder)) };
  }
}

function runnerOf({ shell, preamble, container }: Command): unknown {
  const name = programName(shell.program);
  return shell.args || preamble || container
    ? [name, shell.args, preamble, { ...container, root: undefined }]
    : name;
}

function namedVariables({ text, call, preamble = "" }: Command, { file, task }: Script): string[] {
  const searched = call
    ? `${file.source.text} ${JSON.stringify(call.flags)}`
    : `${preamble} ${text} ${task?.all ?? ""}`;
  const inArithmetic = call
    ? []
    : (searched.match(/\(\(.*\)\)/g) ?? []).flatMap((sum) => sum.match(/[A-Za-z_]\w*/g) ?? []);
  return [...[...searched.matchAll(NAMED)].map((found) => found.slice(1).find(Boolean)!), ...inArithmetic];
}

function listedVariables({ script }: Task): string[] {
  return (script.definition.envInputs ?? []).flatMap((name) => {
    if (!name.includes("*")) return [name];
    const pattern = new RegExp(`^${wildcardSource(name)}$`);
    return Object.keys(Deno.env.toObject()).filter((each) => pattern.test(each));
  });
}

/** `parts` are the task and what its steps run. `own` holds the variables that vr itself sets. */
export function describeDefinition(parts: Task[], own: Record<string, string>): Definition {
  const definition: Definition = new Map();
  const add = (label: string, value: unknown) =>
    definition.set(label, `${definition.get(label) ?? ""}${JSON.stringify(value)}\n`);
  const { cwd: folder, script } = parts[0]!;
  add("its folder", relative(script.file.root, folder));
  for (const [part, task] of parts.entries()) {
    add("its commands", [task.body, task.defer, task.upToDate].map((step) => shapeOf(step, folder)));
    add("its list of outputs", task.outputs);
    if (task.clean) add("its clean option", task.clean);
    const listed = listedVariables(task);
    // A task of `deno.json` is run by name, so its text is nowhere in the command.
    if (task.script.task) add("its commands", task.script.task.all);
    for (const [index, command] of commandsIn(task.body, task.defer).entries()) {
      // The whole file: a function's own text does not show the constants and helpers that it uses.
      if (command.call) add("the source of its functions", task.script.file.source.text);
      else add("its runner", runnerOf(command));
      const declared = declaredEnvironment(command);
      const named = namedVariables(command, task.script);
      for (const name of new Set([...Object.keys(declared), ...listed, ...named])) {
        // The shell sets PWD itself.
        const value = name === "PWD" ? command.cwd : declared[name] ?? own[name] ?? inherited(name) ?? null;
        add(`the variable ${name}`, [part, index, value]);
      }
    }
  }
  return definition;
}
