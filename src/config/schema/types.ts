// The public types of a script file. The comment on each key is also its description in the JSON Schema.
// `tools/schema.ts` fails if these keys differ from the ones that the loader reads.

/** A value that becomes text. */
export type Value = string | number | boolean;
/** One value, or a list of them. */
export type OneOrMore<T> = T | readonly T[];

/** The name of a git hook. */
export type GitHook =
  | "applypatch-msg"
  | "pre-applypatch"
  | "post-applypatch"
  | "pre-commit"
  | "pre-merge-commit"
  | "prepare-commit-msg"
  | "commit-msg"
  | "post-commit"
  | "pre-rebase"
  | "post-checkout"
  | "post-merge"
  | "pre-push"
  | "pre-receive"
  | "update"
  | "post-receive"
  | "post-update"
  | "reference-transaction"
  | "push-to-checkout"
  | "pre-auto-gc"
  | "post-rewrite"
  | "sendemail-validate"
  | "post-index-change";
/** A permission of Deno. `hrtime` and `plugin` are those of Deno 1. */
export type Permission =
  | "read"
  | "write"
  | "net"
  | "env"
  | "sys"
  | "run"
  | "ffi"
  | "import"
  | "all"
  | "hrtime"
  | "plugin";
/** An operating system, as `Deno.build.os` names it. */
export type System = "linux" | "darwin" | "windows" | "freebsd" | "netbsd" | "android";
/** Which output of a command is shown. */
export type OutputMode = "all" | "out" | "err" | "on-err" | "group" | "none";
/** The type of a declared argument. */
export type ArgumentType =
  | "str"
  | "int"
  | "float"
  | "bool"
  | "path"
  | "datetime"
  | "ip"
  | "ipv4"
  | "ipv6"
  | "email"
  | "hostname";

/** Permissions as a map. Each is true, false, or the scopes that it is limited to. */
export type AllowFlags = Partial<Record<Permission, boolean | OneOrMore<string>>>;
/** The value of `allow` or `deny`. */
export type Permissions = OneOrMore<Permission | `${Permission}=${string}`> | AllowFlags | false;
/** Flags by name, with their values. */
export type FlagsObject = Record<string, Value>;
/** Environment variables by name. */
export type EnvironmentVariables = Record<string, Value | null | undefined>;

/** Flags for a command that starts with `deno`. Each subcommand gets only those that it accepts. */
export interface DenoCliOptions {
  /** Permissions to grant: a list such as `[net, write=app.log]`, or a map to true, false or scopes. */
  allow?: Permissions;
  /** Permissions to withhold, written like `allow`. */
  deny?: Permissions;
  /** The Deno configuration file (`--config`). */
  config?: string | false;
  /** Another name for `config`. */
  tsconfig?: string | false;
  /** The import map (`--import-map`). */
  importMap?: string | false;
  /** Another name for `importMap`. */
  imap?: string | false;
  /** The lock file (`--lock`). */
  lock?: string | false;
  /** A PEM file of certificate authorities (`--cert`). */
  cert?: string | false;
  /** Deno's log level (`--log-level`). */
  log?: "trace" | "debug" | "info" | false;
  /** Opens the inspector: true, or `host:port`. */
  inspect?: boolean | string;
  /** Like `inspect`, and pauses at the first line. */
  inspectBrk?: boolean | string;
  /** Like `inspect`, and waits for a debugger. */
  inspectWait?: boolean | string;
  /** Fetches modules again: true for all, or the ones named (`--reload`). */
  reload?: boolean | OneOrMore<string>;
  /** Deno's own watcher: true, or more paths to watch (`--watch`). */
  watch?: boolean | OneOrMore<string>;
  /** Fails where a remote module is not cached (`--cached-only`). */
  cachedOnly?: boolean;
  /** Skips type checking: true, or `remote` (`--no-check`). */
  noCheck?: boolean | "remote";
  /** Refuses remote modules (`--no-remote`). */
  noRemote?: boolean;
  /** Silences Deno's own messages (`--quiet`). */
  quiet?: boolean;
  /** Fails where the lock file is out of date (`--frozen`). */
  frozen?: boolean;
  /** Checks types first: true, or `all` (`--check`). */
  check?: boolean | "all";
  /** Runs tests in random order: true, or a seed (`--shuffle`). */
  shuffle?: boolean | number;
  /** Unstable features by name, or true for the APIs that Deno 1's `--unstable` opened. */
  unstable?: boolean | OneOrMore<string>;
  /** V8 flags, as a list or a map (`--v8-flags`). */
  v8Flags?: OneOrMore<string> | FlagsObject | false;
  /** More flags for Deno, passed as they are. */
  denoArgs?: readonly string[] | false;
}

