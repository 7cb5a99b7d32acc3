// Decides what a restore does to the files that are present. It replaces or removes a file only if a run generated it,
// or if the entry was made from the same content. Any other difference is a cache miss.

import { type GeneratedFiles, linksAbove, ownContentOf } from "../state/generated_files.ts";
import { isDisposable, type Outputs } from "../outputs/ownership.ts";
import type { Removal } from "../outputs/removal.ts";
import { contentOf, type Snapshot } from "../files/snapshot.ts";
import type { ExpectedFiles } from "./entry.ts";

export interface EntrySummary {
  /** The paths that the entry writes. The content is needed only where a file of the user's is present. */
  members: Map<string, string | undefined>;
  expected: ExpectedFiles;
}

export interface TaskHistory {
  generated: GeneratedFiles;
  lastOutputs?: Snapshot;
}

/** Returns what must go before the entry's files are put in place, or nothing for a cache miss. */
export function planRestore(
  { members, expected }: EntrySummary,
  { snapshot, files }: Outputs,
  history: TaskHistory,
): Removal | undefined {
  if (
    !expected.every(([path, content]) => snapshot.has(path) && contentOf(snapshot.get(path)!) === content)
  ) {
    return undefined;
  }
  const expectedPaths = new Set(expected.map(([path]) => path));
  const removal: Removal = { delete: [], move: [] };
  for (const [path, file] of files) {
    const { realName, generated, owner, isRead } = file;
    if (members.has(path)) {
      if (generated && !isDisposable(file)) removal.move.push(realName);
      const isSame = isRead || expectedPaths.has(path) || members.get(path) === ownContentOf(file.state);
      if (!generated && !isSame) return undefined;
    } else if (expectedPaths.has(path)) continue;
    else if (generated && (isRead || owner === "removed script" || history.generated.has(realName))) {
      if (linksAbove(path, snapshot).length > 0) return undefined;
      removal[isDisposable(file) ? "delete" : "move"].push(realName);
    } else if (!(generated && history.lastOutputs?.has(path))) {
      // Only a run can show whether the command deletes such a file. A file of another script may stay if it was still
      // there after the last run.
      return undefined;
    }
  }
  return removal;
}
