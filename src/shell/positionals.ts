// cmd and the portable shell have no positional parameters, so vr puts the arguments in place of `$1` and `$@`.

import { lex } from "./lexer.ts";
import { asLiteral, concatText, joinText, outlineOf, sliceText, type Text } from "./placeholders.ts";
import type { Dialect } from "./quoting.ts";

export function lacksPositionals(dialect: Dialect): boolean {
  return dialect === "cmd" || dialect === "portable";
}

/** Each argument stays one word, with or without quotes around its `$1`. */
export function inlinePositionals(text: Text, params: Text[], dialect: Dialect): Text {
  const outline = outlineOf(text);
  if (!outline.includes("$")) return text;
  const words = params.map((word) => asLiteral(word));
  for (const { name, start, end, quoted } of lex(text, dialect).expansions.toReversed()) {
    if (!/^[1-9@*]$/.test(name) || outline[start + 1] === "{") continue;
    const all = joinText(words, quoted && name === "@" ? '" "' : " ");
    const value = name === "@" || name === "*" ? all : words[Number(name) - 1] ?? "";
    // With no arguments, `"$@"` is no word at all.
    const isDropped = name === "@" && words.length === 0 && quoted &&
      /(?:^|\s)"$/.test(outline.slice(0, start)) && /^"(?:$|[\s;&|)])/.test(outline.slice(end));
    const margin = isDropped ? 1 : 0;
    text = concatText(sliceText(text, 0, start - margin), value, sliceText(text, end + margin));
  }
  return text;
}
