// Decides who owns a file. A file is generated if a run wrote it and it still has the content that the run left. Every
// other file is the user's. Freshness checks, the cache and cleaning all use this module.

import type { FoundPath } from "../base/file_set.ts";
import { resolve } from "../base/path.ts";
import { RealNames } from "../base/real_names.ts";
import {
  GeneratedFileIndex,
  type GeneratedFiles,
  linksAbove,
  ownContentOf,
  readGeneratedFiles,
  type Roots,
} from "./generated_files.ts";
import { moveToBackup } from "./removal.ts";
import type { FileState, Snapshot } from "./snapshot.ts";
import type { TaskState } from "./state.ts";
import type { GeneratedFile } from "./state_format.ts";
import type { TaskFiles } from "./task_files.ts";

/** This describes a file or a symbolic link that matches a task's outputs. */
export interface OutputFile {
  state: FileState;
  realName: string;
  owner: "this task" | "another task" | "user";
  /** It is absent if the user owns the file. */
  generated?: GeneratedFile;
  /** The task reads the file too, so its content is in the cache key. */
  isRead: boolean;
}

/** Classifies the files among a task's outputs by owner, before the task runs. */
export class Ownership {
  readonly names = new RealNames();
  /** These are the files that this task has generated. A file stays listed after someone else has changed it. */
  readonly history: GeneratedFiles;
  readonly lastScan?: Snapshot;
  /** The last run that found files of other scripts deleted them all, like a command that empties its folder. */
  readonly removesOtherFiles: boolean;
  /** These messages tell the user about the copies that `backUp` has made. */
  readonly notes: string[] = [];
  readonly #others: GeneratedFileIndex;
  readonly #modules: Map<string, FoundPath>;
  #readNames?: Set<string>;

  /** `roots` are those of the project's script files. `modules` are the files that `inputs: auto` found. */
  constructor(
    readonly files: TaskFiles,
    readonly state: TaskState,
    { roots, modules = [] }: { roots: Roots; modules?: FoundPath[] },
  ) {
    const { files: history, lastScan, removesOtherFiles = false } = readGeneratedFiles(state, this.names);
    this.history = history;
    this.lastScan = lastScan;
    this.removesOtherFiles = removesOtherFiles;
    this.#others = new GeneratedFileIndex(state.root, roots, this.names);
    this.#modules = new Map(modules.map((found) => [found.path, found]));
  }

  realNameOf(path: string): string {
    return this.names.of(resolve(this.files.task.cwd, path));
  }

  /** Call this before vr deletes or replaces generated files. It backs up those that may still hold the user's text. */
  backUp(files: OutputFile[]): void {
    const takenOver = files.filter(({ generated, isRead }) =>
      generated && (generated.mayBeSource || (!generated.created && !isRead))
    );
    const note = moveToBackup(
      takenOver.map(({ realName }) => realName),
      this.names.resolveFollowingLink(this.state.root),
    );
    if (note) this.notes.push(note);
  }

  #isReadByName(path: string): boolean {
    const { inputs, dependencyOutputs } = this.files;
    return this.#modules.has(path) || inputs.has(path) || dependencyOutputs.has(path);
  }

  /** Whether the task reads the file under another name, such as through a symbolic link. */
  #isReadByAlias(realName: string): boolean {
    const { task, inputs, dependencyOutputs } = this.files;
    this.#readNames ??= realNamesOf(task.cwd, [
      ...inputs.list(),
      ...dependencyOutputs.list(),
      ...this.#modules.values(),
    ], this.names);
    return this.#readNames.has(realName);
  }

  #describeFile(path: string, state: FileState): OutputFile {
    const realName = this.realNameOf(path);
    const own = this.history.get(realName);
    const content = ownContentOf(state);
    if (own?.content === content || own?.earlierContents?.includes(content)) {
      const generated = own.content === content ? own : { content, created: true };
      return { state, realName, owner: "this task", generated, isRead: this.#isReadByName(path) };
    }
    const generated = this.#others.find(realName, state);
    const isRead = this.#isReadByName(path) || this.#isReadByAlias(realName);
    return { state, realName, owner: generated ? "another task" : "user", generated, isRead };
  }

  /**
   * The result leaves out folders. It also leaves out the files behind a generated symbolic link, because the run that
   * made the link did not make those files.
   */
  describe(outputs: Snapshot): Map<string, OutputFile> {
    const described = new Map<string, OutputFile>();
    const isGeneratedLink = (path: string) => this.#describeFile(path, outputs.get(path)!).owner !== "user";
    for (const [path, state] of outputs) {
      if (state.kind === "folder" || linksAbove(path, outputs).some(isGeneratedLink)) continue;
      described.set(path, this.#describeFile(path, state));
    }
    return described;
  }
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

/**
 * Whether the outputs include a source that the task reads, as with a formatter. Such a task may read any of the user's
 * files among its outputs, even those that its `inputs` leave out.
 */
export function editsSources(present: Map<string, OutputFile>): boolean {
  return present.values().some(({ owner, isRead }) => owner === "user" && isRead);
}
