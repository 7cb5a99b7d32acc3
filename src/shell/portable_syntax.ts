// Refuses the syntax that Deno's task shell lacks, or reads in another way than sh without an error.

import { fail } from "../base/errors.ts";
import { lex, type Token } from "./lexer.ts";
import { outlineOf, type Text } from "./placeholders.ts";

const USE_A_PROGRAM = "put this in a TypeScript file or a function, or use a runner with `shell: bash`";

/** The patterns are tried at each `$` and each backslash that the shell acts on. */
const SPECIALS: { pattern: RegExp; what: string; hint: string; only?: "quoted" | "bare" }[] = [
  {
    pattern: /^\$\{/,
    what: "`${...}`",
    hint: 'write $NAME or "$NAME"; for a default, declare a variable with { env: NAME, default: ... }',
  },
  { pattern: /^\$\(\(/, what: "arithmetic", hint: USE_A_PROGRAM },
  { pattern: /^\$['"]/, only: "bare", what: "`$'...'`", hint: "write the text itself in quotes" },
  {
    pattern: /^\$(?:[#$!0-]|\d\d)/,
    what: "this special parameter",
    hint: 'use $1 to $9, "$@", $? or a template',
  },
  { pattern: /^\$GIT_ARGS\b/, what: "GIT_ARGS", hint: 'write $1 or "$@"' },
  { pattern: /^\\[^\w\s$.\0]/, only: "bare", what: "this escape", hint: "put the character in quotes" },
  {
    pattern: /^\\\\/,
    only: "quoted",
    what: "`\\\\` in double quotes",
    hint: "write the backslash in single quotes",
  },
];

const CONDITION_HINT = "write `a && b` or `a || b`; for more, " + USE_A_PROGRAM;

/** These words start a command. */
const WORDS: Record<string, string> = {
  ...Object.fromEntries(
    ["for", "while", "until", "case", "function", "eval", "trap"].map((word) => [word, USE_A_PROGRAM]),
  ),
  if: CONDITION_HINT,
  "[[": "write `test`",
  "{": "group commands with ( and )",
  ".": "load variables with `envFile`",
  source: "load variables with `envFile`",
  exec: "leave out `exec`",
};

function refuse(what: string, hint: string): never {
  fail(`the portable shell does not have ${what}`, { hint });
}

function checkRedirect(operator: string, earlierCount: number, next: Token | undefined): void {
  if (operator.includes("<<")) refuse("heredocs", "write `echo 'text' | command`, or read a file with `<`");
  if (next?.kind === "operator" && next.value === "(") {
    refuse("process substitution", "write to a file first");
  }
  if (/^[3-9]|<>|<&|>\|/.test(operator)) refuse(`the redirection ${operator}`, "use <, >, >>, 2> or &>");
  if (earlierCount > 0) refuse("two redirections on one command", "for both output streams, write `&> file`");
}

/** The shell's own commands wait forever for the end of some pipes. */
function checkPipe(tokens: Token[], index: number): void {
  const [source, reader] = [tokens[index - 1], tokens[index + 1]?.value ?? ""];
  const hasBothStreams = tokens[index]!.value === "|&" || source?.kind === "redirect";
  if (!/^(?:cat|head|xargs)$/.test(reader) || (!hasBothStreams && source?.kind !== "operator")) return;
  refuse(`a pipe to ${reader} from ( ) or with stderr`, "write to a file first");
}

/** With a flag that it lacks, `set` goes on without the others, and `echo` prints the flag. */
function checkBuiltIn([name, ...words]: Token[]): void {
  const flags = words.map(({ value }) => value).join(" ");
  if (name!.value === "set" && !/^(?:[-+](?:e|o (?:errexit|pipefail))(?: |$))+$/.test(flags)) {
    refuse("this form of `set`", "write `set -e` or `set -e -o pipefail`");
  }
  if (name!.value === "echo" && /^-[neE]+(?: |$)/.test(flags)) refuse("flags for `echo`", USE_A_PROGRAM);
}

function checkTokens(tokens: Token[], outline: string): void {
  let redirects = 0;
  tokens.forEach((token, index) => {
    const [previous, next] = [tokens[index - 1], tokens[index + 1]];
    const written = outline.slice(token.start, token.end);
    const isBefore = (pattern: RegExp) => next?.kind === "operator" && pattern.test(next.value);
    if (token.kind === "redirect") {
      if (!/^(?:\d*[<>]|&>)/.test(written)) return;
      if (!previous || previous.kind === "operator" && previous.value !== ")") {
        refuse("a redirection before a command", "put it at the end of a command, as in `true > file`");
      }
      checkRedirect(written, redirects, next);
      redirects++;
    } else if (token.kind === "operator") {
      redirects = 0;
      if (/^\|&?$/.test(written)) checkPipe(tokens, index);
    } else if (redirects > 0) {
      refuse("words after a redirection", "put the redirection at the end of its command");
    } else if ((!previous || previous.kind === "operator") && Object.hasOwn(WORDS, written)) {
      refuse(`\`${written}\``, WORDS[written]!);
    } else if (isBefore(/^\($/) && written !== "!") refuse("functions or arrays", USE_A_PROGRAM);
  });
}

/** Lists the words with a `**` outside quotes that is only part of a name. The shell does not expand such a word. */
export function findLiteralGlobs(text: Text): string[] {
  const outline = outlineOf(text);
  const { tokens, substitutions } = lex(text, "portable");
  return [tokens, ...substitutions].flat().filter(({ kind, start, end }) => {
    const bare = outline.slice(start, end).replace(
      /'[^']*'|"(?:\\.|[^"\\])*"|\\.|\$\(.*\)/gs,
      (quoted) => /\/["']$/.test(quoted) ? "/" : "x",
    );
    return kind === "word" && !/^\w+=/.test(bare) && /[^/]\*\*|\*\*[^/]/.test(bare);
  }).map(({ shown }) => shown);
}

export function checkPortableSyntax(text: Text): void {
  const outline = outlineOf(text);
  const { tokens, substitutions, specials, commands } = lex(text, "portable");
  for (const each of [tokens, ...substitutions]) checkTokens(each, outline);
  commands.forEach(checkBuiltIn);
  for (const { start, quoted } of specials) {
    const found = SPECIALS.find(({ pattern, only }) =>
      only !== (quoted ? "bare" : "quoted") && pattern.test(outline.slice(start, start + 16))
    );
    if (found) refuse(found.what, found.hint);
  }
}