/** Valid at the top level, on a script and on a step. The inner value wins. */
export interface ScriptOptions extends DenoCliOptions {
  /** Environment variables. They win over those of `envFile`. */
  env?: EnvironmentVariables | false;
  /** Files of `NAME=value` lines, relative to the root. */
  envFile?: OneOrMore<string | EnvFile> | false;
  /** The folder to run in, relative to the root. */
  cwd?: string | false;
  /** The systems to run on. Elsewhere the script or step is skipped. */
  os?: OneOrMore<System> | false;
  /** Which output to show. `on-err` holds it back and shows it on failure, and `group` shows it in one piece at the end. */
  output?: OutputMode | false;
  /** Stores a tracked script's outputs and log by fingerprint, and restores them in place of running. Without `inputs`, it tracks `$sources`. When inherited, it needs `outputs`. */
  cache?: boolean;
  /** Deletes what earlier runs made before the script runs: always, or `if-needed` for an incremental tool. */
  clean?: boolean | "if-needed";
  /** The name of the runner for the commands. */
  runner?: string | false;
  /** Keeps this runner, whatever `--runner` or an import says. */
  pinRunner?: boolean;
}

/** A file of `NAME=value` lines. */
export interface EnvFile {
  /** The file, relative to the root. */
  path: string;
  /** Whether the file may be missing. */
  optional?: boolean;
}

/** What a function script is called with. */
export interface ScriptContext {
  /** The declared arguments by name; for a script that declares none, the list of words. */
  args: Readonly<Record<string, Value | readonly Value[]>> & readonly string[];
  /** For a pattern script: the whole name, then what each `*` or group matched. */
  match: readonly string[];
  /** The inputs that changed since the last success. */
  changed: readonly string[];
}

/** A script written in TypeScript. It runs in a Deno process of its own, and fails by throwing. */
export type ScriptFunction = (context: ScriptContext) => unknown;

/** A command, a function, a list that runs in order, or an object. */
export type Step = string | ScriptFunction | StepObject | readonly Step[];

/** Arguments for another script: by position, or by name. */
export type ScriptArguments = OneOrMore<Value> | Record<string, OneOrMore<Value>>;

/** The keys that a script and a step have in common. */
export interface Work extends ScriptOptions {
  /** What to run: a command, a list that runs in order, or an object. */
  cmd?: Step;
  /** Steps that run all at once. When one fails, the others are stopped. */
  pll?: readonly Step[];
  /** What this does, for the list of scripts. */
  desc?: string;
  /** How long one attempt may take, such as `30s` or `5m`. After that it is stopped, with exit code 124. */
  timeout?: string | number;
  /** How many more attempts follow a failure. */
  retries?: number;
  /** A command that must exit 0, or a function that must return true. Otherwise this is skipped, and the run goes on. */
  if?: string | ScriptFunction;
  /** Reports a failure and goes on. Such a run is neither recorded as a success nor cached. */
  allowFailure?: boolean;
}

/** A step with options of its own. */
export interface StepObject extends Work {
  /** Another script to run at this place. */
  script?: string;
  /** The arguments for `script`: a list, or a map by name. */
  args?: ScriptArguments;
}

