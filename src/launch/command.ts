import type { Span } from "../base/errors.ts";
import type { OutputMode } from "../config/schema/vocabulary.ts";
import type { Flag } from "../deno/flags.ts";
import type { EnvFile } from "./environment.ts";
import type { Shell } from "../shell/shell.ts";

/** A function of a module file, with all that a Deno process needs to call it. */
export interface FunctionCall {
  file: string;
  route: string[];
  code: string;
  flags: Flag[];
  /** More flags, as they are. */
  extra: string[];
  args: Record<string, unknown> | string[];
  match: string[];
  /** Whether its result is an answer. */
  asks: boolean;
}

export interface Container {
  /** The runner's. */
  name: string;
  /** Tells it from other runners, for a vr inside it. */
  id: string;
  /** Where its paths start from. */
  root: string;
  image?: string;
  build?: { dockerfile: string; context: string; args: Record<string, string> };
  volumes: string[];
  ports: string[];
  workdir?: string;
  asRoot?: boolean;
  /** As in Task Tree: commands start in the image's own folder, not in the mounted root. */
  keepsImageFolder?: boolean;
}

/** One process to run. */
export interface Command {
  kind: "command";
  /** The final shell text, but for late marks. For a function, a line that names it. */
  text: string;
  /** What messages show in place of `text`, where that holds a value from an env file. */
  redacted?: string;
  at: Span;
  shell: Shell;
  /** The runner's name, where one was chosen. */
  runner?: string;
  preamble?: string;
  container?: Container;
  /** Whether it may call vr as `tt`. */
  isTaskTree?: boolean;
  call?: FunctionCall;
  /** If it uses a permission set, these are the names of the Deno flags that the options added. */
  addedFlags?: string[];
  /** `$1` and on. */
  params: string[];
  /** Whether `params` are git's, so also `GIT_ARGS`. */
  fromGit?: boolean;
  /** The folder of its script file. */
  root: string;
  /** Absolute; with late marks, relative to `root`. */
  cwd: string;
  cwdAt?: Span;
  /** Whether the author wrote an absolute `cwd`, which does not move with the project. */
  cwdIsFixed?: boolean;
  env: Record<string, string>;
  envFiles: EnvFile[];
  output: OutputMode;
  /** Only in a portable plan: the systems that it runs on, and why it can take no arguments. */
  os?: string[];
  refusesArguments?: string;
}
