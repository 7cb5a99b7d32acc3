// Lists what an export does with each key of a script.

import { type Diagnostic, fail, warning } from "../base/errors.ts";
import type { Task } from "../plan/plan.ts";
import type { DenoOptionKey, ScriptKey } from "../plan/script_info.ts";
import type { Text } from "../shell/placeholders.ts";

/** It returns a warning, or throws if the task cannot be exported. */
type Check = (task: Task<Text>, isTarget: boolean) => Diagnostic | undefined;

/**
 * The table is exhaustive, so a new key does not compile until it is here. The options of Deno need no entry, because
 * they are part of the commands.
 *
 * - `exported`: the exported file does what vr does.
 * - `always runs`: the key is about skipping, and an exported file never skips.
 * - `no effect`: the key does not change what running the script does.
 */
const EXPORTED_KEYS: Record<
  Exclude<ScriptKey, DenoOptionKey>,
  Check | "exported" | "always runs" | "no effect"
> = {
  cmd: "exported",
  pll: "exported",
  defer: "exported",
  deps: "exported",
  after: "exported",
  args: "exported",
  outputs: "exported",
  timeout: "exported",
  retries: "exported",
  if: "exported",
  allowFailure: "exported",
  env: "exported",
  envFile: "exported",
  cwd: "exported",
  os: "exported",
  output: "exported",
  runner: "exported",
  pinRunner: "exported",
  confirm: "exported",
  // An exported file runs its scripts one after another, so each has the terminal.
  interactive: "exported",
  inputs: "always runs",
  envInputs: "always runs",
  upToDate: "always runs",
  cache: "always runs",
  always: "always runs",
  parallel: "no effect",
  all: "no effect",
  desc: "no effect",
  group: "no effect",
  private: "no effect",
  scripts: "no effect",
  gitHook: "no effect",
  restage: "no effect",
  staged: ({ name, script }) => script.staged && fail(`"${name}" has \`staged\`, which only vr can work out`),
  service: ({ name, service }, isTarget) =>
    service && !isTarget ? fail(`"${name}" is a service, and only vr can keep one up for others`) : undefined,
  clean: ({ name, clean, script }) =>
    clean &&
    warning(`the exported file does not clean the outputs of "${name}"`, {
      at: script.at,
      hint: "only vr knows which files a run made",
    }),
};

/** Returns the warnings about a task, and throws if the task cannot be exported. */
export function checkExportedKeys(task: Task<Text>, isTarget: boolean): Diagnostic[] {
  return Object.values(EXPORTED_KEYS).flatMap((check) =>
    typeof check === "function" && check(task, isTarget) || []
  );
}
