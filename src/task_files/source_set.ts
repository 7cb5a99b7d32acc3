// Implements `$sources`: the files of a script's root that git does not ignore, and its `.env*` files.

import { isAbsolute, relative } from "../base/path.ts";
import { FileSet, type Matches, type WalkOptions } from "../files/file_set.ts";
import { escapeGlob } from "../files/glob_text.ts";
import { ignoreRulesOf } from "../git/unignored_files.ts";
import type { FileInfo } from "../plan/script_info.ts";

export type Globs = [folder: string, patterns: string[]];

/** Turns globs from one folder into the opposite ones from `root`. */
function invert([folder, patterns]: Globs, root: string): string[] {
  const prefix = folder === root ? "" : `${escapeGlob(relative(root, folder))}/`;
  return patterns.map((pattern) => {
    const glob = pattern.replace(/^!/, "");
    return (glob === pattern ? "!" : "") + (isAbsolute(glob) ? glob : prefix + glob);
  });
}

/** Only a walk knows what git ignores. So `has` is also true for an ignored path. */
export class SourceSet extends FileSet {
  readonly #outermost: string;

  constructor({ root, workspaceRoot = root }: FileInfo, leftOut: Globs[]) {
    // Git may track a `node_modules`, which `**` does not enter.
    super(root, ["**", "**/node_modules", ...leftOut.flatMap((globs) => invert(globs, root))]);
    this.#outermost = workspaceRoot;
  }

  override walk(options: WalkOptions): Matches[] {
    const tree = ignoreRulesOf(options.tree, this.#outermost).viewOf(
      this.folder,
      (absolute, { name, kind }) => {
        const path = relative(this.folder, absolute);
        if (path === name && name.startsWith(".env") && kind !== "folder") return true;
        return this.has(path) || this.canMatchInside(path) ? undefined : false;
      },
    );
    return super.walk({ ...options, tree });
  }
}
