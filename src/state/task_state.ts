// `.vr/v1/` has a few files for each task. A record is trusted only under its `.json` name. vr renames it before the
// script runs and writes a new one after a success, so a run that dies at any point leaves no record to trust.

import { computeDigest } from "../base/digest.ts";
import {
  isAbandonedTempFile,
  listIfExists,
  readIfExists,
  removeQuietly,
  replaceFile,
  stat,
} from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { relative } from "../base/path.ts";
import { localKey, type ProjectInfo, type Task } from "../plan/plan.ts";
import { type FileInfo, localName, type ScriptId } from "../plan/script_info.ts";
import { formatRecord, parseRecord, type RunRecord, STATE_FORMAT } from "./state_format.ts";

export const GENERATED_SUFFIX = ".generated";

export function stateFolder(root: string): string {
  return `${root}/.vr/v${STATE_FORMAT}`;
}

function filePrefix({ root, source }: FileInfo): string {
  return `${shortHash(relative(root, source.path)).slice(0, 8)}-`;
}

function scriptPrefix(script: ScriptId): string {
  return `${filePrefix(script.file)}${shortHash(localName(script))}-`;
}

/** Creates `.vr/`, with a `.gitignore` that makes git ignore the folder. */
export function makeStateFolder(root: string): void {
  if (stat(stateFolder(root)) && stat(`${root}/.vr/.gitignore`)) return;
  Deno.mkdirSync(stateFolder(root), { recursive: true });
  Deno.writeTextFileSync(`${root}/.vr/.gitignore`, "*\n");
}

export interface LastRun {
  /** The record of the last success. */
  record?: RunRecord;
  /** It is true only if no run has started since that success. */
  isTrusted: boolean;
  isDamaged: boolean;
}

/** The state is kept beside the script's own file, so it is the same whether that file is run or imported. */
export class TaskState {
  /** `path` is the name of the task's files, without their extension. */
  constructor(readonly root: string, readonly path: string) {}

  static async of(task: Task): Promise<TaskState> {
    return new TaskState(task.script.file.root, await statePath(task, localKey(task)));
  }

  static ofRemovedScripts(root: string): TaskState {
    return new TaskState(root, `${stateFolder(root)}/removed`);
  }

  /** Lists the states of every task that has run in a root. With `script`, it lists only those of that script. */
  static list(root: string, script?: ScriptId): TaskState[] {
    const prefix = script ? scriptPrefix(script) : "";
    const names = listIfExists(stateFolder(root)).flatMap(({ name }) =>
      name.startsWith(prefix) && /^(.*)\.(?:json|last|generated)$/.exec(name)?.[1] || []
    );
    return [...new Set(names)].map((name) => new TaskState(root, `${stateFolder(root)}/${name}`));
  }

  get signaturesPath(): string {
    return `${this.path}.signatures`;
  }

  /** The cache key of a run that failed. vr must not restore an earlier success for that key. */
  get failedKey(): string | undefined {
    return readIfExists(`${this.path}.failed`);
  }

  recordFailure(key: string): void {
    Deno.writeTextFileSync(`${this.path}.failed`, key);
  }

  read(): LastRun {
    const text = readIfExists(`${this.path}.json`);
    const record = parseRecord(text ?? readIfExists(`${this.path}.last`));
    return {
      record,
      isTrusted: text !== undefined && record !== undefined,
      isDamaged: text !== undefined && !record,
    };
  }

  /** Keeps the record for comparisons, but it no longer proves that the task is fresh. */
  invalidate(): void {
    try {
      Deno.renameSync(`${this.path}.json`, `${this.path}.last`);
    } catch (thrown) {
      if (!(thrown instanceof Deno.errors.NotFound)) {
        Deno.removeSync(`${this.path}.json`, { recursive: true });
      }
    }
  }

  write(record: RunRecord): void {
    makeStateFolder(this.root);
    replaceFile(`${this.path}.json`, formatRecord(record));
    removeQuietly(`${this.path}.last`);
    if (this.failedKey === record.key) removeQuietly(`${this.path}.failed`);
  }
}

async function statePath({ script }: Task, identity: string): Promise<string> {
  return `${stateFolder(script.file.root)}/${scriptPrefix(script)}${
    (await computeDigest(identity)).slice(0, 24)
  }`;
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
    const folder = stateFolder(file.root);
    const names = listIfExists(folder).map(({ name }) => name);
    for (const name of names) {
      if (isAbandonedTempFile(`${folder}/${name}`)) removeQuietly(`${folder}/${name}`);
    }
    const unused = names.filter((name) =>
      name.startsWith(filePrefix(file)) && !alive.has(file.root + /^\w+-\w+-/.exec(name)?.[0])
    );
    for (const [stem, group] of Map.groupBy(unused, (name) => name.split(".")[0]!)) {
      try {
        beforeRemoval(new TaskState(file.root, `${folder}/${stem}`));
        for (const name of group) removeQuietly(`${folder}/${name}`);
      } catch { /* The folder cannot be written. */ }
    }
  }
}

/**
 * Lock files stay, because a running vr may hold one. The lists of generated files stay, because they are still true.
 */
export function resetState(project: ProjectInfo): void {
  for (const folder of project.files.map(({ root }) => stateFolder(root))) {
    for (const { name } of listIfExists(folder)) {
      if (name.endsWith(".lock") || name.endsWith(GENERATED_SUFFIX)) continue;
      Deno.removeSync(`${folder}/${name}`, { recursive: true });
    }
  }
}
