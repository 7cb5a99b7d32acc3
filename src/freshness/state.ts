// `.vr/`: one record for each script and set of arguments. A record is trusted only under its own name. It is renamed
// before the script runs and written anew after a success, so a run that dies at any point leaves none to trust.

import { discard, listIfThere, readIfThere, replaceFile, stat } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { relative } from "../base/path.ts";
import type { Project, Script, ScriptFile } from "../config/project.ts";
import { localKey, type Task } from "../plan/plan.ts";
import { digestOf } from "../base/digest.ts";
import type { Snapshot } from "./snapshot.ts";

const STATE_FORMAT = 1;

export interface RunRecord {
  /** Differs for each run, and salts the digests of `facts`, which may stand for secrets. */
  run: string;
  /** The fingerprint as one digest. */
  key: string;
  /** Where paths start from, relative to the root. */
  folder: string;
  facts: Map<string, string>;
  /** The last run of each dependency that has no outputs. */
  runs: Map<string, string>;
  inputs: Snapshot;
  supplied: Snapshot;
  outputs: Snapshot;
  /** The outputs that the script brought into being. Only these are vr's to delete without being asked. */
  created: string[];
}

const MAPS = ["facts", "runs", "inputs", "supplied", "outputs"] as const;

function parse(text: string | undefined): RunRecord | undefined {
  try {
    const data = JSON.parse(text ?? "");
    const isText = (value: unknown) => typeof value === "string";
    if (data.format !== STATE_FORMAT || ![data.run, data.key, data.folder, ...data.created].every(isText)) {
      return undefined;
    }
    for (const name of MAPS) {
      const isFiles = name !== "facts" && name !== "runs";
      const isSound = (pair: [unknown, string[]]) =>
        isText(pair[0]) && (isFiles ? isText(pair[1][0]) && isText(pair[1][1]) : isText(pair[1]));
      if (!data[name].every(isSound)) return undefined;
      data[name] = new Map(data[name]);
    }
    return data;
  } catch {
    return undefined;
  }
}

function stateFolder(root: string): string {
  return `${root}/.vr/v${STATE_FORMAT}`;
}

function filePrefix({ root, source }: ScriptFile): string {
  return `${shortHash(relative(root, source.path)).slice(0, 8)}-`;
}

function scriptPrefix({ file, name }: Script): string {
  return `${filePrefix(file)}${shortHash(name.slice(file.prefix.length))}-`;
}

/** Kept with the script's own file, so that it is the same whether that file is run or imported. */
export class TaskState {
  private constructor(readonly root: string, readonly path: string, readonly lock: string) {}

  static async of(task: Task): Promise<TaskState> {
    const { root } = task.script.file;
    const pathFor = async (text: string) =>
      `${stateFolder(root)}/${scriptPrefix(task.script)}${(await digestOf(text)).slice(0, 24)}`;
    // Runs with different arguments take turns too, if they write the same files.
    const writes = task.outputs.length > 0
      ? JSON.stringify([relative(root, task.cwd), task.outputs])
      : localKey(task);
    return new TaskState(root, await pathFor(localKey(task)), `${await pathFor(writes)}.lock`);
  }

  /** The fingerprint of a run that failed. The cache must not answer for it with an earlier success. */
  get failedKey(): string | undefined {
    return readIfThere(`${this.path}.failed`);
  }

  noteFailure(key: string): void {
    Deno.writeTextFileSync(`${this.path}.failed`, key);
  }

  prepare(): void {
    if (stat(stateFolder(this.root)) && stat(`${this.root}/.vr/.gitignore`)) return;
    Deno.mkdirSync(stateFolder(this.root), { recursive: true });
    Deno.writeTextFileSync(`${this.root}/.vr/.gitignore`, "*\n");
  }

  /** The last success. It is `trusted` only if no run has started since. */
  read(): { record?: RunRecord; trusted: boolean; damaged: boolean } {
    const text = readIfThere(`${this.path}.json`);
    const record = parse(text ?? readIfThere(`${this.path}.last`));
    return {
      record,
      trusted: text !== undefined && record !== undefined,
      damaged: text !== undefined && !record,
    };
  }

  forget(): void {
    try {
      Deno.renameSync(`${this.path}.json`, `${this.path}.last`);
    } catch (thrown) {
      if (!(thrown instanceof Deno.errors.NotFound)) {
        Deno.removeSync(`${this.path}.json`, { recursive: true });
      }
    }
  }

  write(record: RunRecord): void {
    this.prepare();
    const maps = Object.fromEntries(MAPS.map((name) => [name, [...record[name]]]));
    replaceFile(`${this.path}.json`, JSON.stringify({ format: STATE_FORMAT, ...record, ...maps }));
    discard(`${this.path}.last`);
    if (this.failedKey === record.key) discard(`${this.path}.failed`);
  }
}

/** The records of a script, for any arguments. */
export function recordsOf(script: Script): RunRecord[] {
  const folder = stateFolder(script.file.root);
  return listIfThere(folder).filter(({ name }) =>
    name.startsWith(scriptPrefix(script)) && /\.(?:json|last)$/.test(name)
  )
    .map(({ name }) => parse(readIfThere(`${folder}/${name}`))).filter((record) => record !== undefined);
}

const ABANDONED_AFTER_MS = 24 * 3_600_000;

/** Whether a scratch file is left from a vr that was killed. */
export function isAbandoned(path: string): boolean {
  return path.endsWith(".tmp") && Date.now() - (stat(path)?.mtime?.getTime() ?? 0) > ABANDONED_AFTER_MS;
}

/** Removes the state of scripts that are gone. */
export function prune(project: Project): void {
  const alive = new Set(
    [...project.scripts.values()].map((script) => script.file.root + scriptPrefix(script)),
  );
  for (const file of project.files) {
    const folder = stateFolder(file.root);
    for (const { name } of listIfThere(folder)) {
      const isGone = name.startsWith(filePrefix(file)) && !alive.has(file.root + /^\w+-\w+-/.exec(name)?.[0]);
      if (isGone || isAbandoned(`${folder}/${name}`)) discard(`${folder}/${name}`);
    }
  }
}

/** Locks stay: a vr that is running may hold one. */
export function reset(project: Project): void {
  for (const folder of project.files.map(({ root }) => stateFolder(root))) {
    for (const { name } of listIfThere(folder)) {
      if (!name.endsWith(".lock")) Deno.removeSync(`${folder}/${name}`, { recursive: true });
    }
  }
}
