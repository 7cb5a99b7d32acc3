// Finds the files that match the `staged` globs of a script.

import { FileSet } from "../../files/file_set.ts";
import { lstat } from "../../base/files.ts";
import { withGlobSlashes } from "../../files/glob_text.ts";
import { relative } from "../../base/path.ts";
import { GitIndex } from "../../git/index_file.ts";
import { findRepository } from "../../git/repository.ts";
import type { PlanContext } from "../context.ts";

function listCandidates(root: string, { request: { candidateFiles }, lookups }: PlanContext): string[] {
  const { kind = "staged", list } = candidateFiles ?? {};
  // The members of a workspace share one answer.
  return lookups.get(["candidate files", list ? "" : findRepository(root)?.top ?? root], () => {
    if (list) return list();
    const index = GitIndex.of(root);
    const paths = kind === "tracked" ? index.listTracked() : index.listStaged().map(({ path }) => path);
    return paths.filter((path) => lstat(path)?.isFile);
  });
}

/** The globs are relative to `folder`. One with no `/` matches at any depth, as in `.gitignore`. */
export function findStagedFiles(
  globs: string[],
  folder: string,
  root: string,
  context: PlanContext,
): string[] {
  const atAnyDepth = (glob: string) => glob.includes("/") ? glob : glob.replace(/^!?/, "$&**/");
  const set = new FileSet(folder, globs.map(withGlobSlashes).map(atAnyDepth));
  return listCandidates(root, context).filter((path) => set.has(relative(folder, path)));
}
