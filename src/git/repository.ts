// Finds the git repository without starting git, since every run looks at its hooks.

import { readIfThere, stat } from "../base/files.ts";
import { basename, resolve, upward } from "../base/path.ts";
import { homeFolder } from "../base/user_folders.ts";

export interface Repository {
  /** The top of this worktree. */
  top: string;
  /** The git folder that all worktrees share. */
  common: string;
  /** This worktree's name; empty for the main one. */
  worktree: string;
}

export function findRepository(start: string): Repository | undefined {
  for (const top of upward(start)) {
    const entry = resolve(top, ".git");
    const info = stat(entry);
    if (info?.isDirectory) return { top, common: entry, worktree: "" };
    const pointer = info && /^gitdir: (.+)/.exec(readIfThere(entry) ?? "")?.[1];
    if (!pointer) continue;
    const own = resolve(top, pointer);
    const shared = readIfThere(resolve(own, "commondir"))?.trim();
    return shared
      ? { top, common: resolve(own, shared), worktree: basename(own) }
      : { top, common: own, worktree: "" };
  }
}

/** Whether a usual configuration file plainly sets `core.hooksPath`. Only git can say that none does. */
export function configSetsHooksPath({ common }: Repository): boolean {
  const home = homeFolder() ?? "/";
  const named = Deno.env.get("GIT_CONFIG_GLOBAL");
  const user = named
    ? [named]
    : [`${home}/.gitconfig`, `${Deno.env.get("XDG_CONFIG_HOME") || `${home}/.config`}/git/config`];
  return [`${common}/config`, ...user].some((path) => /^\s*hookspath\s*=/im.test(readIfThere(path) ?? ""));
}
