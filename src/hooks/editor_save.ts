// An editor that saves a file during a hook brings its unstaged changes back. This module finds the signs of that.

import { haveSameBytes } from "../base/durable_files.ts";
import { readIfExists } from "../base/files.ts";

/** These are words and operators. A formatter changes mostly the rest: spaces, quotes, commas and round brackets. */
const TOKEN = /[\p{L}\p{N}]+|[^\s'"`,;()]/gu;

/** Counts pairs of neighbours, so that moved text counts as a change too. */
function countTokenPairs(path: string): Map<string, number> {
  const counts = new Map<string, number>();
  let previous = "";
  for (const [token] of (readIfExists(path) ?? "").matchAll(TOKEN)) {
    const pair = `${previous} ${token}`;
    counts.set(pair, (counts.get(pair) ?? 0) + 1);
    previous = token;
  }
  return counts;
}

/**
 * Whether the current file has changed in a way that the user's version has changed too. A script can make such a change
 * by itself, so this is no proof. All three versions are paths.
 */
export function mayHoldUnstagedChanges(
  versions: { current: string; working: string; staged: string },
): boolean {
  if (haveSameBytes(versions.current, versions.staged)) return false;
  if (haveSameBytes(versions.current, versions.working)) return true;
  const staged = countTokenPairs(versions.staged);
  const [current, working] = [countTokenPairs(versions.current), countTokenPairs(versions.working)];
  const changeOf = (pair: string, counts: Map<string, number>) =>
    (counts.get(pair) ?? 0) - (staged.get(pair) ?? 0);
  return [...working.keys(), ...staged.keys()].some((pair) =>
    changeOf(pair, working) * changeOf(pair, current) > 0
  );
}
