// Checks the commands that run in the portable shell.

import { collectErrors, type Diagnostic, fail } from "../../base/errors.ts";
import type { Command } from "../../launch/command.ts";
import { concatText, type Text } from "../../shell/placeholders.ts";
import { checkPortableSyntax } from "../../shell/portable_syntax.ts";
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
  for (const command of commands) collectErrors(report, () => checkCommand(command), command.at);
  return report;
}
