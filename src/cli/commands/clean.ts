// Implements `--clean` and `--reset`.

import { listFirstNames } from "../../base/suggest.ts";
import { describeError, fail, isError } from "../../base/errors.ts";
import { cleanScripts, type KeptReason } from "../../freshness/clean.ts";
import { resetState } from "../../freshness/state.ts";
import type { Project } from "../../config/project.ts";
import { planOutputs } from "../../plan/output_plan.ts";
import { describeProject } from "../../plan/planner.ts";
import { type Invocation, readSelection } from "../invocation.ts";
import { displayPath, log, report } from "../ui/log.ts";

const KEPT_DESCRIPTIONS: Record<KeptReason, string> = {
  "outside the root": "what is outside the root",
  "tracked by git": "what git tracks",
  "input": "what a script may read, as no run created it",
  "beside sources": "what lies among sources, as no run made it",
  "not generated": "what no run left there (`--clean --force` deletes it)",
};

export async function reset(project: Project): Promise<number> {
  const { workspace } = project;
  await workspace?.load(workspace.current ? [workspace.current] : workspace.packages.members);
  try {
    resetState(describeProject(project));
  } catch (thrown) {
    fail(`cannot remove the state: ${describeError(thrown)}`);
  }
  log("info", "forgot all earlier runs");
  return 0;
}

export async function clean({ operands, flags }: Invocation, project: Project): Promise<number> {
  const outputPlan = await planOutputs(project, operands, readSelection(flags));
  const { plan } = outputPlan;
  report(plan.diagnostics);
  if (plan.diagnostics.some(isError)) return 2;
  const { deleted, kept, note } = await plan.secrets.hideInErrors(
    cleanScripts(outputPlan, { force: flags.force }),
  );
  const listPaths = (paths: string[]) => plan.secrets.hide(listFirstNames(paths.map(displayPath)));
  for (const [reason, group] of Map.groupBy(kept.keys(), (path) => kept.get(path)!)) {
    log("warn", `kept ${KEPT_DESCRIPTIONS[reason]}: ${listPaths(group)}`);
  }
  if (note) log("info", plan.secrets.hide(note));
  log("info", deleted.length > 0 ? `deleted ${listPaths(deleted)}` : "there was nothing to delete");
  return 0;
}
