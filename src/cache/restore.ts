// Puts the files of a cache entry in place.

import { lstat, moveFile } from "../base/files.ts";
import { dirname, relative, resolve } from "../base/path.ts";
import { ownContentOf } from "../state/generated_files.ts";
import type { OutputTracker } from "../outputs/output_tracker.ts";
import type { OutputFile } from "../outputs/ownership.ts";
import { FileTree } from "../files/file_tree.ts";
import { findDifferences } from "../files/snapshot.ts";
import { findNotIgnored } from "../git/files.ts";
import type { RunRecord } from "../state/state_format.ts";
import { findEmptyOutput } from "./contents.ts";
import type { ExpectedFiles, Member } from "./entry.ts";
import { checkMembers } from "./members.ts";
import { planRestore } from "./restore_plan.ts";

export interface RestoreRequest {
  tracker: OutputTracker;
  last?: RunRecord;
  /** The paths of the members are relative to this folder. */
  base: string;
  members: Member[];
  expected: ExpectedFiles;
}

async function readContent({ kind, source }: Member): Promise<string | undefined> {
  if (kind !== "file") return kind === "link" ? `link ${source}` : undefined;
  const unpacked = (await new FileTree().scanPaths("/", [{ path: source, kind }])).get(source);
  return unpacked && ownContentOf(unpacked);
}

/** Whether a member would replace something that no pattern matches, such as a name in another case. */
function replacesUnlistedFile({ tracker, base, members }: RestoreRequest): boolean {
  const listed = new Set([...tracker.before.files.values()].map(({ realName }) => realName));
  return members.some(({ path }) => {
    const info = lstat(resolve(base, path));
    return info && !info.isDirectory && !listed.has(tracker.names.of(resolve(base, path)));
  });
}

function placeMember({ kind, source, mode }: Member, target: string, replaced?: OutputFile): void {
  const existing = lstat(target);
  // The removal is never recursive, so a folder that is not empty makes the restore fail.
  if (existing && (kind === "folder" ? !existing.isDirectory : kind === "link" || existing.isDirectory)) {
    Deno.removeSync(target);
  }
  Deno.mkdirSync(kind === "folder" ? target : dirname(target), { recursive: true });
  if (kind === "link") Deno.symlinkSync(source, target);
  if (kind !== "file") return;
  // A source that is edited in place keeps its permissions.
  const keepsMode = replaced?.owner === "user" && existing?.isFile && existing.mode &&
    !((existing.mode ^ mode) & 0o100);
  if (keepsMode) Deno.chmodSync(source, existing.mode! & 0o777);
  moveFile(source, target);
}

/** Returns false for a cache miss, with nothing changed. It throws if the entry is not safe to unpack. */
export async function restoreFiles(request: RestoreRequest): Promise<boolean> {
  const { tracker, base, expected, last } = request;
  const { files, before } = tracker;
  checkMembers(request.members, files, base);
  if (findEmptyOutput(files, base, request)) return false;
  const members = new Map(
    request.members.map((each) => [relative(files.task.cwd, resolve(base, each.path)), each]),
  );
  const contents = new Map<string, string | undefined>();
  for (const [path, member] of members) {
    contents.set(path, before.files.get(path)?.owner === "user" ? await readContent(member) : undefined);
  }
  const history = { generated: tracker.history, lastOutputs: last?.outputs };
  const removal = planRestore({ members: contents, expected }, before, history);
  if (!removal || replacesUnlistedFile(request)) return false;
  // A file that could be committed, such as a migration, may be meant to outlive the run that made it.
  const visible = await findNotIgnored(removal.delete);
  removal.move.push(...visible);
  removal.delete = removal.delete.filter((path) => !visible.has(path));
  // The user may have saved a file while the entry was downloaded and unpacked.
  if (findDifferences(before.snapshot, await tracker.scan()).length > 0) return false;

  tracker.remove(removal, new Set([...members.keys()].map((path) => tracker.realNameOf(path))));
  for (const [path, member] of members) {
    placeMember(member, resolve(base, member.path), before.files.get(path));
  }
  return true;
}
