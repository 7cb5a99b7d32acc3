// Implements `--clean` and `--reset`.

import { listFirstNames } from "../../base/suggest.ts";
import { explainFailure, isError } from "../../base/errors.ts";
import { lstat } from "../../base/files.ts";
import { type KeptReason, planCleaning } from "../../outputs/clean.ts";
import { removeOutputs } from "../../outputs/removal.ts";
import { REPLACED_FOLDER } from "../../state/state_folder.ts";
import { takeOverState } from "../../state/takeover.ts";
import { resetState } from "../../state/task_state.ts";
import type { Project } from "../../config/project.ts";
import { planOutputs } from "../../plan/output_plan.ts";
import { describeProject } from "../../plan/planner.ts";
import { type Invocation, readSelection } from "../invocation.ts";
import { displayPath, log, report } from "../ui/log.ts";
import { printLines } from "../ui/terminal.ts";

const KEPT_DESCRIPTIONS: Record<KeptReason, string> = {
  "outside the root": "what is outside the root",
  "tracked by git": "what git tracks",
  "input": "what a script may read, as no run created it",
  "beside sources": "what lies among sources, as no run made it",
  "not generated": "what no run left there (`--clean --force` removes it)",
};

export function reset(project: Project): number {
  const { workspace } = project;
  workspace?.load(workspace.current ? [workspace.current] : workspace.packages.members);
  explainFailure("cannot remove the state", () => {
    const info = describeProject(project);
    takeOverState(info, workspace?.packages);
    resetState(info);
  });
  log("info", "forgot all earlier runs");
  return 0;
}

export async function clean({ operands, flags }: Invocation, project: Project): Promise<number> {
  const outputPlan = await planOutputs(project, operands, readSelection(flags));
  const { plan } = outputPlan;
  report(plan.diagnostics);
  if (plan.diagnostics.some(isError)) return 2;
  const { secrets } = plan;
  const cleaning = await secrets.hideInErrors(planCleaning(outputPlan, { force: flags.force }));
  const { kept, folders, realRoot } = cleaning;
  const show = (path: string) => secrets.hide(displayPath(path));
  if (flags.dryRun) {
    const lines = [
      ...cleaning.delete.toSorted().map((path) => `would delete ${show(path)}`),
      ...cleaning.move.toSorted().map((path) => `would move ${show(path)} to ${REPLACED_FOLDER}`),
      ...[...kept].map(([path, reason]) => `would keep ${show(path)}: vr keeps ${KEPT_DESCRIPTIONS[reason]}`),
    ];
    printLines(lines.length > 0 ? lines : ["there is no file to delete"]);
    return 0;
  }
  const note = await secrets.hideInErrors(Promise.try(() => removeOutputs(cleaning, folders, realRoot)));
  for (const [reason, group] of Map.groupBy(kept.keys(), (path) => kept.get(path)!)) {
    log("warn", `kept ${KEPT_DESCRIPTIONS[reason]}: ${listFirstNames(group.map(show))}`);
  }
  if (note) log("info", secrets.hide(note));
  const deleted = [...cleaning.delete, ...folders.filter((path) => !lstat(path))].sort();
  if (deleted.length > 0) log("info", `deleted ${listFirstNames(deleted.map(show))}`);
  else if (!note) log("info", "there was nothing to delete");
  return 0;
}
