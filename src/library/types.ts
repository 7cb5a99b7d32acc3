// The public types of `load`, `plan` and `execute`. They import nothing, so vr's inner types are free to change.

/** A mistake or a warning. `vr --check --json` prints the same objects. */
export interface Diagnostic {
  /** Only an error stops vr. */
  severity: "error" | "warning";
  /** What is wrong. */
  message: string;
  /** How to correct it. */
  hint?: string;
  /** The absolute path of the file that holds the mistake. */
  file?: string;
  /** The line in that file, counted from 1. */
  line?: number;
  /** The column in that line, counted from 1. */
  column?: number;
}

/** The options of {@linkcode load}. */
export interface LoadOptions {
  /** The folder in which the search for a script file starts. By default, it is the current folder. */
  cwd?: string | URL;
  /** The script file, or a folder that holds one. A relative path starts from `cwd`. */
  file?: string | URL;
}

/** A script, as `vr --list` knows it. */
export interface ProjectScript {
  /** The full name, such as `db:reset`. */
  readonly name: string;
  /** The script's `desc`. */
  readonly description?: string;
  /** The heading that the script is listed under. */
  readonly group?: string;
  /** Whether `vr --list` hides the script. */
  readonly private: boolean;
  /** The absolute path of the file that defines the script. */
  readonly file: string;
}

/** A loaded script file, with its imports. Only {@linkcode load} can make one. */
export interface Project {
  /** The absolute path of the script file. */
  readonly file: string;
  /** The folder that commands run in by default. */
  readonly root: string;
  /** The scripts, in file order. */
  readonly scripts: readonly ProjectScript[];
  /** The script that a bare `vr` runs. */
  readonly default?: string;
}

/** The options of {@linkcode plan}. */
export interface PlanOptions {
  /** The words that would follow the script's name on the command line. Each named script gets them. */
  args?: readonly (string | number | boolean)[];
  /** More environment variables, as with `--env`. */
  env?: Readonly<Record<string, string>>;
  /** Skips dependencies, as `--only` does. */
  only?: boolean;
  /** The runner for every script that does not pin its own, as with `--runner`. */
  runner?: string;
  /** Looks for the names in every member of the workspace, as `--all` does. */
  all?: boolean;
  /** Looks for the names in the members that these patterns choose, as `--filter` does. */
  filter?: string | readonly string[];
  /** Does not put the chosen members in order, as `--parallel` does. */
  parallel?: boolean;
  /** A name that matches no script is no error, as with `--if-present`. */
  ifPresent?: boolean;
}

/** Says which script an event or a result is about. */
export interface ScriptIdentity {
  /** The script's full name. */
  readonly name: string;
  /** The name in messages. It has the arguments too if the plan runs the script with several sets of them. */
  readonly label: string;
}

/** A script with one set of arguments. */
export interface PlannedScript extends ScriptIdentity {
  /** The labels of the scripts that must succeed first. */
  readonly deps: readonly string[];
  /** The final commands. The values of env files are hidden in them. */
  readonly commands: readonly string[];
  /** Why the script will not run, if that is already known. */
  readonly skipped?: string;
}

/** All that a run will do. Only {@linkcode plan} can make one. */
export interface Plan {
  /** The scripts. Each comes after its dependencies. */
  readonly scripts: readonly PlannedScript[];
  /** The warnings that the command line would print before the run. */
  readonly warnings: readonly Diagnostic[];
}

/**
 * How a script ended.
 *
 * - `ran`: it succeeded.
 * - `ready`: it is a service, and it became ready or was reused.
 * - `fresh`: nothing had changed, so it did not run.
 * - `restored`: its outputs came from the cache.
 * - `skipped`: it was left out, for example because of `os` or `if`.
 * - `failed`: a command failed, or could not start. With `allowFailure`, the run's code can still be 0.
 * - `stopped`: it was stopped by the signal, or because another script failed.
 * - `not-run`: it never started.
 */
export type ScriptStatus =
  | "ran"
  | "ready"
  | "fresh"
  | "restored"
  | "skipped"
  | "failed"
  | "stopped"
  | "not-run";

/** What became of one script. */
export interface ScriptResult extends ScriptIdentity {
  /** How the script ended. */
  readonly status: ScriptStatus;
  /** The exit code of a script that failed. */
  readonly code?: number;
  /** Why the script failed. */
  readonly error?: string;
}

/** The first command of a script is about to start. A script that is fresh or restored has no such event. */
export interface StartEvent extends ScriptIdentity {
  /** The kind of event. */
  readonly type: "start";
}

/** A command has printed something, or the cache has replayed it. */
export interface OutputEvent extends ScriptIdentity {
  /** The kind of event. */
  readonly type: "output";
  /** The stream that the command wrote to. */
  readonly stream: "stdout" | "stderr";
  /** The output as it arrived. It need not end at the end of a line. */
  readonly bytes: Uint8Array;
  /** The same output as UTF-8 text. A character that two pieces share is in the later one. */
  readonly text: string;
}

/** A script has ended. A service has one when it is ready, and another if it dies afterwards. */
export interface FinishEvent extends ScriptResult {
  /** The kind of event. */
  readonly type: "finish";
}

/** A message that the command line would print during the run. */
export interface LogEvent {
  /** The kind of event. */
  readonly type: "warning" | "note";
  /** The message. Its wording may change between releases. */
  readonly message: string;
}

/** Something that happened during {@linkcode execute}. Later releases may add kinds, so ignore unknown ones. */
export type ExecuteEvent = StartEvent | OutputEvent | FinishEvent | LogEvent;

/** The options of {@linkcode execute}. */
export interface ExecuteOptions {
  /** Stops the run. Its processes get SIGTERM, `defer` commands run, and the result has the code 143. */
  signal?: AbortSignal;
  /** Receives each event. If it throws, the run stops, and `execute` rejects with what it threw. */
  onEvent?: (event: ExecuteEvent) => void;
  /** How many scripts run at once. The default is that of `--jobs`. */
  jobs?: number;
  /** Runs even the scripts that are fresh, as `--force` does. */
  force?: boolean;
  /** After a failure, finishes all that does not depend on it, as `--keep-going` does. */
  keepGoing?: boolean;
  /** Which logs of the cache become `output` events, as with `--logs`. */
  logs?: "all" | "new";
  /** Answers yes to each `confirm`, as `--yes` does. Without it, `execute` rejects a plan that has one. */
  yes?: boolean;
}

/** The result of {@linkcode execute}. */
export interface ExecuteResult {
  /** The exit code that `vr` would have. It is 0 for success. */
  readonly code: number;
  /** One result for each script of the plan, in the same order. */
  readonly scripts: readonly ScriptResult[];
}
