// Scans all the files that a plan reads. The result has their content, the tasks that read them, and the folders to
// watch.

import { isEditorFile } from "../files/editor_files.ts";
import { unlessVrError, VrError } from "../base/errors.ts";
import { stat, unlessFailing } from "../base/files.ts";
import { type FoundPath, toPaths } from "../files/file_set.ts";
import { ancestorFolders, dirname, relative, resolve } from "../base/path.ts";
import { getOrCreate } from "../base/maps.ts";
import { AUTO, type FileSets, inputsOf, outputsOf } from "../task_files/task_files.ts";
import { FileTree } from "../files/file_tree.ts";
import type { Snapshot } from "../files/snapshot.ts";
import type { FileGroup } from "../task_files/file_groups.ts";
import { WorkspaceFiles } from "../task_files/workspace_files.ts";
import { IgnoreRules } from "../git/unignored_files.ts";
import { readModuleGraph } from "../modules/module_graph.ts";
import { commandsIn, hasWork, isTracked, type Plan, type Task } from "../plan/plan.ts";
import { createGraphOfImports, findRootsInCommands } from "./imported_roots.ts";

export class WatchedFiles {
  /** The keys are absolute paths. */
  files: Snapshot = new Map();
  readonly folders = new Set<string>();
  /** The keys of the tasks that read each file, in groups. The empty group of a script file means all tasks. */
  readonly #readers = new Map<string, string[][]>();
  readonly #relevanceTests: ((path: string) => boolean)[] = [];
  readonly #namedPaths = new Set<string>();
  #outputs?: FileSets;

  private constructor(readonly tree: FileTree) {}

  /** `configuration` lists the script files and the files that they read. Without a plan, only those are scanned. */
  static async scan(
    plan: Plan | undefined,
    configuration: string[],
    earlier?: WatchedFiles,
  ): Promise<WatchedFiles> {
    const watchedFiles = new WatchedFiles(new FileTree(earlier?.tree.index, { isLenient: true }));
    for (const path of configuration) watchedFiles.#addNamed(path, []);
    if (plan) watchedFiles.#addPlan(plan);
    const paths = [...watchedFiles.#readers.keys()].map((path): FoundPath => ({ path, kind: "file" }));
    watchedFiles.files = await watchedFiles.tree.scanPaths("/", paths);
    // If the target of a symbolic link changes, the event comes from the target's folder.
    for (const [path, { link, digest }] of watchedFiles.files) {
      const target = link && digest && unlessFailing(() => Deno.realPathSync(path));
      if (target) watchedFiles.#watchParentOf(resolve(target));
    }
    return watchedFiles;
  }

  #add(path: string, readers: string[]): void {
    getOrCreate(this.#readers, path, () => []).push(readers);
  }

  /** Watches the nearest existing folder above a path. */
  #watchParentOf(path: string): void {
    for (const each of ancestorFolders(path)) {
      this.#namedPaths.add(each);
      if (stat(dirname(each))?.isDirectory) {
        this.folders.add(dirname(each));
        return;
      }
    }
  }

