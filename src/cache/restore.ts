// Puts the files of a cache entry in place. It replaces or deletes a file only if a run generated it, or if the entry
// was made from the same content. Any other difference is a cache miss.

import { lstat, moveFile } from "../base/files.ts";
import { dirname, relative, resolve } from "../base/path.ts";
import { listGeneratedFolders } from "../freshness/clean_option.ts";
import { linksAbove } from "../freshness/generated_files.ts";
import type { OutputTracker } from "../freshness/output_tracker.ts";
import type { OutputFile } from "../freshness/ownership.ts";
import { deleteOutputs } from "../freshness/removal.ts";
import { contentOf, findDifferences, hasSameContent, Scanner } from "../freshness/snapshot.ts";
import type { RunRecord } from "../freshness/state_format.ts";
import { findEmptyOutput } from "./contents.ts";
import type { ExpectedFiles, Member } from "./entry.ts";
import { checkMembers } from "./members.ts";

export interface RestoreRequest {
  tracker: OutputTracker;
  last?: RunRecord;
  /** The paths of the members are relative to this folder. */
  base: string;
  members: Member[];
  expected: ExpectedFiles;
}

async function isIdentical({ kind, source }: Member, { state }: OutputFile): Promise<boolean> {
  if (kind !== "file") return kind === "link" && state.link?.target === source;
  const unpacked = (await new Scanner().scan("", [{ path: source, kind }])).get(source);
  return unpacked !== undefined && hasSameContent(unpacked, state);
}

/** Returns the files to delete, or nothing for a cache miss. */
async function findObsoleteFiles(
  { tracker, last, expected }: RestoreRequest,
  members: Map<string, Member>,
): Promise<OutputFile[] | undefined> {
  const { outputs, present } = tracker.before;
  const { history, removesOtherFiles } = tracker.ownership;
  if (!expected.every(([path, content]) => outputs.has(path) && contentOf(outputs.get(path)!) === content)) {
    return undefined;
  }
  const expectedPaths = new Set(expected.map(([path]) => path));
  const obsolete: OutputFile[] = [];
  for (const [path, file] of present) {
    const member = members.get(path);
    if (expectedPaths.has(path)) continue;
    if (member) {
      if (file.owner === "user" && !file.isRead && !await isIdentical(member, file)) return undefined;
    } else if (file.generated && (file.isRead || removesOtherFiles || history.has(file.realName))) {
      if (linksAbove(path, outputs).length > 0) return undefined;
      obsolete.push(file);
    } else if (!(file.generated && last?.outputs.has(path))) {
      // Only a run can show whether the command deletes such a file. A file of another script may stay if it was still
      // there after the last run.
      return undefined;
    }
  }
  return obsolete;
}

/** Whether a member would replace something that no pattern matches, such as a name in another case. */
function replacesUnlistedFile({ tracker, base, members }: RestoreRequest): boolean {
  const { ownership, before } = tracker;
  const listed = new Set([...before.present.values()].map(({ realName }) => realName));
  return members.some(({ path }) => {
    const info = lstat(resolve(base, path));
    return info && !info.isDirectory && !listed.has(ownership.names.of(resolve(base, path)));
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
  const { tracker, base } = request;
  const { ownership, before } = tracker;
  const { files } = ownership;
  checkMembers(request.members, files, base);
  if (findEmptyOutput(files, base, request)) return false;
  const members = new Map(
    request.members.map((each) => [relative(files.task.cwd, resolve(base, each.path)), each]),
  );
  const obsolete = await findObsoleteFiles(request, members);
  if (!obsolete || replacesUnlistedFile(request)) return false;
  // The user may have saved a file while the entry was downloaded and unpacked.
  if (findDifferences(before.outputs, await tracker.scan()).length > 0) return false;

  const wanted = new Set([...members.keys()].map((path) => ownership.realNameOf(path)));
  ownership.backUp([...obsolete, ...[...members.keys()].flatMap((path) => before.present.get(path) ?? [])]);
  deleteOutputs(
    obsolete.map(({ realName }) => realName),
    listGeneratedFolders(ownership, before.outputs).filter((folder) => !wanted.has(folder)),
  );
  for (const [path, member] of members) {
    placeMember(member, resolve(base, member.path), before.present.get(path));
  }
  return true;
}
