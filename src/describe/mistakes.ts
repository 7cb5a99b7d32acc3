// Finds the scripts that the list marks as broken.

import { isError, withoutDuplicates } from "../base/errors.ts";
import { type Project, withPackageProjects } from "../config/project.ts";
import { planEveryScript } from "../plan/planner.ts";

export interface Mistakes {
  count: number;
  /** The names of the scripts that have an error. */
  broken: Set<string>;
}

/** With `plans`, it also finds what only planning shows, such as an unknown dependency. */
export async function findMistakes(project: Project, { plans }: { plans: boolean }): Promise<Mistakes> {
  const scripts = withPackageProjects(project).flatMap(({ scripts }) => [...scripts.values()]);
  const { tasks = [], diagnostics = [] } = plans ? await planEveryScript(project) : {};
  const broken = new Set(tasks.filter(({ hasError }) => hasError).map(({ script }) => script.name));
  const ofPlan = diagnostics.filter(isError);
  return {
    count: withoutDuplicates([...scripts.flatMap((each) => each.diagnostics), ...ofPlan]).length,
    broken,
  };
}
