// Decides what a file is that appeared during a run and matches both the inputs and the outputs. vr cannot see who
// wrote it, so it goes by what kind of script ran.

import { FileSet } from "../base/file_set.ts";
import { fixedPrefix, isGlob } from "../base/glob_text.ts";
import { isAtOrInside, resolve } from "../base/path.ts";
import type { Task } from "../plan/plan.ts";

interface Evidence {
  /** Before the run, the outputs held a source of the user's that the task reads. */
  hasSources: boolean;
  /** The run wrote to such a source. */
  rewroteSource: boolean;
}

/** Returns the outputs that lie where inputs start. The others have a folder of their own, such as `src/gen` in `src`. */
function findOutputsBesideSources({ cwd, inputs = [], outputs }: Task): FileSet {
  const startOf = (pattern: string) => resolve(cwd, fixedPrefix(pattern));
  const isIncluding = (pattern: string) => !pattern.startsWith("!");
  const inputStarts = inputs.filter(isIncluding).map(startOf);
  const holdsInputs = (start: string) => inputStarts.some((each) => isAtOrInside(start, each));
  return new FileSet(cwd, outputs.filter((pattern) => isIncluding(pattern) && holdsInputs(startOf(pattern))));
}

/** A formatter creates no sources, so a file that appears while it runs is the user's. Beside a generator, it may be. */
export function classifyNewFiles(
  task: Task,
  { hasSources, rewroteSource }: Evidence,
): (path: string) => "source" | "possible source" | "output" {
  const inputPatterns = new Set(task.inputs?.map((pattern) => resolve(task.cwd, pattern)));
  const sharedPatterns = task.outputs.filter((pattern) => inputPatterns.has(resolve(task.cwd, pattern)));
  const shared = new FileSet(task.cwd, sharedPatterns);
  const isFormatter = hasSources && (rewroteSource || sharedPatterns.some(isGlob));
  const besideSources = findOutputsBesideSources(task);
  return (path) => {
    if (isFormatter || shared.has(path)) return "source";
    return hasSources || besideSources.has(path) ? "possible source" : "output";
  };
}
