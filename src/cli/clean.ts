// `--clean` and `--reset`.

import { fail, isError, reasonOf } from "../base/errors.ts";
import { Cleaner } from "../freshness/clean.ts";
import { reset } from "../freshness/state.ts";
import type { Project } from "../config/project.ts";
import { isOptional } from "../plan/arguments.ts";
import { Names } from "../plan/names.ts";
import { analyse } from "../plan/planner.ts";
import type { Invocation } from "./invocation.ts";
import { displayPath, log, nameSome, report } from "./log.ts";

export function resetState(project: Project): number {
  try {
    reset(project);
  } catch (thrown) {
    fail(`cannot remove the state: ${reasonOf(thrown)}`);
  }
  log("info", "forgot all earlier runs");
  return 0;
}

export async function clean({ operands }: Invocation, project: Project): Promise<number> {
  const names = new Names(project);
  const asked = operands.length > 0
    ? operands.flatMap((name) => names.resolve(name))
    : [...project.scripts.values()].map((script) => ({ script, name: script.name }));
  const making = asked.filter(({ script }) => script.definition.outputs);
  const targets = making.filter(({ script, name }) =>
    !(script.pattern && name === script.name) && (script.definition.args ?? []).every(isOptional)
  );
  const plan = await analyse(project, {
    mode: "run",
    targets: targets.map(({ name }) => ({ name, words: [] })),
    onlyPaths: true,
  });
  report(plan.diagnostics);
  if (plan.diagnostics.some(isError)) return 2;
  const cleaner = new Cleaner(project.main.root);
  const tasks = Map.groupBy(plan.tasks, (task) => task.script);
  for (const script of new Set(making.map((each) => each.script))) {
    cleaner.clean(script, tasks.get(script) ?? []);
  }
  for (const [reason, kept] of Map.groupBy(cleaner.kept, ([, reason]) => reason)) {
    log("warn", `kept what ${reason}: ${nameSome(kept.map(([path]) => displayPath(path)))}`);
  }
  log(
    "info",
    cleaner.deleted.length > 0
      ? `deleted ${nameSome(cleaner.deleted.map(displayPath).reverse())}`
      : "there was nothing to delete",
  );
  return 0;
}
