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
  /** Call it once the process has ended. */
  cleanUp?: (succeeded?: boolean) => void | Promise<void>;
}

/** Linux takes 128 KiB in one argument, and a UTF-16 unit is at most three bytes. */
const LONGEST_ARGUMENT = 40_000;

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
  return { path, cleanUp: () => removeQuietly(folder) };
}

export function invokeShell(
  { program, dialect }: Shell,
  text: string,
  [name, ...params]: string[],
): ProgramCall {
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
