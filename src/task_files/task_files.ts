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
import { isGlob, listExcluded, unescapeGlob } from "../files/glob_text.ts";
import { relative, resolve } from "../base/path.ts";
import { comparedDependencies, findReachable, SOURCES, type Task } from "../plan/plan.ts";
import { isPlain, type Text } from "../shell/placeholders.ts";
import { type Globs, SourceSet } from "./source_set.ts";

export const AUTO = "auto";
const ONLY_DOTS = /^\.\.?(?:\/\.\.)*$/;

/** Combines the file sets of several tasks. All paths are relative to one folder. */
export class FileSets {
  readonly sets: FileSet[];

  constructor(readonly folder: string, globs: Globs[], others: FileSet[] = []) {
    const given = globs.filter(([, patterns]) => patterns.length > 0);
    this.sets = [...given.map((each) => new FileSet(...each)), ...others];
  }

  /** Two objects with the same id have the same files. */
  get id(): string {
    return this.sets.map(({ folder, patterns }) => JSON.stringify([folder, patterns])).sort().join();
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

/** Leaves out the paths that are known only when the task runs. */
function plainGlobs({ cwd }: Task<Text>, globs: Text[]): Globs {
  return isPlain(cwd) ? [cwd, globs.filter(isPlain)] : ["/", []];
}

export function outputsOf(tasks: Task<Text>[], folder: string): FileSets {
  return new FileSets(folder, tasks.map((task) => plainGlobs(task, task.outputs)));
}

/** Lists the inputs that are patterns, and not words with a meaning of their own. */
export function listInputGlobs<Value extends Text>({ inputs = [] }: Task<Value>): Value[] {
  const globs = inputs.filter((glob) => glob !== AUTO && glob !== SOURCES);
  // Exclusions alone match nothing, so there is no need to look.
  return inputs.includes(SOURCES as Value) && globs.every((glob) => isPlain(glob) && glob.startsWith("!"))
    ? []
    : globs;
}

/** `writers` are the tasks whose outputs are no sources. */
export function sourcesOf(task: Task<Text>, writers = [task]): SourceSet[] {
  const { inputs = [] } = task;
  if (!inputs.includes(SOURCES)) return [];
  const [cwd, later] = plainGlobs(task, inputs.slice(inputs.lastIndexOf(SOURCES)));
  const outputs = writers.map((each) => plainGlobs(each, each.outputs));
  return [new SourceSet(task.script.file, [...outputs, [cwd, listExcluded(later)]])];
}

export function inputsOf(tasks: Task<Text>[], folder: string): FileSets {
  const globs = tasks.flatMap((task) =>
    [listInputGlobs(task), task.fileDeps].map((each) => plainGlobs(task, each))
  );
  return new FileSets(folder, globs, tasks.flatMap((task) => sourcesOf(task, tasks)));
}

export class TaskFiles {
  /** The task and every task that its steps would run. If the task is skipped, they are skipped too. */
  readonly parts: Task[];
  readonly dependencies: Task[];
  /** They include those of a dependency that has no command, or that always runs. */
  readonly inputs: FileSets;
  readonly outputs: FileSets;
  readonly dependencyOutputs: FileSets;

  /** A task that is never skipped does not need `includeSteps`, because each of its steps handles its own files. */
  constructor(readonly task: Task, { includeSteps = true } = {}) {
    this.dependencies = comparedDependencies(task);
    const isPart = (each: Task) => !this.dependencies.includes(each);
    const partsOf = (each: Task) => each === task ? each.calls : [...each.calls, ...each.deps.filter(isPart)];
    this.parts = includeSteps ? [...findReachable([task], partsOf)] : [task];
    const lending = this.dependencies.filter(({ body, always }) => !body || always);
    this.inputs = inputsOf([...this.parts, ...lending], task.cwd);
    this.outputs = outputsOf(this.parts, task.cwd);
    this.dependencyOutputs = outputsOf(this.dependencies, task.cwd);
  }

  /** The outputs that must exist. A shared entry is for many members, and each may make only some of its outputs. */
  get namedOutputs(): string[] {
    return this.parts.filter(({ script }) => !script.sharedKeys.includes("outputs")).flatMap((
      { cwd, outputs },
    ) =>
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
