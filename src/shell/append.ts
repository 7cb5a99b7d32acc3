import { fail } from "../base/errors.ts";
import { lex } from "./lexer.ts";
import { concatText, outlineOf, PLACEHOLDER, sliceText, type Text } from "./placeholders.ts";
import type { Dialect } from "./quoting.ts";

const CLOSERS = new Set(["fi", "done", "esac", "}", "end", "[["]);

/** Whether a command takes its arguments as `$1`, `$@` and the like. */
export function usesPositionals(text: Text, dialect: Dialect): boolean {
  const own = { sh: "", cmd: "", fish: "argv", powershell: "args" }[dialect];
  return outlineOf(text).includes("$") &&
    lex(text, dialect).expansions.some(({ name }) => /^(?:[1-9]\d*|[@*])$/.test(name) || name === own);
}

/**
 * Adds words to a command's last simple command. The end of the text will not do: after `;` they would run, after
 * `#` they would be lost, and after a heredoc they would spoil its last line.
 */
export function append(text: Text, words: Text, dialect: Dialect): Text {
  const { tokens, commands, unfinished } = lex(text, dialect);
  const lastIndex = tokens.findLastIndex(({ kind, value }) => kind !== "operator" || !/^[;&\n]$/.test(value));
  const last = tokens[lastIndex];
  if (!last) return text;
  const start = tokens.findLastIndex((token, index) => index <= lastIndex && token.kind === "operator") + 1;
  const own = new Set(tokens.slice(start, lastIndex + 1));
  const name = commands.find(([first]) => own.has(first!))?.[0];
  if (unfinished || !name || CLOSERS.has(name.value)) {
    const ending = unfinished
      ? "an open quote or bracket"
      : `\`${last.value.replaceAll(PLACEHOLDER, "…").slice(0, 30)}\``;
    fail(`arguments cannot be appended to a command that ends in ${ending}`, {
      hint: 'write "$@" in the command where they belong',
    });
  }
  // A last backslash would escape the space.
  const gap = /(?<!\\)(?:\\\\)*\\$/.test(outlineOf(text).slice(last.start, last.end)) && dialect === "sh"
    ? "\n "
    : " ";
  return concatText(sliceText(text, 0, last.end), gap, words, sliceText(text, last.end));
}
