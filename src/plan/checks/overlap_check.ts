// Warns if two scripts declare the same file as an output, and neither depends on the other.

import { type Diagnostic, warning } from "../../base/errors.ts";
import { lstat } from "../../base/files.ts";
import { GlobList } from "../../files/glob_overlap.ts";
import { ancestorFolders, relative } from "../../base/path.ts";
import { foldName, RealNames } from "../../files/real_names.ts";
import { isPlain, type Text } from "../../shell/placeholders.ts";
import { findReachable, type Plan, type Task } from "../plan.ts";

/** For each folder, a task is compared with at most this many others, so that a huge file is still checked quickly. */
const MAX_COMPARISONS = 50;

interface TaskOutputs {
  task: Task<Text>;
  globs: GlobList;
}

function dependsOn(task: Task<Text>, other: Task<Text>): boolean {
  const needed = findReachable([task], (each) => [...each.deps, ...each.calls]);
  return needed.values().some(({ script }) => script.name === other.script.name);
}

function canRunOnOneSystem(a: Task<Text>, b: Task<Text>): boolean {
  return !a.os || !b.os || a.os.some((system) => b.os!.includes(system));
}

export function checkOverlappingOutputs({ targets, project }: Plan<Text>): Diagnostic[] {
  const names = new RealNames();
  const allOutputs = targets.flatMap((task): TaskOutputs[] => {
    const { cwd, outputs, body } = task;
    return body && outputs.length > 0 && isPlain(cwd)
      ? [{ task, globs: new GlobList(cwd, outputs.filter(isPlain), names) }]
      : [];
  });
  const byBase = Map.groupBy(
    allOutputs.flatMap((taskOutputs) => taskOutputs.globs.bases.map((base) => ({ base, taskOutputs }))),
    ({ base }) => foldName(base),
  );
  const found = new Map<string, Diagnostic>();
  for (const { task, globs } of allOutputs) {
    // Two globs can overlap only if the base folder of one is the same as, or above, the base folder of the other.
    const candidates = globs.bases.flatMap((base) => [...ancestorFolders(foldName(base))])
      .flatMap((folder) => byBase.get(folder)?.slice(0, MAX_COMPARISONS) ?? []);
    const others = new Set(candidates.map(({ taskOutputs }) => taskOutputs));
    for (const { task: other, globs: otherGlobs } of others) {
      const pair = [task.name, other.name].sort().map((name) => `"${name}"`).join(" and ");
      if (other === task || found.has(pair) || !canRunOnOneSystem(task, other)) continue;
      const path = globs.overlap(otherGlobs);
      if (!path || dependsOn(task, other) || dependsOn(other, task)) continue;
      // An output of a shared entry may be meant for other members.
      if ([task, other].some(({ script }) => script.sharedKeys.includes("outputs")) && !lstat(path)) continue;
      const shown = relative(names.resolveFollowingLink(project.root), path);
      const hint =
        "they take turns, and the later one wins; give each its own files, or make one depend on the other";
      found.set(pair, warning(`${pair} both have ${shown} in their outputs`, { at: task.script.at, hint }));
      break;
    }
  }
  return [...found.values()];
}
