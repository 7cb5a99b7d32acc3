// Handles a `vr NAME` that a script of the pre-commit hook starts. Only the hook itself sets files aside, so this run
// can check a file only if the file holds its staged content already.

import { fail } from "../base/errors.ts";
import { relative } from "../base/path.ts";
import { listFirstNames } from "../base/suggest.ts";
import { GitIndex } from "../git/index_file.ts";
import type { Plan, Task } from "../plan/plan.ts";

/** `top` is the worktree of the hook. The result is to be called after each script that succeeds. */
export function joinPreCommitHook({ tasks }: Plan, top: string): (task: Task) => void {
  const index = new GitIndex(top);
  const matching = new Set(tasks.flatMap(({ stagedFiles = [] }) => stagedFiles));
  const staged = index.listStaged().filter(({ path }) => matching.has(path));
  const differing = index.findDiffering(staged).map(({ path }) => relative(top, path));
  if (differing.length > 0) {
    fail(
      `the commit would not hold what is checked, since the disk has other content in ${
        listFirstNames(differing)
      }`,
      {
        hint:
          "in the hook's script, replace `vr NAME` with `{ script: NAME }`, so that vr can set unstaged changes aside",
      },
    );
  }
  const checked = new Set(staged.map(({ path }) => path));
  return ({ script, stagedFiles = [] }) => {
    if (script.restages) index.add(stagedFiles.filter((path) => checked.has(path)));
  };
}
