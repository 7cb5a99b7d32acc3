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
  /** The outline of the token, without its quotes and escapes. */
  value: string;
  /** The same, with the values of its placeholders shown. */
  shown: string;
}

/** `opaque` is inside backticks, `${...}` or `$'...'`, or after a backslash: no one quoting holds there. */
export type Context = "bare" | "double" | "single" | "heredoc" | "comment" | "arithmetic" | "opaque";

/** Where a mark stands. */
export interface Slot extends Range {
  context: Context;
  /** The word that it is a bare part of, and whether that word names the command. */
  word?: { token: Token; first: boolean };
  heredoc?: Heredoc;
}

export interface Heredoc {
  delimiter: string;
  expands: boolean;
  stripsTabs: boolean;
}

export interface Expansion extends Range {
  name: string;
  quoted: boolean;
}

export interface Lexed {
  /** The outermost tokens. */
  tokens: Token[];
  /** The words of each simple command, substitutions included. */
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
const ESCAPES: Record<Dialect, string> = { sh: "\\", fish: "\\", powershell: "`", cmd: "^" };

/** Words after which the next one still names a command. */
const LEADERS = new Set(["if", "then", "elif", "else", "while", "until", "do", "!", "{", "time"]);
export const ASSIGNMENT = /^[A-Za-z_]\w*\+?=/;

class Lexer {
  readonly result: Lexed = { tokens: [], commands: [], expansions: [], slots: [], unfinished: false };
  readonly #source: Text;
  readonly #text: string;
  readonly #dialect: Dialect;
  #at = 0;
  #depth = 0;
  #heredocs: Heredoc[] = [];
  /** Overrides the context of marks, however they are quoted further in. */
  #forced?: Context;

  constructor(source: Text, dialect: Dialect) {
    this.#source = source;
    this.#text = outlineOf(source);
    this.#dialect = dialect;
    this.result.tokens = this.#list();
  }

  get #char(): string | undefined {
    return this.#text[this.#at];
  }

