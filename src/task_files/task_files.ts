// Describes the files of a task: those that it reads, those that it makes, and those that its dependencies make.

import {
  FileSet,
  type FoundPath,
  type Matches,
  toMatches,
  toPaths,
  type WalkOptions,
} from "../files/file_set.ts";
import { lstat } from "../base/files.ts";
import { isGlob, unescapeGlob } from "../files/glob_text.ts";
import { relative, resolve } from "../base/path.ts";
import { effectiveDependencies, findReachable, type Task } from "../plan/plan.ts";

export const AUTO = "auto";
const ONLY_DOTS = /^\.\.?(?:\/\.\.)*$/;

/** Combines the file sets of several tasks. All paths are relative to one folder. */
export class FileSets {
  readonly globs: [folder: string, patterns: string[]][];
  readonly sets: FileSet[];

  constructor(readonly folder: string, globs: [folder: string, patterns: string[]][]) {
    this.globs = globs.filter(([, patterns]) => patterns.length > 0);
    this.sets = this.globs.map((each) => new FileSet(...each));
  }

  has(path: string): boolean {
    return this.sets.some((set) =>
      set.has(set.folder === this.folder ? path : relative(set.folder, resolve(this.folder, path)))
    );
  }

  walk(options: WalkOptions): Matches[] {
    return this.sets.flatMap((set) => {
      if (set.folder === this.folder) return set.walk(options);
      const rebase = (path: string) => relative(this.folder, resolve(set.folder, path));
      const onUpwardLink = (path: string) => options.onUpwardLink?.(rebase(path));
      return set.walk({ ...options, onUpwardLink }).flatMap((matches) => {
        const prefix = rebase(matches.prefix);
        // Only above this folder can a name lead back to it, and so get a shorter path.
        if (!ONLY_DOTS.test(prefix) && !matches.folders.includes("..")) {
          return { ...matches, prefix: prefix.replace(/\/?$/, "/") };
        }
        return toMatches(toPaths([matches]).map(({ path, kind }) => ({ path: rebase(path), kind })));
      });
    });
  }

  list(options: WalkOptions = { followLinks: true }): FoundPath[] {
    return toPaths(this.walk(options));
  }

  /** Whether a set can contain anything inside a folder. `prefix` is empty, or ends in a slash. */
  canMatchInside(prefix: string): boolean {
    return this.sets.some((set) => {
      const path = set.folder === this.folder
        ? prefix.slice(0, -1) || "."
        : relative(set.folder, resolve(this.folder, prefix));
      return ONLY_DOTS.test(path) || set.canMatchInside(path);
    });
  }
}

export function outputsOf(tasks: Task[], folder: string): FileSets {
  return new FileSets(folder, tasks.map((task) => [task.cwd, task.outputs]));
}

export function inputsOf(tasks: Task[], folder: string): FileSets {
  return new FileSets(
    folder,
    tasks.flatMap((
      { cwd, inputs = [], fileDeps },
    ) => [[cwd, inputs.filter((glob) => glob !== AUTO)], [cwd, fileDeps]]),
  );
}

export class TaskFiles {
  /** The task and every task that its steps would run. If the task is skipped, they are skipped too. */
  readonly parts: Task[];
  readonly dependencies: Task[];
  readonly inputs: FileSets;
  readonly outputs: FileSets;
  readonly dependencyOutputs: FileSets;

  /** A task that is never skipped does not need `includeSteps`, because each of its steps handles its own files. */
  constructor(readonly task: Task, { includeSteps = true } = {}) {
    this.dependencies = effectiveDependencies(task);
    const isPart = (each: Task) => !this.dependencies.includes(each);
    const partsOf = (each: Task) => each === task ? each.calls : [...each.calls, ...each.deps.filter(isPart)];
    this.parts = includeSteps ? [...findReachable([task], partsOf)] : [task];
    // If a dependency has no command, its inputs count as inputs of this task.
    this.inputs = inputsOf([...this.parts, ...this.dependencies.filter(({ body }) => !body)], task.cwd);
    this.outputs = outputsOf(this.parts, task.cwd);
    this.dependencyOutputs = outputsOf(this.dependencies, task.cwd);
  }

  /** The outputs that are named without a wildcard. */
  get namedOutputs(): string[] {
    return this.parts.flatMap(({ cwd, outputs }) =>
      outputs.filter((glob) => !isGlob(glob) && !glob.startsWith("!"))
        .map((glob) => relative(this.task.cwd, resolve(cwd, unescapeGlob(glob))))
    );
  }

  listMissingOutputs(): string[] {
    return this.namedOutputs.filter((path) => !lstat(resolve(this.task.cwd, path)));
  }

  /** Returns a declared output that contains none of `paths`. A glob counts as empty only if `paths` is empty. */
  findEmptyOutput(paths: string[]): string | undefined {
    const holdsFile = (output: string) =>
      output === "." || paths.some((path) => `${path}/`.startsWith(`${output}/`));
    return this.namedOutputs.find((output) => !holdsFile(output)) ??
      (paths.length === 0 ? this.parts.flatMap(({ outputs }) => outputs)[0] : undefined);
  }
}
