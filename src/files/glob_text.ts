// Helpers for the text of globs. They do not need the glob library, so they do not load it.

import { WINDOWS } from "../base/path.ts";

export function isGlob(pattern: string): boolean {
  return /[*?[{]/.test(pattern.replace(/\\./gs, ""));
}

export function unescapeGlob(pattern: string): string {
  return pattern.replace(/\\(.)/gs, "$1");
}

export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]{},!]/g, "\\$&");
}

/** Lists the patterns that start with `!`, without that sign. */
export function listExcluded(patterns: readonly string[]): string[] {
  return patterns.filter((glob) => glob.startsWith("!")).map((glob) => glob.slice(1));
}

/** Returns the folder that must exist before an output can be written, unless that is the script's own folder. */
export function outputFolder(pattern: string): string | undefined {
  if (pattern.startsWith("!")) return undefined;
  const parts = pattern.split("/");
  const firstGlob = parts.findIndex(isGlob);
  const folder = unescapeGlob(parts.slice(0, firstGlob).join("/"));
  return folder === "" || folder === "." ? undefined : folder;
}

/** Returns the part of a pattern before its first wildcard, as a path. */
export function fixedPrefix(pattern: string): string {
  const parts = pattern.split("/");
  const firstGlob = parts.findIndex(isGlob);
  return unescapeGlob((firstGlob === -1 ? parts : parts.slice(0, firstGlob)).join("/")) || ".";
}

/**
 * On Windows a backslash is a separator too. It escapes only `!`, `,` and a pair of brackets or braces, as in
 * `routes/\[id\].ts`. No name there can hold `*` or `?`, so `src\*.ts` has a wildcard.
 */
export function withGlobSlashes(pattern: string): string {
  if (!WINDOWS) return pattern;
  return pattern.replace(
    /\\\[[^\\/]*\\\]|\\\{[^\\/]*\\\}|\\[!,\]}]|\\/g,
    (found) => found === "\\" ? "/" : found,
  );
}