/** The settings of a declared argument. */
export interface ArgumentObject {
  /** The type. Without it, it follows from `default`, `choices`, `min` or `max`. */
  type?: ArgumentType;
  /** The value when none is given. */
  default?: OneOrMore<Value>;
  /** The only values allowed. */
  choices?: readonly Value[];
  /** The least value; with `rest`, the least number of words. */
  min?: number;
  /** The greatest value; with `rest`, the greatest number of words. */
  max?: number;
  /** What the argument means, for `vr NAME --help`. */
  desc?: string;
  /** Whether it takes all the remaining words. */
  rest?: boolean;
}

/** An entry of `deps`: a name, a name with arguments, or a script's definition. */
export type Dependency = string | Record<string, ScriptArguments> | ScriptObject | ScriptFunction;

/** Globs or folders, each of which may have a name: `{ bundle: "dist/app.js" }`. */
export type Paths = OneOrMore<string | Record<string, string>>;

/** The conditions that a service must meet to be ready. */
export interface Readiness {
  /** Ready once this port on this machine takes connections. */
  port?: number | string;
  /** Ready once this URL answers with a status below 400. */
  url?: string;
  /** Ready once a line of its output holds this text, or matches it if it is a `/regex/`. */
  line?: string;
}

/** The settings of a long-running script. */
export interface Service {
  /** How to tell that it is ready. Without this, it is ready once it has started. */
  ready?: Readiness;
  /** How long it may take to become ready. The default is `60s`. */
  timeout?: string | number;
  /** If its `port` or `url` already answers, uses that server and leaves it running. */
  reuse?: boolean;
}

/** The keys of a script that a step cannot have. */
export interface ScriptTraits extends Work {
  /** The git hooks that run this script. */
  gitHook?: OneOrMore<GitHook>;
  /** Globs. The script is skipped unless a staged file matches, and `{{ staged }}` is those files. */
  staged?: OneOrMore<string>;
  /** In a pre-commit hook, adds the script's changes of the `staged` files to the commit. */
  restage?: boolean;
  /** Gives the script the terminal and stdin, while other scripts go on. A service gets only the keyboard. */
  interactive?: boolean;
  /** A question that vr asks before anything in the run starts. `--yes` answers it. */
  confirm?: string;
  /** What runs first, once each: names, wildcards, `^name`, `{ name: [values] }`, or `./path` for a file's maker. */
  deps?: OneOrMore<Dependency>;
  /** Scripts that finish first if they are part of the run. */
  after?: OneOrMore<string>;
  /** Commands that run when the script has ended, however it ended. */
  defer?: Step;
  /** The files that the script reads: globs, folders, `{ name: path }`, `$sources` for all that git does not ignore, or `auto` for a Deno command's imports. */
  inputs?: Paths;
  /** The files that the script makes: globs, folders or `{ name: path }`. */
  outputs?: Paths;
  /** Inherited environment variables that the result depends on. A name may hold `*`, and `!NAME` takes one out of a wildcard. */
  envInputs?: OneOrMore<string>;
  /** A command that must exit 0, or a function that must return true, for the script to be skipped. */
  upToDate?: string | ScriptFunction;
  /** Runs the script every time. Its dependents compare its inputs and outputs, and not whether it has run. */
  always?: boolean;
  /** `--all` does not put the members in order for this script. Only `deps` and `after` order it. */
  parallel?: boolean;
  /** With `false`, `--all`, `--filter`, `--affected` and `^name` do not choose this script of a member. */
  all?: boolean;
  /** Marks a long-running script. Its dependents start once it is ready, and it stops after the last. */
  service?: boolean | Service;
  /** Hides the script from the list. */
  private?: boolean;
  /** The heading that the script is listed under. */
  group?: string;
  /** Child scripts, named `parent:child`. They inherit the parent's options. */
  scripts?: Scripts;
}

/** A script that is written as an object. */
export interface ScriptObject extends ScriptTraits {
  /** The arguments that the script takes. `$name` also exports one as an environment variable. */
  args?: readonly (string | Record<string, ArgumentObject>)[];
}

/** A script that only runs another. */
export interface ScriptCall extends ScriptTraits {
  /** The script to run. */
  script: string;
  /** Its arguments: a list, or a map by name. */
  args?: ScriptArguments;
}

