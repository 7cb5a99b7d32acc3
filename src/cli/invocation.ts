// Finds the project that a parsed command line refers to, and builds the request for the planner.

import { fail } from "../base/errors.ts";
import { currentFolder, resolve } from "../base/path.ts";
import { findScriptFile, resolveScriptFile } from "../config/find.ts";
import { type LoadOptions, loadProject } from "../config/load.ts";
import type { Project } from "../config/project.ts";
import { checkRunnerName, defaultScriptOf } from "../plan/listing.ts";
import type { Mode, Request } from "../plan/plan.ts";
import { readCallers } from "../run/callers.ts";
import type { Flags } from "./flags.ts";
import { log } from "./ui/log.ts";

export interface Invocation {
  flags: Flags;
  /** The name of the script, followed by its arguments. */
  operands: string[];
  load: LoadOptions;
}

export async function findInvokedFile({ flags, load }: Invocation): Promise<string> {
  if (flags.file === undefined) {
    return load.running?.path ?? await findScriptFile(currentFolder(), readCallers().at(-1)?.file);
  }
  return await resolveScriptFile(resolve(currentFolder(), flags.file));
}

export async function loadInvokedProject(invocation: Invocation): Promise<Project> {
  const path = await findInvokedFile(invocation);
  log("debug", `reading ${path}`);
  return await loadProject(path, invocation.load);
}

function parseAssignment(word: string): [string, string] {
  const at = word.indexOf("=");
  if (at < 1) fail(`-e takes NAME=value, not "${word}"`);
  return [word.slice(0, at), word.slice(at + 1)];
}

export function buildRequest<M extends Mode>(
  { flags, operands }: Invocation,
  project: Project,
  mode: M,
): Request & { mode: M } {
  const [name = defaultScriptOf(project), ...words] = operands;
  if (name === undefined) fail("name a script", { hint: "`vr --list` shows the scripts" });
  const defaultWords = mode === "static" ? undefined : [];
  const targets = flags.many
    ? [name, ...words].map((name) => ({ name, words: defaultWords }))
    : [{ name, words: words.length > 0 ? words : defaultWords }];
  checkRunnerName(project, flags.runner);
  const env = Object.fromEntries((flags.env ?? []).map(parseAssignment));
  return {
    mode,
    targets,
    env,
    only: flags.only,
    denoArgs: flags.denoArg,
    output: flags.output,
    runner: flags.runner,
  };
}
