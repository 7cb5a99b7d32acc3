// Parses env files. vr does not use `util.parseEnv` or dotenv, because they cut the value `a#b` to `a`. That would
// change the meaning of existing files.

import { type Diagnostic, error, type Source, type Span, VrError } from "../../base/errors.ts";
import { MAX_DEPTH, MAX_FILE_BYTES } from "../../base/limits.ts";
import { concatText, joinText, outlineOf, type Text } from "../../shell/placeholders.ts";

/** Returns the value of `${name}`, or of `${name:-fallback}`. */
export type Lookup<Value extends Text = string> = (name: string, fallback?: Value) => Value;

const WHITESPACE = /\s*/y;
const NAME = /(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=[^\S\n]*/y;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", $: "$" };
const UNQUOTED = /\$\{(?<name>[A-Za-z_]\w*)(?<ending>\}|:-)|\}/g;
const IN_QUOTES = new RegExp(`\\\\(?<escaped>[^])|${UNQUOTED.source}`, "g");
/** Matches `$NAME`, and `${NAME` before any operator of a shell other than `:-`. */
const UNEXPANDED = /(?<!\\)\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(:?[+?=]|-|[#%/^,]|:(?!-)))/g;
const MAX_ERRORS = 20;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function expand(text: string, escapes: boolean, lookup: Lookup<Text>): Text {
  // Each `${NAME:-` that is not closed yet has an item here, with the value before it.
  const open: { before: Text; name: string; opener: string }[] = [];
  let value: Text = "";
  const add = (part: Text) => {
    value = typeof value === "string" && typeof part === "string" ? value + part : concatText(value, part);
  };
  let done = 0;
  for (const found of text.matchAll(escapes ? IN_QUOTES : UNQUOTED)) {
    const { escaped, name, ending } = found.groups!;
    const whole = found[0];
    add(text.slice(done, found.index));
    done = found.index + whole.length;
    if (escaped !== undefined) add(ESCAPES[escaped] ?? whole);
    else if (ending === "}") add(lookup(name!));
    else if (ending && open.length < MAX_DEPTH) {
      open.push({ before: value, name: name!, opener: whole });
      value = "";
    } else if (!ending && open.length > 0) {
      const { before, name } = open.pop()!;
      const replacement = lookup(name, value);
      value = before;
      add(replacement);
    } else add(whole);
    if (outlineOf(value).length > MAX_FILE_BYTES) break;
  }
  return joinText([...open.flatMap(({ before, opener }) => [before, opener]), value, text.slice(done)]);
}

function findClosingQuote(text: string, start: number): number {
  const quote = text[start];
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === quote) return at;
    if (text[at] === "\\" && quote === '"') at++;
  }
  return -1;
}

/** A value may also start with a backtick that is only text, as a password can. */
function isInBackticks(text: string, start: number): boolean {
  return matchAt(/`[^`]*`[^\S\n]*(?:#|\n|$)/y, text, start) !== null;
}

/** The span shows the position but not the text of the line, because the line may hold a secret. */
function redactedSpan({ path, text }: Source, start: number): Span {
  return { source: { path, text: text.slice(0, start).replace(/[^\n]/g, " ") }, start, end: start };
}

/** Receives each reference that stays literal, where `${NAME}` would be expanded. `$NAME` has no operator. */
export type UnexpandedListener = (name: string, operator: string | undefined, locate: () => Span) => void;

/** Adds a file's variables to `values`. `inherited` looks up the names that no env file has set. */
export function parseEnvFile(
  source: Source,
  values: Map<string, Text>,
  { inherited, onUnexpanded }: { inherited: Lookup<Text>; onUnexpanded?: UnexpandedListener },
): void {
  const { text } = source;
  const errors: Diagnostic[] = [];
  const lookup: Lookup<Text> = (name, fallback) =>
    values.has(name) ? values.get(name) || (fallback ?? "") : inherited(name, fallback);
  const lineEnd = (from: number) => from + matchAt(/[^\n]*/y, text, from)![0].length;
  const addError = (start: number, message: string, hint: string) => {
    errors.push(error(message, { at: redactedSpan(source, start), hint }));
  };
  const expandAt = (start: number, written: string, escapes: boolean) => {
    for (
      const { 1: bare, 2: braced, 3: operator, index } of onUnexpanded ? written.matchAll(UNEXPANDED) : []
    ) {
      onUnexpanded!(bare ?? braced!, operator, () => redactedSpan(source, start + index));
    }
    return expand(written, escapes, lookup);
  };
  const skipWhitespace = (from: number) => from + matchAt(WHITESPACE, text, from)![0].length;
  for (let at = skipWhitespace(0); at < text.length; at = skipWhitespace(at)) {
    if (errors.length >= MAX_ERRORS) break;
    const [assignment, name] = matchAt(NAME, text, at) ?? [];
    if (!assignment || !name) {
      const setsNothing = /^#|^(?:export\s+)?[A-Za-z_]\w*\s*$/.test(text.slice(at, lineEnd(at)));
      if (!setsNothing) {
        addError(at, "expected NAME=value", "start a comment with #, and quote a value of several lines");
      }
      at = lineEnd(at);
      continue;
    }
    const start = at + assignment.length;
    const isQuoted = text[start] === '"' || text[start] === "'" || isInBackticks(text, start);
    const close = isQuoted ? findClosingQuote(text, start) : -1;
    at = lineEnd(Math.max(start, close));
    let value: Text = "";
    if (!isQuoted) {
      // The slice starts one character early, so that the space in `A= # note` is seen and starts a comment.
      const line = text.slice(start - 1, at);
      value = expandAt(start, line.slice(1, Math.max(1, `${line} #`.search(/\s#/))).trimEnd(), false);
    } else if (close === -1) {
      addError(start, `the quote in the value of ${name} is never closed`, `add the closing ${text[start]}`);
    } else if (!/^\s*(?:#|$)/.test(text.slice(close + 1, at))) {
      addError(close + 1, `text follows the quoted value of ${name}`, "put quotes around the whole value");
    } else {
      const inner = text.slice(start + 1, close);
      value = text[start] === "'" ? inner : expandAt(start + 1, inner, text[start] === '"');
    }
    if (outlineOf(value).length <= MAX_FILE_BYTES) values.set(name, value);
    else addError(start, `${name} grows past the limit of 16 MiB`, "look for a value that repeats others");
  }
  if (errors.length > 0) throw new VrError(errors);
}
