// Compares a task's outputs before and after a run, and works out which files are generated now.

import { isGlob } from "../base/glob_text.ts";
import { resolve } from "../base/path.ts";
import { RealNames } from "../base/real_names.ts";
import { findNotIgnored } from "../git/files.ts";
import type { Task } from "../plan/plan.ts";
import { type GeneratedFiles, linksAbove, ownContentOf } from "./generated_files.ts";
import { editsSources, type OutputFile, type Ownership } from "./ownership.ts";
import { type FileState, type Snapshot, timesOf, wasWritten } from "./snapshot.ts";
import type { GeneratedFile } from "./state_format.ts";
import type { TaskFiles } from "./task_files.ts";

/** A file or link that matches the outputs after a run. */
export interface ResultFile {
  state: FileState;
  realName: string;
  /** It is absent if the run created the file. */
  before?: OutputFile;
  isWritten: boolean;
  /** It is present if the file is this task's now. */
  generated?: GeneratedFile;
}

export interface RunEffects {
  outputs: Snapshot;
  files: Map<string, ResultFile>;
  /** The real names of the folders that runs of this task have made. */
  folders: string[];
  /** A path that the run wrote through a link, to a place that is not among its outputs. */
  writtenThroughLink?: string;
  /** A source that appeared while a formatter ran. */
  newSource?: string;
}

export interface BeforeRun {
  outputs: Snapshot;
  present: Map<string, OutputFile>;
  time: number;
  /** It is false where vr could not find out what the task reads. */
  knowsInputs: boolean;
}

/** The clock that stamps files can be this far behind the clock that vr reads. */
const CLOCK_TICK_MS = 10;

const MOST_REMEMBERED = 10_000;

function isPathWritten(before: FileState | undefined, after: FileState): boolean {
  if (!before) return true;
  // A change to the file behind a link is not a write to the link.
  if (before.link && after.link) {
    return before.link.target !== after.link.target || before.link.signature !== after.link.signature;
  }
  return wasWritten(before, after);
}

/** `chmod` changes a signature too, but it leaves the user's bytes in place. */
function wasOverwritten(before: FileState, after: FileState): boolean {
  if (before.link || after.link) return true;
  return before.digest !== after.digest || timesOf(before.signature).mtime !== timesOf(after.signature).mtime;
}

function generatedBy({ state, realName, before, isWritten }: ResultFile, history: GeneratedFiles) {
  const content = ownContentOf(state);
  const earlier = history.get(realName);
  if (!isWritten) return before?.owner === "this task" ? earlier : undefined;
  if (!before) return { content, created: true };
  if (before.generated) {
    const edited = before.owner === "this task" ? earlier?.edited : before.isRead;
    return {
      content,
      created: before.generated.created,
      edited: edited || undefined,
      mayBeSource: before.generated.mayBeSource,
    };
  }
  // The run has put back what it made before, so nothing of the user's is left in the file.
  return earlier?.content === content ? { ...earlier, mayBeLeftOver: undefined } : undefined;
}

/**
 * A run that overwrites a file of the user's takes it over, as with a `dist` that was first built by hand. But the new
 * content may come from the old, so the file stays the user's if the task reads sources among its outputs, or if git
 * would commit the file.
 */
async function takeOverFiles(
  files: ResultFile[],
  { present, knowsInputs }: BeforeRun,
  task: Task,
): Promise<void> {
  const overwritten = files.filter(({ state, before, isWritten, generated }) =>
    isWritten && !generated && wasOverwritten(before!.state, state)
  );
  if (overwritten.length === 0 || !knowsInputs || editsSources(present)) return;
  // With `clean`, the author says that the script can make its outputs from nothing.
  const inGit = await findNotIgnored(task.clean ? [] : overwritten.map(({ realName }) => realName));
  for (const file of overwritten) {
    if (!inGit.has(file.realName)) file.generated = { content: ownContentOf(file.state), created: false };
  }
}

