// Compares vr's plan for a turbo repository with turbo's own.

import { relative } from "../../src/base/path.ts";
import { loadProject } from "../../src/config/load.ts";
import { commandsIn } from "../../src/plan/plan.ts";
import { makePlan } from "../../src/plan/planner.ts";

/** Maps each task to all that it waits for, directly or not. It keeps only the tasks that `isReal` accepts. */
export function closeOver(edges, isReal = (_id) => true) {
  const reach = (id) => {
    const found = new Set(edges[id]);
    for (const each of found) for (const next of edges[each]) found.add(next);
    return [...found].filter(isReal).sort();
  };
  return Object.fromEntries(Object.keys(edges).filter(isReal).sort().map((id) => [id, reach(id)]));
}

export async function planAll(file, name) {
  const request = {
    mode: "preview",
    targets: [{ name, words: [] }],
    members: { filters: [] },
    ifPresent: true,
  };
  const plan = await makePlan(await loadProject(file), request);
  const idOf = ({ script }) => `${relative(plan.project.root, script.file.root)}#${script.manifestTask.name}`;
  const edges = plan.tasks.map((task) => [idOf(task), [...task.deps, ...task.after].map(idOf)]);
  return {
    /** The keys are `FOLDER#TASK`. */
    tasks: new Map(
      plan.tasks.filter((task) => commandsIn(task.body).length > 0).map((task) => [idOf(task), task]),
    ),
    order: closeOver(Object.fromEntries(edges)),
    warnings: plan.diagnostics.map(({ message }) => message),
  };
}
