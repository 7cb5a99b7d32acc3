// Replaces the placeholders in a command with text that the shell reads as literal values.

import { fail } from "../base/errors.ts";
import { endsHeredoc, lex, type Slot } from "./lexer.ts";
import {
  concatText,
  isPlain,
  mapText,
  outlineOf,
  type Placeholder,
  placeholder,
  type QuoteContext,
  renderText,
  type Text,
} from "./placeholders.ts";
import { alwaysQuote, type Dialect, escapeDouble, escapeSingle, isPlainWord, quote } from "./quoting.ts";

const USE_A_VARIABLE = "pass it in the environment: declare the argument as `$name`, or set it under `env`";

/**
 * An error message leaves out a longer value. It does not truncate it, because vr could not recognise and hide only the
 * start of a secret.
 */
const MAX_SHOWN_LENGTH = 80;

function failToEscape({ unresolved, words, isSecret }: Placeholder, where: string): never {
  const value = words?.join(" ");
  const canShow = value !== undefined && !isSecret && value.length <= MAX_SHOWN_LENGTH;
  const shownValue = canShow ? JSON.stringify(value) : "this value";
  const what = unresolved ? `{{ ${unresolved} }}` : shownValue;
  fail(`${what} cannot be kept literal ${where}`, { hint: USE_A_VARIABLE });
}

function escapeFor(words: string[], context: QuoteContext, dialect: Dialect): string {
  if (context === "bare") return words.map((word) => alwaysQuote(word, dialect)).join(" ");
  return (context === "single" ? escapeSingle : escapeDouble)(words.join(" "), dialect);
}

/** Whether an unquoted value could combine with adjacent text into a keyword, an expansion or a file descriptor. */
function mayJoinAdjacentText(outline: string, { word }: Slot): boolean {
  if (!word || word.isFirstWord || /[<>]/.test(outline[word.token.end] ?? "")) return true;
  return /[$~{[]/.test(outline.slice(word.token.start, word.token.end));
}

/** Returns the separator to put between `"$NAME` and a value, so that the value does not become part of the name. */
function separatorAfter(before: string, slot: Slot, dialect: Dialect): string {
  if (slot.context === "single" || !/\$[\w:]*$/.test(before.slice(-256))) return "";
  if (slot.context === "double") return dialect === "powershell" ? "$()" : '""';
  return slot.heredoc?.expands ? "$()" : "";
}

type Surroundings = { before: string; escaped: string; next?: string };

/** On Windows, a program reads `""` and `\"` as a quote that is text. So neither may form at the edge of a value. */
function separatorForCmd(value: Placeholder, slot: Slot, { before, escaped, next }: Surroundings): string {
  const joinsQuotes = slot.context === "bare" && escaped.startsWith('"') &&
    (before.endsWith('"') || next === '"');
  const isCutAtBackslash = slot.context === "double" && escaped.endsWith("\\") && next !== '"';
  if (joinsQuotes || isCutAtBackslash) failToEscape(value, "at this place under cmd");
  return escaped.startsWith('"') ? /\\*$/.exec(before.slice(-256))![0] : "";
}

interface FillOptions {
  dialect: Dialect;
  /** Allows an unresolved placeholder in any position. Use it for text that is only inspected and never run. */
  lenient?: boolean;
}

const UNQUOTABLE_CONTEXTS = {
  heredoc: "in a heredoc",
  arithmetic: "in arithmetic, unless it is a whole number",
  opaque: "inside backticks, ${...} or $'...', or after a backslash",
};

function fillSlot(value: Placeholder, slot: Slot, outline: string, { dialect, lenient }: FillOptions): Text {
  const { context, heredoc } = slot;
  const { words } = value;
  if (context === "comment") return "...";
  if (context === "bare" || context === "double" || context === "single") {
    if (!words) return placeholder({ ...value, quoteContext: context });
    if (context === "bare" && !mayJoinAdjacentText(outline, slot)) {
      return words.map((word) => quote(word, dialect)).join(" ");
    }
    return escapeFor(words, context, dialect);
  }
  if (!words) {
    if (!value.isRestricted && !lenient) failToEscape(value, UNQUOTABLE_CONTEXTS[context]);
    return placeholder({ ...value, quoteContext: "raw" });
  }
  const joined = words.join(" ");
  if (context === "heredoc") return heredoc!.expands ? joined.replace(/[$`\\]/g, "\\$&") : joined;
  const isSafe = context === "arithmetic" ? /^-?\d+$/.test(joined) : isPlainWord(joined);
  return isSafe ? joined : failToEscape(value, UNQUOTABLE_CONTEXTS[context]);
}

/** `start` and `end` are the offsets of the value in the filled command. */
function checkHeredocValue(filled: string, { heredoc, start, end }: Slot): void {
  const firstLineStart = filled.lastIndexOf("\n", start - 1) + 1;
  const lastLineEnd = `${filled}\n`.indexOf("\n", end);
  const lines = filled.slice(firstLineStart, lastLineEnd).split("\n");
  if (lines.some((line) => endsHeredoc(line, heredoc!))) failToEscape({}, "in a heredoc, which it would end");
  if (heredoc!.stripsTabs && /(?:^|\n)\t/.test(filled.slice(start, end))) {
    failToEscape({}, "after <<-, which drops tabs");
  }
}

/** Escapes and inserts the known values. An unresolved placeholder stays, and gets its `quoteContext`. */
export function fill(text: Text, options: FillOptions): Text {
  if (isPlain(text)) return text;
  const { slots, unfinished } = lex(text, options.dialect);
  if (unfinished) fail("the command leaves a quote or a bracket open, so values cannot be put in it safely");
  const slotsByOffset = new Map(slots.map((slot) => [slot.start, slot]));
  const valuesInHeredocs: Slot[] = [];
  const outline = outlineOf(text);
  let written = "";
  const filled = mapText(text, (value, offset) => {
    const slot = slotsByOffset.get(offset) ?? failToEscape(value, "in the line that ends a heredoc");
    const replacement = fillSlot(value, slot, outline, options);
    const escaped = outlineOf(replacement);
    const separator = options.dialect === "cmd"
      ? separatorForCmd(value, slot, { before: written, escaped, next: outline[slot.end] })
      : separatorAfter(written, slot, options.dialect);
    const start = written.length + separator.length;
    written += separator + escaped;
    if (slot.heredoc) valuesInHeredocs.push({ ...slot, start, end: written.length });
    return concatText(separator, replacement);
  }, (part) => {
    written += part;
    return part;
  });
  for (const slot of valuesInHeredocs) checkHeredocValue(written, slot);
  return filled;
}

/** Escapes and inserts the values that became known after the command was built. */
export function fillUnresolved(text: Text, dialect: Dialect, valueOf: (name: string) => string[]): string {
  return renderText(text, (each) => {
    if (each.quoteContext === "raw") failToEscape(each, "at this place");
    return escapeFor(valueOf(each.unresolved!), each.quoteContext!, dialect);
  });
}

/** vr cannot escape text for an interpreter such as Python, so it inserts only a number, a boolean or a plain choice. */
export function fillForInterpreter(text: Text): Text {
  return mapText(text, (each) => {
    if (!each.isRestricted || each.words?.some((word) => !isPlainWord(word))) {
      failToEscape(
        each,
        "in this runner's language: only a number, a boolean or a choice can, not free text",
      );
    }
    return each.words?.join(" ") ?? placeholder({ ...each, quoteContext: "raw" });
  });
}
