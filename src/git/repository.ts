// Finds the git repository without starting git. This must be fast, because every run checks the git hooks.

import { readIfExists, stat } from "../base/files.ts";
import { ancestorFolders, basename, resolve } from "../base/path.ts";
import { homeFolder, xdgConfigFolder } from "../base/user_folders.ts";

export interface Repository {
  /** The top-level folder of this worktree. */
  top: string;
  /** The git folder that all worktrees share. */
  common: string;
  /** The name of this worktree. It is empty for the main worktree. */
  worktree: string;
}

/** In this folder vr keeps the files that a hook has set aside. All worktrees share it, so that it outlives each of them. */
export function backupsFolderOf({ common }: Repository): string {
  return `${common}/vr`;
}

/** The name of each folder with the files of one hook starts with this. */
export const BACKUP_PREFIX = "unstaged-";

/** Turns the names that git prints under `-z` into absolute paths. */
export function toPaths(folder: string, names: string): string[] {
  return names.split("\0").filter(Boolean).map((name) => resolve(folder, name));
}

export function findRepository(start: string): Repository | undefined {
  for (const top of ancestorFolders(start)) {
    const entry = resolve(top, ".git");
    const info = stat(entry);
    if (info?.isDirectory) return { top, common: entry, worktree: "" };
    const pointer = info && /^gitdir: (.+)/.exec(readIfExists(entry) ?? "")?.[1];
    if (!pointer) continue;
    const gitFolder = resolve(top, pointer);
    const shared = readIfExists(resolve(gitFolder, "commondir"))?.trim();
    return shared
      ? { top, common: resolve(gitFolder, shared), worktree: basename(gitFolder) }
      : { top, common: gitFolder, worktree: "" };
  }
}

/**
 * Whether one of the usual git configuration files sets `core.hooksPath` directly. A result of `false` is not certain,
 * because git reads other files too.
 */
export function configSetsHooksPath({ common }: Repository): boolean {
  const home = homeFolder() ?? "/";
  const globalConfig = Deno.env.get("GIT_CONFIG_GLOBAL");
  const userConfigs = globalConfig
    ? [globalConfig]
    : [`${home}/.gitconfig`, `${xdgConfigFolder() ?? "/.config"}/git/config`];
  return [`${common}/config`, ...userConfigs].some((path) =>
    /^\s*hookspath\s*=/im.test(readIfExists(path) ?? "")
  );
}