  /** Adds a single file, which may not exist yet. */
  #addNamed(path: string, readers: string[]): void {
    this.#watchParentOf(path);
    this.#add(path, readers);
  }

  #addPlan({ tasks, project, packageGraph }: Plan): void {
    const { root } = project;
    const outputs = outputsOf(tasks, root);
    this.#outputs = outputs;
    const isOutput = (path: string) => outputs.has(relative(root, path));
    const active = tasks.filter((task) => !task.skipped);
    // A service also writes its outputs between runs, so they must not count as inputs.
    const serviceOutputs = outputsOf(active.filter((task) => task.service), root);
    const isOfService = (path: string) => serviceOutputs.has(relative(root, path));
    for (const task of active) {
      const commands = commandsIn(task.body, task.defer);
      for (const { path } of commands.flatMap(({ envFiles }) => envFiles)) this.#addNamed(path, [task.key]);
      for (const { container } of commands) {
        if (container?.build) this.#addNamed(resolve(container.root, container.build.dockerfile), [task.key]);
      }
      try {
        this.#addInputs(task, (path) => isEditorFile(path) || isOfService(path));
        if (!task.inputs?.includes(AUTO)) continue;
        const { files } = readModuleGraph(commands);
        for (const path of files) if (!isOfService(path)) this.#addNamed(path, [task.key]);
      } catch (thrown) {
        // The run reports this error. Here it only means that the inputs are unknown.
        if (!(thrown instanceof VrError)) throw thrown;
        this.#addTree(task.script.file.root, [task], isOutput);
      }
    }
    const untrackedTasks = active.filter((task) => hasWork(task) && !task.service && !isTracked(task));
    const graph = packageGraph ?? createGraphOfImports(project);
    const trees = untrackedTasks.flatMap((task) =>
      [...new Set([task.script.file.root, ...graph ? findRootsInCommands(task, graph) : []])]
        .map((folder) => ({ folder, task }))
    );
    for (const [folder, group] of Map.groupBy(trees, ({ folder }) => folder)) {
      this.#addTree(folder, group.map(({ task }) => task), isOutput);
    }
    // Only in a workspace do the other packages count for a tracked script.
    const readers = packageGraph
      ? active.filter((task) => hasWork(task) && (!task.service || task.inputs))
      : untrackedTasks;
    if (graph) this.#addWorkspaceFiles(new WorkspaceFiles(graph, this.tree), readers, isOutput);
  }

  #addWorkspaceFiles(files: WorkspaceFiles, tasks: Task[], isOutput: (path: string) => boolean): void {
    const readersByGroup = new Map<FileGroup, string[]>();
    for (const task of tasks) {
      // The run reports a broken manifest, and the manifest is watched already.
      const groups = unlessVrError(() => files.groupsOf(task)) ?? [];
      for (const group of groups) {
        // A change of outputs reaches the task through its dependency. An untracked build may write the exports.
        if (group.kind === "outputs" || (group.kind === "exports" && !task.inputs)) continue;
        getOrCreate(readersByGroup, group, () => []).push(task.key);
      }
    }
    for (const [group, readers] of readersByGroup) {
      const folders = new Set<string>();
      for (const { path } of toPaths(group.walk((folder) => folders.add(folder)))) {
        const absolute = resolve(group.folder, path);
        if (!folders.has(dirname(absolute))) this.#watchParentOf(absolute);
        if (!isOutput(absolute)) this.#add(absolute, readers);
      }
      for (const folder of folders) this.folders.add(folder);
      this.#relevanceTests.push((path) => folders.has(dirname(path)) && !isOutput(path));
    }
  }

  #addInputs(task: Task, isExcluded: (path: string) => boolean): void {
    const inputs = inputsOf([task], task.cwd);
    if (inputs.sets.length === 0) return;
    if (!stat(task.cwd)) this.#watchParentOf(task.cwd);
    const onFolder = (path: string) => this.folders.add(resolve(task.cwd, path));
    for (const { path } of inputs.list({ tree: this.tree, followLinks: true, onFolder })) {
      if (!isExcluded(resolve(task.cwd, path))) this.#add(resolve(task.cwd, path), [task.key]);
    }
    this.#relevanceTests.push((path) =>
      !isExcluded(path) && inputs.sets.some((set) => set.canMatchInside(relative(set.folder, path)))
    );
  }

  #addTree(root: string, tasks: Task[], isExcluded: (path: string) => boolean): void {
    const tree = new IgnoreRules(this.tree).listFiles(root, isExcluded);
    const readers = tasks.map(({ key }) => key);
    for (const { path } of toPaths(tree.found)) this.#add(resolve(root, path), readers);
    for (const folder of tree.folders.keys()) this.folders.add(folder);
    this.#relevanceTests.push((path) => tree.folders.get(dirname(path))?.(path) ?? false);
  }

  /** Whether an event at this path is a reason to scan again. */
  isRelevant(path: string): boolean {
    return this.#namedPaths.has(path) || this.folders.has(path) ||
      this.#relevanceTests.some((test) => test(path));
  }

  isOutput(path: string): boolean {
    return this.#outputs?.has(relative(this.#outputs.folder, path)) ?? false;
  }

  /** Returns the keys of the tasks that read a file, or "all" if the file affects every task. */
  readersOf(path: string): string[] | "all" {
    const groups = this.#readers.get(path) ?? [];
    return groups.some((group) => group.length === 0) ? "all" : groups.flat();
  }
}
