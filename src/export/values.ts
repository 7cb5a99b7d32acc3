// Marked text as sh words. Each late value is a variable, which the file sets before it runs anything.

import { fail } from "../base/errors.ts";
import { shortHash } from "../base/hash.ts";
import {
  concatText,
  isPlain,
  mapText,
  type Placeholder,
  placeholder,
  renderText,
  type Text,
} from "../shell/placeholders.ts";
import { alwaysQuote, quote } from "../shell/quoting.ts";

export function literal(text: string): string {
  return quote(text, "sh");
}

export function indented(lines: string[]): string[] {
  // Only a line's start: the rest of a quoted value must stay as it is.
  return lines.map((line) => `  ${line}`);
}

export function variableOf(unresolved: string): string {
  const isTame = /^[a-z]+\.\w+$/.test(unresolved);
  return `vr_${unresolved.replace(/\W/g, "_")}${isTame ? "" : `_${shortHash(unresolved).slice(0, 6)}`}`;
}

/** Marks a piece of sh that expands to one word. */
export function shExpression(expression: string): Text {
  return placeholder({ unresolved: `sh.${expression}` });
}

const MACHINE: Record<string, string> = {
  "vr.timestamp": "$(date -u +%Y-%m-%dT%H:%M:%SZ)",
  "vr.timestampUnix": "$(date +%s)",
  "vr.home": "$HOME",
  "vr.user": "${USER:-$(id -un)}",
  "vr.os": "$(vr_system)",
  "vr.arch": "$(uname -m | sed 's/^arm64$/aarch64/; s/^amd64$/x86_64/')",
};

export class Values {
  /** The late values that have been used. */
  readonly used = new Set<string>();

  #expression({ unresolved = "", isList }: Placeholder): string {
    if (unresolved.startsWith("sh.")) return unresolved.slice(3);
    if (unresolved === "changed" || unresolved === "staged") fail(`{{ ${unresolved} }} is known only to vr`);
    if (unresolved === "vr.root") return '"$vr_root"';
    if (isList) return '"$vr_joined"';
    this.used.add(unresolved);
    if (unresolved.startsWith("env.")) return `"$${unresolved.slice(4)}"`;
    return `"$${variableOf(unresolved)}"`;
  }

  /** One word whose value is the text. */
  word(text: Text): string {
    if (isPlain(text)) return literal(text);
    const piece = (each: string) => each && alwaysQuote(each, "sh");
    return renderText(
      text,
      (each) => each.words ? piece(each.words.join(" ")) : this.#expression(each),
      piece,
    ) || "''";
  }

  /** One word whose value is a command's final text, with each late value quoted for its place. */
  command(text: Text): string {
    return this.word(mapText(text, (each) => {
      const value = this.#expression(each);
      if (each.quoteContext === "raw") return shExpression(value);
      if (each.quoteContext === "bare" && each.isList) return shExpression('"$vr_words"');
      const gap = { bare: "", double: '"', single: "'" }[each.quoteContext!];
      return concatText(gap, shExpression(`"$(vr_quote ${value})"`), gap);
    }));
  }

  /** Sets the facts about the machine that have been used, and checks the environment variables. */
  setUp(): string[] {
    return [...this.used].flatMap((unresolved) => {
      const name = unresolved.slice("env.".length);
      if (unresolved.startsWith("env.")) {
        return [`[ -n "\${${name}+set}" ] || vr_fail 'the environment variable ${name} is not set'`];
      }
      return unresolved in MACHINE ? [`${variableOf(unresolved)}=${MACHINE[unresolved]}`] : [];
    });
  }
}
