// What a pre-commit hook adds to a run.

import { relative } from "../base/path.ts";
import { listFirstNames } from "../base/suggest.ts";
import type { RunOptions } from "../run/run.ts";
import type { WatchFiles } from "../run/steps.ts";

export type HookOptions = Pick<RunOptions, "onSuccess" | "watchStagedFiles">;

/** `paths` are absolute. It compares contents, since a fixer may write a file again as it was. */
export function watchContents(top: string, paths: Set<string>): WatchFiles {
  return async () => {
    const { FileTree } = await import("../files/file_tree.ts");
    const { findDifferences } = await import("../files/snapshot.ts");
    const found = [...paths].map((path) => ({ path: relative(top, path), kind: "file" as const }));
    const scan = () => new FileTree(undefined, { isLenient: true }).scanPaths(top, found);
    const before = await scan();
    return async () => listFirstNames(findDifferences(before, await scan()).map(({ path }) => path));
  };
}
