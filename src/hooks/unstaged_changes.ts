// Sets the unstaged changes of files aside while a pre-commit hook runs, and joins them with the hook's fixes afterwards.

import { haveSameBytes } from "../base/durable_files.ts";
import { describeError, fail } from "../base/errors.ts";
import { lstat } from "../base/files.ts";
import type { GitIndex, StagedFile } from "../git/index_file.ts";
import { type Backup, isExecutable, type Journal, type SavedFile } from "./backup.ts";
import { mayHoldUnstagedChanges } from "./editor_save.ts";
import { type Notify, putFileBack } from "./put_back.ts";

export class UnstagedChanges {
  #journal?: Journal;
  /** This maps a file to a copy of it, from before its script was run again. */
  readonly #firstResults = new Map<SavedFile, string>();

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
    const paths = new Set(
      [...index.findDiffering(present), ...withOtherMode, ...missing].map(({ path }) => path),
    );
    if (paths.size === 0) return;
    try {
      this.#journal = backup.save([...paths], index);
    } catch (thrown) {
      backup.remove();
      fail(`cannot save your unstaged changes in ${backup.folder}: ${describeError(thrown)}`, {
        hint: "no file was touched",
      });
    }
    for (const file of this.#journal.files) {
      try {
        backup.putStagedVersion(file);
      } catch (thrown) {
        fail(`cannot set the unstaged changes of ${file.name} aside: ${describeError(thrown)}`);
      }
    }
  }

  /**
   * Call it before the files of a script are staged. If one may hold unstaged changes, vr undoes the script's changes in
   * it and lists it, and the script must then run again. A script gives the same result twice, and a save does not.
   */
  undoPossibleSaves(paths: Set<string>): string[] {
    const { backup } = this;
    const undone: string[] = [];
    for (const file of this.#journal?.files ?? []) {
      const versions = backup.pathsOf(file);
      if (file.missingFolders || !paths.has(versions.current) || !lstat(versions.current)?.isFile) continue;
      const firstResult = this.#firstResults.get(file);
      this.#firstResults.delete(file);
      // This is what the script makes of the file, or an earlier script has made it.
      if (firstResult ? haveSameBytes(firstResult, versions.current) : backup.hasFixedVersion(file)) continue;
      if (firstResult && mayHoldUnstagedChanges(versions)) {
        fail(`${file.name} has its unstaged lines again, so vr does not stage it`, {
          hint:
            "if an editor saved it during the hook, commit again; if the script wrote those lines, stage them",
        });
      } else if (firstResult) backup.adoptSave(file, firstResult);
      else if (mayHoldUnstagedChanges(versions)) {
        const copy = backup.copyReplaced(this.#journal!, file);
        this.notify(
          "error",
          `${file.name} may have been saved during the hook, so its script runs again; a copy is ${copy}`,
        );
        this.#firstResults.set(file, copy);
        backup.undoScript(file);
        undone.push(versions.current);
      }
    }
    return undone;
  }

  /**
   * Call it when a script has succeeded, with the files that it may have written. A possible save counts as a fix only if
   * vr has checked it.
   */
  noteFixes(paths: Set<string>, { isChecked }: { isChecked: boolean }): void {
    for (const file of this.#journal?.files ?? []) {
      const versions = this.backup.pathsOf(file);
      if (paths.has(versions.current) && (isChecked || !mayHoldUnstagedChanges(versions))) {
        this.backup.noteFixedVersion(file);
      }
    }
  }

  /** `isFinished` says whether the hook's changes in a file are complete. */
  putBack(isFinished: (path: string) => boolean): void {
    const { backup, notify } = this;
    const journal = this.#journal;
    if (!journal) return;
    for (const [{ name }, copy] of this.#firstResults) {
      notify(
        "error",
        `the second run did not finish; if you saved ${name} during the hook, that save is only in ${copy}`,
      );
    }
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
