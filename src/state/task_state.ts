// Each task has a few files of state. A record is trusted only under its `.record` name. vr renames it before the
// script runs and writes a new one after a success, so a run that dies at any point leaves no record to trust.

import { computeDigest } from "../base/digest.ts";
import {
  isAbandonedTempFile,
  listIfExists,
  readIfExists,
  removeQuietly,
  replaceFile,
  unlessFailing,
} from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { relative } from "../base/path.ts";
import { localKey, type ProjectInfo, type Task } from "../plan/plan.ts";
import { type FileInfo, localName, type ScriptId } from "../plan/script_info.ts";
import {
  formatRecord,
  parseRecord,
  parseRecordHead,
  type RecordHead,
  type RunRecord,
} from "./state_format.ts";
import { homeOf, indexPath, makeStateFolder, stateFolder, type StateOwner } from "./state_folder.ts";
import { getOrCreate } from "../base/maps.ts";

export const GENERATED_SUFFIX = ".generated";

function filePrefix({ root, source }: FileInfo): string {
  return `${shortHash(relative(root, source.path)).slice(0, 8)}-`;
}

function scriptPrefix(script: ScriptId): string {
  return `${filePrefix(script.file)}${shortHash(localName(script))}-`;
}

export interface LastRun {
  head?: RecordHead;
  /** No run has started since the recorded success. */
  isTrusted: boolean;
  /** Parses the rest of the record. */
  readRecord(): RunRecord | undefined;
}

const headBytes = new Uint8Array(512);

/** The rest of a record can be large. */
function readFirstLine(path: string): string | undefined {
  using file = unlessFailing(() => Deno.openSync(path));
  if (!file) return undefined;
  const end = headBytes.subarray(0, unlessFailing(() => file.readSync(headBytes)) ?? 0).indexOf(10);
  return end === -1 ? readIfExists(path) : new TextDecoder().decode(headBytes.subarray(0, end));
}

export class TaskState {
  /** `path` is the name of the task's files, without their extension. */
  constructor(readonly owner: StateOwner, readonly path: string) {}

  static async of(task: Task): Promise<TaskState> {
    return new TaskState(task.script.file, await statePath(task, localKey(task)));
  }

  static ofRemovedScripts(owner: StateOwner): TaskState {
    return new TaskState(owner, `${stateFolder(owner)}/removed`);
  }

  /** Lists the states of every task that has run in a root. With `script`, it lists only those of that script. */
  static list(owner: StateOwner, script?: ScriptId): TaskState[] {
    const prefix = script ? scriptPrefix(script) : "";
    const names = listIfExists(stateFolder(owner)).flatMap(({ name }) =>
      name.startsWith(prefix) && /^(.*)\.(?:record|last|generated)$/.exec(name)?.[1] || []
    );
    return [...new Set(names)].map((name) => new TaskState(owner, `${stateFolder(owner)}/${name}`));
  }

  /** The cache key of a run that failed. vr must not restore an earlier success for that key. */
  get failedKey(): string | undefined {
    return readIfExists(`${this.path}.failed`);
  }

  recordFailure(key: string): void {
    Deno.writeTextFileSync(`${this.path}.failed`, key);
  }

  read(): LastRun {
    const trusted = readFirstLine(`${this.path}.record`);
    const path = `${this.path}.${trusted === undefined ? "last" : "record"}`;
    return {
      head: parseRecordHead(trusted ?? readFirstLine(path)),
      isTrusted: trusted !== undefined,
      readRecord: () => parseRecord(readIfExists(path)),
    };
  }

  /** Keeps the record for comparisons, but it no longer proves that the task is fresh. */
  invalidate(): void {
    try {
      Deno.renameSync(`${this.path}.record`, `${this.path}.last`);
    } catch (thrown) {
      if (!(thrown instanceof Deno.errors.NotFound)) {
        Deno.removeSync(`${this.path}.record`, { recursive: true });
      }
    }
  }

  write(record: RunRecord): void {
    makeStateFolder(this.owner);
    replaceFile(`${this.path}.record`, formatRecord(record));
    removeQuietly(`${this.path}.last`);
    if (this.failedKey === record.key) removeQuietly(`${this.path}.failed`);
  }
}

/** The members of a workspace mostly share their scripts' names. */
const identityDigests = new Map<string, Promise<string>>();

async function statePath({ script }: Task, identity: string): Promise<string> {
  const digest = await getOrCreate(identityDigests, identity, computeDigest);
  return `${stateFolder(script.file)}/${scriptPrefix(script)}${digest.slice(0, 24)}`;
}

/** Runs with different arguments share a lock if they write the same files. */
export async function lockPathOf(task: Task): Promise<string> {
  const folder = relative(task.script.file.root, task.cwd);
  return `${await statePath(
    task,
    task.outputs.length > 0 ? JSON.stringify([folder, task.outputs]) : localKey(task),
  )}.lock`;
}

/** Removes the state of scripts that are gone. If `beforeRemoval` throws, that state stays. */
export function removeUnusedState(project: ProjectInfo, beforeRemoval: (state: TaskState) => void): void {
  const alive = new Set(
    [...project.scripts.values()].map((script) => script.file.root + scriptPrefix(script)),
  );
  for (const file of project.files) {
    const folder = stateFolder(file);
    const names = listIfExists(folder).map(({ name }) => name);
    for (const name of names) {
      if (isAbandonedTempFile(`${folder}/${name}`)) removeQuietly(`${folder}/${name}`);
    }
    const unused = names.filter((name) =>
      name.startsWith(filePrefix(file)) && !alive.has(file.root + /^\w+-\w+-/.exec(name)?.[0])
    );
    for (const [stem, group] of Map.groupBy(unused, (name) => name.split(".")[0]!)) {
      try {
        beforeRemoval(new TaskState(file, `${folder}/${stem}`));
        for (const name of group) removeQuietly(`${folder}/${name}`);
      } catch { /* The folder cannot be written. */ }
    }
  }
}

/**
 * Lock files stay, because a running vr may hold one. The lists of generated files stay, because they are still true.
 */
export function resetState(project: ProjectInfo): void {
  for (const home of new Set(project.files.map(homeOf))) removeQuietly(indexPath(home));
  for (const folder of project.files.map(stateFolder)) {
    for (const { name } of listIfExists(folder)) {
      if (name.endsWith(".lock") || name.endsWith(GENERATED_SUFFIX)) continue;
      Deno.removeSync(`${folder}/${name}`, { recursive: true });
    }
  }
}
