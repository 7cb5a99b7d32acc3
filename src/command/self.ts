// How a command finds this vr and this Deno, even where neither is on the user's PATH.

import { discard, PATH_SEPARATOR, replaceFile, stat } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { dirname, fromFileUrl, resolve, upward, WINDOWS } from "../base/path.ts";
import { userCacheFolder } from "../base/places.ts";
import { quoteAll } from "./shell.ts";

let selfFlags = ["--no-config", "--no-lock"];

/** A task file that runs itself is this vr, and needs its project's configuration to start again. */
export function runAsTaskFile(): void {
  selfFlags = [];
}

export function mainModule(): string {
  return Deno.mainModule.startsWith("file:") ? fromFileUrl(Deno.mainModule) : Deno.mainModule;
}

/** The command line that starts this vr. */
export function selfCommand(): string[] {
  return [Deno.execPath(), "run", "--quiet", "--allow-all", ...selfFlags, mainModule()];
}

function writeShim(folder: string, text: string): string {
  const path = resolve(folder, WINDOWS ? "vr.cmd" : "vr");
  if (stat(path)) return folder;
  Deno.mkdirSync(folder, { recursive: true });
  replaceFile(path, text, 0o755);
  return folder;
}

/** A folder that holds only a `vr` that starts this one. */
function makeShimFolder(): string | undefined {
  const text = WINDOWS
    ? `@${selfCommand().map((word) => `"${word.replaceAll("%", "%%")}"`).join(" ")} %*\r\n`
    : `#!/bin/sh\nexec ${quoteAll(selfCommand(), "sh")} "$@"\n`;
  const cache = userCacheFolder();
  try {
    if (cache) return writeShim(resolve(cache, `bin/${shortHash(text)}`), text);
  } catch { /* a read-only home */ }
  try {
    const folder = Deno.makeTempDirSync({ prefix: "vr-" });
    addEventListener("unload", () => discard(folder));
    return writeShim(folder, text);
  } catch {
    return undefined;
  }
}

/** The root's `node_modules/.bin`, which a command may be about to make, and those that exist above it. */
export function packageBinFolders(root: string): string[] {
  return [...upward(root)].map((folder) => resolve(folder, "node_modules/.bin"))
    .filter((folder, index) => index === 0 || stat(folder));
}

let shimFolder: string | undefined;
const leadingFolders = new Map<string, string[]>();

/** `path` with this vr and the project's tools first, and this Deno last: the user's own Deno wins. */
export function searchPath(root: string, path: string): string {
  if (!leadingFolders.has(root)) {
    leadingFolders.set(root, [shimFolder ??= makeShimFolder() ?? "", ...packageBinFolders(root)]);
  }
  const folders = [...leadingFolders.get(root)!, ...path.split(PATH_SEPARATOR), dirname(Deno.execPath())];
  return [...new Set(folders)].filter(Boolean).join(PATH_SEPARATOR);
}
