// Reads just enough shell syntax to know where words end, what is quoted, and which variables are used.

import { fail } from "../base/errors.ts";
import { MAX_DEPTH } from "../base/limits.ts";
import {
  editOutline,
  isPlain,
  outlineOf,
  PLACEHOLDER,
  showText,
  sliceText,
  type Text,
} from "./placeholders.ts";
import type { Dialect } from "./quoting.ts";

export interface Range {
  start: number;
  end: number;
}

export interface Token extends Range {
  kind: "word" | "operator" | "redirect";
  /** The outline of the token (see `outlineOf`), without its quotes and escapes. */
  value: string;
  /** Like `value`, but with the values of its placeholders filled in, as `showText` does. */
  shown: string;
}

/**
 * The shell syntax around a placeholder. `opaque` means inside backticks, `${...}` or `$'...'`, or after a backslash.
 * No single way of escaping is safe in those places.
 */
type Context = "bare" | "double" | "single" | "heredoc" | "comment" | "arithmetic" | "opaque";

/** The position of a placeholder in a command, and the shell syntax around it. */
export interface Slot extends Range {
  context: Context;
  /** For an unquoted placeholder, the word that contains it. */
  word?: { token: Token; isFirstWord: boolean };
  heredoc?: Heredoc;
}

interface Heredoc {
  delimiter: string;
  expands: boolean;
  stripsTabs: boolean;
}

interface Expansion extends Range {
  name: string;
  quoted: boolean;
}

interface Lexed {
  /** The outermost tokens. */
  tokens: Token[];
  /** The tokens of each command substitution. */
  substitutions: Token[][];
  /** The offset of each `$` and each escape character that the shell acts on. */
  specials: { start: number; quoted: boolean }[];
  /** The words of each simple command, including the commands in command substitutions. */
  commands: Token[][];
  expansions: Expansion[];
  slots: Slot[];
  /** Whether a quote or a bracket is left open. */
  unfinished: boolean;
}

