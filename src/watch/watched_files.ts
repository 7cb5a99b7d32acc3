// One look at all that a plan reads: what the files hold, who reads each, and which folders to watch.

import { VrError } from "../base/errors.ts";
import { lstat, stat } from "../base/files.ts";
import type { FoundPath } from "../base/file_set.ts";
import { dirname, relative, resolve, upward } from "../base/path.ts";
import { AUTO, type FileSets, inputsOf, outputsOf } from "../freshness/task_files.ts";
import { Scanner, type Snapshot } from "../freshness/snapshot.ts";
import { commandsIn, hasWork, isTracked, type Plan, type Task } from "../plan/plan.ts";
import { UnignoredFiles } from "./unignored_files.ts";

export class WatchedFiles {
  /** By absolute path. */
  files: Snapshot = new Map();
  readonly folders = new Set<string>();
  readonly #listed = new Map<string, FoundPath>();
  /** The keys of the tasks that read each file. A script file has none: it concerns all. */
  readonly #readers = new Map<string, string[][]>();
  readonly #tests: ((path: string) => boolean)[] = [];
  readonly #named = new Set<string>();
  #outputs?: FileSets;

  /** `configuration` is the script files and what they read. With no plan, nothing else is known. */
  static async take(
    plan: Plan | undefined,
    configuration: string[],
    earlier?: WatchedFiles,
  ): Promise<WatchedFiles> {
    const watchedFiles = new WatchedFiles();
    for (const path of configuration) watchedFiles.#addNamed(path, []);
    if (plan) await watchedFiles.#addPlan(plan);
    watchedFiles.files = await new Scanner(true).scan("", [...watchedFiles.#listed.values()], earlier?.files);
    return watchedFiles;
  }

  #add(path: string, kind: FoundPath["kind"], readers: string[]): void {
    this.#listed.set(path, { path, kind });
    this.#readers.set(path, [...this.#readers.get(path) ?? [], readers]);
    // A change to a link's target shows in the target's folder.
    if (kind === "link" && stat(path)?.isFile) this.#watchFor(resolve(Deno.realPathSync(path)));
  }

  #watchFor(path: string): void {
    for (const each of upward(path)) {
      this.#named.add(each);
      if (stat(dirname(each))?.isDirectory) return void this.folders.add(dirname(each));
    }
  }

  /** A file that may not exist yet. */
  #addNamed(path: string, readers: string[]): void {
    this.#watchFor(path);
    this.#add(path, lstat(path)?.isSymlink ? "link" : "file", readers);
  }

  async #addPlan({ tasks, project: { root } }: Plan): Promise<void> {
    const outputs = this.#outputs = outputsOf(tasks, root);
    const active = tasks.filter((task) => !task.skipped);
    // A service writes its outputs between runs too.
    const served = outputsOf(active.filter((task) => task.service), root);
    for (const task of active) {
      const commands = commandsIn(task.body, task.defer);
      for (const { path } of commands.flatMap(({ envFiles }) => envFiles)) this.#addNamed(path, [task.key]);
      for (const { container } of commands) {
        if (container?.build) this.#addNamed(resolve(container.root, container.build.dockerfile), [task.key]);
      }
      try {
        this.#addInputs(task, (path) => served.has(relative(root, path)));
        if (!task.inputs?.includes(AUTO)) continue;
        const { files } = await (await import("../freshness/auto_inputs.ts")).readModuleGraph(commands);
        for (const path of files) this.#addNamed(path, [task.key]);
      } catch (thrown) {
        // The run reports it. Here it only means that the inputs are unknown.
        if (!(thrown instanceof VrError)) throw thrown;
        this.#addTree(task.script.file.root, [task], (path) => outputs.has(relative(root, path)));
      }
    }
    const readingAll = active.filter((task) => hasWork(task) && !task.service && !isTracked(task));
    for (const [folder, readers] of Map.groupBy(readingAll, (task) => task.script.file.root)) {
      this.#addTree(folder, readers, (path) => outputs.has(relative(root, path)));
    }
  }

  #addInputs(task: Task, isLeftOut: (path: string) => boolean): void {
    const inputs = inputsOf([task], task.cwd);
    if (inputs.sets.length === 0) return;
    if (!stat(task.cwd)) this.#watchFor(task.cwd);
    const onFolder = (path: string) => void this.folders.add(resolve(task.cwd, path));
    for (const { path, kind } of inputs.list({ followLinks: true, onFolder })) {
      if (!isLeftOut(resolve(task.cwd, path))) this.#add(resolve(task.cwd, path), kind, [task.key]);
    }
    this.#tests.push((path) =>
      !isLeftOut(path) && inputs.sets.some((set) => set.reaches(relative(set.folder, path)))
    );
  }

  #addTree(root: string, tasks: Task[], isLeftOut: (path: string) => boolean): void {
    const tree = new UnignoredFiles(root, isLeftOut);
    const readers = tasks.map(({ key }) => key);
    for (const { path, kind } of tree.files) this.#add(resolve(root, path), kind, readers);
    for (const folder of tree.folders.keys()) this.folders.add(folder);
    this.#tests.push((path) => tree.concerns(path));
  }

  /** Whether an event at this path is worth another look. */
  concerns(path: string): boolean {
    return this.#named.has(path) || this.folders.has(path) || this.#tests.some((test) => test(path));
  }

  isOutput(path: string): boolean {
    return this.#outputs?.has(relative(this.#outputs.folder, path)) ?? false;
  }

  /** The keys of the tasks that read a file, or "all". */
  readersOf(path: string): string[] | "all" {
    const groups = this.#readers.get(path) ?? [];
    return groups.some((group) => group.length === 0) ? "all" : groups.flat();
  }
}
