// Which files belong to a task: those that it reads, those that it makes, and those that its dependencies make.

import { lstat } from "../base/files.ts";
import { FileSet, type Found, type WalkOptions } from "../base/glob.ts";
import { isGlob, unescaped } from "../base/glob_text.ts";
import { relative, resolve } from "../base/path.ts";
import { reachable, suppliersOf, type Task } from "../plan/plan.ts";

export const AUTO = "auto";

/** File sets of several tasks, seen from one folder. */
export class Files {
  readonly sets: FileSet[];

  constructor(readonly folder: string, globs: [folder: string, patterns: string[]][]) {
    this.sets = globs.filter(([, patterns]) => patterns.length > 0).map((each) => new FileSet(...each));
  }

  has(path: string): boolean {
    return this.sets.some((set) =>
      set.has(set.folder === this.folder ? path : relative(set.folder, resolve(this.folder, path)))
    );
  }

  list(options: WalkOptions = { followLinks: true }): Found[] {
    return this.sets.flatMap((set) => {
      const found = set.list(options);
      if (set.folder === this.folder) return found;
      return found.map((each) => ({ ...each, path: relative(this.folder, resolve(set.folder, each.path)) }));
    });
  }
}

export function outputsOf(tasks: Task[], folder: string): Files {
  return new Files(folder, tasks.map((task) => [task.cwd, task.outputs]));
}

export function inputsOf(tasks: Task[], folder: string): Files {
  return new Files(
    folder,
    tasks.flatMap((
      { cwd, inputs = [], fileDeps },
    ) => [[cwd, inputs.filter((glob) => glob !== AUTO)], [cwd, fileDeps]]),
  );
}

export class Footprint {
  /** The task, and all that its steps would run. Skipping it skips them, so they are part of it. */
  readonly parts: Task[];
  readonly suppliers: Task[];
  readonly inputs: Files;
  readonly outputs: Files;
  readonly supplied: Files;

  constructor(readonly task: Task) {
    this.suppliers = suppliersOf(task);
    const isPart = (each: Task) => !this.suppliers.includes(each);
    this.parts = [
      ...reachable(
        [task],
        (each) => each === task ? each.calls : [...each.calls, ...each.deps.filter(isPart)],
      ),
    ];
    // A script that is only `deps` and `inputs` lends its inputs to those that depend on it.
    this.inputs = inputsOf([...this.parts, ...this.suppliers.filter(({ body }) => !body)], task.cwd);
    this.outputs = outputsOf(this.parts, task.cwd);
    this.supplied = outputsOf(this.suppliers, task.cwd);
  }

  /** The outputs that are named outright, and are not there. */
  missingOutputs(): string[] {
    return this.parts.flatMap(({ cwd, outputs }) =>
      outputs.filter((glob) => !isGlob(glob) && !glob.startsWith("!")).map(unescaped).filter((path) =>
        !lstat(resolve(cwd, path))
      )
    );
  }
}
