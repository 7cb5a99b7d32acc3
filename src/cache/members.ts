// An entry may come from anyone who can write to the cache. So vr changes no file until it knows that all members of
// the entry stay within the script's declared outputs.

import { lstat } from "../base/files.ts";
import { dirname, isAbsolute, isAtOrInside, relative, resolve } from "../base/path.ts";
import type { Member } from "./entry.ts";
import type { TaskFiles } from "../task_files/task_files.ts";

function ancestorsOf(path: string): string[] {
  return path.split("/").slice(0, -1).map((_, index, parts) => parts.slice(0, index + 1).join("/"));
}

function checkLink({ path, source }: Member, base: string, workspaceRoot = base): void {
  // `..` is safe only at the start of the target. After a name, it could go up from wherever a symbolic link leads.
  const hasInnerDotDot = /(?:^|\/)\.\.(?:\/|$)/.test(source.replace(/^(?:\.\.?\/+)*(?:\.\.$)?/, ""));
  const target = resolve(dirname(resolve(base, path)), source);
  if (
    !source || isAbsolute(source) || hasInnerDotDot ||
    ![base, workspaceRoot].some((each) => isAtOrInside(each, target))
  ) {
    throw new Error(`the link ${path} may lead outside the root`);
  }
}

/** Throws unless every member is a declared output that can be written without following a link. */
export function checkMembers(members: Member[], { task, outputs }: TaskFiles, base: string): void {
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
    if (member.kind === "link") checkLink(member, base, task.script.file.workspaceRoot);
    for (const folder of ancestorsOf(path)) folders.add(folder);
  }
  for (const folder of folders) {
    if ((kinds.get(folder) ?? "folder") !== "folder" || lstat(resolve(base, folder))?.isSymlink) {
      throw new Error(`${folder} is a link or a file, where a folder is needed`);
    }
  }
}
