// Converts text with placeholders to sh words. Each unresolved value becomes a shell variable, which the exported file
// sets before it runs anything.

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
  // An entry may contain line breaks inside a quoted value, which must not change. So only its start is indented.
  return lines.map((line) => `  ${line}`);
}

export function variableOf(unresolved: string): string {
  const isSimpleName = /^[a-z]+\.\w+$/.test(unresolved);
  return `vr_${unresolved.replace(/\W/g, "_")}${isSimpleName ? "" : `_${shortHash(unresolved).slice(0, 6)}`}`;
}

/** Returns a placeholder for sh code that expands to one word. */
export function shExpression(expression: string): Text {
  return placeholder({ unresolved: `sh.${expression}` });
}

const MACHINE_EXPRESSIONS: Record<string, string> = {
  "vr.timestamp": "$(date -u +%Y-%m-%dT%H:%M:%SZ)",
  "vr.timestampUnix": "$(date +%s)",
  "vr.home": "$HOME",
  "vr.user": "${USER:-$(id -un)}",
  "vr.os": "$(vr_system)",
  "vr.arch": "$(uname -m | sed 's/^arm64$/aarch64/; s/^amd64$/x86_64/')",
};

export class ShellValues {
  /** The names of the unresolved values that the generated code uses. */
  readonly used = new Set<string>();

  #renderExpression({ unresolved = "", isList }: Placeholder): string {
    if (unresolved.startsWith("sh.")) return unresolved.slice(3);
    if (unresolved === "changed" || unresolved === "staged") fail(`{{ ${unresolved} }} is known only to vr`);
    if (unresolved === "vr.root") return '"$vr_root"';
    if (isList) return '"$vr_joined"';
    this.used.add(unresolved);
    if (unresolved.startsWith("env.")) return `"$${unresolved.slice(4)}"`;
    return `"$${variableOf(unresolved)}"`;
  }

  /** Returns one sh word that expands to the text. */
  word(text: Text): string {
    if (isPlain(text)) return literal(text);
    const quotePart = (each: string) => each && alwaysQuote(each, "sh");
    return renderText(
      text,
      (each) => each.words ? quotePart(each.words.join(" ")) : this.#renderExpression(each),
      quotePart,
    ) || "''";
  }

  /** Returns one sh word that expands to a command's final text. Each unresolved value is escaped for its position. */
  command(text: Text): string {
    return this.word(mapText(text, (each) => {
      const value = this.#renderExpression(each);
      if (each.quoteContext === "raw") return shExpression(value);
      if (each.quoteContext === "bare" && each.isList) return shExpression('"$vr_words"');
      const quoteMark = { bare: "", double: '"', single: "'" }[each.quoteContext!];
      return concatText(quoteMark, shExpression(`"$(vr_quote ${value})"`), quoteMark);
    }));
  }

  /**
   * Returns code that sets the machine values in use, such as `vr.os`, and checks that the environment variables in use
   * are set.
   */
  renderSetUp(): string[] {
    return [...this.used].flatMap((unresolved) => {
      const name = unresolved.slice("env.".length);
      if (unresolved.startsWith("env.")) {
        return [`[ -n "\${${name}+set}" ] || vr_fail 'the environment variable ${name} is not set'`];
      }
      return unresolved in MACHINE_EXPRESSIONS
        ? [`${variableOf(unresolved)}=${MACHINE_EXPRESSIONS[unresolved]}`]
        : [];
    });
  }
}
