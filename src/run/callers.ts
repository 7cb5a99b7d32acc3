// The scripts above this vr, passed down in the environment, so that a script that calls itself is stopped.

import { fail } from "../base/errors.ts";
import { shortHash } from "../base/hash.ts";
import { MAX_DEPTH } from "../base/limits.ts";
import { relative } from "../base/path.ts";
import { processVariable } from "../base/host.ts";
import { localKey, type Task } from "../plan/plan.ts";

const VARIABLE = "VR_CALLERS";

export interface Caller {
  file: string;
  name: string;
  /** Of the script and its arguments. */
  hash: string;
}

export function readCallers(): Caller[] {
  try {
    const callers: Partial<Caller>[] = JSON.parse(processVariable(VARIABLE) ?? "[]");
    return callers.filter((each): each is Caller =>
      [each.file, each.name, each.hash].every((s) => typeof s === "string")
    );
  } catch {
    return [];
  }
}

/** The environment that tells a nested vr that `task` is running. */
export function callerEnvironment(task: Task): Record<string, string> {
  const { file } = task.script;
  const callers = readCallers();
  const hash = shortHash(relative(file.root, file.source.path) + localKey(task));
  const own = { file: file.entryPath, name: task.name, hash };
  const start = callers.findIndex(({ file, hash }) => file === own.file && hash === own.hash);
  const chain = (from: Caller[]) => from.map(({ name }) => name).join(" -> ");
  const hint = "to run a program with a script's name, leave out `vr`";
  if (start !== -1) fail(`"${task.name}" calls itself: ${chain([...callers.slice(start), own])}`, { hint });
  if (callers.length >= MAX_DEPTH) {
    fail(
      `vr calls are nested deeper than the limit of ${MAX_DEPTH}: ... ${chain([...callers.slice(-4), own])}`,
      { hint },
    );
  }
  return { [VARIABLE]: JSON.stringify([...callers, own]) };
}