const OPERATOR = /&&|\|\||;;&?|;&|\|&|[;&|()\n]/y;
const REDIRECT = /\d*(?:<<<|<<-?|>>|[<>]&|<>|>\||[<>])|&>>?/y;
const PARAMETER = /\$(?:\{[#!]?([A-Za-z_]\w*|\d+|[@*])|(?:env:)?([A-Za-z_]\w*|[\d@*]))/y;
const SUBSCRIPT_WITH_PLACEHOLDER = new RegExp(`\\[[\\w.+-]*${PLACEHOLDER}`, "y");
const ESCAPES: Record<Dialect, string> = { sh: "\\", fish: "\\", powershell: "`", cmd: "^", portable: "\\" };

/** After one of these reserved words, the next word is still a command name. */
const COMMAND_PREFIX_WORDS = new Set("if then elif else while until do ! { time".split(" "));
export const ASSIGNMENT = /^[A-Za-z_]\w*\+?=/;

class Lexer {
  readonly result: Lexed = {
    tokens: [],
    substitutions: [],
    specials: [],
    commands: [],
    expansions: [],
    slots: [],
    unfinished: false,
  };
  readonly #source: Text;
  readonly #text: string;
  readonly #dialect: Dialect;
  #offset = 0;
  #depth = 0;
  #pendingHeredocs: Heredoc[] = [];
  /** If set, every placeholder gets this context, whatever quotes are nested around it. */
  #forcedContext?: Context;

  constructor(source: Text, dialect: Dialect) {
    this.#source = source;
    this.#text = outlineOf(source);
    this.#dialect = dialect;
    this.result.tokens = this.#readCommands();
  }

  get #char(): string | undefined {
    return this.#text[this.#offset];
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#offset;
    return pattern.exec(this.#text);
  }

  #takeToken(kind: Token["kind"], value: string): Token {
    const start = this.#offset;
    this.#offset += value.length;
    return { kind, value, shown: value, start, end: this.#offset };
  }

  #readNested<T>(action: () => T, forcedContext?: Context): T {
    this.#depth++;
    if (this.#depth > MAX_DEPTH) fail(`the command is nested deeper than the limit of ${MAX_DEPTH} levels`);
    const outer = this.#forcedContext;
    this.#forcedContext ??= forcedContext;
    const result = action();
    this.#forcedContext = outer;
    this.#depth--;
    return result;
  }

  /** Reads commands until the end of the text, or until it has consumed `closer`. */
  #readCommands(closer?: ")"): Token[] {
    const tokens: Token[] = [];
    let words: Token[] = [];
    // This stack says what a `)` would close: a subshell, or a pattern of `case`.
    const open: string[] = [];
    while (this.#char !== undefined) {
      const isFishSubstitution = this.#dialect === "fish" && this.#char === "(";
      const redirect = this.#match(REDIRECT)?.[0];
      const operator = isFishSubstitution ? undefined : this.#match(OPERATOR)?.[0];
      if (this.#char === " " || this.#char === "\t") this.#offset++;
      else if (this.#text.startsWith(`${ESCAPES[this.#dialect]}\n`, this.#offset)) this.#offset += 2;
      else if (this.#char === "#" && this.#dialect !== "cmd") this.#readUntil("\n", "comment");
      else if (redirect) tokens.push(...this.#readRedirect(redirect));
      else if (this.#isArithmetic()) tokens.push(this.#readArithmetic());
      else if (operator) {
        tokens.push(this.#takeToken("operator", operator));
        words = [];
        if (operator === "\n") this.#readHeredocBodies();
        else if (operator === "(") open.push("(");
        else if (operator === ")" && open.at(-1) === "(") open.pop();
        else if (operator === closer && open.length === 0) return tokens;
      } else {
        const word = this.#readWord(words.length === 0);
        const written = this.#text.slice(word.start, word.end);
        tokens.push(word);
        if (words.length > 0) words.push(word);
        else if (written === "esac" && open.at(-1) === "case") open.pop();
        else if (!COMMAND_PREFIX_WORDS.has(written) && !ASSIGNMENT.test(written)) {
          if (written === "case" && this.#dialect === "sh") open.push("case");
          words = [word];
          this.result.commands.push(words);
        }
      }
    }
    if (closer) this.result.unfinished = true;
    return tokens;
  }

  #readRedirect(operator: string): Token[] {
    const token = this.#takeToken("redirect", operator);
    while (this.#char === " " || this.#char === "\t") this.#offset++;
    if (this.#char === undefined || this.#match(OPERATOR)) return [token];
    const isHeredoc = /^\d*<<-?$/.test(operator) && this.#dialect === "sh";
    const target = this.#readNested(() => this.#readWord(false), isHeredoc ? "opaque" : undefined);
    if (isHeredoc) {
      const expands = !/["'\\]/.test(this.#text.slice(target.start, target.end));
      this.#pendingHeredocs.push({ delimiter: target.value, expands, stripsTabs: operator.endsWith("-") });
    }
    return [token, { ...target, kind: "redirect" }];
  }

  #readHeredocBodies(): void {
    for (const heredoc of this.#pendingHeredocs.splice(0)) {
      while (this.#char !== undefined) {
        const line = this.#match(/[^\n]*\n?/y)![0];
        if (endsHeredoc(line.replace(/\n$/, ""), heredoc)) {
          this.#offset += line.length;
          break;
        }
        while (this.#char !== undefined && this.#char !== "\n") {
          if (this.#char === PLACEHOLDER) this.#readPlaceholder("heredoc", { heredoc });
          else if (heredoc.expands) this.#readExpandable("double");
          else this.#offset++;
        }
        this.#offset++;
      }
    }
  }

  #readPlaceholder(context: Context, more: Partial<Slot> = {}): string {
    const start = this.#offset++;
    this.result.slots.push({ start, end: this.#offset, context: this.#forcedContext ?? context, ...more });
    return PLACEHOLDER;
  }

  /** Reads text in which nothing is expanded, and records its placeholders. It stops before `closer`. */
  #readUntil(closer: string, context: Context, escapes = false): string {
    let value = "";
    while (this.#char !== undefined && this.#char !== closer) {
      if (this.#char === PLACEHOLDER) value += this.#readPlaceholder(context);
      else if (escapes && this.#char === "\\") value += this.#readEscape(/['\\]/);
      else value += this.#text[this.#offset++];
    }
    return value;
  }

  #readCloser(): void {
    if (this.#char === undefined) this.result.unfinished = true;
    else this.#offset++;
  }

  #readEscape(escapable: RegExp): string {
    const escape = this.#text[this.#offset++]!;
    if (this.#char === PLACEHOLDER) return escape + this.#readPlaceholder("opaque");
    if (this.#char === undefined || !escapable.test(this.#char)) return escape;
    const char = this.#text[this.#offset++]!;
    return char === "\n" ? "" : char;
  }

  #readWord(isFirstWord: boolean): Token {
    const token = this.#takeToken("word", "");
    while (this.#char !== undefined) {
      const char = this.#char;
      const start = this.#offset;
      if (char === "(" && this.#dialect === "fish") token.value += this.#readSubstitution(1);
      else if (/[ \t\n;&|()<>]/.test(char)) break;
      else if (char === PLACEHOLDER) {
        token.value += this.#readPlaceholder("bare", { word: { token, isFirstWord } });
      } else if (
        char === "[" && isFirstWord && this.#dialect === "sh" && /^[A-Za-z_]\w*$/.test(token.value)
      ) {
        // bash evaluates an array subscript as arithmetic, even if it is quoted.
        token.value += this.#readUntil("]", "arithmetic");
      } else token.value += this.#readQuoted() ?? this.#readExpandable("bare");
      if (this.#offset === start) this.#offset++;
    }
    token.end = this.#offset;
    token.shown = isPlain(this.#source) || !token.value.includes(PLACEHOLDER)
      ? token.value
      : showText(editOutline(sliceText(this.#source, token.start, token.end), () => token.value));
    return token;
  }

  #readQuoted(): string | undefined {
    const quote = this.#char;
    if (quote !== '"' && (quote !== "'" || this.#dialect === "cmd")) return undefined;
    this.#offset++;
    let value = quote === "'" ? this.#readUntil("'", "single", this.#dialect === "fish") : "";
    while (this.#char !== undefined && this.#char !== quote) value += this.#readExpandable("double");
    this.#readCloser();
    return value;
  }

  /** Reads one character, escape sequence, placeholder or expansion. */
  #readExpandable(context: "bare" | "double"): string {
    const char = this.#char!;
    const start = this.#offset;
    const dialect = this.#dialect;
    if (char === PLACEHOLDER) return this.#readPlaceholder(context);
    if (char === "$" || char === ESCAPES[dialect]) {
      this.result.specials.push({ start, quoted: context === "double" });
    }
    if (char === ESCAPES[dialect] && !(dialect === "cmd" && context === "double")) {
      return this.#readEscape(context === "bare" || dialect === "powershell" ? /[^]/ : /["$`\\\n]/);
    }
    // cmd has no `$`, but vr itself fills in `$1` and `$@` for it.
    if (char === "$" && (dialect !== "cmd" || this.#match(/\$[1-9@*]/y))) this.#readDollar(context);
    else if (char === "`" && (dialect === "sh" || dialect === "portable")) {
      this.#readEnclosed(1, "`", "opaque");
    } else this.#offset++;
    return this.#text.slice(start, this.#offset);
  }

  #readDollar(context: "bare" | "double"): void {
    const parameter = this.#match(PARAMETER);
    const start = this.#offset;
    const next = this.#text[start + 1];
    if (next === "{") this.#readEnclosed(2, "}", "opaque", context);
    else if (next === "[" && this.#dialect === "sh") this.#readEnclosed(2, "]", "arithmetic");
    else if (next === "(" && !this.#isArithmetic(1)) this.#readSubstitution(2);
    else {
      this.#offset += parameter?.[0].length ?? 1;
      if (next === "(") this.#readArithmetic();
      else if (next === PLACEHOLDER) this.#readPlaceholder("opaque");
      else if (parameter && this.#char === "[") {
        // zsh and fish read `$name[...]` as an index.
        if (this.#match(SUBSCRIPT_WITH_PLACEHOLDER)) this.#readUntil("]", "opaque");
      } else if (next === "'" && context === "bare" && this.#dialect === "sh") {
        this.#offset++;
        this.#readUntil("'", "opaque", true);
        this.#readCloser();
      }
    }
    const name = parameter?.[1] ?? parameter?.[2];
    if (name) this.result.expansions.push({ name, start, end: this.#offset, quoted: context === "double" });
  }

  #readEnclosed(
    openerLength: number,
    closer: string,
    forcedContext: Context,
    context: "bare" | "double" = "bare",
  ): void {
    this.#offset += openerLength;
    this.#readNested(() => {
      while (this.#char !== undefined && this.#char !== closer) {
        const isQuote = this.#char === '"' || (this.#char === "'" && context === "bare");
        if (isQuote) this.#readQuoted();
        else this.#readExpandable("bare");
      }
    }, forcedContext);
    this.#readCloser();
  }

  #readSubstitution(openerLength: number): string {
    const start = this.#offset;
    this.#offset += openerLength;
    this.#readNested(() => this.result.substitutions.push(this.#readCommands(")")));
    return this.#text.slice(start, this.#offset);
  }

  /** Returns the offset of the `)` that matches the `(` at `start`, or the length of the text if there is none. */
  #findClosingParenthesis(start: number): number {
    let depth = 0;
    for (let at = start; at < this.#text.length; at++) {
      const char = this.#text[at];
      if (char === "(") depth++;
      if (char === ")") depth--;
      if (depth === 0) return at;
    }
    return this.#text.length;
  }

  /** Only `((...))` is arithmetic. `((a) | b)` is two nested subshells. */
  #isArithmetic(ahead = 0): boolean {
    const start = this.#offset + ahead;
    if (this.#dialect !== "sh" || !this.#text.startsWith("((", start)) return false;
    return this.#text[this.#findClosingParenthesis(start + 1) + 1] === ")";
  }

  #readArithmetic(): Token {
    const start = this.#offset;
    const end = this.#findClosingParenthesis(start) + 1;
    this.#readNested(() => {
      while (this.#offset < end) this.#readExpandable("double");
    }, "arithmetic");
    return { kind: "operator", value: "))", shown: "))", start, end: this.#offset };
  }
}

export function endsHeredoc(line: string, { delimiter, stripsTabs }: Heredoc): boolean {
  return (stripsTabs ? line.replace(/^\t+/, "") : line) === delimiter;
}

export function lex(text: Text, dialect: Dialect): Lexed {
  return new Lexer(text, dialect).result;
}
