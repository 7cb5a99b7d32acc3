// Warns of scripts that claim the same file, when neither depends on the other.

import { type Diagnostic, warning } from "../base/errors.ts";
import { GlobList } from "../base/glob_overlap.ts";
import { relative, upward } from "../base/path.ts";
import { foldName, RealNames } from "../base/real_names.ts";
import { isPlain, type Text } from "../shell/placeholders.ts";
import { type Plan, reachable, type Task } from "./plan.ts";

/** Each claim is compared with this many others at most, so that a huge file is still checked quickly. */
const MOST_COMPARISONS = 50;

interface Claim {
  task: Task<Text>;
  globs: GlobList;
}

function dependsOn(task: Task<Text>, other: Task<Text>): boolean {
  return reachable([task], (each) => [...each.deps, ...each.calls]).values().some(({ script }) =>
    script.name === other.script.name
  );
}

function canRunOnOneSystem(a: Task<Text>, b: Task<Text>): boolean {
  return !a.os || !b.os || a.os.some((system) => b.os!.includes(system));
}

export function checkOverlappingOutputs({ targets, project }: Plan<Text>): Diagnostic[] {
  const names = new RealNames();
  const claims = targets.flatMap((task): Claim[] => {
    const { cwd, outputs, body } = task;
    return body && outputs.length > 0 && isPlain(cwd)
      ? [{ task, globs: new GlobList(cwd, outputs.filter(isPlain), names) }]
      : [];
  });
  const byBase = Map.groupBy(
    claims.flatMap((claim) => claim.globs.bases.map((base) => ({ base, claim }))),
    ({ base }) => foldName(base),
  );
  const found = new Map<string, Diagnostic>();
  for (const { task, globs } of claims) {
    // Two patterns can overlap only if one starts at or above the start of the other.
    const candidates = globs.bases.flatMap((base) => [...upward(foldName(base))])
      .flatMap((folder) => byBase.get(folder)?.slice(0, MOST_COMPARISONS) ?? []);
    for (const { task: other, globs: theirs } of new Set(candidates.map(({ claim }) => claim))) {
      const pair = [task.name, other.name].sort().map((name) => `"${name}"`).join(" and ");
      if (other === task || found.has(pair) || !canRunOnOneSystem(task, other)) continue;
      const path = globs.overlap(theirs);
      if (!path || dependsOn(task, other) || dependsOn(other, task)) continue;
      const message = `${pair} both have ${relative(names.followed(project.root), path)} in their outputs`;
      const hint =
        "they take turns, and the later one wins; give each its own files, or make one depend on the other";
      found.set(pair, warning(message, { at: task.script.at, hint }));
      break;
    }
  }
  return [...found.values()];
}
