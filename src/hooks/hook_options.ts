// What a pre-commit hook adds to a run.

import { relative, resolve } from "../base/path.ts";
import type { RunOptions } from "../run/run.ts";
import type { WatchFiles } from "../run/steps.ts";

export type HookOptions = Pick<RunOptions, "onSuccess" | "watchStagedFiles">;

/** It compares contents, since a fixer may write a file again as it was. Each changed path is added to `suspect`. */
export function watchContents(top: string, paths: Set<string>, suspect = new Set<string>()): WatchFiles {
  return async () => {
    const { FileTree } = await import("../files/file_tree.ts");
    const { findDifferences } = await import("../files/snapshot.ts");
    const found = [...paths].map((path) => ({ path: relative(top, path), kind: "file" as const }));
    const scan = () => new FileTree(undefined, { isLenient: true }).scanPaths(top, found);
    const before = await scan();
    return async () => {
      const changed = findDifferences(before, await scan()).map(({ path }) => path);
      for (const path of changed) suspect.add(resolve(top, path));
      return changed;
    };
  };
}
