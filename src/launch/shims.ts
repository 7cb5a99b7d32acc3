// Builds a command's PATH, so that it finds this vr and this Deno even if neither is on the user's PATH.

import { fail } from "../base/errors.ts";
import { PATH_SEPARATOR, removeQuietly, replaceFile, stat, unlessFailing } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import type { Host } from "../base/host.ts";
import { getOrCreate } from "../base/maps.ts";
import { ancestorFolders, dirname, resolve, WINDOWS } from "../base/path.ts";
import { userCacheFolder } from "../base/user_folders.ts";
import type { CommandAlias } from "../config/conventions.ts";
import { quoteAll } from "../shell/quoting.ts";
import { encodeBatch } from "./batch_file.ts";
import type { Command } from "./command.ts";

function writeShim(folder: string, name: string, text: string): string {
  const path = resolve(folder, WINDOWS ? `${name}.cmd` : name);
  if (stat(path)) return folder;
  Deno.mkdirSync(folder, { recursive: true });
  replaceFile(path, text, 0o755);
  return folder;
}

/** A shim for another tool's name sets this variable to that name and the flags that vr accepts from it. */
const ALIAS_VARIABLE = "VR_CALLED_AS";

/** Returns vr's own arguments, if a shim has called vr under another tool's name. */
export function translateAliasCall(args: string[]): string[] {
  const [name, ...flags] = Deno.env.get(ALIAS_VARIABLE)?.split(" ") ?? [];
  if (!name) return args;
  Deno.env.delete(ALIAS_VARIABLE);
  const [first = ""] = args;
  if (/^(?:-|$)/.test(first) && !flags.includes(first)) {
    fail(`vr stands in for ${name} here, and does not take ${first}`);
  }
  return ["run", ...args];
}

/** A shim is a small script that starts this vr. On Windows it needs variables, which this adds to `env`. */
function renderShim(host: Host, alias: CommandAlias | undefined, env: Record<string, string>): string {
  const calledAs = alias && [alias.name, ...alias.flags].join(" ");
  if (!WINDOWS) {
    const setUp = calledAs ? `export ${ALIAS_VARIABLE}='${calledAs}'\n` : "";
    return `#!/bin/sh\n${setUp}exec ${quoteAll(host.vrCommand, "sh")} "$@"\n`;
  }
  const setUp = calledAs ? `@setlocal\n@set "${ALIAS_VARIABLE}=${calledAs}"\n` : "";
  const words = host.vrCommand.map((word) => `"${word.replaceAll("%", "%%")}"`).join(" ");
  return encodeBatch(`${setUp}@${words} %*\n`, env);
}

function makeTemporaryFolder(): string {
  const folder = Deno.makeTempDirSync({ prefix: "vr-" });
  addEventListener("unload", () => removeQuietly(folder));
  return folder;
}

/** Makes a folder that holds only a shim. It returns an empty string if that is not possible. */
function makeShimFolder(name: string, text: string): string {
  const cache = userCacheFolder();
  const cached = cache &&
    unlessFailing(() => writeShim(resolve(cache, `bin/${shortHash(name + text)}`), name, text));
  // The home folder may be read-only.
  return cached || (unlessFailing(() => writeShim(makeTemporaryFolder(), name, text)) ?? "");
}

function ensureShimFolder(host: Host, alias: CommandAlias | undefined, env: Record<string, string>): string {
  const name = alias?.name ?? "vr";
  const text = renderShim(host, alias, env);
  return getOrCreate(host.shimFolders, name, () => makeShimFolder(name, text));
}

/** The root's `node_modules/.bin` is listed even if it does not exist, because a command may be about to create it. */
export function packageBinFolders(root: string): string[] {
  return [...ancestorFolders(root)].map((folder) => resolve(folder, "node_modules/.bin"))
    .filter((folder, index) => index === 0 || stat(folder));
}

/** Puts this vr and the project's tools before `path`. This Deno comes last, so that the user's own Deno wins. */
export function buildSearchEnvironment(
  { host, root, alias, npm }: Command,
  path: string,
): Record<string, string> & { PATH: string } {
  const env = {};
  const folders = [
    ensureShimFolder(host, undefined, env),
    alias && ensureShimFolder(host, alias, env),
    ...packageBinFolders(root),
    npm?.binFolder,
    ...path.split(PATH_SEPARATOR),
    dirname(Deno.execPath()),
  ];
  const PATH = [...new Set(folders)].filter(Boolean).join(PATH_SEPARATOR);
  return { ...env, PATH: WINDOWS ? PATH.replaceAll("/", "\\") : PATH };
}
