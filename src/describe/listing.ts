// Describes a project's scripts without planning them, for the list, tab completion and the library.

import { fail } from "../base/errors.ts";
import { suggestNames } from "../base/suggest.ts";
import {
  listRunnable,
  listRunnerNames,
  type Project,
  type Script,
  withImporters,
} from "../config/project.ts";
import { listDependencyNames, summarizeScript } from "../config/summary.ts";
import { describeScript, localName, type ScriptInfo } from "../plan/script_info.ts";

export interface ListedScript extends ScriptInfo {
  /** The name that the script has in its own file. */
  localName: string;
  /** The name that a plan uses. In a workspace, `name` can be shorter. */
  fullName: string;
  /** The description. If the script has none, it says what the script runs. */
  summary: string;
  /** The names under `deps`, as they are written. */
  dependencyNames: string[];
  isDefault: boolean;
  /** The package of a workspace that has the script. It is absent for the package of the file that vr was run on. */
  from?: { name: string; path: string };
}

/** In pnpm and Deno, `-r` means every member. */
export const ALL_MEMBERS_HINT = "-r chooses a runner, and --all runs a script in every member";

export function describeForList(script: Script, project: Project): ListedScript {
  return {
    ...describeScript(script),
    localName: localName(script),
    fullName: script.name,
    summary: summarizeScript(script),
    dependencyNames: listDependencyNames(script),
    isDefault: defaultScriptOf(project) === script.name,
  };
}

/** Lists the scripts that can run, private ones included, in file order. */
export function listScripts(project: Project): ListedScript[] {
  return listRunnable([project])
    .map((script) => describeForList(script, project));
}

export function defaultScriptOf({ main }: Pick<Project, "main">): string | undefined {
  return main.config.default?.text;
}

/** Fails if the user has asked for a runner that no file defines. */
export function checkRunnerName(project: Project, name: string | undefined): void {
  const runners = listRunnerNames([...project.files, ...withImporters(project.workspace?.settingsFile)]);
  if (!name || runners.includes(name)) return;
  const hint = suggestNames(name, [...new Set(runners)], "runners") +
    (project.workspace ? `; ${ALL_MEMBERS_HINT}` : "");
  fail(`no runner named "${name}"`, { hint });
}
