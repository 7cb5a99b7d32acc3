// Implements `rm` for the portable shell. That shell's own `rm` takes an empty word for the current folder, so
// `rm -rf "$UNSET"` would delete the project.

import { describeError } from "../../base/errors.ts";
import { isMissingError } from "../../base/files.ts";
import { currentFolder, dirname, resolve, withSlashes } from "../../base/path.ts";
import { terminal } from "../ui/terminal.ts";

const LETTERS: Record<string, string> = { "--recursive": "r", "--force": "f", "--dir": "d" };

/** Returns the problem, if there is one. */
function remove(path: string, flags: string): string | undefined {
  const absolute = resolve(currentFolder(), path);
  if (path === "") return flags.includes("f") ? undefined : "the path is empty";
  if (/(?:^|\/)\.\.?\/*$/.test(withSlashes(path)) || dirname(absolute) === absolute) {
    return "it is `.`, `..` or a root";
  }
  try {
    if (Deno.lstatSync(path).isDirectory && !/[rRd]/.test(flags)) return "it is a folder";
    Deno.removeSync(path, { recursive: /r/i.test(flags) });
  } catch (thrown) {
    if (!isMissingError(thrown) || !flags.includes("f")) return describeError(thrown);
  }
}

export function portableRemove(words: string[]): number {
  const end = words.includes("--") ? words.indexOf("--") : words.length;
  const isFlag = (word: string, index: number) => index < end && /^-./.test(word);
  const unknown = words.filter(isFlag).find((word) => !LETTERS[word] && !/^-[rRfd]+$/.test(word));
  const flags = words.filter(isFlag).map((word) => LETTERS[word] ?? word).join("");
  const paths = words.filter((word, index) => index !== end && !isFlag(word, index));
  const problems = unknown ? [`there is no option ${unknown}`] : paths.flatMap((path) => {
    const problem = remove(path, flags);
    return problem ? `cannot remove ${JSON.stringify(path)}: ${problem}` : [];
  });
  if (paths.length === 0 && !flags.includes("f")) problems.push("it needs a path");
  for (const problem of problems) terminal.print("err", `rm: ${problem}\n`);
  return problems.length > 0 ? 1 : 0;
}
