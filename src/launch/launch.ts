// The last step from a planned command to a process: argv, environment and folder.

import { fail } from "../base/errors.ts";
import { discard, stat, which } from "../base/files.ts";
import { resolve, WINDOWS } from "../base/path.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Command } from "./command.ts";
import { declaredEnvironment, inherited } from "./environment.ts";
import { fillLate } from "../shell/fill.ts";
import { lex } from "../shell/lexer.ts";
import { mapMarks } from "../shell/placeholders.ts";
import { secretEnvironment } from "./secret_environment.ts";
import { searchPath } from "./shims.ts";
import { alwaysQuote, quoteAll, RAW_BYTE } from "../shell/quoting.ts";
import { programName, type Shell, shellOf } from "../shell/shell.ts";

export interface Launch {
  program: string;
  args: string[];
  /** On top of vr's own environment. */
  env: Record<string, string>;
  cwd: string;
  /** For cmd, which reads its command line itself. */
  rawArguments?: boolean;
  /** To call once the process has ended. */
  cleanUp?: (succeeded?: boolean) => void | Promise<void>;
  /** To call when it is told to stop, for what a signal to its processes may not reach. */
  onStop?: () => void;
}

export type Invocation = Pick<Launch, "program" | "args" | "rawArguments" | "cleanUp">;

export interface LaunchContext {
  /** The script's name, which the shell knows as `$0`. */
  name: string;
  /** vr's own variables. */
  env: Record<string, string>;
  /** For `{{ changed }}`. */
  changed?: string[];
  hasTerminal?: boolean;
  /** The values that a nested vr must hide. */
  secrets?: Secrets;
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

/** Writes a command to a file. Its folder is its own, since an interpreter imports from there. */
export function scriptFile(text: string, suffix = ""): { path: string; cleanUp: () => void } {
  const folder = Deno.makeTempDirSync({ prefix: "vr-" });
  const path = `${folder}/command${suffix}`;
  Deno.writeTextFileSync(path, text);
  return { path, cleanUp: () => discard(folder) };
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
  // `fish -c` exits with 0 on a syntax error, where its `eval` fails.
  if (dialect === "fish") {
    [text, params] = [`eval ${alwaysQuote(text.includes("$") ? forFish(text, params) : text, dialect)}`, []];
  }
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
  if (!text.includes("GIT_ARGS") || shell.dialect === "cmd" || shell.isForeign) return [shell, text];
  const hasArrays = shell.dialect !== "sh" || SHELLS_WITH_ARRAYS.test(programName(shell.program));
  const assignment = {
    sh: 'GIT_ARGS=("$@"); ',
    fish: "set GIT_ARGS $argv; ",
    powershell: "$GIT_ARGS = $args; ",
  };
  return [hasArrays ? shell : shellOf("bash"), (command.fromGit ? assignment[shell.dialect] : "") + text];
}

const programs = new Map<string, string>();

/** A script's own `PATH` does not choose the user's shell. A runner's program is looked for as a command would be. */
function findProgram(program: string, { root, shell }: Command): string {
  if (program.includes("/")) return resolve(root, program);
  if (WINDOWS || shell.isNamed) return program;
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
  return {
    ...context.env,
    ...declared,
    ...context.secrets && secretEnvironment(context.secrets, command, declared),
  };
}

/** The text with its late values in, after the runner's preamble. */
export function finalText({ text, shell, preamble }: Command, { changed = [] }: LaunchContext): string {
  return (preamble ? `${preamble.trimEnd()}\n` : "") + fillLate(text, shell.dialect, () => changed);
}

/** Some programs go by a file's extension. */
export function suffixFor({ program, dialect }: Shell): string {
  const suffixes: Record<string, string> = {
    powershell: ".ps1",
    cmd: ".bat",
    deno: ".ts",
    bun: ".ts",
    go: ".go",
    java: ".java",
  };
  return suffixes[dialect] ?? suffixes[programName(program)] ?? "";
}

function invocationOf(command: Command, context: LaunchContext): Invocation {
  const [shell, text] = withGitArgs(command, finalText(command, context));
  const { program, args } = shell;
  if (!args) return invokeShell(shell, text, [context.name, ...command.params]);
  if (args.at(-1) === "-c") {
    return {
      program,
      args: [
        ...args,
        text,
        ...shell.dialect === "sh" && !shell.isForeign ? [context.name] : [],
        ...command.params,
      ],
    };
  }
  const { path, cleanUp } = scriptFile(`${text}\n`, suffixFor(shell));
  return { program, args: [...args, path, ...command.params], cleanUp };
}

export function launchOf(command: Command, context: LaunchContext, invocation?: Invocation): Launch {
  if (!stat(command.cwd)?.isDirectory) {
    fail(`the folder ${command.cwd} does not exist`, {
      at: command.cwdAt ?? command.at,
      hint: "`cwd` starts from the root",
    });
  }
  const env = environmentOf(command, context);
  env.PATH = searchPath(command, env.PATH ?? inherited("PATH") ?? DEFAULT_PATH);
  invocation ??= invocationOf(command, context);
  return { ...invocation, program: findProgram(invocation.program, command), env, cwd: command.cwd };
}
