// An incremental tool does not rewrite every output, and vr cannot ask it why. This module decides from the evidence
// whether the outputs after a run are the same as those of a build from scratch.

import type { ChangesSinceSuccess, Stale } from "./checker.ts";
import type { ResultFile, RunEffects } from "./run_effects.ts";
import type { Difference } from "./snapshot.ts";

function hasReadChange(changes: ChangesSinceSuccess | undefined, kind: Difference["change"]): boolean {
  if (kind === "removed" && changes?.groups.some(({ mayHaveLostFile }) => mayHaveLostFile)) return true;
  return [...changes?.inputs ?? [], ...changes?.dependencyOutputs ?? []].some(({ change }) =>
    change === kind
  );
}

function hasOtherCause({ inputs, dependencyOutputs, definition, groups }: ChangesSinceSuccess): boolean {
  return inputs.length + dependencyOutputs.length + definition.length + groups.length > 0;
}

/** Whether the `clean` option deletes the earlier outputs before this run. */
export function needsCleaning({ files, changes, ownership }: Stale): boolean {
  if (files.task.clean !== "if-needed") return files.task.clean === true;
  return !changes || hasReadChange(changes, "removed") || changes.outputs.length > 0 ||
    changes.definition.length > 0 || ownership.history.values().some((file) => file.mayBeLeftOver);
}

/** Lists the files that the task generated earlier, and that this run did not write. */
function listUnwrittenFiles({ files }: RunEffects): ResultFile[] {
  return [...files.values()].filter(({ isWritten, generated }) =>
    !isWritten && generated && !generated.edited
  );
}

function hasNewNames({ last }: Stale, { files }: RunEffects): boolean {
  return files.entries().some(([path, { isWritten }]) => isWritten && !last?.outputs.has(path));
}

/**
 * Sets `mayBeLeftOver` on the files that the run did not write, if the change may have made them obsolete. That is
 * possible if an input is gone, if the command changed, or if outputs got new names, such as names with a hash.
 */
export function markLeftOvers(stale: Stale, effects: RunEffects): void {
  const { changes } = stale;
  const isRenaming = hasNewNames(stale, effects) && !hasReadChange(changes, "added");
  if (changes && !hasReadChange(changes, "removed") && changes.definition.length === 0 && !isRenaming) return;
  for (const file of listUnwrittenFiles(effects)) {
    file.generated = { ...file.generated!, mayBeLeftOver: true };
  }
}

/** Sets `mayBeLeftOver` on the files that a run wrote, because no record says which inputs they came from. */
export function markUnrecorded({ files }: RunEffects): void {
  for (const file of files.values()) {
    if (file.isWritten && file.generated) file.generated = { ...file.generated, mayBeLeftOver: true };
  }
}

export interface LostOutput {
  path: string;
  /** The run started without earlier outputs and with changed inputs, so the file may be missing on purpose. */
  mayBeIntended: boolean;
}

/** Finds an output of the last success that was missing before the run, and that the run did not make again. */
export function findLostOutput(stale: Stale, effects: RunEffects): LostOutput | undefined {
  const { changes, last, fingerprint, ownership } = stale;
  if (!changes || !last || hasReadChange(changes, "removed")) return undefined;
  const wroteAll = listUnwrittenFiles(effects).every(({ generated }) => generated!.mayBeLeftOver);
  if (wroteAll && (changes.definition.length > 0 || hasNewNames(stale, effects))) return undefined;
  const lost = last.outputs.entries().find(([path, { kind }]) => {
    if (kind === "folder" || effects.outputs.has(path)) return false;
    // If the inputs changed and the run itself removed the file, the file is obsolete.
    if (fingerprint.outputs.has(path) && hasOtherCause(changes)) return false;
    const generated = ownership.history.get(ownership.realNameOf(path));
    return generated && !generated.edited && !generated.mayBeLeftOver;
  });
  if (!lost) return undefined;
  const hadGeneratedFiles = ownership.describe(fingerprint.outputs).values().some(({ owner }) =>
    owner === "this task"
  );
  return { path: lost[0], mayBeIntended: !hadGeneratedFiles && hasOtherCause(changes) };
}

/** Finds a generated file of the task that someone else had changed, and that the run did not rewrite. */
export function findUnrepairedOutput(
  { changes, ownership }: Stale,
  { files }: RunEffects,
): string | undefined {
  return changes?.outputs.find(({ path }) => {
    const file = files.get(path);
    if (!file || file.isWritten || file.generated || !ownership.history.has(file.realName)) return false;
    // After a branch switch, git has often put the right content in place already.
    return file.before?.owner === "another task" || !hasOtherCause(changes);
  })?.path;
}

/** Lists the files that cleaning had to keep, that the run did not write, and that may be old outputs of the task. */
export function findUncleanedOutputs({ last, ownership }: Stale, { files }: RunEffects): string[] {
  return [...files].filter(([path, { before, isWritten, realName }]) =>
    !isWritten && before?.owner === "user" && !before.isRead &&
    (ownership.history.has(realName) || !last?.outputs.has(path))
  ).map(([path]) => path);
}
