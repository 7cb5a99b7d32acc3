// Runs a command in Deno's task shell.

import { which } from "../base/files.ts";
import { WINDOWS } from "../base/path.ts";
import { lex } from "../shell/lexer.ts";
import { quoteAll } from "../shell/quoting.ts";
import type { SearchPlace } from "./batch_file.ts";
import { type ProgramCall, writeTempFile } from "./shell_invocation.ts";

/** That shell has its own meaning for these names. For example, it turns `npm run` into `deno task`. */
const REPLACED_PROGRAMS = new Set(["deno", "node", "npm", "npx"]);

function findReplacement(name: string, { path }: SearchPlace, vrCommand: string[]): string[] | undefined {
  if (name === "rm" || name === "cp") return [...vrCommand, "--portable-file-command", name];
  const found = REPLACED_PROGRAMS.has(name) && which(name, path, WINDOWS ? [".exe", ".cmd"] : [""]);
  return found ? [found] : undefined;
}

function withRealPrograms(text: string, place: SearchPlace, vrCommand: string[]): string {
  const names = lex(text, "portable").commands.map((words) =>
    words.find(({ value }, index) => value !== "xargs" && (index === 0 || !value.startsWith("-"))) ??
      words[0]!
  );
  for (const { value, start, end } of names.sort((a, b) => b.start - a.start)) {
    const words = findReplacement(value, place, vrCommand);
    if (words) text = text.slice(0, start) + quoteAll(words, "portable") + text.slice(end);
  }
  return text;
}

export function invokePortableShell(text: string, place: SearchPlace, vrCommand: string[]): ProgramCall {
  // With the project's own `deno.json`, Deno could install its packages first.
  const { path, cleanUp } = writeTempFile("{}", ".json");
  const flags = ["--quiet", "--no-lock", `--config=${path}`, `--cwd=${place.cwd}`, "--eval"];
  const args = ["task", ...flags, ` ${withRealPrograms(text, place, vrCommand)}`];
  return { program: Deno.execPath(), args, forwardsSigterm: true, cleanUp };
}
