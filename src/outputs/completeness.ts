// An incremental tool does not rewrite every output. This module says when `clean` steps in, and what vr tells the user
// about outputs that a run left as they were.

import type { ChangesSinceSuccess, Stale } from "../freshness/checker.ts";
import type { OutputTracker } from "./output_tracker.ts";
import type { RunEffects } from "./run_effects.ts";
import { hasSameContent } from "../files/snapshot.ts";

function hasLostInput({ groups, inputs, dependencyOutputs }: ChangesSinceSuccess): boolean {
  return groups.some(({ mayHaveLostFile }) => mayHaveLostFile) ||
    [...inputs, ...dependencyOutputs].some(({ change }) => change === "removed");
}

/** Whether anything but the task's own outputs has changed. */
export function hasOtherCause(
  { inputs, dependencyOutputs, definition, groups }: ChangesSinceSuccess,
): boolean {
  return inputs.length + dependencyOutputs.length + definition.length + groups.length > 0;
}

/** Whether the `clean` option removes the earlier outputs before this run. */
export function needsCleaning({ files, changes, lastRunSucceeded }: Stale): boolean {
  if (files.task.clean !== "if-needed") return files.task.clean === true;
  return !changes || !lastRunSucceeded || hasLostInput(changes) || changes.outputs.length > 0 ||
    changes.definition.length > 0;
}

/** Finds a missing output that the run did not make again, if the run had the same sources and made no other file. */
export function findLostOutput(
  { changes, last, fingerprint }: Stale,
  { outputs }: RunEffects,
  tracker: OutputTracker,
): string | undefined {
  if (!changes || !last || hasLostInput(changes) || changes.definition.length > 0) return undefined;
  if (outputs.keys().some((path) => !last.outputs.has(path))) return undefined;
  return last.outputs.entries().find(([path, { kind }]) => {
    if (kind === "folder" || outputs.has(path)) return false;
    // If the inputs changed and the run itself removed the file, the file is obsolete.
    if (fingerprint.outputs.snapshot.has(path) && hasOtherCause(changes)) return false;
    const generated = tracker.history.get(tracker.realNameOf(path));
    return generated && !generated.edited;
  })?.[0];
}

/** Finds a generated file of the task that someone else had changed, and that the run did not rewrite. */
export function findUnrepairedOutput({ changes }: Stale, { files, history }: RunEffects): string | undefined {
  return changes?.outputs.find(({ path }) => {
    const file = files.get(path);
    if (!file || file.isWritten || file.generated || !history.has(file.realName)) return false;
    // After a branch switch, git has often put the right content in place already.
    return file.before?.owner === "another task" || !hasOtherCause(changes);
  })?.path;
}

/** Lists the user's files that cleaning kept and the run did not write: each once, and again when an input is gone. */
export function findUncleanedOutputs({ last, changes }: Stale, { files }: RunEffects): string[] {
  const known = changes && !hasLostInput(changes) ? last?.outputs : undefined;
  return [...files].filter(([path, { before, isWritten, state }]) =>
    !isWritten && state.digest && before?.owner === "user" && !before.isRead &&
    !(known?.has(path) && hasSameContent(known.get(path)!, state))
  ).map(([path]) => path);
}

/** Lists the outputs of a script with `clean` that no run made from nothing. One may be a tool's state. */
export function findKeptOutputs({ files: { task } }: Stale, { files, history }: RunEffects): string[] {
  if (!task.clean) return [];
  return [...files].filter(([, { before, generated, realName, isWritten }]) =>
    before?.owner === "user"
      ? generated || (!isWritten && history.has(realName))
      : generated?.created === false
  ).map(([path]) => path);
}
