// The four rules that say who owns a file, as pure functions.
//
// 1. A file is generated if a run wrote it and it still has that content. Every other file is the user's.
// 2. A file of the user's stays the user's when a run writes it, if the script has sources among its outputs, or if git
//    does not ignore the file.
// 3. vr deletes for good only a file that a run or a restore created, and that is no input of the script.
// 4. vr caches a run only if it left none of its earlier outputs unwritten.

import { type GeneratedFiles, ownContentOf } from "../state/generated_files.ts";
import { type FileState, type Snapshot, wasWritten } from "../files/snapshot.ts";
import { timesOf } from "../system/file_status.ts";
import type { GeneratedFile } from "../state/state_format.ts";

/** A file or a symbolic link that matches a task's outputs. */
export interface OutputFile {
  state: FileState;
  realName: string;
  owner: "this task" | "another task" | "removed script" | "user";
  /** Absent if the user owns the file. */
  generated?: GeneratedFile;
  isInput: boolean;
  /** The file is an input or a dependency's output, so its content is in the cache key. */
  isRead: boolean;
}

/** What matches a task's outputs at one moment. The keys are paths from the task's folder. */
export interface Outputs {
  snapshot: Snapshot;
  /** Leaves out folders, and what lies behind a generated symbolic link. */
  files: Map<string, OutputFile>;
}

export interface PathAfterRun {
  state: FileState;
  realName: string;
  /** The path is in a git repository that does not ignore it. Only matters for a file that was the user's. */
  isVisibleToGit?: boolean;
}

export function isWritten(before: FileState | undefined, after: FileState): boolean {
  if (!before) return true;
  // A change to the target of a symbolic link is not a write to the link.
  if (before.link && after.link) {
    return before.link.target !== after.link.target || before.link.signature !== after.link.signature;
  }
  return wasWritten(before, after);
}

/** `chmod` changes a signature too, but it leaves the user's bytes in place. */
function isOverwritten(before: FileState, after: FileState): boolean {
  if (before.link || after.link) return true;
  return before.digest !== after.digest || timesOf(before.signature).mtime !== timesOf(after.signature).mtime;
}

/** A file that the user has changed keeps its entry, so it is generated again if that content comes back. */
function nextEntry(
  before: OutputFile | undefined,
  { state, isVisibleToGit }: PathAfterRun,
  { entry, hasSources }: { entry?: GeneratedFile; hasSources: boolean },
): GeneratedFile | undefined {
  const content = ownContentOf(state);
  if (!before) return { content, created: true };
  if (!isWritten(before.state, state)) return entry;
  if (before.generated) {
    const isEdit = before.owner === "another task" && before.isRead;
    const edited = before.owner === "this task" ? before.generated.edited : isEdit || undefined;
    return { ...before.generated, content, edited };
  }
  const staysUsers = hasSources || isVisibleToGit || !isOverwritten(before.state, state);
  return staysUsers || entry?.content === content ? entry : { content, created: false };
}

/** Rules 1 and 2. Returns the task's generated files after a run or a restore. */
export function updateHistory(
  before: Outputs,
  after: Map<string, PathAfterRun>,
  history: GeneratedFiles,
): GeneratedFiles {
  const hasSources = holdsSources(before);
  const updated: GeneratedFiles = new Map();
  for (const [path, now] of after) {
    const entry = history.get(now.realName);
    const next = now.state.kind !== "folder"
      ? nextEntry(before.files.get(path), now, { entry, hasSources })
      : (entry || !before.snapshot.has(path)) && { content: "folder", created: true };
    if (next) updated.set(now.realName, next);
  }
  return updated;
}

/** Rule 3. vr moves every other file that it must remove to `.vr/replaced/`. */
export function isDisposable({ generated, isInput }: Pick<OutputFile, "generated" | "isInput">): boolean {
  return generated !== undefined && generated.created && !generated.needsCopy && !isInput;
}

/** Rule 4. vr cannot know whether a build from scratch would make the file that this returns. */
export function findUnwrittenOutput(before: Outputs, after: Snapshot): string | undefined {
  return before.files.entries().find(([path, { owner, generated, state }]) =>
    owner === "this task" && !generated!.edited && after.has(path) && !isWritten(state, after.get(path)!)
  )?.[0];
}

/** Whether the outputs take in a file of the user's that the task reads. It may then read the others too. */
export function holdsSources({ files }: Outputs): boolean {
  return files.values().some(({ owner, isRead }) => owner === "user" && isRead);
}
