// Handles `--help`, and vr's other flags, when they come after a script's name.

import { fail } from "../../base/errors.ts";
import type { Project } from "../../config/project.ts";
import { formatHelp } from "../../describe/help.ts";
import { type Task, workIn } from "../../plan/plan.ts";
import { planWithDiagnostics } from "../../plan/planner.ts";
import type { Text } from "../../shell/placeholders.ts";
import { HELP_FLAGS } from "../flags.ts";
import { type Invocation, readSelection } from "../invocation.ts";
import { printLines } from "../ui/terminal.ts";

function usesArguments({ script, body, skipped }: Task<Text>): boolean {
  return Boolean(script.parameters ?? skipped) || workIn(body).length > 0;
}

function formatUsage({ name, script: { parameters, description }, deps, calls }: Task<Text>): string[] {
  if (parameters) return formatHelp(name, parameters, description);
  const others = [...deps, ...calls].map((each) => each.name).join(", ");
  const summary = `It takes no arguments${others && `, and runs ${others}`}.`;
  return [`Usage: vr ${name}`, ...description ? ["", description.trim()] : [], "", summary];
}

/**
 * `flag` is one of vr's own. It returns true if it has printed the usage. It throws if no command would get the flag,
 * because the user then meant it for vr, and may expect nothing to run.
 */
export async function handleFlagAfterName(
  flag: string,
  { flags, operands }: Invocation,
  project: Project,
): Promise<boolean> {
  const [name = "", ...words] = operands;
  const request = { mode: "static" as const, targets: [{ name }], members: readSelection(flags) };
  const { targets } = await planWithDiagnostics(project, request);
  const [first] = targets;
  const isUnused = !targets.some(usesArguments);
  if (!first) return false;
  const hasOwnHelp = first.script.parameters && words[0] === flag && !request.members;
  if (HELP_FLAGS.includes(flag) && (isUnused || hasOwnHelp)) {
    printLines(formatUsage(first));
    return true;
  }
  if (!isUnused) return false;
  fail(`"${name}" takes no arguments, so ${flag} would do nothing`, {
    hint: `vr's own flags go first: vr ${flag} ${name}`,
  });
}
