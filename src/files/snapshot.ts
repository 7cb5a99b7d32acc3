// A snapshot records the current content of a list of files.

import type { FoundPath } from "./file_set.ts";

/** For a symbolic link, the digest, the executable bit and the signature are those of its target. */
export interface FileState {
  kind: FoundPath["kind"];
  /** Empty for a folder, and for a symbolic link that leads to no file. */
  digest: string;
  isExecutable: boolean;
  /** Empty in a record. */
  signature: string;
  link?: { target: string; signature: string };
}

/** The keys are paths, relative to the script's folder. */
export type Snapshot = Map<string, FileState>;

export const FOLDER_STATE: FileState = { kind: "folder", digest: "", isExecutable: false, signature: "" };

/**
 * Returns everything that matters about a file as one text. Stored formats and cache keys contain this text, so it must
 * not change.
 */
export function contentOf({ kind, digest, isExecutable, link }: FileState): string {
  if (kind === "folder") return "folder";
  return (link ? `link ${link.target}\0` : "") + digest + (isExecutable ? "x" : "");
}

export function hasSameContent(a: FileState, b: FileState): boolean {
  return a.digest === b.digest && a.kind === b.kind && a.isExecutable === b.isExecutable &&
    a.link?.target === b.link?.target;
}

/** Whether something wrote to the path between two scans, even if the content is the same again. */
export function wasWritten(before: FileState, after: FileState): boolean {
  return !hasSameContent(before, after) || before.signature !== after.signature ||
    before.link?.signature !== after.link?.signature;
}

export interface Difference {
  path: string;
  change: "added" | "removed" | "changed";
}

/** With `countWrites`, a file that was written counts as changed even if its content is the same again. */
export function findDifferences(
  before: Snapshot,
  after: Snapshot,
  { countWrites = false } = {},
): Difference[] {
  const found: Difference[] = [];
  let kept = 0;
  after.forEach((state, path) => {
    const earlier = before.get(path);
    if (earlier) kept++;
    if (earlier === state) return;
    if (!earlier) found.push({ path, change: "added" });
    else if (countWrites ? wasWritten(earlier, state) : !hasSameContent(earlier, state)) {
      found.push({ path, change: "changed" });
    }
  });
  if (kept < before.size) {
    for (const path of before.keys()) if (!after.has(path)) found.push({ path, change: "removed" });
  }
  return found;
}
