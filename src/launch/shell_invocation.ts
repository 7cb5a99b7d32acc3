// Builds the arguments with which each kind of shell runs a command.

import { removeQuietly } from "../base/files.ts";
import { lex } from "../shell/lexer.ts";
import { alwaysQuote, quoteAll, RAW_BYTE } from "../shell/quoting.ts";
import { programName, type Shell } from "../shell/shell.ts";

export interface ProgramCall {
  program: string;
  args: string[];
  /** The arguments are passed without quoting, because cmd parses its command line itself. */
  rawArguments?: boolean;
  /** The variables that the arguments refer to. */
  env?: Record<string, string>;
  /** The program passes SIGTERM on to its children. */
  forwardsSigterm?: boolean;
  /** Call it once the process has ended. */
  cleanUp?: (succeeded?: boolean) => void | Promise<void>;
}

/** Linux allows 128 KiB in one argument, and a UTF-16 code unit needs at most three bytes in UTF-8. */
const MAX_ARGUMENT_LENGTH = 40_000;

/** Makes `$@` and `$1` work in fish, which has only `$argv`. */
function adaptForFish(text: string, params: string[]): string {
  // `fish -c` exits with 0 on a syntax error, but `eval` fails. Its message quotes only the text that it was given.
  if (!text.includes("$")) return `eval ${alwaysQuote(text, "fish")}`;
  const { expansions } = lex(text, "fish");
  for (const { name, start, end, quoted } of expansions.toReversed()) {
    if (name !== "@" && name !== "*") continue;
    const spread = quoted && name === "@";
    const isWholeWord = spread && text[start - 1] === '"' && text[end] === '"';
    const [from, to] = isWholeWord ? [start - 1, end + 1] : [start, end];
    text = text.slice(0, from) + (isWholeWord || !quoted ? "$argv" : '$argv""') + text.slice(to);
  }
  const numbered = params.slice(0, 9).map((_, index) => `set ${index + 1} $argv[${index + 1}]; `);
  return `set argv ${quoteAll(params, "fish")}; ${numbered.join("")}eval ${alwaysQuote(text, "fish")}`;
}

function adaptForPowerShell(text: string, params: string[]): string {
  const numbered = params.slice(0, 9).map((_, index) => `$${index + 1} = $args[${index}]; `).join("");
  // By default, PowerShell turns every failure into exit code 1.
  const exit = "if (-not $?) { exit $(if ($LASTEXITCODE) { $LASTEXITCODE } else { 1 }) }";
  const words = params.map((word) => alwaysQuote(word, "powershell")).join(" ");
  return `& { ${numbered}${text}\n${exit} } ${words}`;
}

/**
 * Writes a command to a temporary file. The file gets its own folder, because an interpreter may import modules from
 * the folder of its script.
 */
export function writeTempFile(text: string, suffix = ""): { path: string; cleanUp: () => void } {
  const folder = Deno.makeTempDirSync({ prefix: "vr-" });
  const path = `${folder}/command${suffix}`;
  Deno.writeTextFileSync(path, text);
  return { path, cleanUp: () => removeQuietly(folder) };
}

/** The flags turn off the settings of the registry that would change how cmd reads a value. */
export function invokeCmd(program: string, line: string): ProgramCall {
  return { program, args: ["/d", "/e:on", "/v:off", "/s", "/c", `"${line}"`], rawArguments: true };
}

export function invokeShell(
  { program, dialect }: Shell,
  text: string,
  [name, ...params]: string[],
): ProgramCall {
  if (dialect === "cmd") return invokeCmd(program, text);
  if (dialect === "powershell") {
    return { program, args: ["-NoProfile", "-Command", adaptForPowerShell(text, params)] };
  }
  if (dialect === "fish") {
    text = adaptForFish(text, params);
    params = [];
  }
  // Deno cannot pass bytes that are not valid UTF-8, so the shell creates them from escape sequences.
  if (params.some((word) => word.match(RAW_BYTE))) {
    text = `set -- ${quoteAll(params, "sh")}; ${text}`;
    params = [];
  }
  if (text.length > MAX_ARGUMENT_LENGTH) {
    const { path, cleanUp } = writeTempFile(text);
    return { program, args: [path, ...params], cleanUp };
  }
  // A shell would read a leading `-` or `+` as one of its own options, so a space goes before it.
  const command = text.replace(/^(?=[-+])/, " ");
  return { program, args: ["-c", command, ...params.length > 0 ? [name!, ...params] : []] };
}

/** Returns the file extension for a command file. Some programs use the extension to decide how to run a file. */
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
