// Sets the unstaged changes of files aside while a pre-commit hook runs, and joins them with the hook's fixes afterwards.

import { describeError, fail } from "../base/errors.ts";
import { lstat } from "../base/files.ts";
import type { GitIndex, StagedFile } from "../git/index_file.ts";
import { type Backup, isExecutable, type Journal } from "./backup.ts";
import { type Notify, putFileBack } from "./put_back.ts";

export class UnstagedChanges {
  #journal?: Journal;

  constructor(readonly backup: Backup, readonly index: GitIndex, readonly notify: Notify) {}

  /** Gives each file its staged content. A file that has it already is not touched. Call `putBack` even if this throws. */
  setAside(files: StagedFile[]): void {
    const { backup, index } = this;
    const { present = [], missing = [] } = Object.groupBy(
      files,
      ({ path }) => lstat(path) ? "present" : "missing",
    );
    const withOtherMode = present.filter((file) =>
      isExecutable(file.path) !== file.isExecutable && index.tracksModes()
    );
    const differing = [...index.findDiffering(present), ...withOtherMode, ...missing];
    const paths = new Set(differing.map(({ path }) => path));
    if (paths.size === 0) return;
    try {
      this.#journal = backup.save([...paths], index);
    } catch (thrown) {
      backup.remove();
      const hint = "no file was touched";
      fail(`cannot save your unstaged changes in ${backup.folder}: ${describeError(thrown)}`, { hint });
    }
    for (const file of this.#journal.files) {
      try {
        backup.putStagedVersion(file);
      } catch (thrown) {
        fail(`cannot set the unstaged changes of ${file.name} aside: ${describeError(thrown)}`);
      }
    }
  }

  /** Call it when a script has succeeded, with the files that it may have written. */
  noteFixes(paths: Set<string>): void {
    for (const file of this.#journal?.files ?? []) {
      if (paths.has(this.backup.pathsOf(file).current)) this.backup.noteFixedVersion(file);
    }
  }

  /** `isFinished` says whether the hook's changes in a file are complete. */
  putBack(isFinished: (path: string) => boolean): void {
    const { backup, notify } = this;
    const journal = this.#journal;
    if (!journal) return;
    const problems: string[] = [];
    for (const file of journal.files) {
      try {
        if (!backup.isSetAside(file)) continue;
        putFileBack({ backup, journal, notify }, file, isFinished(backup.pathsOf(file).current));
      } catch (thrown) {
        problems.push(`${file.name}: ${describeError(thrown)}`);
      }
    }
    if (problems.length === 0) return backup.remove();
    fail(`cannot put your unstaged changes back in ${problems.join("; ")}`, {
      hint: `your versions are in ${backup.folder}/working; vr tries again in its next run`,
    });
  }
}
