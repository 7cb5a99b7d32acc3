// A plan describes everything that a run does. Running, `--dry-run`, `--tree` and `export` read it, and none of them
// merges options or builds a command again.
//
// In the types here, `Value` is `string` in a plan that can run. It is `Text` in a plan that is only looked at or
// exported, where values such as arguments may still be unresolved.

import type { Diagnostic } from "../base/errors.ts";
import { outputFolder } from "../files/glob_text.ts";
import type { Host } from "../base/host.ts";
import type { Secrets } from "../launch/secrets.ts";
import { prefixOf, type Script } from "../config/project.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import type { OutputMode } from "../config/schema/types.ts";
import type { Command } from "../launch/command.ts";
import { editOutline, type Text } from "../shell/placeholders.ts";
import type { FileInfo, ScriptId, ScriptInfo } from "./script_info.ts";

/** The word in `inputs` for the files of the script's root that git does not ignore. */
export const SOURCES = "$sources";

export type Step<Value extends Text = string> =
  | Command<Value>
  | { kind: "serial" | "parallel"; steps: Step<Value>[] }
  | { kind: "call"; task: Task<Value>; os?: string[] }
  /** A step with a time limit or retries. */
  | { kind: "guard"; step: Step<Value>; timeout?: number; retries: number }
  /** A step with `if` or `allowFailure`. */
  | { kind: "optional"; step: Step<Value>; condition?: Step<Value>; allowsFailure?: boolean };

/** A script gets `words` to pass on, or `values` for its declared arguments. */
export interface Arguments<Value extends Text = string> {
  words: Value[];
  values: Map<string, Value | Value[]>;
  /** If the values are unresolved, their defaults. */
  defaults?: Map<string, Value[] | undefined>;
}

/** A service is ready when all of the conditions that it has are met. */
export type Readiness<Value extends Text = string> = Partial<Record<"port" | "url" | "line", Value>>;

/** The files that the globs of `staged` choose from. */
export interface CandidateFiles {
  kind: "staged" | "tracked" | "changed";
  /** Returns absolute paths. Without it, vr asks git for the regular files of this kind. */
  list?(): string[];
}

export type SkipReason =
  | { kind: "other system"; systems: string[] }
  | { kind: "no matching file"; among: CandidateFiles["kind"] }
  /** The task is a dependency under `--only`. Its outputs can be named, but it does not run. */
  | { kind: "only" };

/** A script with one set of arguments. */
export interface Task<Value extends Text = string> {
  script: ScriptInfo;
  /** For a pattern script, the name that it was asked for by. */
  name: string;
  args: Arguments<Value>;
  /** The name and the arguments. No two tasks that run have the same key. */
  key: string;
  /** The name for messages. It has the arguments too if the plan holds the script more than once. */
  label: string;
  cwd: Value;
  deps: Task<Value>[];
  after: Task<Value>[];
  /** The tasks in `after` that the order of the packages has put there. Like a dependency, each must succeed. */
  upstream?: Task<Value>[];
  /** The tasks that its `{ script }` steps run. */
  calls: Task<Value>[];
  body?: Step<Value>;
  defer?: Step<Value>;
  upToDate?: Step<Value>;
  /** The script's `if`. */
  condition?: Step<Value>;
  allowsFailure?: boolean;
  service?: { ready: Readiness<Value>; timeout: number; announcesReady: boolean; reuses?: boolean };
  /** It reads the keyboard, even if other tasks run beside it. */
  isInteractive?: boolean;
  /** The user must answer yes to this before the run starts. */
  question?: Value;
  /** Its results go to the cache, if it is tracked. */
  caches?: boolean;
  /** It is never skipped, and its dependents compare its files in place of its runs. */
  always?: boolean;
  /** When vr deletes what earlier runs generated, before the task runs. */
  clean?: true | "if-needed";
  /** The globs are relative to `cwd`. An empty list makes the task tracked, and an absent one does not. */
  inputs?: Value[];
  outputs: Value[];
  /** The inputs that come from `./path` dependencies. */
  fileDeps: Value[];
  /** The absolute paths of the files that match `staged`. */
  stagedFiles?: string[];
  skipped?: SkipReason;
  /** One of the plan's errors is in this task. */
  hasError?: boolean;
  /** Under `--affected`, the change that reaches the task. */
  affectedBy?: string;
  /** The systems that the task runs on. Only a plan that is not for this machine has them. */
  os?: string[];
}

