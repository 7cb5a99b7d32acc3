// Says whether git tracks a path. It asks git again only after git's index has changed.

import { stat, which } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { relative } from "../base/path.ts";
import { capture } from "../base/program.ts";
import type { Repository } from "./repository.ts";

const listsByTop = new Map<string, { signature: string; paths: string[] }>();

/** If git fails, the list is empty. */
function listTracked({ top, common, worktree }: Repository): string[] {
  const index = `${worktree ? `${common}/worktrees/${worktree}` : common}/index`;
  // Git replaces the file by a rename.
  const { ino, size, mtime } = stat(index) ?? {};
  const signature = [ino, size, Number(mtime)].join();
  const known = listsByTop.get(top);
  if (known && known.signature === signature) return known.paths;
  const listed = which("git") ? capture(["git", "ls-files", "-z"], { cwd: top }).stdout : "";
  // Git sorts by bytes, which differs from JavaScript's order only beyond ASCII.
  const paths = /[^\0-\x7f]/.test(listed)
    ? listed.split("\0").slice(0, -1).sort()
    : listed.split("\0").slice(0, -1);
  listsByTop.set(top, { signature, paths });
  return paths;
}

function findFirstFrom(sorted: string[], text: string): string | undefined {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle]! < text) low = middle + 1;
    else high = middle;
  }
  return sorted[low];
}

/** It looks at git's index once, so it must not outlive a command. */
export class TrackedFiles {
  readonly #lists = new Map<string, string[]>();

  /** Whether git tracks the file at an absolute path, or any file inside it. */
  hasFileAt(repository: Repository | undefined, path: string): boolean {
    if (!repository) return false;
    const paths = getOrCreate(this.#lists, repository.top, () => listTracked(repository));
    const name = relative(repository.top, path);
    return findFirstFrom(paths, name) === name ||
      Boolean(findFirstFrom(paths, `${name}/`)?.startsWith(`${name}/`));
  }
}