/** A formatter makes no sources, so one that appears while it runs is the user's. Beside a generator, it may be. */
function disownNewSources(effects: RunEffects, { present }: BeforeRun, { task, inputs }: TaskFiles): void {
  const rewroteSource = effects.files.values().some(({ before, isWritten }) =>
    isWritten && before?.owner === "user" && before.isRead
  );
  const sharesGlob = task.outputs.some((glob) => isGlob(glob) && task.inputs?.includes(glob));
  if (!editsSources(present)) return;
  for (const [path, file] of effects.files) {
    if (file.before || !inputs.has(path) || task.outputs.includes(path)) continue;
    const isFormatter = rewroteSource || sharesGlob;
    file.generated = isFormatter ? undefined : { ...file.generated!, mayBeSource: true };
    if (isFormatter) effects.newSource = path;
  }
}

function findWriteThroughLink(
  { outputs, files }: RunEffects,
  before: BeforeRun,
  follow: (path: string) => string,
): string | undefined {
  const isBehindLink = (path: string) => linksAbove(path, outputs).length > 0;
  const reachedDirectly = new Set(
    [...files].filter(([path]) => !isBehindLink(path)).map(([, file]) => file.realName),
  );
  for (const [path, { digest, link, signature }] of outputs) {
    if (!digest || !(link || isBehindLink(path)) || before.outputs.get(path)?.signature === signature) {
      continue;
    }
    // Behind a new link, vr has not seen the file before, and only its times tell whether the run wrote it.
    const { mtime, ctime } = timesOf(signature);
    const isNewLink = [path, ...linksAbove(path, outputs)].some((each) =>
      outputs.get(each)!.link && files.get(each)?.isWritten
    );
    if (isNewLink && Math.max(mtime, ctime) < before.time - CLOCK_TICK_MS) continue;
    if (!reachedDirectly.has(follow(path))) return path;
  }
}

export async function findRunEffects(
  ownership: Ownership,
  before: BeforeRun,
  outputs: Snapshot,
): Promise<RunEffects> {
  const names = new RealNames();
  const { cwd } = ownership.files.task;
  const effects: RunEffects = { outputs, files: new Map(), folders: [] };
  const isUsersLink = (path: string) =>
    before.present.get(path)?.owner === "user" &&
    before.outputs.get(path)!.link?.target === outputs.get(path)!.link?.target;
  for (const [path, state] of outputs) {
    if (!linksAbove(path, outputs).every(isUsersLink)) continue;
    const realName = names.of(resolve(cwd, path));
    if (state.kind === "folder") {
      if (!before.outputs.has(path) || ownership.history.has(realName)) effects.folders.push(realName);
      continue;
    }
    const earlier = before.present.get(path);
    const file: ResultFile = {
      state,
      realName,
      before: earlier,
      isWritten: isPathWritten(earlier?.state, state),
    };
    file.generated = generatedBy(file, ownership.history);
    effects.files.set(path, file);
  }
  await takeOverFiles([...effects.files.values()], before, ownership.files.task);
  disownNewSources(effects, before, ownership.files);
  effects.writtenThroughLink = findWriteThroughLink(
    effects,
    before,
    (path) => names.followed(resolve(cwd, path)),
  );
  return effects;
}

/** Returns the task's list of generated files after a run. `keepsMissing` keeps the files that are gone in the list. */
export function updatedHistory(
  history: GeneratedFiles,
  { files, folders }: RunEffects,
  { keepsMissing, cleans }: { keepsMissing: boolean; cleans: boolean },
): GeneratedFiles {
  const updated: GeneratedFiles = new Map(keepsMissing ? history : []);
  // A branch switch can bring back a generated file that is committed, and `clean` must still know it then.
  for (
    const [realName, { content, created }] of cleans && !keepsMissing
      ? [...history].slice(-MOST_REMEMBERED)
      : []
  ) {
    if (content !== "folder") updated.set(realName, { content, created });
  }
  for (const realName of folders) updated.set(realName, { content: "folder", created: true });
  for (const { realName, generated = history.get(realName) } of files.values()) {
    if (generated) updated.set(realName, generated);
  }
  return updated;
}
