import { fail } from "../base/errors.ts";

export type Dialect = "sh" | "fish" | "powershell" | "cmd" | "portable";

/** Matches a byte of an argument that is not valid UTF-8. vr stores such a byte as a lone surrogate. */
export const RAW_BYTE = /[\udc80-\udcff]/gu;

const byteOf = (unit: string) => unit.charCodeAt(0) & 0xff;

/** Whether text has no characters that a shell would expand. `quote` has stricter rules for PowerShell and cmd. */
export function isPlainWord(text: string): boolean {
  return /^[\w./:+-][\w./:+=@,-]*$/.test(text);
}

/** Escapes text for use between single quotes. */
export function escapeSingle(text: string, dialect: Dialect): string {
  if (dialect === "powershell") return text.replace(/['\u2018-\u201b]/g, "$&$&");
  if (dialect === "portable") {
    if (text.match(RAW_BYTE)) fail("the portable shell cannot pass text that is not UTF-8");
    return text.replaceAll("'", `'"'"'`);
  }
  if (dialect === "fish") {
    return text.replace(/['\\]/g, "\\$&").replace(RAW_BYTE, (unit) => `'\\X${byteOf(unit).toString(16)}'`);
  }
  return text.replaceAll("'", `'\\''`).replace(
    RAW_BYTE,
    (unit) => `'"$(printf '\\${byteOf(unit).toString(8)}')"'`,
  );
}

/** Escapes text for use between double quotes. */
export function escapeDouble(text: string, dialect: Dialect): string {
  if (dialect === "cmd") {
    if (/[\r\n]/.test(text)) fail("cmd cannot pass a value that holds a line break", CMD_HINT);
    return text.replace(/(\\*)("|$)/g, "$1$1$2$2").replaceAll("%", CMD_PERCENT);
  }
  // In double quotes, that shell expands `~` and cannot escape a backslash. So the text goes in single quotes between them.
  if (dialect === "portable") return isPlainWord(text) ? text : `"${alwaysQuote(text, dialect)}"`;
  if (dialect === "powershell") return text.replace(/[`$"\u201c-\u201e]/g, "`$&");
  return text.replace(dialect === "fish" ? /["$\\]/g : /["$`\\]/g, "\\$&")
    .replace(RAW_BYTE, (unit) => `"'${escapeSingle(unit, dialect)}'"`);
}

const CMD_HINT = { hint: "use a runner with `shell: portable`" };

/**
 * cmd has no escape for `%` on its command line. This is a `%`, and then an empty part of a variable, which keeps cmd
 * from reading the next text as a variable's name.
 */
export const CMD_PERCENT = "%%cd:~,%";

/**
 * For cmd, a quote inside the word is doubled. So the word stays quoted each time that cmd reads it, which happens once
 * more for each batch file or pipe that it passes. An escape with `^` would last only once.
 */
export function alwaysQuote(text: string, dialect: Dialect): string {
  return dialect === "cmd" ? `"${escapeDouble(text, dialect)}"` : `'${escapeSingle(text, dialect)}'`;
}

/** Returns text as one literal shell word. It adds quotes only if they are needed. */
export function quote(text: string, dialect: Dialect): string {
  // PowerShell splits a word at a comma and inside `-a.b`, and it reformats numbers. cmd splits at `,` and `=`.
  if (dialect === "cmd") return /^[\w./\\:+-]+$/.test(text) ? text : alwaysQuote(text, dialect);
  const isSafe = dialect === "powershell"
    ? /^(?:--[a-z]|-?[a-z_/]|\.\/)[\w/-]*$|^[a-z_][\w./-]*$/i.test(text)
    : isPlainWord(text);
  return isSafe ? text : alwaysQuote(text, dialect);
}

export function quoteAll(words: readonly string[], dialect: Dialect): string {
  return words.map((word) => quote(word, dialect)).join(" ");
}
