// Turns a planned command into the arguments, environment and working folder of a process.

import { fail } from "../base/errors.ts";
import { stat, which } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { comparable, resolve, WINDOWS } from "../base/path.ts";
import type { Secrets } from "./secrets.ts";
import { fillUnresolved } from "../shell/fill.ts";
import { renderText } from "../shell/placeholders.ts";
import { programName, type Shell, shellOf } from "../shell/shell.ts";
import { invokeBatch, type SearchPlace, withBatchPercents } from "./batch_file.ts";
import type { Command } from "./command.ts";
import { readDeclaredEnvironment } from "./environment.ts";
import { invokePortableShell } from "./portable_shell.ts";
import { buildSecretEnvironment } from "./secret_environment.ts";
import { invokeShell, type ProgramCall, suffixFor, writeTempFile } from "./shell_invocation.ts";
import { buildSearchEnvironment } from "./shims.ts";

export interface Launch extends ProgramCall {
  /** Added to vr's own environment. */
  env: Record<string, string>;
  cwd: string;
  /** Call it when the process is told to stop. It ends what a signal may not reach, such as a container. */
  onStop?: () => void;
}

/** Remembers slow lookups for the length of one run. The next run looks again. */
export class LaunchCache {
  readonly #values = new Map<string, unknown>();

  get<T>(key: unknown[], compute: () => T): T {
    return getOrCreate(this.#values, JSON.stringify(key), () => compute()) as T;
  }
}

export interface LaunchContext {
  /** The name of the script, which the shell knows as `$0`. */
  name: string;
  /** The variables that vr itself sets. */
  env: Record<string, string>;
  cache: LaunchCache;
  /** The value of `{{ changed }}`. */
  changed?: string[];
  hasTerminal?: boolean;
  /** The values that a nested vr must hide. */
  secrets?: Secrets;
}

const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";
const SHELLS_WITH_ARRAYS = /^(?:bash|zsh|m?ksh\d*)$/;

/** Returns the shell and the text with which a command gets `GIT_ARGS` as an array. */
function withGitArgs(command: Command, text: string): [Shell, string] {
  const { shell } = command;
  const { dialect } = shell;
  if (dialect === "cmd" || dialect === "portable") return [shell, text];
  if (!text.includes("GIT_ARGS") || shell.isInterpreter) return [shell, text];
  const hasArrays = dialect !== "sh" || SHELLS_WITH_ARRAYS.test(programName(shell.program));
  const assignment = {
    sh: 'GIT_ARGS=("$@"); ',
    fish: "set GIT_ARGS $argv; ",
    powershell: "$GIT_ARGS = $args; ",
  };
  return [hasArrays ? shell : shellOf("bash"), (command.fromGit ? assignment[dialect] : "") + text];
}

/**
 * Looks up the user's shell on vr's `PATH`, so that a script's own `PATH` cannot change it. The program of a runner is
 * looked up as a command would be.
 */
function findProgram(program: string, { root, shell }: Command, cache: LaunchCache): string {
  if (program.includes("/")) return resolve(root, program);
  if (WINDOWS || shell.isNamed) return program;
  return cache.get(["program", program], () => which(program) ?? which(program, DEFAULT_PATH) ?? program);
}

export function buildEnvironment(command: Command, context: LaunchContext): Record<string, string> {
  const { env, changed = [], secrets } = context;
  const declared = Object.fromEntries(
    Object.entries(readDeclaredEnvironment(command))
      .map(([name, value]) => [name, renderText(value, () => changed.join(" "))]),
  );
  const ofSecrets = secrets && buildSecretEnvironment(secrets, command, declared);
  return { ...env, ...command.npm?.env, ...declared, ...ofSecrets };
}

/** Returns the runner's preamble and then the command's text, with the unresolved values filled in. */
export function buildFinalText({ text, shell, preamble }: Command, { changed = [] }: LaunchContext): string {
  const paths = shell.dialect === "cmd" ? changed.map((path) => path.replaceAll("/", "\\")) : changed;
  return (preamble ? `${preamble.trimEnd()}\n` : "") + fillUnresolved(text, shell.dialect, () => paths);
}

function buildProgramCall(command: Command, context: LaunchContext, place: SearchPlace): ProgramCall {
  const [shell, text] = withGitArgs(command, buildFinalText(command, context));
  const { program, args } = shell;
  if (shell.dialect === "portable") return invokePortableShell(text, place, command.host.vrCommand);
  if (!args && shell.dialect === "cmd" && text.includes("\n")) return invokeBatch(program, text, place);
  if (!args) {
    const call = invokeShell(shell, text, [context.name, ...command.params]);
    // Under npm, the shell's messages start with its name. Deno would give it its whole path.
    return command.npm && call.args[0] === "-c" ? { ...call, args: [...call.args, program] } : call;
  }
  if (args.at(-1) === "-c") {
    const name = shell.dialect === "sh" && !shell.isInterpreter ? [context.name] : [];
    return { program, args: [...args, text, ...name, ...command.params] };
  }
  const content = shell.dialect === "cmd" ? withBatchPercents(text) : text;
  const { path, cleanUp } = writeTempFile(`${content}\n`, suffixFor(shell));
  return { program, args: [...args, path, ...command.params], cleanUp };
}

export function isShellName(name: string): boolean {
  return /^[A-Za-z_]\w*$/.test(name);
}

/** dash drops a variable with a name such as `A-B`. So bash takes its place then, and acts as much like it as it can. */
function keepingOddNames(launch: Launch): Launch {
  // Under npm itself, dash drops such variables of npm too.
  if (WINDOWS || Object.keys(launch.env).every((name) => isShellName(name) || name.startsWith("npm_"))) {
    return launch;
  }
  const shell = launch.program.includes("/") ? launch.program : which(launch.program, launch.env.PATH);
  const bash = shell && stat(shell) && programName(Deno.realPathSync(shell)) === "dash" && which("bash");
  return bash ? { ...launch, program: bash, args: ["--posix", "-O", "xpg_echo", ...launch.args] } : launch;
}

export function buildLaunch(command: Command, context: LaunchContext, call?: ProgramCall): Launch {
  if (!stat(command.cwd)?.isDirectory) {
    fail(`the folder ${command.cwd} does not exist`, {
      at: command.cwdAt ?? command.at,
      hint: "`cwd` starts from the root",
    });
  }
  const { host, root, alias, cwd, npm } = command;
  const env = { ...host.env, ...buildEnvironment(command, context) };
  // Windows has one variable for all spellings of a name, and people often write `Path`.
  const pathNames = Object.keys(env).filter((name) => comparable(name) === comparable("PATH"));
  const path = env[pathNames.at(-1) ?? "PATH"] ?? host.variable("PATH") ?? DEFAULT_PATH;
  for (const name of pathNames) delete env[name];
  const search = context.cache.get(
    ["PATH", root, alias?.name, npm?.binFolder, path],
    () => buildSearchEnvironment(command, path),
  );
  call ??= buildProgramCall(command, context, { cwd, path: search.PATH });
  const program = findProgram(call.program, command, context.cache);
  return keepingOddNames({ ...call, program, env: { ...env, ...search, ...call.env }, cwd });
}
