// Builds a command's PATH, so that it finds this vr and this Deno even if neither is on the user's PATH.

import { PATH_SEPARATOR, removeQuietly, replaceFile, stat } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import type { Host } from "../base/host.ts";
import { ancestorFolders, dirname, resolve, WINDOWS } from "../base/path.ts";
import { userCacheFolder } from "../base/user_folders.ts";
import type { CommandAlias } from "../config/conventions.ts";
import { quoteAll } from "../shell/quoting.ts";
import type { Command } from "./command.ts";

function writeShim(folder: string, name: string, text: string): string {
  const path = resolve(folder, WINDOWS ? `${name}.cmd` : name);
  if (stat(path)) return folder;
  Deno.mkdirSync(folder, { recursive: true });
  replaceFile(path, text, 0o755);
  return folder;
}

/**
 * Makes a folder that holds only a shim, which is a small script that starts this vr. It returns an empty string if
 * that is not possible.
 */
function makeShimFolder({ vrCommand }: Host, { name, prelude }: CommandAlias): string {
  const text = WINDOWS
    ? `@${vrCommand.map((word) => `"${word.replaceAll("%", "%%")}"`).join(" ")} %*\r\n`
    : `#!/bin/sh\n${prelude}exec ${quoteAll(vrCommand, "sh")} "$@"\n`;
  const cache = userCacheFolder();
  try {
    if (cache) return writeShim(resolve(cache, `bin/${shortHash(name + text)}`), name, text);
  } catch { /* The home folder is read-only. */ }
  try {
    const folder = Deno.makeTempDirSync({ prefix: "vr-" });
    addEventListener("unload", () => removeQuietly(folder));
    return writeShim(folder, name, text);
  } catch {
    return "";
  }
}

function ensureShimFolder(host: Host, alias: CommandAlias): string {
  if (!host.shimFolders.has(alias.name)) host.shimFolders.set(alias.name, makeShimFolder(host, alias));
  return host.shimFolders.get(alias.name)!;
}

/** The root's `node_modules/.bin` is listed even if it does not exist, because a command may be about to create it. */
function packageBinFolders(root: string): string[] {
  return [...ancestorFolders(root)].map((folder) => resolve(folder, "node_modules/.bin"))
    .filter((folder, index) => index === 0 || stat(folder));
}

/**
 * Puts this vr and the project's tools before `path`. This Deno comes last, so the user's own Deno takes precedence.
 */
export function buildSearchPath({ host, root, alias, npm }: Command, path: string): string {
  const folders = [
    ensureShimFolder(host, { name: "vr", prelude: "" }),
    alias && ensureShimFolder(host, alias),
    ...packageBinFolders(root),
    npm?.binFolder,
    ...path.split(PATH_SEPARATOR),
    dirname(Deno.execPath()),
  ];
  return [...new Set(folders)].filter(Boolean).join(PATH_SEPARATOR);
}
