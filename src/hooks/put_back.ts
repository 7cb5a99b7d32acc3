// Gives one file its unstaged changes back, together with the fixes that a hook has made in it.

import { haveSameBytes, moveAndFlush } from "./durable_files.ts";
import { describeError } from "../base/errors.ts";
import { lstat, unlessFailing } from "../base/files.ts";
import { mergeFiles } from "../git/merge.ts";
import type { Backup, Journal, SavedFile } from "./backup.ts";

/** Receives the messages about the user's files. One that names a copy is an error, so that no log level hides it. */
export type Notify = (level: "warn" | "error", message: string) => void;

interface PutBackContext {
  backup: Backup;
  journal: Journal;
  notify: Notify;
}

/** The message comes before the move, so that a crash cannot leave a copy that vr has never named. */
export function keepBoth({ backup, journal, notify }: PutBackContext, file: SavedFile, reason: string): void {
  if (file.missingFolders) return;
  const kept = backup.keptPathOf(journal, file);
  notify("error", `${reason}; your version from before that commit is ${kept}`);
  moveAndFlush(backup.pathsOf(file).working, kept);
}

/** Returns the path of a file with both the script's changes and the user's, unless they conflict. */
function merge(backup: Backup, file: SavedFile): string | undefined {
  const { current, working, staged } = backup.pathsOf(file);
  if (file.missingFolders || !lstat(current)?.isFile) return undefined;
  const result = `${backup.folder}/merged`;
  // A full disk is handled like a conflict, which needs less space.
  const isMerged = unlessFailing(() => mergeFiles({ base: staged, ours: working, theirs: current }, result));
  return isMerged ? result : undefined;
}

/** `isFinished` says whether the hook's changes are complete. A script that failed may have written half of the file. */
export function putFileBack(context: PutBackContext, file: SavedFile, isFinished: boolean): void {
  const { backup, notify } = context;
  if (backup.hasStagedVersion(file)) return backup.putBack(file);
  const { current } = backup.pathsOf(file);
  const merged = merge(backup, file);
  if (merged && (isFinished || haveSameBytes(merged, current))) return backup.putBack(file, merged);
  const reason = merged
    ? `the hook failed after it had changed ${file.name}`
    : `the hook's changes to ${file.name} conflict with your unstaged changes`;
  let copy: string | undefined;
  try {
    copy = lstat(current) && backup.copyReplaced(file);
  } catch (thrown) {
    return keepBoth(context, file, `${reason}, and vr cannot copy the file (${describeError(thrown)})`);
  }
  const whereCopy = copy ? `; what the hook left, with any save that you made meanwhile, is ${copy}` : "";
  notify("error", `${reason}, so your version is back${whereCopy}`);
  backup.putBack(file);
}
