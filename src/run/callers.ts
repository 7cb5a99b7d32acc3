// An environment variable lists the scripts that called this vr, so that vr can stop a script that calls itself.

import { fail } from "../base/errors.ts";
import { unlessFailing } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { MAX_DEPTH } from "../base/limits.ts";
import { relative } from "../base/path.ts";
import { processVariable } from "../base/host.ts";
import { localKey, type Task } from "../plan/plan.ts";

const CALLERS_VARIABLE = "VR_CALLERS";

interface Caller {
  file: string;
  name: string;
  /** The hash covers the script and its arguments. */
  hash: string;
}

function isCaller({ file, name, hash }: Partial<Caller>): boolean {
  return [file, name, hash].every((field) => typeof field === "string");
}

export function readCallers(): Caller[] {
  return unlessFailing(() => JSON.parse(processVariable(CALLERS_VARIABLE) ?? "[]").filter(isCaller)) ?? [];
}

/** Returns the environment that tells a nested vr that `task` is running. It throws if the task calls itself. */
export function callerEnvironment(task: Task): Record<string, string> {
  const { file } = task.script;
  const callers = readCallers();
  const hash = shortHash(relative(file.root, file.source.path) + localKey(task));
  const own = { file: file.entryPath, name: task.name, hash };
  const start = callers.findIndex(({ file, hash }) => file === own.file && hash === own.hash);
  const formatChain = (from: Caller[]) => from.map(({ name }) => name).join(" -> ");
  const hint = "to run a program with a script's name, leave out `vr`";
  if (start !== -1) {
    fail(`"${task.name}" calls itself: ${formatChain([...callers.slice(start), own])}`, { hint });
  }
  if (callers.length >= MAX_DEPTH) {
    const chain = formatChain([...callers.slice(-4), own]);
    fail(`vr calls are nested deeper than the limit of ${MAX_DEPTH}: ... ${chain}`, { hint });
  }
  return { [CALLERS_VARIABLE]: JSON.stringify([...callers, own]) };
}
