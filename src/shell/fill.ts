// Turns the marks in a command into text that the shell reads as literal values.

import { fail } from "../base/errors.ts";
import { endsHeredoc, lex, type Slot } from "./lexer.ts";
import { hasMarks, mapMarks, type Mark, mark, marksIn, type Place } from "./placeholders.ts";
import { alwaysQuote, type Dialect, escapeDouble, escapeSingle, isPlainWord, quote } from "./quoting.ts";

const USE_A_VARIABLE = "pass it in the environment: declare the argument as `$name`, or set it under `env`";

/** A longer value is not cut short, since the start of a secret could not be recognised and hidden. */
const LONGEST_SHOWN = 80;

function refuse(value: Mark, where: string): never {
  const what = value.late
    ? `{{ ${value.late} }}`
    : value.words && !value.secret && value.words.join(" ").length <= LONGEST_SHOWN
    ? JSON.stringify(value.words.join(" "))
    : "this value";
  fail(`${what} cannot be kept literal ${where}`, { hint: USE_A_VARIABLE });
}

function atPlace(words: string[], place: Place, dialect: Dialect): string {
  if (place === "bare") return words.map((word) => alwaysQuote(word, dialect)).join(" ");
  return (place === "single" ? escapeSingle : escapeDouble)(words.join(" "), dialect);
}

/** Whether a plain value could join its neighbours into a keyword, an expansion or a file descriptor. */
function mayJoin(text: string, { word }: Slot): boolean {
  if (!word || word.first || /[<>]/.test(text[word.token.end] ?? "")) return true;
  return /[$~{[]/.test(mapMarks(text.slice(word.token.start, word.token.end), () => ""));
}

/** What must stand between `"$NAME` and a value, so that the value does not lengthen the name. */
function separator(before: string, slot: Slot, dialect: Dialect): string {
  if (slot.context === "single" || !/\$[\w:]*$/.test(before.slice(-256))) return "";
  if (slot.context === "double") return dialect === "powershell" ? "$()" : '""';
  return slot.heredoc?.expands ? "$()" : "";
}

function render(text: string, slot: Slot, { dialect, lenient }: FillOptions): string {
  const value = marksIn(text.slice(slot.start, slot.end))[0]!;
  const { context, heredoc } = slot;
  if (context === "comment") return "...";
  const hasPlace = context === "bare" || context === "double" || context === "single";
  const where = context === "heredoc"
    ? "in a heredoc"
    : context === "arithmetic"
    ? "in arithmetic, unless it is a whole number"
    : "inside backticks, ${...} or $'...', or after a backslash";
  if (!value.words) {
    if (!hasPlace && !value.closed && !lenient) refuse(value, where);
    return mark({ ...value, place: hasPlace ? context : "raw" });
  }
  const joined = value.words.join(" ");
  if (context === "bare" && !mayJoin(text, slot)) {
    return value.words.map((word) => quote(word, dialect)).join(" ");
  }
  if (hasPlace) return atPlace(value.words, context, dialect);
  if (context === "heredoc") return heredoc!.expands ? joined.replace(/[$`\\]/g, "\\$&") : joined;
  return (context === "arithmetic" ? /^-?\d+$/.test(joined) : isPlainWord(joined))
    ? joined
    : refuse(value, where);
}

export interface FillOptions {
  dialect: Dialect;
  /** For text that is only looked at: a late mark may stand anywhere. */
  lenient?: boolean;
}

/** Fills in the known values. Late marks stay, and learn their place. */
export function fill(text: string, options: FillOptions): string {
  if (!hasMarks(text)) return text;
  const { slots, unfinished } = lex(text, options.dialect);
  if (unfinished) fail("the command leaves a quote or a bracket open, so values cannot be put in it safely");
  let filled = "";
  let done = 0;
  const inHeredocs: { slot: Slot; start: number; end: number }[] = [];
  for (const slot of slots) {
    filled += text.slice(done, slot.start);
    filled += separator(filled, slot, options.dialect);
    const start = filled.length;
    filled += render(text, slot, options);
    if (slot.heredoc) inHeredocs.push({ slot, start, end: filled.length });
    done = slot.end;
  }
  filled += text.slice(done);
  for (const { slot, start, end } of inHeredocs) {
    const lines = filled.slice(filled.lastIndexOf("\n", start - 1) + 1, `${filled}\n`.indexOf("\n", end))
      .split("\n");
    const heredoc = slot.heredoc!;
    if (lines.some((line) => endsHeredoc(line, heredoc))) refuse({}, "in a heredoc, which it would end");
    if (heredoc.stripsTabs && /(?:^|\n)\t/.test(filled.slice(start, end))) {
      refuse({}, "after <<-, which drops tabs");
    }
  }
  return filled;
}

/** Fills in a value that became known after the command was built. */
export function fillLate(text: string, dialect: Dialect, valueOf: (name: string) => string[]): string {
  return mapMarks(text, (each) => {
    if (each.place === "raw") refuse(each, "at this place");
    return atPlace(valueOf(each.late!), each.place!, dialect);
  });
}

/** For a language that vr cannot quote for: only a number, a boolean or a plain choice of the author's goes in. */
export function fillForeign(text: string): string {
  return mapMarks(text, (each) => {
    if (!each.closed || each.words?.some((word) => !isPlainWord(word))) {
      refuse(each, "in this runner's language: only a number, a boolean or a choice can, not free text");
    }
    return each.words?.join(" ") ?? mark({ ...each, place: "raw" });
  });
}
