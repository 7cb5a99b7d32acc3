// Implements `--affected`.

import { warning } from "../../base/errors.ts";
import { findAffected } from "../../freshness/affected.ts";
import { findChangedFiles } from "../../git/changed.ts";
import { hasWork, type Plan } from "../../plan/plan.ts";
import { keepTasks } from "../../plan/pruning.ts";
import type { Text } from "../../shell/placeholders.ts";
import { formatCount, log, report } from "../ui/log.ts";

export async function keepAffected<P extends Plan<Text>>(plan: P, base: string | undefined): Promise<P> {
  const changed = findChangedFiles(plan.packageGraph?.packages.root.folder ?? plan.project.root, base);
  if ("unknownBecause" in changed) {
    report([
      warning(`everything counts as affected, since git cannot tell what changed: ${changed.unknownBecause}`),
    ]);
    return plan;
  }
  const affected = await findAffected(plan, changed.paths);
  for (const [task, cause] of affected) task.affectedBy = cause;
  const kept = keepTasks(plan, (task) => affected.has(task));
  const since = `${formatCount(changed.paths.length, "file")} changed since ${changed.base}`;
  const leftOut = plan.tasks.filter(hasWork).length - kept.tasks.filter(hasWork).length;
  if (kept.targets.length === 0) log("info", `nothing is affected; ${since}`);
  else if (leftOut > 0) {
    log("info", `left out ${formatCount(leftOut, "script")} that no change reaches; ${since}`);
  }
  return kept;
}
