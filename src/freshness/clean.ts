// `--clean`: deletes declared outputs, and nothing that could not be made again.

import { fail, reasonOf } from "../base/errors.ts";
import { lstat } from "../base/files.ts";
import { FileSet } from "../base/glob.ts";
import { dirname, isInside, relative, resolve } from "../base/path.ts";
import { outputOf } from "../base/program.ts";
import { hasMarks } from "../command/marks.ts";
import type { Script } from "../config/project.ts";
import { findRepository } from "../git/repository.ts";
import type { Task } from "../plan/plan.ts";
import { inputsOf } from "./task_files.ts";
import { recordsOf } from "./state.ts";

export class Cleaner {
  readonly deleted: string[] = [];
  /** Why each spared output is spared. */
  readonly kept = new Map<string, string>();
  readonly #trackedByTop = new Map<string, Set<string>>();
  readonly #tops = new Map<string, string | undefined>();

  constructor(readonly root: string) {}

  /** By the nearest repository, since an output may hold a submodule. */
  #isTracked(path: string): boolean {
    const folder = dirname(path);
    if (!this.#tops.has(folder)) this.#tops.set(folder, findRepository(folder)?.top);
    const top = this.#tops.get(folder);
    if (!top) return false;
    if (!this.#trackedByTop.has(top)) {
      this.#trackedByTop.set(top, new Set(outputOf(["git", "ls-files", "-z"], { cwd: top }).split("\0")));
    }
    return this.#trackedByTop.get(top)!.has(relative(top, path));
  }

  #delete(path: string, root: string): void {
    const info = lstat(path);
    if (!info) return;
    const real = resolve(Deno.realPathSync(dirname(path)), `./${relative(dirname(path), path)}`);
    if (![root, this.root].some((each) => isInside(resolve(Deno.realPathSync(each)), real))) {
      return void this.kept.set(path, "is outside the root");
    }
    if (/\/\.git(?:\/|$)/.test(real) || this.#isTracked(real)) {
      return void this.kept.set(path, "git tracks");
    }
    try {
      Deno.removeSync(path);
      this.deleted.push(path);
    } catch (thrown) {
      // A folder stays while it holds something that was kept.
      if (!info.isDirectory) fail(`cannot delete ${path}: ${reasonOf(thrown)}`);
    }
  }

  /** `tasks` are the script with its default arguments. What it made with others is known from its records. */
  clean(script: Script, tasks: Task[]): void {
    const { root, source } = script.file;
    const created = new Set(
      recordsOf(script).flatMap((record) =>
        record.created.map((path) => resolve(resolve(root, record.folder), path))
      ),
    );
    const paths = new Set(script.definition.args || script.pattern ? created : []);
    for (const task of tasks.filter(({ cwd }) => !hasMarks(cwd))) {
      const outputs = new FileSet(task.cwd, task.outputs.filter((glob) => !hasMarks(glob)));
      const inputs = inputsOf([task], task.cwd);
      // Outputs that take in the script file take in the sources too.
      const isTooWide = outputs.has(relative(task.cwd, source.path));
      for (const { path, kind } of outputs.list({ folders: true })) {
        const absolute = resolve(task.cwd, path);
        if (created.has(absolute) || !(isTooWide || inputs.has(path))) paths.add(absolute);
        else if (kind !== "folder") {
          this.kept.set(absolute, "may be a source, as no run is known to have made it");
        }
      }
    }
    for (const path of [...paths].sort().reverse()) this.#delete(path, root);
  }
}
