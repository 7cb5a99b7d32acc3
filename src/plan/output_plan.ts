// Makes a partial plan for `--clean`, which needs to know only where the outputs of scripts are.

import type { Project } from "../config/project.ts";
import type { Text } from "../shell/placeholders.ts";
import { isOptional } from "./arguments.ts";
import { NameResolver } from "./names.ts";
import type { Plan, Task } from "./plan.ts";
import { planWithDiagnostics } from "./planner.ts";
import { describeScript, type ScriptInfo } from "./script_info.ts";

export interface OutputPlan {
  plan: Plan<Text>;
  /** The scripts that have outputs. A script that needs arguments has no task here. */
  scripts: { script: ScriptInfo; tasks: Task<Text>[] }[];
}

/** If `written` is empty, it plans every script. */
export async function planOutputs(project: Project, written: string[]): Promise<OutputPlan> {
  const names = new NameResolver(project);
  const requested = written.length > 0
    ? written.flatMap((name) => names.resolve(name))
    : [...project.scripts.values()].map((script) => ({ script, name: script.name }));
  const withOutputs = requested.filter(({ script }) => script.definition.outputs);
  const targets = withOutputs
    .filter(({ script, name }) =>
      !(script.pattern && name === script.name) && (script.definition.args ?? []).every(isOptional)
    )
    .map(({ name }) => ({ name, words: [] }));
  const plan = await planWithDiagnostics(project, { mode: "run", targets, onlyPaths: true });
  const tasks = Map.groupBy(plan.tasks, (task) => task.script.name);
  const scripts = [...new Set(withOutputs.map(({ script }) => script))]
    .map((script) => ({ script: describeScript(script), tasks: tasks.get(script.name) ?? [] }));
  return { plan, scripts };
}
