// Handles a `vr NAME` that a script of the pre-commit hook starts. Only the hook itself sets files aside, so this run
// can check a file only if the file holds its staged content already.

import { fail } from "../base/errors.ts";
import { readIfExists, unlessFailing } from "../base/files.ts";
import { relative } from "../base/path.ts";
import { listFirstNames } from "../base/suggest.ts";
import { GitIndex } from "../git/index_file.ts";
import { writeTempFile } from "../launch/shell_invocation.ts";
import type { Plan } from "../plan/plan.ts";
import { type HookOptions, watchContents } from "./hook_options.ts";

/** Tells the commands of the hook which files it has given their staged content. The list is too long for a variable. */
export function announceHook(top: string, covered: Set<string>): Disposable | undefined {
  // Without a temporary folder, a nested vr runs as it does by hand.
  const file = unlessFailing(() => writeTempFile(JSON.stringify({ top, covered: [...covered] })));
  if (!file) return undefined;
  Deno.env.set("VR_PRE_COMMIT", file.path);
  return { [Symbol.dispose]: file.cleanUp };
}

/** `path` is the file of `announceHook`. */
export function joinPreCommitHook({ tasks }: Plan, path: string): HookOptions | undefined {
  const text = readIfExists(path);
  if (!text) return undefined;
  const { top, covered }: { top: string; covered: string[] } = JSON.parse(text);
  const isCovered = new Set(covered);
  const matching = new Set(tasks.flatMap(({ stagedFiles = [] }) => stagedFiles));
  const watchStagedFiles = watchContents(top, isCovered.union(matching));
  if (!tasks.some(({ stagedFiles }) => stagedFiles)) return { watchStagedFiles };
  const index = new GitIndex(top);
  const staged = index.listStaged().filter(({ path }) => matching.has(path));
  const differing = index.findDiffering(staged.filter(({ path }) => !isCovered.has(path)));
  if (differing.length > 0) {
    const names = listFirstNames(differing.map(({ path }) => relative(top, path)));
    const hint =
      "in the hook's script, replace `vr NAME` with `{ script: NAME }`, so that vr can set unstaged changes aside";
    fail(`the commit would not hold what is checked, since the disk has other content in ${names}`, { hint });
  }
  const checked = new Set(staged.map(({ path }) => path));
  return {
    onSuccess({ script, stagedFiles = [] }) {
      if (script.restages) index.add(stagedFiles.filter((path) => checked.has(path)));
    },
    watchStagedFiles,
  };
}