/** A variable whose value an exported file works out as it runs. */
export type UnresolvedVariable =
  | { env: string; default?: Text }
  | { read: Text; root: string }
  | { eval: Command<Text> };

/** What the stages after planning may know of the project. */
export interface ProjectInfo {
  host: Host;
  /** The root of the file that vr was run on. */
  root: string;
  /** The script files of the project, and those of the packages that are loaded. */
  files: FileInfo[];
  scripts: ReadonlyMap<string, ScriptId>;
  hasUnknownMembers?: boolean;
}

export interface Plan<Value extends Text = string> {
  project: ProjectInfo;
  /** Present in a workspace. */
  packageGraph?: PackageGraph;
  /** Each task comes after its dependencies. */
  tasks: Task<Value>[];
  targets: Task<Value>[];
  /** A plan that cleans has the scripts around it too, planned for any arguments, since cleaning keeps their inputs. */
  readers?: Plan<Text>;
  /** The targets must run one after the other, and no edges could say so. */
  needsOneJob?: boolean;
  diagnostics: Diagnostic[];
  unresolvedVariables: Map<string, UnresolvedVariable>;
  /** The files that variables were read from. */
  readFiles: string[];
  /** A template has used the time. */
  readsClock?: boolean;
  /** The values of env files. Labels and diagnostics have them hidden already. */
  secrets: Secrets;
}

/**
 * - `run` resolves every value.
 * - `preview` leaves the values of env files unresolved.
 * - `static` runs nothing, and leaves unresolved what it cannot know without that.
 * - `portable` leaves unresolved all that depends on the machine.
 */
export type Mode = "run" | "preview" | "static" | "portable";

/** Says in which members of a workspace the names of a request are looked for. */
export interface MemberSelection {
  /** The patterns of `--filter`. With none, every member is chosen. */
  filters: string[];
  /** A name that no member has is looked up as usual, and the project need not be a workspace. */
  isOptional?: boolean;
  /** The chosen members do not wait for each other. */
  isParallel?: boolean;
}

export interface Target {
  name: string;
  /** If vr itself has chosen the script, the name is not looked up. */
  script?: Script;
  /** A target without `words` takes any arguments, which are then unresolved. */
  words?: string[];
}

export interface GitCall {
  /** The absolute path of the file that git has handed to the hook. */
  file?: string;
  /** A hash of what git has written to the hook's stdin. */
  inputHash?: string;
}

export interface Request {
  mode: Mode;
  targets: Target[];
  members?: MemberSelection;
  /** A name that matches no script is no error. */
  ifPresent?: boolean;
  /** Skips dependencies. */
  only?: boolean;
  /** Works out only the folders, inputs and outputs of the targets. */
  onlyPaths?: boolean;
  /** Present if git has called a hook. The words then come from git, and the targets run in their order. */
  fromGit?: GitCall;
  /** By default, the staged files. */
  candidateFiles?: CandidateFiles;
  env?: Record<string, string>;
  denoArgs?: string[];
  runner?: string;
  output?: OutputMode;
  /** Treats env files as absent. */
  omitEnvFiles?: boolean;
}

export function describeSkip(reason: SkipReason): string {
  switch (reason.kind) {
    case "other system":
      return `it is only for ${reason.systems.join(", ")}`;
    case "no matching file":
      return reason.among === "staged"
        ? "no staged file matches (--all-files takes every file, and --affected the changed ones)"
        : `no ${reason.among} file matches`;
    case "only":
      return "--only";
  }
}