/** A script, in any of its forms. */
export type ScriptDefinition = string | ScriptFunction | ScriptObject | ScriptCall | readonly Step[];
/** Scripts by name. */
export type Scripts = Record<string, ScriptDefinition>;

/** Velociraptor's name for a command or a script object. */
export type Script = string | ScriptObject;
/** Velociraptor's name for steps that run in order or at once. */
export type CompositeScript = ParallelScripts | readonly Step[];
/** Velociraptor's name for steps that run at once. */
export type ParallelScripts = Required<Pick<Work, "pll">>;

/** A variable whose value comes from outside the script file. */
export interface VariableObject {
  /** Takes the value from this environment variable. */
  env?: string;
  /** The value when `env` is not set. */
  default?: Value;
  /** Takes the value from this file, less its last line end. */
  read?: string;
  /** Takes the value from this command's output, less its last line ends. */
  eval?: string;
}

/** Another script file whose scripts this one can use. */
export interface Import {
  /** Another script file, or a glob of them. */
  file: string;
  /** The prefix of its scripts' names. By default, the name of its folder. */
  as?: string;
  /** The runner for all its scripts that do not pin their own. */
  runner?: string;
}

/** A way to run commands: in a shell, or in a container. */
export interface Runner {
  /** A shell by name, or any program with its flags as a list, which gets the command as a file. */
  shell?: string | readonly string[];
  /** Text that goes before each command, such as `set -euo pipefail`. */
  preamble?: string;
  /** Runs commands in a container of this image. */
  image?: string;
  /** Runs commands in a container of the image that this file builds. */
  dockerfile?: string;
  /** The build's context folder. By default, the root. */
  context?: string;
  /** Values for the Dockerfile's `ARG`s. */
  buildArgs?: Record<string, Value>;
  /** More mounts, as `SOURCE:TARGET` or `SOURCE:TARGET:ro`. */
  volumes?: OneOrMore<string>;
  /** Ports to publish, as `HOST:CONTAINER`, or one number for both. */
  ports?: OneOrMore<string | number>;
  /** Where the root is mounted and commands start. By default, the root's own path. */
  workdir?: string;
  /** Runs as root, not as the host's user. */
  root?: boolean;
}

/** The settings of a workspace, in the script file of its root. */
export interface WorkspaceSettings {
  /** Globs of the members' folders. They replace the lists in the manifests. */
  members?: OneOrMore<string>;
  /** Globs from the root. Every member's script depends on these files. */
  inputs?: OneOrMore<string>;
  /** Environment variables that every member's script depends on. */
  envInputs?: OneOrMore<string>;
  /** Members wait only for their own `dependencies`, `devDependencies` and `optionalDependencies`. */
  declaredOnly?: boolean;
  /** Keys for the members' scripts of each name. With a command, an entry gives each member that script. */
  scripts?: Scripts;
}

/**
 * A whole script file.
 *
 * ```ts
 * import type { ScriptsConfiguration } from "vr";
 *
 * export default {
 *   allow: ["net"],
 *   scripts: { start: "server.ts" },
 * } satisfies ScriptsConfiguration;
 * ```
 */
export interface ScriptsConfiguration extends ScriptOptions {
  /** The scripts, by name. A name with `*`, or a `/regex/`, is a pattern. */
  scripts?: Scripts;
  /** Values for `{{ var.NAME }}`. Each is worked out at most once, and only if the run uses it. */
  variables?: Record<string, Value | VariableObject>;
  /** Other script files, whose scripts keep their own root, options and variables. */
  imports?: readonly Import[];
  /** Ways to run commands, by name. The one called `default` is the default. */
  runners?: Record<string, Runner>;
  /** The script that a bare `vr` runs. */
  default?: string;
  /** Lets a unique `cH` or `cre` stand for `createHello`. */
  abbreviations?: boolean;
  /** The oldest version of vr that may run this file, such as `2.1.0`. */
  minVersion?: string | number;
  /** Settings for the members of a workspace. With `true`, a member's task wins over a script of this file. */
  workspace?: boolean | WorkspaceSettings;
}
