// Implements `--all` and `--filter`: it finds a script in the chosen members, and puts them in the order of the packages.

import { fail } from "../../base/errors.ts";
import { suggestNames } from "../../base/suggest.ts";
import { ROOT_PREFIX } from "../../config/project.ts";
import { selectPackages } from "../../config/workspace/filter.ts";
import type { Text } from "../../shell/placeholders.ts";
import type { ResolvedName } from "./names.ts";
import { findCycle } from "../ordering.ts";
import { findReachable, type MemberSelection, type Task } from "../plan.ts";
import { type Names, WorkspaceNames } from "./workspace_names.ts";

type AnyTask = Task<Text>;

export function requireWorkspace(names: Names): WorkspaceNames {
  if (names instanceof WorkspaceNames) return names;
  const hint =
    "members come from `workspace` in deno.json, `workspaces` in package.json, or pnpm-workspace.yaml";
  fail("this project is not a workspace, so it has no members to choose from", { hint });
}

/** Returns the scripts of a name in each chosen member. The list is empty only if the selection is optional. */
export function findMemberTargets(
  name: string,
  { filters, isOptional }: MemberSelection,
  { graph, scripts, project, workspace }: WorkspaceNames,
): ResolvedName[] {
  const chosen = selectPackages(filters, graph, project.host.cwd);
  const { root } = graph.packages;
  const rootEntries = [...workspace.sharedScripts.keys()].filter((key) => key.startsWith(ROOT_PREFIX));
  const mayAddRoot = rootEntries.length > 0 && !chosen.includes(root) &&
    filters.every((filter) => filter.startsWith("!") && filter !== "!//");
  const ofRoot = mayAddRoot ? scripts.findRunnable(root, name).filter(({ script }) => script.layers) : [];
  const all = [...ofRoot, ...chosen.flatMap((each) => scripts.findRunnable(each, name))];
  const found = all.filter(({ script }) => script.definition.all !== false);
  if (found.length > 0 || isOptional) return found;
  if (all.length > 0) {
    fail(`"${name}" has \`all: false\` in every chosen member`, { hint: `name it, as in ${all[0]!.name}` });
  }
  if (chosen.length === 0 && filters.length > 0) fail("the filters leave no member");
  const names = chosen.flatMap((each) => scripts.listNames(each));
  fail(`no ${filters.length > 0 ? "chosen " : ""}member has a script named "${name}"`, {
    hint: suggestNames(name, [...new Set(names)], "scripts in the members"),
  });
}

/** A dependency that the author wrote can go against the order of the packages. It takes precedence then. */
function dropCyclicOrder(tasks: AnyTask[]): void {
  for (let cycle = findCycle(tasks); cycle; cycle = findCycle(tasks)) {
    const path = cycle;
    const index = path.findIndex((task, at) => task.upstream?.includes(path[at + 1]!));
    if (index === -1) return;
    const [task, earlier] = [path[index]!, path[index + 1]!];
    task.upstream = task.upstream!.filter((each) => each !== earlier);
    task.after = task.after.filter((each) => each !== earlier);
  }
}

/** Makes the targets of one name wait for those of the members that their own member depends on. */
export function addMemberOrder(targets: AnyTask[], allTasks: AnyTask[], { graph }: WorkspaceNames): void {
  const packageOf = ({ script }: AnyTask) => graph.packages.ownerOf(script.file.root);
  const byPackage = Map.groupBy(targets.filter(({ script }) => !script.isParallel), packageOf);
  if (byPackage.size < 2) return;
  for (const [own, ownTargets] of byPackage) {
    const earlier = own ? graph.findPredecessors(own, (each) => byPackage.has(each)) : [];
    const upstream = earlier.flatMap((each) => byPackage.get(each)!);
    // A script without a command only stands for its dependencies, so they wait in its place.
    const waiting = findReachable(
      ownTargets,
      (task) => task.body ? [] : task.deps.filter((dep) => packageOf(dep) === own),
    );
    for (const task of waiting) {
      const added = upstream.filter((each) => !task.deps.includes(each) && !task.after.includes(each));
      task.upstream = [...task.upstream ?? [], ...added];
      task.after.push(...added);
    }
  }
  dropCyclicOrder(allTasks);
}
