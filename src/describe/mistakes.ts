// Finds the scripts that the list marks as broken.

import { isError, type Span, withoutDuplicates } from "../base/errors.ts";
import { type Project, type Script, withPackageProjects } from "../config/project.ts";
import { planEveryScript } from "../plan/planner.ts";

export interface Mistakes {
  count: number;
  /** The `at` of each script that has an error. */
  broken: Set<Span>;
}

function isWrittenIn({ at, layers, definition }: Script, place: Span): boolean {
  return [at, ...(layers ?? [definition]).map((each) => each.at)].some(({ source, start, end }) =>
    source === place.source && start <= place.start && place.start < end
  );
}

/** With `plans`, it also finds what only planning shows, such as an unknown dependency. */
export async function findMistakes(project: Project, { plans }: { plans: boolean }): Promise<Mistakes> {
  const scripts = withPackageProjects(project).flatMap(({ scripts }) => [...scripts.values()]);
  const found = scripts.flatMap(({ diagnostics }) => diagnostics);
  const broken = new Set(scripts.filter(({ diagnostics }) => diagnostics.some(isError)).map(({ at }) => at));
  for (const error of plans ? (await planEveryScript(project)).diagnostics.filter(isError) : []) {
    const holders = scripts.filter((script) => error.at && isWrittenIn(script, error.at));
    if (holders.length > 0) found.push(error);
    for (const script of holders) if (!holders.some(({ parent }) => parent === script)) broken.add(script.at);
  }
  return { count: withoutDuplicates(found).length, broken };
}
