// Keeps the git hooks working, as a side effect of a run or a listing. If all is well, it only reads a few files.

import { listIfExists } from "../../base/files.ts";
import type { Project } from "../../config/project.ts";
import { BACKUP_PREFIX, backupsFolderOf, configSetsHooksPath, findRepository } from "../../git/repository.ts";
import { findHooksToAdd, findOutdatedHooks, hooksAreOff } from "../../hooks/status.ts";
import { log } from "../ui/log.ts";

/** Installs the hooks that scripts use. It removes none, because another branch may use them. */
export async function syncHooks(project: Project): Promise<void> {
  const repository = hooksAreOff() ? undefined : findRepository(project.main.root);
  if (!repository) return;
  for (const desired of findHooksToAdd(project, repository)) {
    const outdated = findOutdatedHooks(`${repository.common}/hooks`, desired);
    if (outdated.length === 0 || configSetsHooksPath(repository)) continue;
    (await import("./hooks.ts")).installAutomatically(repository, desired);
  }
}

/** Puts back what a killed hook had set aside. Call it before the project is loaded, because that may be the script file. */
export async function recoverFiles(folder: string): Promise<void> {
  const repository = findRepository(folder);
  if (!repository) return;
  if (!listIfExists(backupsFolderOf(repository)).some(({ name }) => name.startsWith(BACKUP_PREFIX))) return;
  await (await import("../../hooks/recovery.ts")).recoverRepository(repository, log);
}
