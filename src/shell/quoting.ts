import { fail } from "../base/errors.ts";

export type Dialect = "sh" | "fish" | "powershell" | "cmd";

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
    if (/["%!\r\n]|\\$/.test(text)) {
      fail(`cmd cannot keep ${JSON.stringify(text)} literal in quotes`, CMD_HINT);
    }
    return text;
  }
  if (dialect === "powershell") return text.replace(/[`$"\u201c-\u201e]/g, "`$&");
  return text.replace(dialect === "fish" ? /["$\\]/g : /["$`\\]/g, "\\$&")
    .replace(RAW_BYTE, (unit) => `"'${escapeSingle(unit, dialect)}'"`);
}

const CMD_HINT = { hint: "set VR_SHELL to PowerShell" };

/** Quotes text by the rules that a C program uses to split its command line. Then it escapes cmd's metacharacters. */
function quoteForCmd(text: string): string {
  if (/[\r\n]/.test(text)) fail("cmd cannot pass an argument that holds a line break", CMD_HINT);
  const quoted = `"${text.replace(/(\\*)"/g, '$1$1\\"').replace(/(\\+)$/, "$1$1")}"`;
  return quoted.replace(/[()%!^"<>&|]/g, "^$&");
}

export function alwaysQuote(text: string, dialect: Dialect): string {
  return dialect === "cmd" ? quoteForCmd(text) : `'${escapeSingle(text, dialect)}'`;
}

/** Returns text as one literal shell word. It adds quotes only if they are needed. */
export function quote(text: string, dialect: Dialect): string {
  // PowerShell splits a word at a comma and inside `-a.b`, and it reformats numbers. cmd splits at `,` and `=`.
  const isSafe = dialect === "powershell"
    ? /^(?:--[a-z]|-?[a-z_/]|\.\/)[\w/-]*$|^[a-z_][\w./-]*$/i.test(text)
    : isPlainWord(text) && !(dialect === "cmd" && /[,=]/.test(text));
  return isSafe ? text : alwaysQuote(text, dialect);
}

export function quoteAll(words: readonly string[], dialect: Dialect): string {
  return words.map((word) => quote(word, dialect)).join(" ");
}
