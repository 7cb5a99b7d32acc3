import type { Project } from "../../config/project.ts";
import { configSetsHooksPath, findRepository } from "../../git/repository.ts";
import { findDesiredHooks, findOutdatedHooks, hooksAreOff } from "../../hooks/status.ts";

/** Installs the hooks that scripts use, and removes unused ones. If all are up to date, it only reads a few files. */
export async function syncHooks(project: Project): Promise<void> {
  const repository = hooksAreOff() ? undefined : findRepository(project.main.root);
  if (!repository) return;
  const desired = findDesiredHooks(project, repository);
  const outdated = findOutdatedHooks(`${repository.common}/hooks`, desired);
  if (outdated.length === 0 || configSetsHooksPath(repository)) return;
  (await import("./hooks.ts")).installAutomatically(repository, desired);
}
