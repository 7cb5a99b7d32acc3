// Marked text as sh words. Each late value is a variable, which the file sets before it runs anything.

import { fail } from "../base/errors.ts";
import { shortHash } from "../base/hash.ts";
import { hasMarks, mapMarks, type Mark, mark } from "../shell/placeholders.ts";
import { alwaysQuote, quote } from "../shell/quoting.ts";

export function literal(text: string): string {
  return quote(text, "sh");
}

export function indented(lines: string[]): string[] {
  // Only a line's start: the rest of a quoted value must stay as it is.
  return lines.map((line) => `  ${line}`);
}

export function variableOf(late: string): string {
  const isTame = /^[a-z]+\.\w+$/.test(late);
  return `vr_${late.replace(/\W/g, "_")}${isTame ? "" : `_${shortHash(late).slice(0, 6)}`}`;
}

/** Marks a piece of sh that expands to one word. */
export function shMark(expression: string): string {
  return mark({ late: `sh.${expression}` });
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

  #expression({ late = "", list }: Mark): string {
    if (late.startsWith("sh.")) return late.slice(3);
    if (late === "changed" || late === "staged") fail(`{{ ${late} }} is known only to vr`);
    if (late === "vr.root") return '"$vr_root"';
    if (list) return '"$vr_joined"';
    this.used.add(late);
    if (late.startsWith("env.")) return `"$${late.slice(4)}"`;
    return `"$${variableOf(late)}"`;
  }

  /** One word whose value is the text. */
  word(text: string): string {
    if (!hasMarks(text)) return literal(text);
    const piece = (each: string) => each && alwaysQuote(each, "sh");
    return mapMarks(
      text,
      (each) => each.words ? piece(each.words.join(" ")) : this.#expression(each),
      piece,
    ) || "''";
  }

  /** One word whose value is a command's final text, with each late value quoted for its place. */
  command(text: string): string {
    return this.word(mapMarks(text, (each) => {
      const value = this.#expression(each);
      if (each.place === "raw") return shMark(value);
      if (each.place === "bare" && each.list) return shMark('"$vr_words"');
      const gap = { bare: "", double: '"', single: "'" }[each.place!];
      return gap + shMark(`"$(vr_quote ${value})"`) + gap;
    }));
  }

  /** Sets the facts about the machine that have been used, and checks the environment variables. */
  setUp(): string[] {
    return [...this.used].flatMap((late) => {
      const name = late.slice("env.".length);
      if (late.startsWith("env.")) {
        return [`[ -n "\${${name}+set}" ] || vr_fail 'the environment variable ${name} is not set'`];
      }
      return late in MACHINE ? [`${variableOf(late)}=${MACHINE[late]}`] : [];
    });
  }
}
