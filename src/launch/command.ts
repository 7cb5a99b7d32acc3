// Defines the commands that the planner produces. In the types here, `Value` is `string` in a plan that can run. It is
// `Text` in a plan that is only looked at or exported, where values may still be unresolved.

import type { Span } from "../base/errors.ts";
import type { Host } from "../base/host.ts";
import type { CommandAlias } from "../config/conventions.ts";
import type { OutputMode } from "../config/schema/types.ts";
import { type DenoCall, flagsIn } from "../deno/command.ts";
import type { Flag } from "../deno/flags.ts";
import { isPlain, showText, type Text } from "../shell/placeholders.ts";
import type { Shell } from "../shell/shell.ts";
import type { EnvFile } from "./environment.ts";

/** A function of a module file, with all that a Deno process needs to call it. */
export interface FunctionCall<Value extends Text = string> {
  file: string;
  /** The keys that lead from the configuration to the function. */
  route: string[];
  code: string;
  flags: Flag<Text>[];
  /** More flags, which are passed as they are. */
  extra: string[];
  args: Record<string, unknown> | Value[];
  match: Value[];
}

export interface Container<Value extends Text = string> {
  /** The name of the runner. */
  name: string;
  /** A vr inside the container uses this id to tell the runner from others. */
  id: string;
  /** The runner's paths are relative to this folder. */
  root: string;
  image?: Value;
  build?: { dockerfile: Value; context: Value; args: Record<string, Value> };
  volumes: Value[];
  ports: Value[];
  workdir?: Value;
  asRoot?: boolean;
  /** Commands start in the image's own folder, and not in the mounted root. */
  keepsImageFolder?: boolean;
}

/** What `npm run` adds to the environment. It holds paths of this machine, so it is not part of a fingerprint. */
export interface NpmEnvironment {
  env: Record<string, string>;
  /** The folder of the tools that come with npm. */
  binFolder?: string;
}

/** One process to run. */
export interface Command<Value extends Text = string> {
  kind: "command";
  /** The final shell text, where `{{ changed }}` is still unresolved. For a function, it is a line that names it. */
  text: Text;
  /** `text` before its values were filled in, for checks of what the author wrote. */
  unfilledText?: Text;
  /** If `text` only has another program run a task of a manifest, this is the command of that task. */
  taskText?: Text;
  /** If `text` holds a value from an env file, messages show this in its place. */
  redacted?: string;
  at: Span;
  host: Host;
  shell: Shell;
  /** The name of the runner, if one was chosen. */
  runner?: string;
  /** Text that the runner puts before each command. */
  preamble?: string;
  container?: Container<Value>;
  /** Another name under which the command can call vr. */
  alias?: CommandAlias;
  call?: FunctionCall<Value>;
  /** Present if the command only answers a question. */
  check?: "if" | "upToDate";
  /** If the command uses a permission set, these are the names of the Deno flags that the options added. */
  addedFlags?: string[];
  /** The values of `$1`, `$2` and so on. */
  params: Value[];
  /** The `params` come from git, so they are also in `GIT_ARGS`. */
  fromGit?: boolean;
  /** The root of the command's script file. */
  root: string;
  /** The folder is absolute. If it has an unresolved value in it, it is relative to `root`. */
  cwd: Value;
  cwdAt?: Span;
  /** The author wrote an absolute `cwd`, which does not move with the project. */
  cwdIsFixed?: boolean;
  env: Record<string, Text>;
  npm?: NpmEnvironment;
  envFiles: EnvFile<Value>[];
  output: OutputMode;
  /** The systems that the command runs on. Only a plan that is not for this machine has them. */
  os?: string[];
  /** Why the command can take no arguments, in a plan that does not know the arguments yet. */
  refusesArguments?: string;
}

/** Returns the command as people should see it. */
export function showCommand({ text, taskText }: Command<Text>): string {
  return showText(taskText ?? text);
}

/** Whether vr knows the folder and the arguments of a command, so that it could start a program in its place. */
export function isResolved(command: Command<Text>): command is Command {
  const { cwd, params, envFiles, container } = command;
  return !container && [cwd, ...params, ...envFiles.map(({ path }) => path)].every(isPlain);
}

/** Describes the `deno run` that calls a function. */
export function toDenoCall({ file, flags, extra }: FunctionCall<Text>): DenoCall {
  const shown = flags.map(({ name, value }) => ({ name, value: value && showText(value) }));
  return { subcommand: "run", operands: [file], flags: [...shown, ...flagsIn(extra)] };
}
