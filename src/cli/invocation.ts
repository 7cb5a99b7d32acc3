// Finds the project that a parsed command line refers to, and builds the request for the planner.

import { fail } from "../base/errors.ts";
import { basename, currentFolder, resolve } from "../base/path.ts";
import { findScriptFile, resolveScriptFile } from "../config/find.ts";
import { type LoadOptions, loadProject } from "../config/load.ts";
import type { Project } from "../config/project.ts";
import { checkRunnerName, defaultScriptOf } from "../describe/listing.ts";
import type { MemberSelection, Mode, Plan, Request } from "../plan/plan.ts";
import { makePlan } from "../plan/planner.ts";
import type { Text } from "../shell/placeholders.ts";
import { readCallers } from "../run/callers.ts";
import type { LaunchSaver } from "../saved_launch/save.ts";
import type { Flags } from "./flags.ts";
import { log } from "./ui/log.ts";

export interface Invocation {
  flags: Flags;
  /** The name of the script, followed by its arguments. */
  operands: string[];
  load: LoadOptions;
  /** Present if the launcher could repeat this call without Deno. */
  saver?: LaunchSaver;
}

export function findInvokedFile({ flags, load }: Invocation): string {
  if (flags.file === undefined) {
    return load.running?.path ?? findScriptFile(currentFolder(), readCallers().at(-1)?.file);
  }
  return resolveScriptFile(resolve(currentFolder(), flags.file));
}

/** With `--file`, vr acts as if the user stood in the folder of that file. */
export function loadOptionsOf({ flags, load }: Invocation): LoadOptions {
  return flags.file === undefined && !load.running ? { ...load, start: currentFolder() } : load;
}

export async function loadInvokedProject(invocation: Invocation): Promise<Project> {
  const path = findInvokedFile(invocation);
  log("debug", `reading ${path}`);
  const project = await loadProject(path, loadOptionsOf(invocation));
  logLeftOut(path, project.main.translation?.leftOut ?? []);
  return project;
}

/** `--watch` loads the project for each run. */
let loggedSettings = "";

export function logLeftOut(path: string, settings: string[]): void {
  const text = settings.join(", ");
  if (text && text !== loggedSettings) log("info", `left out of ${basename(path)}: ${text}`);
  loggedSettings = text;
}

function parseAssignment(word: string): [string, string] {
  const at = word.indexOf("=");
  if (at < 1) fail(`-e takes NAME=value, not "${word}"`);
  return [word.slice(0, at), word.slice(at + 1)];
}

/** Returns nothing if the names mean what they usually do. */
export function readSelection(
  { all, filter, affected, parallel: isParallel }: Flags,
): MemberSelection | undefined {
  if (all || filter) return { filters: filter ?? [], isParallel };
  return affected ? { filters: [], isOptional: true, isParallel } : undefined;
}

function buildRequest({ flags, operands }: Invocation, project: Project, mode: Mode): Request {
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
    members: readSelection(flags),
    env,
    ifPresent: flags.ifPresent,
    only: flags.only,
    denoArgs: flags.denoArg,
    output: flags.output,
    runner: flags.runner,
  };
}

export interface InvokedPlan<P> {
  whole: P;
  /** Under `--affected`, this leaves out what no change reaches. */
  narrow(): P;
}

/** Only a plan for a run has all its values resolved. */
type PlanFor<M extends Mode> = M extends "run" ? Plan : Plan<Text>;

export async function planWhole<M extends Mode>(
  invocation: Invocation,
  project: Project,
  mode: M,
): Promise<InvokedPlan<PlanFor<M>>> {
  const { affected, allFiles, base } = invocation.flags;
  const request = buildRequest(invocation, project, mode);
  const changes = affected ? new (await import("./commands/affected.ts")).Changes(project, base) : undefined;
  const candidateFiles = allFiles ? { kind: "tracked" as const } : changes?.candidateFiles;
  const whole = await makePlan(project, { ...request, candidateFiles }) as PlanFor<M>;
  if (whole.targets.length === 0) log("info", "there is no script to run");
  return { whole, narrow: () => changes?.keepAffected(whole) ?? whole };
}

export async function planInvocation<M extends Mode>(
  invocation: Invocation,
  project: Project,
  mode: M,
): Promise<PlanFor<M>> {
  return (await planWhole(invocation, project, mode)).narrow();
}
