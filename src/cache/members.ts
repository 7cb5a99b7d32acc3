// Outputs on their way into an entry and out of one. An entry may come from anyone who can write to the cache, so
// nothing is touched until all of it is known to stay within the script's declared outputs.

import { lstat, scratchName } from "../base/files.ts";
import { dirname, isAbsolute, isInside, relative, resolve } from "../base/path.ts";
import type { Member } from "./entry.ts";
import type { Footprint } from "../freshness/task_files.ts";

function ancestorsOf(path: string): string[] {
  return path.split("/").slice(0, -1).map((_, index, parts) => parts.slice(0, index + 1).join("/"));
}

function checkLink({ path, source }: Member, base: string): void {
  // After a name, `..` would climb from wherever that name leads.
  const climbsLate = /(?:^|\/)\.\.(?:\/|$)/.test(source.replace(/^(?:\.\.?\/+)*(?:\.\.$)?/, ""));
  const target = resolve(dirname(resolve(base, path)), source);
  if (!source || isAbsolute(source) || climbsLate || !(target === base || isInside(base, target))) {
    throw new Error(`the link ${path} may lead outside the root`);
  }
}

function check(members: Member[], { task, outputs }: Footprint, base: string): void {
  const kinds = new Map(members.map(({ path, kind }) => [path, kind]));
  if (kinds.size < members.length) throw new Error("it holds a path twice");
  const folders = new Set<string>();
  for (const member of members) {
    const { path } = member;
    const isPlain = !isAbsolute(path) && resolve(base, path) === `${base.replace(/\/$/, "")}/${path}`;
    if (!isPlain) throw new Error(`the path ${path} is not plainly inside the root`);
    if (!outputs.has(relative(task.cwd, resolve(base, path)))) {
      throw new Error(`${path} is not a declared output`);
    }
    if (member.kind === "link") checkLink(member, base);
    for (const folder of ancestorsOf(path)) folders.add(folder);
  }
  for (const folder of folders) {
    if ((kinds.get(folder) ?? "folder") !== "folder" || lstat(resolve(base, folder))?.isSymlink) {
      throw new Error(`${folder} is a link or a file, where a folder is needed`);
    }
  }
}

/** The outputs that `isWritten` picks, and their folders. It throws where they could not be restored. */
export function membersOf(
  footprint: Footprint,
  base: string,
  isWritten: (path: string) => boolean,
): Member[] {
  const found = new Map(footprint.outputs.list({ folders: true }).map((each) => [each.path, each.kind]));
  const members = [...found].filter(([path, kind]) => kind === "folder" || isWritten(path)).map(
    ([path, kind]): Member => {
      const absolute = resolve(footprint.task.cwd, path);
      const source = kind === "link" ? Deno.readLinkSync(absolute) : "";
      return {
        path: relative(base, absolute),
        kind,
        mode: (Deno.lstatSync(absolute).mode ?? 0o644) & 0o777,
        source,
      };
    },
  );
  check(members, footprint, base);
  return members;
}

function move(from: string, to: string): void {
  try {
    Deno.renameSync(from, to);
  } catch (thrown) {
    if ((thrown as { code?: string }).code !== "EXDEV") throw thrown;
    const scratch = scratchName(to);
    Deno.copyFileSync(from, scratch);
    Deno.renameSync(scratch, to);
  }
}

/** Puts the members in place. `stale` are absolute paths that the script made earlier, and that may go. */
export function place(
  members: Member[],
  footprint: Footprint,
  { base, stale }: { base: string; stale: string[] },
): void {
  check(members, footprint, base);
  const kept = new Set(members.map(({ path }) => resolve(base, path)));
  for (const path of stale.filter((each) => !kept.has(each) && isInside(base, each)).sort().reverse()) {
    const isBehindLink = ancestorsOf(relative(base, path)).some((folder) =>
      lstat(resolve(base, folder))?.isSymlink
    );
    try {
      if (!isBehindLink) Deno.removeSync(path);
    } catch { /* a folder that holds something else */ }
  }
  for (const { path, kind, source } of members) {
    const target = resolve(base, path);
    const existing = lstat(target);
    // Never recursive: a folder that still holds something makes the restore fail.
    if (existing && (kind === "folder" ? !existing.isDirectory : kind === "link" || existing.isDirectory)) {
      Deno.removeSync(target);
    }
    Deno.mkdirSync(kind === "folder" ? target : dirname(target), { recursive: true });
    if (kind === "link") Deno.symlinkSync(source, target);
    else if (kind === "file") move(source, target);
  }
}
