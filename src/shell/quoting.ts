import { fail } from "../base/errors.ts";

export type Dialect = "sh" | "fish" | "powershell" | "cmd";

/** A byte of an argument that is not UTF-8, held as a lone surrogate. */
export const RAW_BYTE = /[\udc80-\udcff]/gu;

const byteOf = (unit: string) => unit.charCodeAt(0) & 0xff;

/** Text that every shell takes as itself. */
export function isPlainWord(text: string): boolean {
  return /^[\w./:+-][\w./:+=@,-]*$/.test(text);
}

/** Makes text literal between single quotes. */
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

/** Makes text literal between double quotes. */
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

/** First as a C program splits its command line, then with all that cmd itself would act on escaped. */
function quoteForCmd(text: string): string {
  if (/[\r\n]/.test(text)) fail("cmd cannot pass an argument that holds a line break", CMD_HINT);
  const quoted = `"${text.replace(/(\\*)"/g, '$1$1\\"').replace(/(\\+)$/, "$1$1")}"`;
  return quoted.replace(/[()%!^"<>&|]/g, "^$&");
}

export function alwaysQuote(text: string, dialect: Dialect): string {
  return dialect === "cmd" ? quoteForCmd(text) : `'${escapeSingle(text, dialect)}'`;
}

/** Text as one literal word. */
export function quote(text: string, dialect: Dialect): string {
  // PowerShell splits at a comma and inside `-a.b`, and respells numbers. cmd splits at `,` and `=`.
  const isSafe = dialect === "powershell"
    ? /^(?:--[a-z]|-?[a-z_/]|\.\/)[\w/-]*$|^[a-z_][\w./-]*$/i.test(text)
    : isPlainWord(text) && !(dialect === "cmd" && /[,=]/.test(text));
  return isSafe ? text : alwaysQuote(text, dialect);
}

export function quoteAll(words: readonly string[], dialect: Dialect): string {
  return words.map((word) => quote(word, dialect)).join(" ");
}
