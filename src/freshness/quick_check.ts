// Uses and keeps the signature list of a task. `signature_list.ts` says why such a list is enough.

import { computeDigest } from "../base/digest.ts";
import { VrError } from "../base/errors.ts";
import type { Freshness } from "./checker.ts";
import {
  type Conditions,
  dependencyRunsOf,
  dependsOnlyOnGlobs,
  type Fingerprinter,
  type RunStamp,
} from "./fingerprint.ts";
import { SignatureList, writeSignatureList } from "./signature_list.ts";
import type { TaskState } from "../state/task_state.ts";
import type { TaskFiles } from "../task_files/task_files.ts";
import { VERSION } from "../version.ts";

/** Raise it when a list that an earlier build trusted must no longer count. */
const REVISION = 2;

/** The id of the run salts the digest, because the definition may hold secrets. */
function digestConditions(
  { task, inputs, outputs, dependencyOutputs }: TaskFiles,
  conditions: Conditions,
  { run, key }: RunStamp,
) {
  const globs = [inputs, outputs, dependencyOutputs].map((sets) => sets.globs);
  return computeDigest(
    JSON.stringify([VERSION, REVISION, run, key, task.cwd, globs, [...conditions.definition], [
      ...dependencyRunsOf(conditions),
    ]]),
  );
}

/** Returns the stamp of the last run if the task is certainly fresh, and nothing if the full check must decide. */
export async function checkQuickly(
  files: TaskFiles,
  state: TaskState,
  { fingerprinter, env }: { fingerprinter: Fingerprinter; env: Record<string, string> },
): Promise<RunStamp | undefined> {
  const list = dependsOnlyOnGlobs(files) ? SignatureList.read(state.signaturesPath) : undefined;
  if (!list) return undefined;
  const { run, key, conditions } = list.header;
  try {
    const isSame =
      await digestConditions(files, await fingerprinter.takeConditions(files, env), { run, key }) ===
        conditions;
    return isSame && list.matchesFilesIn(files.task.cwd) ? { run, key } : undefined;
  } catch (thrown) {
    if (!(thrown instanceof VrError)) throw thrown;
  }
}

/** Call it with the task's lock held, and after the last change of its record. */
export async function saveForQuickCheck(
  { files, state, fingerprint, last: { run, key, outputs }, warnings }: Freshness & { status: "fresh" },
): Promise<void> {
  const { lookups } = fingerprint;
  if (!lookups) return;
  // A warning must come again. Whether an extra file among the outputs matters depends on the rest of the plan.
  if (warnings.length > 0 || fingerprint.outputs.size !== outputs.size) lookups.isReliable = false;
  const folder = files.task.cwd;
  for (const each of [fingerprint.inputs, fingerprint.dependencyOutputs, fingerprint.outputs]) {
    lookups.addFiles(folder, each);
  }
  const header = { run, key, conditions: await digestConditions(files, fingerprint, { run, key }) };
  try {
    writeSignatureList(state.signaturesPath, header, { folder, recordPath: `${state.path}.json`, lookups });
  } catch { /* The next check is then a full one. */ }
}