/** Lists a step and all the steps in it, in order. */
export function stepsIn<Value extends Text>(step: Step<Value> | undefined): Step<Value>[] {
  if (!step) return [];
  if (step.kind === "guard") return [step, ...stepsIn(step.step)];
  if (step.kind === "optional") return [step, ...stepsIn(step.condition), ...stepsIn(step.step)];
  return "steps" in step ? [step, ...step.steps.flatMap(stepsIn)] : [step];
}

export function commandsIn<Value extends Text>(...steps: (Step<Value> | undefined)[]): Command<Value>[] {
  const commands: Command<Value>[] = [];
  for (const step of steps) {
    if (step?.kind === "command") commands.push(step);
    else if (step) { for (const each of stepsIn(step)) if (each.kind === "command") commands.push(each); }
  }
  return commands;
}

/** Lists the commands that do a step's work, without those of `if`. */
export function workIn<Value extends Text>(step: Step<Value> | undefined): Command<Value>[] {
  return commandsIn(step).filter(({ check }) => !check);
}

export function allCommandsOf<Value extends Text>(task: Task<Value>): Command<Value>[] {
  return commandsIn(task.condition, task.upToDate, task.body, task.defer);
}

/** Returns `roots`, and every task that `next` leads to from them. */
export function findReachable<T extends Task<Text>>(roots: T[], next: (task: T) => T[]): Set<T> {
  const found = new Set(roots);
  for (const task of found) for (const each of next(task)) found.add(each);
  return found;
}

export function hasWork(task: Task<Text>): boolean {
  return !task.skipped && Boolean(task.body ?? task.defer);
}

/** Returns a task's key without the prefix of an import, so it is the same however the file was reached. */
export function localKey({ key, script }: Task<Text>): string {
  return key.slice(prefixOf(script).length);
}

/** Lists a task's dependencies. If a dependency has no command, the list has that dependency's dependencies too. */
export function effectiveDependencies<Value extends Text>(task: Task<Value>): Task<Value>[] {
  return [...findReachable(task.deps, (dep) => dep.body || dep.skipped ? [] : dep.deps)];
}

/**
 * Lists the dependencies that are part of a task's fingerprint. One that always runs is like one without a command,
 * except that the untracked scripts behind it do not count.
 */
export function comparedDependencies<Value extends Text>(task: Task<Value>): Task<Value>[] {
  const isComparable = (dep: Task<Value>) =>
    dep.always || !dep.body || dep.outputs.length > 0 || isTracked(dep);
  const next = ({ deps, body, skipped, always }: Task<Value>) => {
    if (always && !skipped) return deps.filter(isComparable);
    return body || skipped ? [] : deps;
  };
  return [...findReachable(task.deps, next)];
}

/** Whether a task can be skipped when nothing has changed. */
export function isTracked(task: Task<Text>): boolean {
  if (task.service || task.always) return false;
  if (task.inputs) return true;
  return task.outputs.length > 0 &&
    (task.fileDeps.length > 0 || effectiveDependencies(task).some((dep) => dep.outputs.length > 0));
}

/** Only a run can answer the `if` of a step, or of a script that a step needs. So such a task is never skipped. */
export function hasConditionalStep(task: Task<Text>): boolean {
  const hasOwn = ({ body }: Task<Text>) => commandsIn(body).some(({ check }) => check);
  const reached = findReachable(task.calls, ({ deps, calls }) => [...deps, ...calls]);
  return hasOwn(task) || reached.values().some((each) => each.condition || hasOwn(each));
}

/** Lists the folders that a task's outputs go in, relative to its own folder. */
export function foldersToMake<Value extends Text>({ outputs, script }: Task<Value>): Value[] {
  if (!script.file.conventions.makesOutputFolders) return [];
  // The folder of a plain string is a plain string, so the type stays the same.
  const folderOf = (glob: Value) => editOutline(glob, (outline) => outputFolder(outline) ?? "") as Value;
  return outputs.map(folderOf).filter(Boolean);
}

export function defaultJobs({ tasks, needsOneJob }: Plan): number {
  const runsInOrder = needsOneJob || tasks.length === 1 ||
    tasks.some(({ script }) => script.file.conventions.runsInOrder);
  return runsInOrder ? 1 : navigator.hardwareConcurrency;
}
