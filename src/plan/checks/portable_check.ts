// Checks the commands that run in the portable shell.

import { collectErrors, type Diagnostic, fail, warning } from "../../base/errors.ts";
import type { Command } from "../../launch/command.ts";
import { concatText, type Text } from "../../shell/placeholders.ts";
import { checkPortableSyntax, findLiteralGlobs } from "../../shell/portable_syntax.ts";
import { isDenoAtLeast, MIN_PORTABLE_DENO_VERSION } from "../../version.ts";

function checkCommand({ text, unfilledText = text, preamble = "", container }: Command<Text>): void {
  if (container) fail("a container has no portable shell", { hint: "leave `shell` out of its runner" });
  // An older task shell joins lines, and runs the backticks in an argument.
  if (!isDenoAtLeast(MIN_PORTABLE_DENO_VERSION)) {
    const needed = `Deno ${MIN_PORTABLE_DENO_VERSION} or later`;
    const hint = "run `deno upgrade`, or install vr with npm, which brings its own Deno";
    fail(`the portable shell needs ${needed}, and this is ${Deno.version.deno}`, { hint });
  }
  checkPortableSyntax(concatText(preamble, "\n", unfilledText));
}

export function checkPortableCommands(commands: Command<Text>[]): Diagnostic[] {
  const report: Diagnostic[] = [];
  const hint = "`**` must be a whole name, as in **/*.js; put the word in quotes to pass it on as it is";
  for (const command of commands) {
    const { text, unfilledText = text, at } = command;
    collectErrors(report, () => {
      checkCommand(command);
      for (const word of findLiteralGlobs(unfilledText)) {
        report.push(warning(`the portable shell does not expand ${word}`, { at, hint }));
      }
    }, at);
  }
  return report;
}
