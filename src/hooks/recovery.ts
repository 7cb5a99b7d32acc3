// Puts back the unstaged changes that a killed pre-commit hook had set aside.

import { moveAndFlush } from "./durable_files.ts";
import { describeError, fail } from "../base/errors.ts";
import { listIfExists, lstat } from "../base/files.ts";
import { RealNames } from "../files/real_names.ts";
import { toFolderName } from "../base/replaced_files.ts";
import { listFirstNames } from "../base/suggest.ts";
import { TaskLock } from "../locks/lock.ts";
import { BACKUP_PREFIX, backupsFolderOf, findRepository, type Repository } from "../git/repository.ts";
import { terminateOrphans } from "../run/process_tree.ts";
import { isInScope } from "../run/scope.ts";
import { Backup, type Journal } from "./backup.ts";
import { keepBoth, type Notify, putFileBack } from "./put_back.ts";

/** Whether a script of the hook that took this lock has started this vr. That script needs the files as they are. */
export function isStartedByHook({ processTag }: TaskLock): boolean {
  return processTag !== "" && isInScope(processTag);
}

function keepWholeFolder(backup: Backup, reason: string, notify: Notify): void {
  const kept = `${backupsFolderOf(backup.repository)}/kept/${toFolderName(Date.now())}`;
  const problem = `an interrupted commit had set files aside, and ${reason}`;
  notify("error", `${problem}; your versions are in ${kept}/working`);
  moveAndFlush(backup.folder, kept);
}

function putFilesBack(backup: Backup, journal: Journal, notify: Notify): void {
  const context = { backup, journal, notify };
  const { untouched = [], edited = [] } = Object.groupBy(
    journal.files.filter((file) => backup.isSetAside(file)),
    (file) => backup.hasStagedVersion(file) || backup.hasFixedVersion(file) ? "untouched" : "edited",
  );
  for (const file of untouched) putFileBack(context, file, true);
  if (untouched.length > 0) {
    const names = listFirstNames(untouched.map(({ name }) => name));
    notify("warn", `put back the unstaged changes that an interrupted commit had set aside: ${names}`);
  }
  for (const file of edited) {
    const reason = `${file.name} has changed since an interrupted commit set its unstaged changes aside`;
    keepBoth(context, file, `${reason}, so vr leaves it as it is`);
  }
}

/** The caller must hold the lock of the backup. */
export async function recoverBackup(backup: Backup, lock: TaskLock, notify: Notify): Promise<void> {
  if (!lstat(backup.folder)) return;
  // A formatter that outlived the hook would write the staged text over the user's.
  if (lock.processTag) await terminateOrphans(lock.processTag);
  try {
    const journal = backup.readJournal();
    if (journal === "unreadable") keepWholeFolder(backup, "vr cannot read its list of them", notify);
    else if (journal) putFilesBack(backup, journal, notify);
    backup.remove();
  } catch (thrown) {
    fail(`cannot put back the files that an interrupted commit had set aside: ${describeError(thrown)}`, {
      hint: `your versions are in ${backup.folder}/working; vr tries again in its next run`,
    });
  }
}

/** Returns the backup in a folder. The worktree of another one's is known only from its journal. */
function openBackup(folderName: string, own: Repository): { backup: Backup; hasWorktree: boolean } {
  const worktree = folderName.slice(BACKUP_PREFIX.length).replace(/^main$|^worktree-/, "");
  const backup = new Backup({ ...own, worktree });
  const journal = worktree === own.worktree ? undefined : backup.readJournal();
  if (typeof journal !== "object") return { backup, hasWorktree: true };
  const found = findRepository(journal.top);
  const names = new RealNames();
  const hasWorktree = found?.top === journal.top && found.worktree === worktree &&
    names.resolveFollowingLink(found.common) === names.resolveFollowingLink(own.common);
  return { backup: hasWorktree ? new Backup(found) : backup, hasWorktree };
}

/** It leaves alone the files of a hook that is still running. */
export async function recoverRepository(repository: Repository, notify: Notify): Promise<void> {
  for (const { name } of listIfExists(backupsFolderOf(repository))) {
    if (!name.startsWith(BACKUP_PREFIX)) continue;
    const { backup, hasWorktree } = openBackup(name, repository);
    using lock = new TaskLock(backup.lockPath);
    if (isStartedByHook(lock) || !lock.tryTake()) continue;
    if (hasWorktree) await recoverBackup(backup, lock, notify);
    else keepWholeFolder(backup, "its worktree is no longer where it was", notify);
  }
}
