// A plan says all that a run does. Running, `--dry-run`, `--tree` and `export` read it, and none of them merges
// options or builds a command again.

import type { Diagnostic } from "../base/errors.ts";
import { outputFolder } from "../base/glob_text.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Command } from "../launch/command.ts";
import type { Project, Script } from "../config/project.ts";
import type { OutputMode } from "../config/schema/vocabulary.ts";

export type Step =
  | Command
  | { kind: "serial" | "parallel"; steps: Step[] }
  | { kind: "call"; task: Task; os?: string[] }
  | { kind: "guard"; step: Step; timeout?: number; retries: number };

/** What a script is given: words to pass on, or values for its declared arguments. */
export interface Arguments {
  words: string[];
  values: Map<string, string | string[]>;
  /** Where the values are late: what each falls back to. */
  defaults?: Map<string, string[] | undefined>;
}

/** All that are given must hold. */
export type Readiness = Partial<Record<"port" | "url" | "line", string>>;

/** A script with one set of arguments. */
export interface Task {
  script: Script;
  /** For a pattern script, the name that it was asked for by. */
  name: string;
  args: Arguments;
  /** Tells it from the script's other tasks. */
  key: string;
  /** For people: its name, and its arguments where the plan holds the script more than once. */
  label: string;
  cwd: string;
  deps: Task[];
  after: Task[];
  /** The tasks that its steps run. */
  calls: Task[];
  body?: Step;
  defer?: Step;
  upToDate?: Step;
  service?: { ready: Readiness; timeout: number };
  /** Whether its results go to the cache, if it is tracked. */
  caches?: boolean;
  /** When vr deletes what earlier runs generated, before the task runs. */
  clean?: true | "if-needed";
  /** Globs relative to `cwd`. Absent inputs are not the same as none. */
  inputs?: string[];
  outputs: string[];
  /** Inputs that come from `./path` dependencies. */
  fileDeps: string[];
  /** Why it does not run. */
  skipped?: string;
  /** Only in a portable plan: the systems that it runs on. */
  os?: string[];
}

/** A variable whose value an exported file works out as it runs. */
export type LateVariable =
  | { env: string; default?: string }
  | { read: string; root: string }
  | { eval: Command };

export interface Plan {
  project: Project;
  /** Dependencies first. */
  tasks: Task[];
  targets: Task[];
  diagnostics: Diagnostic[];
  lateVariables: Map<string, LateVariable>;
  /** The files that variables were read from. */
  readFiles: string[];
  /** The values of env files. Labels and diagnostics have them hidden already. */
  secrets: Secrets;
}

/**
 * - `run` knows every value.
 * - `preview` hides those from env files.
 * - `static` runs nothing, and leaves what it cannot know as late marks.
 * - `portable` leaves all that depends on the machine as late marks.
 */
export type Mode = "run" | "preview" | "static" | "portable";

export interface Request {
  mode: Mode;
  /** A target without `words` takes any arguments: they are late marks. */
  targets: { name: string; words?: string[] }[];
  /** Skips dependencies. */
  only?: boolean;
  /** Works out only the targets' folders, inputs and outputs. */
  onlyPaths?: boolean;
  /** The words are git's. */
  fromGit?: boolean;
  env?: Record<string, string>;
  denoArgs?: string[];
  runner?: string;
  output?: OutputMode;
  /** Treats env files as absent. */
  omitEnvFiles?: boolean;
}

/** A step and all the steps in it, in order. */
export function stepsIn(step: Step | undefined): Step[] {
  if (!step) return [];
  return [
    step,
    ...step.kind === "guard" ? stepsIn(step.step) : "steps" in step ? step.steps.flatMap(stepsIn) : [],
  ];
}

export function commandsIn(...steps: (Step | undefined)[]): Command[] {
  return steps.flatMap(stepsIn).filter((step) => step.kind === "command");
}

/** `roots`, and all that `next` leads to from them. */
export function reachable(roots: Task[], next: (task: Task) => Task[]): Set<Task> {
  const found = new Set(roots);
  for (const task of found) for (const each of next(task)) found.add(each);
  return found;
}

export function hasWork(task: Task): boolean {
  return !task.skipped && Boolean(task.body ?? task.defer);
}

/** A task's key as its own file sees it, which is the same however the file was reached. */
export function localKey({ key, script }: Task): string {
  return key.slice(script.file.prefix.length);
}

/** A task's dependencies, and those that a dependency with no command of its own stands for. */
export function effectiveDependencies(task: Task): Task[] {
  return [...reachable(task.deps, (dep) => dep.body || dep.skipped ? [] : dep.deps)];
}

/** Whether a task can be skipped when nothing has changed. */
export function isTracked(task: Task): boolean {
  if (task.service) return false;
  if (task.inputs) return true;
  return task.outputs.length > 0 &&
    (task.fileDeps.length > 0 || effectiveDependencies(task).some((dep) => dep.outputs.length > 0));
}

/** The folders that a task's outputs go in, relative to its own. A Task Tree recipe makes them itself. */
export function foldersToMake({ outputs, script }: Task): string[] {
  return script.file.isTaskTree ? [] : outputs.map(outputFolder).filter((folder) => folder !== undefined);
}

/** Task Tree runs dependencies in order. */
export function defaultJobs({ tasks }: Plan): number {
  return tasks.length === 1 || tasks.some(({ script }) => script.file.isTaskTree)
    ? 1
    : navigator.hardwareConcurrency;
}
