// Reads and writes the lists of files that runs have generated.

import type { FoundPath } from "../files/file_set.ts";
import { lstat, readIfExists, replaceFile } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { ancestorFolders, relative, resolve } from "../base/path.ts";
import { RealNames } from "../files/real_names.ts";
import type { ProjectInfo } from "../plan/plan.ts";
import { contentOf, type FileState, type Snapshot } from "../files/snapshot.ts";
import { GENERATED_SUFFIX, removeUnusedState, TaskState } from "./task_state.ts";
import { makeStateFolder, type StateOwner } from "./state_folder.ts";
import {
  formatGeneratedList,
  type GeneratedFile,
  parseGeneratedList,
  type RunRecord,
} from "./state_format.ts";

/** The keys are real names. */
export type GeneratedFiles = Map<string, GeneratedFile>;

/**
 * Returns the content that decides who owns a file. For a symbolic link, only the target path counts, because a run
 * wrote nothing more than that.
 */
export function ownContentOf(state: FileState): string {
  return state.link ? `link ${state.link.target}` : contentOf(state);
}

/** Returns the symbolic links in a snapshot that a path goes through. */
export function linksAbove(path: string, snapshot: Snapshot): string[] {
  const links: string[] = [];
  for (let end = path.indexOf("/"); end !== -1; end = path.indexOf("/", end + 1)) {
    if (snapshot.get(path.slice(0, end))?.link) links.push(path.slice(0, end));
  }
  return links;
}

/** Returns the real names of files. For a symbolic link, it also returns the real name of the target. */
export function realNamesOf(folder: string, files: FoundPath[], names: RealNames): Set<string> {
  return new Set(files.flatMap(({ path, kind }) => {
    const absolute = resolve(folder, path);
    return kind === "link"
      ? [names.of(absolute), names.resolveFollowingLink(absolute)]
      : [names.of(absolute)];
  }));
}

/** If a task has no list of generated files, vr uses the files that its record lists as created. */
function fromRecord({ folder, created, outputs }: RunRecord, root: string, names: RealNames): GeneratedFiles {
  const files: GeneratedFiles = new Map();
  for (const path of created) {
    const state = outputs.get(path);
    // A record also lists a file as created if the run only made a symbolic link to its folder.
    if (!state || linksAbove(path, outputs).length > 0) continue;
    files.set(names.of(resolve(resolve(root, folder), path)), {
      content: ownContentOf(state),
      created: true,
    });
  }
  return files;
}

export function readGeneratedFiles(state: TaskState, names: RealNames): GeneratedFiles {
  const text = readIfExists(state.path + GENERATED_SUFFIX);
  if (text === undefined) {
    const record = state.read().readRecord();
    return record ? fromRecord(record, state.owner.root, names) : new Map();
  }
  const root = names.resolveFollowingLink(state.owner.root);
  return new Map([...parseGeneratedList(text) ?? []].map(([path, file]) => [resolve(root, path), file]));
}

export function writeGeneratedFiles(state: TaskState, files: GeneratedFiles, names: RealNames): void {
  const root = names.resolveFollowingLink(state.owner.root);
  const fromRoot = new Map([...files].map(([path, file]) => [relative(root, path), file]));
  makeStateFolder(state.owner);
  replaceFile(state.path + GENERATED_SUFFIX, formatGeneratedList(fromRoot));
}

/** Removes the state of scripts that are gone. The files that they generated stay generated, in one list for the root. */
export function pruneState(project: ProjectInfo): void {
  const names = new RealNames();
  removeUnusedState(project, (state) => {
    const removed = TaskState.ofRemovedScripts(state.owner);
    const files = [removed, state].flatMap((each) => [...readGeneratedFiles(each, names)]);
    writeGeneratedFiles(removed, new Map(files.filter(([path]) => lstat(path))), names);
  });
}

/** The roots of a project's script files. A workspace can have thousands, so they are looked up by their real names. */
export class Roots {
  #byRealName?: Map<string, StateOwner[]>;

  constructor(readonly project: ProjectInfo) {}

  findAbove(realName: string): StateOwner[] {
    const names = new RealNames();
    this.#byRealName ??= Map.groupBy(
      new Map(this.project.files.map((file) => [file.root, file])).values(),
      ({ root }) => names.resolveFollowingLink(root),
    );
    return [...ancestorFolders(realName)].slice(1).flatMap((folder) => this.#byRealName!.get(folder) ?? []);
  }
}

interface ListedFile {
  file: GeneratedFile;
  /** The script that wrote it is gone, or has another name now. */
  isOfRemovedScript: boolean;
}

/** Indexes the generated files of every task in some roots. The lists of a root are read when they are first needed. */
export class GeneratedFileIndex {
  readonly #byRoot = new Map<string, Map<string, ListedFile[]>>();

  /** vr looks up every path in the lists of `own`. It uses another root only for the paths inside that root. */
  constructor(readonly own: StateOwner, readonly roots: Roots, readonly names: RealNames) {}

  #loadIndex(owner: StateOwner): Map<string, ListedFile[]> {
    const index = new Map<string, ListedFile[]>();
    for (const state of TaskState.list(owner)) {
      const isOfRemovedScript = state.path === TaskState.ofRemovedScripts(owner).path;
      for (const [path, file] of readGeneratedFiles(state, this.names)) {
        getOrCreate(index, path, () => []).push({ file, isOfRemovedScript });
      }
    }
    return index;
  }

  /** Returns every version of a file that a run is known to have left. */
  versionsOf(realName: string): ListedFile[] {
    const roots = this.roots.findAbove(realName).filter(({ root }) => root !== this.own.root);
    return [this.own, ...roots].flatMap((owner) =>
      getOrCreate(this.#byRoot, owner.root, () => this.#loadIndex(owner)).get(realName) ?? []
    );
  }

  /** Returns nothing unless a run left exactly this content there. */
  find(realName: string, state: FileState): ListedFile | undefined {
    const matching = this.versionsOf(realName).filter(({ file }) => file.content === ownContentOf(state));
    return matching.find(({ isOfRemovedScript }) => !isOfRemovedScript) ?? matching[0];
  }
}
