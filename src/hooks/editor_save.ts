// Tells a script's fixes from a save by the user's editor, which brings the unstaged changes back during a hook.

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

function measureDistance(a: Map<string, number>, b: Map<string, number>): number {
  let distance = 0;
  for (const [pair, count] of a) distance += Math.abs(count - (b.get(pair) ?? 0));
  for (const [pair, count] of b) if (!a.has(pair)) distance += count;
  return distance;
}

/** Whether the current file is nearer to the user's version than to the staged one. All three are paths. */
export function seemsSavedByEditor(versions: { current: string; working: string; staged: string }): boolean {
  // A binary file has no words.
  if (readIfExists(versions.working)?.includes("\0")) {
    return haveSameBytes(versions.current, versions.working);
  }
  const [current, working] = [countTokenPairs(versions.current), countTokenPairs(versions.working)];
  // A file that a script has emptied is nearer to the shorter version, but it is no save.
  if (2 * current.size <= working.size || working.size === 0) return false;
  return measureDistance(current, working) < measureDistance(current, countTokenPairs(versions.staged));
}
