// Writes batch files. cmd runs only the first line of its command line, so a longer command needs one.

import { stat } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { resolve } from "../base/path.ts";
import { lex } from "../shell/lexer.ts";
import { CMD_PERCENT } from "../shell/quoting.ts";
import { invokeCmd, type ProgramCall, writeTempFile } from "./shell_invocation.ts";

export interface SearchPlace {
  cwd: string;
  path: string;
}

const BUILT_IN_COMMANDS = new Set(
  ("assoc break call cd chdir cls color copy date del dir echo endlocal erase exit for ftype goto if md mkdir mklink " +
    "move path pause popd prompt pushd rd rem ren rename rmdir set setlocal shift start time title type ver verify " +
    "vol else").split(" "),
);

/** Returns a reference to a variable that holds `text`, and adds the variable to `env`. */
function storeInVariable(text: string, env: Record<string, string>): string {
  const name = `VR_TEXT_${shortHash(text)}`;
  env[name] = text;
  return `%${name}%`;
}

/** cmd reads a batch file in the console's code page. So all other text than ASCII comes from variables. */
export function encodeBatch(text: string, env: Record<string, string>): string {
  return text.replace(/[^\0-\x7f]+/g, (found) => storeInVariable(found, env)).replace(/\r?\n/g, "\r\n");
}

function findExtension(name: string, { cwd, path }: SearchPlace): string | undefined {
  const candidates = [cwd, ...path.split(";")].flatMap((folder) =>
    [".com", ".exe", ".bat", ".cmd"].map((extension) => resolve(folder, name + extension))
  );
  return /\.(?:com|exe|bat|cmd)$/i.exec(candidates.find((each) => stat(each)) ?? name)?.[0].toLowerCase();
}

const WORD = String.raw`(?:"[^"]*"|[^\s"&|<>])+`;
const CONDITION = String
  .raw`if\s+(?:/i\s+)?(?:not\s+)?(?:(?:exist|defined|errorlevel)\s+|${WORD}\s*==\s*|${WORD}\s+(?:equ|neq|lss|leq|gtr|geq)\s+)${WORD}\s`;
/** Matches the part of a line that can stand before the name of a command. */
const BEFORE_COMMAND = String
  .raw`(?:^|&|\|\||\)\s*(?:do|else)\b)(?:[\s@(]|\d?[<>]+&?\s*${WORD}\s|${CONDITION})*$`;

/** Finds the name and the end of each command that is not built into cmd. */
function findProgramCalls(text: string): { name: string; start: number; end: number }[] {
  const { tokens } = lex(text, "cmd");
  const beforeCommand = new RegExp(BEFORE_COMMAND, "i");
  return tokens.flatMap(({ kind, value, start }, index) => {
    const name = value.replace(/^@+/, "");
    const before = text.slice(text.lastIndexOf("\n", start) + 1, start);
    const isBuiltIn = /^:|^$/.test(name) ||
      BUILT_IN_COMMANDS.has(/^\w*(?![\w-])/.exec(name)?.[0].toLowerCase() ?? "");
    if (kind !== "word" || isBuiltIn || /^[\s@]*(?:rem\b|::)/i.test(before) || !beforeCommand.test(before)) {
      return [];
    }
    const end = tokens.slice(index).find((each) => each.kind === "operator")?.start ?? text.length;
    return { name, start: start + value.length - name.length, end };
  });
}

/** Without `call`, a batch file such as npm's takes the place of this one, and the later lines never run. */
function addCalls(text: string, place: SearchPlace, env: Record<string, string>): string {
  for (const { name, start, end } of findProgramCalls(text).toReversed()) {
    // A program that is missing now may be installed by an earlier line.
    if (/com|exe/.test(findExtension(name, place) ?? "")) continue;
    // `call` expands the line a second time, and doubles each `^` in quotes.
    const escaped = text.slice(start, end).replaceAll(CMD_PERCENT, "%%%%")
      .replace(/"[^"]*"/g, (quoted) => quoted.replaceAll("^", () => `%${storeInVariable("^", env)}%`));
    text = `${text.slice(0, start)}call ${escaped}${text.slice(end)}`;
  }
  return text;
}

/** Values are quoted for cmd's command line. A batch file has its own escape for `%`. */
export function withBatchPercents(text: string): string {
  return text.replaceAll(CMD_PERCENT, "%%");
}

export function invokeBatch(program: string, text: string, place: SearchPlace): ProgramCall {
  const env: Record<string, string> = {};
  const lines = withBatchPercents(addCalls(text, place, env));
  const { path, cleanUp } = writeTempFile(encodeBatch(`@echo off\n${lines}\n`, env), ".cmd");
  return { ...invokeCmd(program, `"${resolve(path).replaceAll("/", "\\")}"`), env, cleanUp };
}
