// The last step from a planned command to a process: argv, environment and folder.

import { fail } from "../base/errors.ts";
import { discard, stat, which } from "../base/files.ts";
import { WINDOWS } from "../base/path.ts";
import type { Command } from "./command.ts";
import { declaredEnvironment, inherited } from "./environment.ts";
import { fillLate } from "./fill.ts";
import { lex } from "./lexer.ts";
import { mapMarks } from "./marks.ts";
import { searchPath } from "./self.ts";
import { alwaysQuote, programName, quoteAll, RAW_BYTE, type Shell, shellOf } from "./shell.ts";

export interface Launch {
  program: string;
  args: string[];
  /** On top of vr's own environment. */
  env: Record<string, string>;
  cwd: string;
  /** For cmd, which reads its command line itself. */
  rawArguments?: boolean;
  /** To call once the process has ended. */
  cleanUp?: () => void | Promise<void>;
}

export type Invocation = Pick<Launch, "program" | "args" | "rawArguments" | "cleanUp">;

export interface LaunchContext {
  /** The script's name, which the shell knows as `$0`. */
  name: string;
  /** vr's own variables. */
  env: Record<string, string>;
  /** For `{{ changed }}`. */
  changed?: string[];
}

const DEFAULT_PATH = "/usr/local/bin:/usr/bin:/bin";
/** Linux takes 128 KiB in one argument, and a UTF-16 unit is at most three bytes. */
const LONGEST_ARGUMENT = 40_000;
const SHELLS_WITH_ARRAYS = /^(?:bash|zsh|m?ksh\d*)$/;

/** fish has `$argv` where a script says `$@` and `$1`. */
function forFish(text: string, params: string[]): string {
  const { expansions } = lex(text, "fish");
  for (const { name, start, end, quoted } of expansions.toReversed()) {
    if (name !== "@" && name !== "*") continue;
    const spread = quoted && name === "@";
    const alone = spread && text[start - 1] === '"' && text[end] === '"';
    const [from, to] = alone ? [start - 1, end + 1] : [start, end];
    text = text.slice(0, from) + (alone || !quoted ? "$argv" : '$argv""') + text.slice(to);
  }
  const numbered = params.slice(0, 9).map((_, index) => `set ${index + 1} $argv[${index + 1}]; `);
  return `set argv ${quoteAll(params, "fish")}; ${numbered.join("")}${text}`;
}

function forPowerShell(text: string, params: string[]): string {
  const numbered = params.slice(0, 9).map((_, index) => `$${index + 1} = $args[${index}]; `).join("");
  // Left alone, PowerShell turns every failure into exit code 1.
  const exit = "if (-not $?) { exit $(if ($LASTEXITCODE) { $LASTEXITCODE } else { 1 }) }";
  const words = params.map((word) => alwaysQuote(word, "powershell")).join(" ");
  return `& { ${numbered}${text}\n${exit} } ${words}`;
}

/** Writes a command to a file, for a program that takes it no other way. */
export function scriptFile(text: string, suffix = ""): { path: string; cleanUp: () => void } {
  const path = Deno.makeTempFileSync({ prefix: "vr-", suffix });
  Deno.writeTextFileSync(path, text);
  return { path, cleanUp: () => discard(path) };
}

export function invokeShell(
  { program, dialect }: Shell,
  text: string,
  [name, ...params]: string[],
): Invocation {
  if (dialect === "cmd") return { program, args: ["/d", "/s", "/c", `"${text}"`], rawArguments: true };
  if (dialect === "powershell") {
    return { program, args: ["-NoProfile", "-Command", forPowerShell(text, params)] };
  }
  if (dialect === "fish") [text, params] = [text.includes("$") ? forFish(text, params) : text, []];
  // Deno cannot pass bytes that are not UTF-8, but the shell can make them.
  if (params.some((word) => word.match(RAW_BYTE))) {
    [text, params] = [`set -- ${quoteAll(params, "sh")}; ${text}`, []];
  }
  if (text.length > LONGEST_ARGUMENT) {
    const { path, cleanUp } = scriptFile(text);
    return { program, args: [path, ...params], cleanUp };
  }
  // A shell would take a first `-` or `+` for an option of its own.
  return {
    program,
    args: ["-c", text.replace(/^(?=[-+])/, " "), ...params.length > 0 ? [name!, ...params] : []],
  };
}

/** The shell and text that give a command `GIT_ARGS` as an array. */
function withGitArgs(command: Command, text: string): [Shell, string] {
  const { shell } = command;
  if (!text.includes("GIT_ARGS") || shell.dialect === "cmd") return [shell, text];
  const hasArrays = shell.dialect !== "sh" || SHELLS_WITH_ARRAYS.test(programName(shell.program));
  const assignment = {
    sh: 'GIT_ARGS=("$@"); ',
    fish: "set GIT_ARGS $argv; ",
    powershell: "$GIT_ARGS = $args; ",
  };
  return [hasArrays ? shell : shellOf("bash"), (command.fromGit ? assignment[shell.dialect] : "") + text];
}

const programs = new Map<string, string>();

/** A script's own `PATH` does not choose its shell. */
function findProgram(program: string): string {
  if (WINDOWS || program.includes("/")) return program;
  if (!programs.has(program)) {
    programs.set(program, which(program) ?? which(program, DEFAULT_PATH) ?? program);
  }
  return programs.get(program)!;
}

export function environmentOf(command: Command, context: LaunchContext): Record<string, string> {
  const declared = declaredEnvironment(command);
  for (const name in command.env) {
    declared[name] = mapMarks(declared[name]!, () => context.changed?.join(" ") ?? "");
  }
  return { ...context.env, ...declared };
}

export function launchOf(command: Command, context: LaunchContext, invocation?: Invocation): Launch {
  if (!stat(command.cwd)?.isDirectory) {
    fail(`the folder ${command.cwd} does not exist`, { at: command.at, hint: "check `cwd`" });
  }
  const env = environmentOf(command, context);
  env.PATH = searchPath(command.root, env.PATH ?? inherited("PATH") ?? DEFAULT_PATH);
  if (!invocation) {
    const filled = fillLate(command.text, command.shell.dialect, () => context.changed ?? []);
    invocation = invokeShell(...withGitArgs(command, filled), [context.name, ...command.params]);
  }
  return { ...invocation, program: findProgram(invocation.program), env, cwd: command.cwd };
}

/** Every kind of work becomes a process here. */
export async function prepare(command: Command, context: LaunchContext): Promise<Launch> {
  if (!command.call) return launchOf(command, context);
  const { invokeFunction } = await import("./function.ts");
  return launchOf(
    command,
    context,
    invokeFunction(command.call, environmentOf(command, context), context.changed),
  );
}
