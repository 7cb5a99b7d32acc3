import { fail } from "../base/errors.ts";
import { lex } from "./lexer.ts";
import { concatText, outlineOf, PLACEHOLDER, sliceText, type Text } from "./placeholders.ts";
import type { Dialect } from "./quoting.ts";

const COMPOUND_COMMAND_WORDS = new Set(["fi", "done", "esac", "}", "end", "[["]);

/** Whether a command takes its arguments as `$1`, `$@` and the like. */
export function usesPositionals(text: Text, dialect: Dialect): boolean {
  const argumentsVariable = { sh: "", cmd: "", portable: "", fish: "argv", powershell: "args" }[dialect];
  return outlineOf(text).includes("$") &&
    lex(text, dialect).expansions.some(({ name }) =>
      /^(?:[1-9]\d*|[@*])$/.test(name) || name === argumentsVariable
    );
}

/**
 * Adds words to the last simple command in a text. Adding them at the end of the text would be wrong: after `;` they
 * would run as a command, after `#` they would be a comment, and after a heredoc they would break its delimiter.
 */
export function append(text: Text, words: Text, dialect: Dialect): Text {
  const { tokens, commands, unfinished } = lex(text, dialect);
  const lastIndex = tokens.findLastIndex(({ kind, value }) => kind !== "operator" || !/^[;&\n]$/.test(value));
  const last = tokens[lastIndex];
  if (!last) return text;
  const start = tokens.findLastIndex((token, index) => index <= lastIndex && token.kind === "operator") + 1;
  const lastCommandTokens = new Set(tokens.slice(start, lastIndex + 1));
  const name = commands.find(([first]) => lastCommandTokens.has(first!))?.[0];
  if (unfinished || !name || COMPOUND_COMMAND_WORDS.has(name.value)) {
    const ending = unfinished
      ? "an open quote or bracket"
      : `\`${last.value.replaceAll(PLACEHOLDER, "…").slice(0, 30)}\``;
    fail(`arguments cannot be appended to a command that ends in ${ending}`, {
      hint: 'write "$@" in the command where they belong',
    });
  }
  // The portable shell would run the words after a redirection as a command.
  const redirect = dialect === "portable" && [...lastCommandTokens].find(({ kind }) => kind === "redirect");
  if (redirect) {
    return concatText(sliceText(text, 0, redirect.start), " ", words, " ", sliceText(text, redirect.start));
  }
  // A trailing backslash would escape the space. With a newline after it, it is only a line continuation.
  const gap = /(?<!\\)(?:\\\\)*\\$/.test(outlineOf(text).slice(last.start, last.end)) && dialect === "sh"
    ? "\n "
    : " ";
  return concatText(sliceText(text, 0, last.end), gap, words, sliceText(text, last.end));
}
