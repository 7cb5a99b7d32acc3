// Decides what goes into a cache entry, and whether the result of a run is complete enough to be stored.

import { lstat } from "../base/files.ts";
import { isAtOrInside, relative, resolve } from "../base/path.ts";
import { MANIFESTS } from "../config/find.ts";
import { FileSet } from "../files/file_set.ts";
import { listExcluded } from "../files/glob_text.ts";
import { linksAbove } from "../state/generated_files.ts";
import type { RunEffects } from "../outputs/run_effects.ts";
import { contentOf } from "../files/snapshot.ts";
import type { TaskFiles } from "../task_files/task_files.ts";
import type { ExpectedFiles, Member } from "./entry.ts";
import { checkMembers } from "./members.ts";

export interface EntryContents {
  members: Member[];
  expected: ExpectedFiles;
  /** Whether the result may depend on a file that is not in the cache key. */
  needsOtherFiles: boolean;
}

/**
 * Returns a declared output that an entry would leave empty. An expected symbolic link that leads to no file does not
 * count, because it says nothing about the content of its target.
 */
export function findEmptyOutput(
  files: TaskFiles,
  base: string,
  { members, expected }: Pick<EntryContents, "members" | "expected">,
): string | undefined {
  return files.findEmptyOutput([
    ...members.filter(({ kind }) => kind !== "folder").map(({ path }) =>
      relative(files.task.cwd, resolve(base, path))
    ),
    ...expected.filter(([, content]) => !/^link .*\0$/s.test(content)).map(([path]) => path),
  ]);
}

function readMember(absolute: string, kind: Member["kind"], base: string): Member {
  return {
    path: relative(base, absolute),
    kind,
    mode: (Deno.lstatSync(absolute).mode ?? 0o644) & 0o777,
    source: kind === "link" ? Deno.readLinkSync(absolute) : "",
  };
}

/** Lists the folders below its own that a set searches with `**`, unless it excludes their `node_modules`. */
function listSearchedFolders({ folder, patterns }: FileSet): string[] {
  const exclusions = patterns.filter((glob) => glob.startsWith("!"));
  const excluded = new FileSet(folder, listExcluded(patterns));
  const deep = patterns.filter((glob) => !glob.startsWith("!") && glob.includes("**/"));
  const found: string[] = [];
  new FileSet(folder, [...deep, ...exclusions]).walk({ onFolder: (path) => found.push(path) });
  return found.filter((path) => !excluded.has(`${path}/node_modules`)).map((path) => resolve(folder, path))
    .filter((path) => !isAtOrInside(path, folder));
}

/** Some bundlers write a `node_modules` among their outputs. One beside a package's manifest is installed instead. */
function findSkippedFolder({ task: { cwd }, outputs }: TaskFiles): string | undefined {
  const isLeftOut = (path: string) => lstat(resolve(cwd, path)) && !outputs.has(path);
  const parent = outputs.sets.flatMap(listSearchedFolders).map((path) => relative(cwd, path)).find((path) =>
    isLeftOut(`${path}/node_modules`) && !outputs.canMatchInside(`${path}/node_modules/`) &&
    !MANIFESTS.some((name) => isLeftOut(`${path}/${name}`))
  );
  return parent && `${parent}/node_modules`;
}

/** Paths in the entry are relative to `base`. It throws if a restore could not give the same result as a run. */
export function chooseContents(files: TaskFiles, effects: RunEffects, base: string): EntryContents {
  if (effects.writtenThroughLink) throw new Error(`it wrote ${effects.writtenThroughLink} through a link`);
  const contents: EntryContents = { members: [], expected: [], needsOtherFiles: false };
  for (const [path, state] of effects.outputs) {
    const absolute = resolve(files.task.cwd, path);
    if (state.kind === "folder" && linksAbove(path, effects.outputs).length === 0) {
      contents.members.push(readMember(absolute, "folder", base));
    }
    const file = effects.files.get(path);
    if (!file) continue;
    const { before, isWritten, generated } = file;
    if (isWritten) contents.members.push(readMember(absolute, state.kind, base));
    // The run may have read any file that it did not generate, so a restore needs the same file to be present.
    if (before && !(isWritten && generated)) {
      contents.expected.push([path, contentOf(before.state)]);
      contents.needsOtherFiles ||= !before.isRead;
    }
  }
  const empty = findEmptyOutput(files, base, contents);
  if (empty) throw new Error(`its output ${empty} holds no file`);
  const skipped = findSkippedFolder(files);
  if (skipped) {
    throw new Error(`no wildcard enters ${skipped}; add that folder to \`outputs\`, or exclude it`);
  }
  checkMembers(contents.members, files, base);
  return contents;
}
