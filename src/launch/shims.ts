// How a command finds this vr and this Deno, even where neither is on the user's PATH.

import { discard, PATH_SEPARATOR, replaceFile, stat } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { dirname, fromFileUrl, resolve, upward, WINDOWS } from "../base/path.ts";
import { userCacheFolder } from "../base/user_folders.ts";
import { quoteAll } from "../shell/quoting.ts";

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

/** The `tt` of Task Tree's nested calls. Its flags are not vr's, and `tt --clean` must not delete outputs. */
const TASK_TREE_GUARD = `case $1 in
  -f | --force | -l | --list | [!-]*) ;;
  *) echo "vr stands in for tt here, and does not take $1" >&2 && exit 2 ;;
esac
set -- run "$@"
`;

function writeShim(folder: string, name: string, text: string): string {
  const path = resolve(folder, WINDOWS ? `${name}.cmd` : name);
  if (stat(path)) return folder;
  Deno.mkdirSync(folder, { recursive: true });
  replaceFile(path, text, 0o755);
  return folder;
}

/** A folder that holds only a command that starts this vr. */
function makeShimFolder(name: "vr" | "tt"): string {
  const text = WINDOWS
    ? `@${selfCommand().map((word) => `"${word.replaceAll("%", "%%")}"`).join(" ")} %*\r\n`
    : `#!/bin/sh\n${name === "tt" ? TASK_TREE_GUARD : ""}exec ${quoteAll(selfCommand(), "sh")} "$@"\n`;
  const cache = userCacheFolder();
  try {
    if (cache) return writeShim(resolve(cache, `bin/${shortHash(name + text)}`), name, text);
  } catch { /* a read-only home */ }
  try {
    const folder = Deno.makeTempDirSync({ prefix: "vr-" });
    addEventListener("unload", () => discard(folder));
    return writeShim(folder, name, text);
  } catch {
    return "";
  }
}

/** The root's `node_modules/.bin`, which a command may be about to make, and those that exist above it. */
function packageBinFolders(root: string): string[] {
  return [...upward(root)].map((folder) => resolve(folder, "node_modules/.bin"))
    .filter((folder, index) => index === 0 || stat(folder));
}

const shimFolders: { vr?: string; tt?: string } = {};
const searchPaths = new Map<string, string>();

/** `path` with this vr and the project's tools first, and this Deno last: the user's own Deno wins. */
export function searchPath(
  { root, isTaskTree }: { root: string; isTaskTree?: boolean },
  path: string,
): string {
  const key = `${root}\0${isTaskTree}\0${path}`;
  if (!searchPaths.has(key)) {
    const folders = [
      shimFolders.vr ??= makeShimFolder("vr"),
      isTaskTree && (shimFolders.tt ??= makeShimFolder("tt")),
      ...packageBinFolders(root),
      ...path.split(PATH_SEPARATOR),
      dirname(Deno.execPath()),
    ];
    searchPaths.set(key, [...new Set(folders)].filter(Boolean).join(PATH_SEPARATOR));
  }
  return searchPaths.get(key)!;
}
