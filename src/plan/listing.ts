// Describes a project's scripts without planning them, for the list, tab completion and the library.

import { fail, isError } from "../base/errors.ts";
import { suggestNames } from "../base/suggest.ts";
import { isNamespace, type Project } from "../config/project.ts";
import { summarizeScript } from "../config/summary.ts";
import { describeScript, type ScriptInfo } from "./script_info.ts";

export interface ListedScript extends ScriptInfo {
  /** This is the description. If the script has none, it says what the script runs. */
  summary: string;
  /** The names under `deps`, as they are written. */
  dependencyNames: string[];
  isBroken: boolean;
  isDefault: boolean;
}

/** Lists the scripts that can run, private ones included, in file order. */
export function listScripts({ scripts, main }: Project): ListedScript[] {
  return [...scripts.values()].filter((script) => !isNamespace(script)).map((script) => ({
    ...describeScript(script),
    summary: summarizeScript(script),
    dependencyNames: script.definition.deps?.map(({ name }) => name.text) ?? [],
    isBroken: script.diagnostics.some(isError),
    isDefault: defaultScriptOf({ main }) === script.name,
  }));
}

export function defaultScriptOf({ main }: Pick<Project, "main">): string | undefined {
  return main.config.default?.text;
}

export function listRunners({ files }: Pick<Project, "files">): string[] {
  return files.flatMap(({ config }) => config.runners?.map(({ key }) => key.text) ?? []);
}

/** Fails if the user has asked for a runner that no file defines. */
export function checkRunnerName(project: Project, name: string | undefined): void {
  const runners = listRunners(project);
  if (name && !runners.includes(name)) {
    fail(`no runner named "${name}"`, { hint: suggestNames(name, runners, "runners") });
  }
}
