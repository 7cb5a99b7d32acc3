// `--clean` and `--reset`.

import { fail, isError, reasonOf } from "../../base/errors.ts";
import { cleanScripts, type KeptReason } from "../../freshness/clean.ts";
import { resetState } from "../../freshness/state.ts";
import type { Project } from "../../config/project.ts";
import { isOptional } from "../../plan/arguments.ts";
import { Names } from "../../plan/names.ts";
import { planWithDiagnostics } from "../../plan/planner.ts";
import type { Invocation } from "../invocation.ts";
import { displayPath, log, nameSome, report } from "../ui/log.ts";

const KEPT: Record<KeptReason, string> = {
  "outside the root": "what is outside the root",
  "tracked by git": "what git tracks",
  "input": "what a script may read, as no run created it",
  "beside sources": "what lies among sources, as no run made it",
  "not generated": "what no run left there (`--clean --force` deletes it)",
};

export function reset(project: Project): number {
  try {
    resetState(project);
  } catch (thrown) {
    fail(`cannot remove the state: ${reasonOf(thrown)}`);
  }
  log("info", "forgot all earlier runs");
  return 0;
}

export async function clean({ operands, flags }: Invocation, project: Project): Promise<number> {
  const names = new Names(project);
  const asked = operands.length > 0
    ? operands.flatMap((name) => names.resolve(name))
    : [...project.scripts.values()].map((script) => ({ script, name: script.name }));
  const making = asked.filter(({ script }) => script.definition.outputs);
  const targets = making.filter(({ script, name }) =>
    !(script.pattern && name === script.name) && (script.definition.args ?? []).every(isOptional)
  );
  const plan = await planWithDiagnostics(project, {
    mode: "run",
    targets: targets.map(({ name }) => ({ name, words: [] })),
    onlyPaths: true,
  });
  report(plan.diagnostics);
  if (plan.diagnostics.some(isError)) return 2;
  const tasks = Map.groupBy(plan.tasks, (task) => task.script);
  const scripts = new Map(making.map(({ script }) => [script, tasks.get(script) ?? []]));
  const { deleted, kept, note } = await plan.secrets.hidingErrors(
    cleanScripts(project, scripts, { force: flags.force }),
  );
  const listPaths = (paths: string[]) => plan.secrets.hide(nameSome(paths.map(displayPath)));
  for (const [reason, group] of Map.groupBy(kept.keys(), (path) => kept.get(path)!)) {
    log("warn", `kept ${KEPT[reason]}: ${listPaths(group)}`);
  }
  if (note) log("info", plan.secrets.hide(note));
  log("info", deleted.length > 0 ? `deleted ${listPaths(deleted)}` : "there was nothing to delete");
  return 0;
}
