// Runs a command in Deno's task shell.

import { which } from "../base/files.ts";
import { WINDOWS } from "../base/path.ts";
import { lex } from "../shell/lexer.ts";
import { quote } from "../shell/quoting.ts";
import type { SearchPlace } from "./batch_file.ts";
import { type ProgramCall, writeTempFile } from "./shell_invocation.ts";

/** That shell has its own meaning for these names. For example, it turns `npm run` into `deno task`. */
const REPLACED_PROGRAMS = new Set(["deno", "node", "npm", "npx"]);

function withRealPrograms(text: string, { path }: SearchPlace): string {
  const names = lex(text, "portable").commands.map(([name]) => name!).filter(({ value }) =>
    REPLACED_PROGRAMS.has(value)
  );
  for (const { value, start, end } of names.sort((a, b) => b.start - a.start)) {
    const found = which(value, path, WINDOWS ? [".exe", ".cmd"] : [""]);
    if (found) text = text.slice(0, start) + quote(found, "portable") + text.slice(end);
  }
  return text;
}

export function invokePortableShell(text: string, place: SearchPlace): ProgramCall {
  // With the project's own `deno.json`, Deno could install its packages first.
  const { path, cleanUp } = writeTempFile("{}", ".json");
  const flags = ["--quiet", "--no-lock", `--config=${path}`, `--cwd=${place.cwd}`, "--eval"];
  const args = ["task", ...flags, ` ${withRealPrograms(text, place)}`];
  return { program: Deno.execPath(), args, forwardsSigterm: true, cleanUp };
}
