// Follows a task's outputs through one run: who owns each file before it, and which files are generated after it.

import type { FoundPath } from "../files/file_set.ts";
import { resolve } from "../base/path.ts";
import { RealNames } from "../files/real_names.ts";
import type { Fingerprinter } from "../freshness/fingerprint.ts";
import {
  GeneratedFileIndex,
  type GeneratedFiles,
  linksAbove,
  ownContentOf,
  readGeneratedFiles,
  realNamesOf,
  type Roots,
  writeGeneratedFiles,
} from "../state/generated_files.ts";
import { isDisposable, type OutputFile } from "./ownership.ts";
import { type Removal, removeOutputs } from "./removal.ts";
import { type BeforeRun, findRunEffects, type RunEffects } from "./run_effects.ts";
import type { FileState, Snapshot } from "../files/snapshot.ts";
import { homeOf } from "../state/state_folder.ts";
import { TaskState } from "../state/task_state.ts";
import type { TaskFiles } from "../task_files/task_files.ts";

export interface TrackerContext {
  fingerprinter: Fingerprinter;
  roots: Roots;
  /** The files that `inputs: auto` found, or "unknown" if vr could not find out what the task reads. */
  modules: FoundPath[] | "unknown";
  /** Tells the user where removed files went. */
  note?(message: string): void;
}

export class OutputTracker {
  readonly names = new RealNames();
  readonly history: GeneratedFiles;
  before: BeforeRun = { snapshot: new Map(), files: new Map(), time: 0 };
  readonly #others: GeneratedFileIndex;
  readonly #modules: Map<string, FoundPath>;
  #readNames?: Set<string>;

  constructor(readonly files: TaskFiles, readonly state: TaskState, readonly context: TrackerContext) {
    this.history = readGeneratedFiles(state, this.names);
    this.#others = new GeneratedFileIndex(state.owner, context.roots, this.names);
    this.#modules = new Map(
      context.modules === "unknown" ? [] : context.modules.map((each) => [each.path, each]),
    );
  }

  realNameOf(path: string): string {
    return this.names.of(resolve(this.files.task.cwd, path));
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
    const isInput = this.#modules.has(path) || this.files.inputs.has(path);
    const file = { state, realName, isInput, isRead: isInput || this.files.dependencyOutputs.has(path) };
    const own = this.history.get(realName);
    if (own?.content === ownContentOf(state)) return { ...file, owner: "this task", generated: own };
    const found = this.#others.find(realName, state);
    file.isRead ||= (!found && this.context.modules === "unknown") || this.#isReadByAlias(realName);
    if (!found) return { ...file, owner: "user" };
    return {
      ...file,
      owner: found.isOfRemovedScript ? "removed script" : "another task",
      generated: found.file,
    };
  }

  /** Takes `snapshot` as the state of the outputs before the run. */
  startFrom(snapshot: Snapshot): this {
    const files = new Map<string, OutputFile>();
    const isGeneratedLink = (path: string) => this.#describeFile(path, snapshot.get(path)!).owner !== "user";
    for (const [path, state] of snapshot) {
      if (state.kind === "folder" || linksAbove(path, snapshot).some(isGeneratedLink)) continue;
      files.set(path, this.#describeFile(path, state));
    }
    this.before = { snapshot, files, time: Date.now() };
    return this;
  }

  async scan(): Promise<Snapshot> {
    return (await this.context.fingerprinter.rescanOutputs(this.files)).snapshot;
  }

  /** Scans the outputs again, so that vr does not mistake an edit since the last scan for the work of the run. */
  async refresh(): Promise<void> {
    this.startFrom(await this.scan());
  }

  /** Also deletes the empty folders that runs of the task made, except for `keptFolders`. */
  remove(removal: Removal, keptFolders = new Set<string>()): void {
    const folders = [...this.before.snapshot].filter(([, { kind }]) => kind === "folder")
      .map(([path]) => this.realNameOf(path)).filter((name) =>
        this.history.has(name) && !keptFolders.has(name)
      );
    const note = removeOutputs(removal, folders, this.names.resolveFollowingLink(homeOf(this.state.owner)));
    if (note) this.context.note?.(note);
    // The user's text is safe now, so a file that takes the place of a moved one is a new file.
    const moved = new Set(removal.move);
    const renew = ({ generated, ...file }: OutputFile): OutputFile => ({
      ...file,
      generated: generated && { ...generated, created: true, needsCopy: undefined },
    });
    const files = this.before.files.entries().map(([path, file]) =>
      [path, moved.has(file.realName) ? renew(file) : file] as const
    );
    this.before = { ...this.before, files: new Map(files) };
  }

  /**
   * Implements the `clean` option. It removes what this script, with any arguments, or one of its steps has made, even
   * if another script has edited the file since. The files of other scripts that share the folder stay.
   */
  async clean(): Promise<void> {
    await this.refresh();
    const made = new Set(
      this.files.parts.flatMap(({ script }) => TaskState.list(script.file, script))
        .flatMap((state) => [...readGeneratedFiles(state, this.names)])
        .filter(([, { edited }]) => !edited).map(([realName]) => realName),
    );
    let files = [...this.before.files.values()].filter(({ realName, generated, owner }) =>
      generated && (made.has(realName) || (owner === "removed script" && !generated.edited))
    );
    // As with `--clean`, a file that no run created stays if a script reads it.
    if (files.some(({ generated }) => !generated!.created)) {
      const { findDeclaredInputs } = await import("./declared_inputs.ts");
      const isRead = findDeclaredInputs(this.context.fingerprinter.plan, this.names);
      files = files.filter(({ realName, generated }) => generated!.created || !isRead(realName));
    }
    this.remove({
      delete: files.filter(isDisposable).map(({ realName }) => realName),
      move: files.filter((file) => !isDisposable(file)).map(({ realName }) => realName),
    });
    await this.refresh();
  }

  async findEffects(): Promise<RunEffects> {
    return await findRunEffects(this.before, await this.context.fingerprinter.rescanOutputs(this.files), {
      cwd: this.files.task.cwd,
      history: this.history,
    });
  }

  save({ history }: RunEffects): void {
    if (this.files.outputs.sets.length > 0) writeGeneratedFiles(this.state, history, this.names);
  }
}
