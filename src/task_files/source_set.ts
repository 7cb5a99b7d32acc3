// Implements `$sources`: the files of a script's root that git does not ignore, and its `.env*` files.

import { getOrCreate } from "../base/maps.ts";
import { isAbsolute, relative } from "../base/path.ts";
import { FileSet, type Matches, type WalkOptions } from "../files/file_set.ts";
import { escapeGlob } from "../files/glob_text.ts";
import { IgnoreRules } from "../git/unignored_files.ts";
import type { FileInfo } from "../plan/script_info.ts";

export type Globs = [folder: string, patterns: string[]];

/** A tree replaces its `walks` whenever a command has run, so these rules never outlive one. */
const rulesByWalks = new WeakMap<object, Map<string, IgnoreRules>>();

function findRules({ tree }: WalkOptions, outermost: string): IgnoreRules {
  const key = tree?.walks ?? {};
  if (!rulesByWalks.has(key)) rulesByWalks.set(key, new Map());
  return getOrCreate(rulesByWalks.get(key)!, outermost, () => new IgnoreRules(tree, outermost));
}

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
    super(root, ["**", ...leftOut.flatMap((globs) => invert(globs, root))]);
    this.#outermost = workspaceRoot;
  }

  override walk(options: WalkOptions): Matches[] {
    const tree = findRules(options, this.#outermost).viewOf(this.folder, (name) => name.startsWith(".env"));
    return super.walk({ ...options, tree });
  }
}
