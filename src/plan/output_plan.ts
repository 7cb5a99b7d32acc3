// Makes a partial plan for `--clean`, which needs to know only where the outputs of scripts are.

import {
  loadEveryPackage,
  type Project,
  type Script,
  withImporters,
  withPackageProjects,
} from "../config/project.ts";
import { selectPackages } from "../config/workspace/filter.ts";
import type { Text } from "../shell/placeholders.ts";
import { isOptional } from "./tasks/arguments.ts";
import { findMemberTargets, requireWorkspace } from "./names/member_targets.ts";
import type { MemberSelection, Plan, Task } from "./plan.ts";
import { planWithDiagnostics, withReaders } from "./planner.ts";
import { describeScript, type ScriptInfo } from "./script_info.ts";
import { createNames } from "./names/workspace_names.ts";
import { underOwnName } from "./names/names.ts";

export interface OutputPlan {
  plan: Plan<Text>;
  /** The scripts that have outputs. A script that needs arguments has no task here. */
  scripts: { script: ScriptInfo; tasks: Task<Text>[] }[];
}

/** Without the `workspace` key, the members' outputs are not the root's to delete, unless a flag asks for that. */
function listEveryScript(project: Project, selection?: MemberSelection): Script[] {
  const { workspace, scripts, host } = project;
  if (!workspace || !(selection || workspace.settingsFile)) return [...scripts.values()];
  const nearby = () => workspace.current ? [workspace.current] : workspace.packages.members;
  const members = selection ? selectPackages(selection.filters, workspace.createGraph(), host.cwd) : nearby();
  const inMembers = members.map((each) => workspace.get(each)).flatMap(({ project, file }) =>
    [...project.scripts.values()].filter((script) => withImporters(script.file).includes(file))
  );
  return [...new Set([...selection ? [] : scripts.values(), ...inMembers])];
}

function findRequested(project: Project, written: string[], selection?: MemberSelection) {
  const names = createNames(project);
  const workspaceNames = selection && requireWorkspace(names);
  if (written.length === 0) return listEveryScript(project, selection).map(underOwnName);
  return written.flatMap((name) =>
    workspaceNames ? findMemberTargets(name, selection, workspaceNames) : names.resolve(name)
  );
}

/** If `written` is empty, it plans every script. */
export async function planOutputs(
  project: Project,
  written: string[],
  selection?: MemberSelection,
): Promise<OutputPlan> {
  const requested = findRequested(project, written, selection);
  const withOutputs = requested.filter(({ script }) => script.definition.outputs);
  const targets = withOutputs
    .filter(({ script, name }) =>
      !(script.pattern && name === script.name) && (script.definition.args ?? []).every(isOptional)
    )
    .map(({ name, script }) => ({ name, script, words: [] }));
  const plan = await planWithDiagnostics(project, { mode: "run", targets, onlyPaths: true });
  const tasks = Map.groupBy(plan.tasks, (task) => task.script.name);
  const scripts = [...new Set(withOutputs.map(({ script }) => script))]
    .map((script) => ({ script: describeScript(script), tasks: tasks.get(script.name) ?? [] }));
  loadEveryPackage(project);
  return { plan: await withReaders(plan, project, withPackageProjects(project)), scripts };
}