  #match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.#text);
  }

  #take(kind: Token["kind"], value: string): Token {
    const start = this.#at;
    this.#at += value.length;
    return { kind, value, shown: value, start, end: this.#at };
  }

  #nested(action: () => void, forced?: Context): void {
    if (++this.#depth > MAX_DEPTH) fail(`the command is nested deeper than the limit of ${MAX_DEPTH} levels`);
    const outer = this.#forced;
    this.#forced ??= forced;
    action();
    this.#forced = outer;
    this.#depth--;
  }

  /** Reads commands up to the end, or past `closer`. */
  #list(closer?: ")"): Token[] {
    const tokens: Token[] = [];
    let words: Token[] = [];
    // What a `)` would close: a subshell, or a pattern of `case`.
    const open: string[] = [];
    while (this.#char !== undefined) {
      const isFishSubstitution = this.#dialect === "fish" && this.#char === "(";
      const redirect = this.#match(REDIRECT)?.[0];
      const operator = isFishSubstitution ? undefined : this.#match(OPERATOR)?.[0];
      if (this.#char === " " || this.#char === "\t") this.#at++;
      else if (this.#text.startsWith(`${ESCAPES[this.#dialect]}\n`, this.#at)) this.#at += 2;
      else if (this.#char === "#" && this.#dialect !== "cmd") this.#until("\n", "comment");
      else if (redirect) tokens.push(...this.#redirect(redirect));
      else if (this.#isArithmetic()) tokens.push(this.#arithmetic());
      else if (operator) {
        tokens.push(this.#take("operator", operator));
        words = [];
        if (operator === "\n") this.#heredocBodies();
        else if (operator === "(") open.push("(");
        else if (operator === ")" && open.at(-1) === "(") open.pop();
        else if (operator === closer && open.length === 0) return tokens;
      } else {
        const word = this.#word(words.length === 0);
        const written = this.#text.slice(word.start, word.end);
        tokens.push(word);
        if (words.length > 0) words.push(word);
        else if (written === "esac" && open.at(-1) === "case") open.pop();
        else if (!LEADERS.has(written) && !ASSIGNMENT.test(written)) {
          if (written === "case" && this.#dialect === "sh") open.push("case");
          this.result.commands.push(words = [word]);
        }
      }
    }
    if (closer) this.result.unfinished = true;
    return tokens;
  }

  #redirect(operator: string): Token[] {
    const token = this.#take("redirect", operator);
    while (this.#char === " " || this.#char === "\t") this.#at++;
    if (this.#char === undefined || this.#match(OPERATOR)) return [token];
    const isHeredoc = /^\d*<<-?$/.test(operator) && this.#dialect === "sh";
    let target = token;
    this.#nested(() => target = this.#word(false), isHeredoc ? "opaque" : undefined);
    if (isHeredoc) {
      const expands = !/["'\\]/.test(this.#text.slice(target.start, target.end));
      this.#heredocs.push({ delimiter: target.value, expands, stripsTabs: operator.endsWith("-") });
    }
    return [token, { ...target, kind: "redirect" }];
  }

  #heredocBodies(): void {
    for (const heredoc of this.#heredocs.splice(0)) {
      while (this.#char !== undefined) {
        const line = this.#match(/[^\n]*\n?/y)![0];
        if (endsHeredoc(line.replace(/\n$/, ""), heredoc)) {
          this.#at += line.length;
          break;
        }
        while (this.#char !== undefined && this.#char !== "\n") {
          if (this.#char === PLACEHOLDER) this.#slot("heredoc", { heredoc });
          else if (heredoc.expands) this.#expandable("double");
          else this.#at++;
        }
        this.#at++;
      }
    }
  }

  #slot(context: Context, more: Partial<Slot> = {}): string {
    const start = this.#at++;
    this.result.slots.push({ start, end: this.#at, context: this.#forced ?? context, ...more });
    return PLACEHOLDER;
  }

  /** Passes over text in which only marks count, and stops before `closer`. */
  #until(closer: string, context: Context, escapes = false): string {
    let value = "";
    while (this.#char !== undefined && this.#char !== closer) {
      if (this.#char === PLACEHOLDER) value += this.#slot(context);
      else if (escapes && this.#char === "\\") value += this.#escape(/['\\]/);
      else value += this.#text[this.#at++];
    }
    return value;
  }

  #close(): void {
    if (this.#char === undefined) this.result.unfinished = true;
    else this.#at++;
  }

  #escape(escapable: RegExp): string {
    const escape = this.#text[this.#at++]!;
    if (this.#char === PLACEHOLDER) return escape + this.#slot("opaque");
    if (this.#char === undefined || !escapable.test(this.#char)) return escape;
    const char = this.#text[this.#at++]!;
    return char === "\n" ? "" : char;
  }

  #word(first: boolean): Token {
    const token = this.#take("word", "");
    while (this.#char !== undefined) {
      const char = this.#char;
      const start = this.#at;
      if (char === "(" && this.#dialect === "fish") token.value += this.#substitution(1);
      else if (/[ \t\n;&|()<>]/.test(char)) break;
      else if (char === PLACEHOLDER) token.value += this.#slot("bare", { word: { token, first } });
      else if (char === "[" && first && this.#dialect === "sh" && /^[A-Za-z_]\w*$/.test(token.value)) {
        // bash evaluates a subscript, quoted or not.
        token.value += this.#until("]", "arithmetic");
      } else token.value += this.#quoted() ?? this.#expandable("bare");
      if (this.#at === start) this.#at++;
    }
    token.end = this.#at;
    token.shown = isPlain(this.#source) || !token.value.includes(PLACEHOLDER)
      ? token.value
      : showText(editOutline(sliceText(this.#source, token.start, token.end), () => token.value));
    return token;
  }

  #quoted(): string | undefined {
    const quote = this.#char;
    if (quote !== '"' && (quote !== "'" || this.#dialect === "cmd")) return undefined;
    this.#at++;
    let value = quote === "'" ? this.#until("'", "single", this.#dialect === "fish") : "";
    while (this.#char !== undefined && this.#char !== quote) value += this.#expandable("double");
    this.#close();
    return value;
  }

  /** Reads one character, escape, mark or expansion. */
  #expandable(context: "bare" | "double"): string {
    const char = this.#char!;
    const start = this.#at;
    const dialect = this.#dialect;
    if (char === PLACEHOLDER) return this.#slot(context);
    if (char === ESCAPES[dialect] && !(dialect === "cmd" && context === "double")) {
      return this.#escape(context === "bare" || dialect === "powershell" ? /[^]/ : /["$`\\\n]/);
    }
    if (char === "$" && dialect !== "cmd") this.#dollar(context);
    else if (char === "`" && dialect === "sh") this.#enclosed(1, "`", "opaque");
    else this.#at++;
    return this.#text.slice(start, this.#at);
  }

  #dollar(context: "bare" | "double"): void {
    const parameter = this.#match(PARAMETER);
    const start = this.#at;
    const next = this.#text[start + 1];
    if (next === "{") this.#enclosed(2, "}", "opaque", context);
    else if (next === "[" && this.#dialect === "sh") this.#enclosed(2, "]", "arithmetic");
    else if (next === "(" && !this.#isArithmetic(1)) this.#substitution(2);
    else {
      this.#at += parameter?.[0].length ?? 1;
      if (next === "(") this.#arithmetic();
      else if (next === PLACEHOLDER) this.#slot("opaque");
      else if (parameter && this.#char === "[") this.#subscript();
      else if (next === "'" && context === "bare" && this.#dialect === "sh") {
        this.#at++;
        this.#until("'", "opaque", true);
        this.#close();
      }
    }
    const name = parameter?.[1] ?? parameter?.[2];
    if (name) this.result.expansions.push({ name, start, end: this.#at, quoted: context === "double" });
  }

  /** zsh and fish read `$name[...]` as an index. */
  #subscript(): void {
    if (this.#match(SUBSCRIPT_WITH_PLACEHOLDER)) this.#until("]", "opaque");
  }

  #enclosed(opener: number, closer: string, forced: Context, context: "bare" | "double" = "bare"): void {
    this.#at += opener;
    this.#nested(() => {
      while (this.#char !== undefined && this.#char !== closer) {
        const isQuote = this.#char === '"' || (this.#char === "'" && context === "bare");
        if (isQuote) this.#quoted();
        else this.#expandable("bare");
      }
    }, forced);
    this.#close();
  }

  #substitution(opener: number): string {
    const start = this.#at;
    this.#at += opener;
    this.#nested(() => this.#list(")"));
    return this.#text.slice(start, this.#at);
  }

  /** Where the bracket at `start` closes. */
  #closerOf(start: number): number {
    let depth = 0;
    for (let at = start; at < this.#text.length; at++) {
      const char = this.#text[at];
      if (char === "(") depth++;
      else if (char === ")" && --depth === 0) return at;
    }
    return this.#text.length;
  }

  /** `((a) | b)` is two subshells; only `((...))` is arithmetic. */
  #isArithmetic(ahead = 0): boolean {
    const start = this.#at + ahead;
    if (this.#dialect !== "sh" || !this.#text.startsWith("((", start)) return false;
    return this.#text[this.#closerOf(start + 1) + 1] === ")";
  }

  #arithmetic(): Token {
    const start = this.#at;
    const end = this.#closerOf(start) + 1;
    this.#nested(() => {
      while (this.#at < end) this.#expandable("double");
    }, "arithmetic");
    return { kind: "operator", value: "))", shown: "))", start, end: this.#at };
  }
}

export function endsHeredoc(line: string, { delimiter, stripsTabs }: Heredoc): boolean {
  return (stripsTabs ? line.replace(/^\t+/, "") : line) === delimiter;
}

export function lex(text: Text, dialect: Dialect): Lexed {
  return new Lexer(text, dialect).result;
}
