import { type Diagnostic, type Span, warning } from "../base/errors.ts";
import { basename } from "../base/path.ts";
import { lex } from "../shell/lexer.ts";
import { outlineOf, type Text } from "../shell/placeholders.ts";
import type { Dialect } from "../shell/quoting.ts";
import { isDenoName, readDenoCall } from "./command.ts";
import { takesPermissions } from "./flags.ts";

/**
 * Warns about each `deno` in a command on which `deny` has no effect. vr adds permission flags only if `deno` starts
 * the command and its subcommand accepts them.
 */
export function warnOfMissedDenials(text: Text, dialect: Dialect, at: Span): Diagnostic[] {
  if (!/deno/i.test(outlineOf(text))) return [];
  return lex(text, dialect).commands.flatMap((words) => {
    const start = words.findIndex(({ value }) => isDenoName(basename(value)));
    if (start === -1) return [];
    const call = readDenoCall([{ ...words[start]!, value: "deno" }, ...words.slice(start + 1)]);
    if (call?.subcommand === "eval" || call?.subcommand === "task") {
      const hint = "put the code in a file for `deno run`, or write `deny: false` here";
      return [warning(`\`deny\` has no effect on \`deno ${call.subcommand}\``, { at, hint })];
    }
    const startsCommand = start === 0 && words[0]!.start === 0 && isDenoName(words[0]!.value);
    if (!call || startsCommand || !takesPermissions(call.subcommand, call.flags)) return [];
    const hint = "make that `deno` the start of a step of its own";
    return [warning("`deny` does not reach a `deno` that is not at the start of the command", { at, hint })];
  });
}
