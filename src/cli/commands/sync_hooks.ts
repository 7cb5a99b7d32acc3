import type { Project } from "../../config/project.ts";
import { configSetsHooksPath, findRepository } from "../../git/repository.ts";
import { findDesiredHooks, findOutdatedHooks, hooksAreOff } from "../../hooks/status.ts";

/** Installs the hooks in use and removes the unused. When they are right, this only reads a few files. */
export async function syncHooks(project: Project): Promise<void> {
  const repository = hooksAreOff() ? undefined : findRepository(project.main.root);
  if (!repository) return;
  const desired = findDesiredHooks(project, repository);
  if (
    findOutdatedHooks(`${repository.common}/hooks`, desired).length === 0 || configSetsHooksPath(repository)
  ) return;
  (await import("./hooks.ts")).installAutomatically(repository, desired);
}
