// Describes scripts and their files for the stages after planning. Those stages never read a raw definition.

import type { Span } from "../base/errors.ts";
import { listLayers, type Script, type ScriptFile, withAncestors } from "../config/project.ts";
import type { ScriptObject } from "../config/schema/definition.ts";
import type { Parameter } from "../config/schema/parameters.ts";

/** Every key that a script can have in a script file. `script` is read as a form of `cmd`. */
export type ScriptKey = Exclude<keyof ScriptObject, "kind" | "at">;
export type { DenoOptionKey } from "../config/schema/options.ts";

export type FileInfo = Pick<
  ScriptFile,
  "source" | "root" | "workspaceRoot" | "prefix" | "entryPath" | "conventions"
>;

/** Identifies a script well enough to find its stored state. */
export interface ScriptId {
  name: string;
  file: FileInfo;
}

export interface ScriptInfo extends ScriptId {
  at: Span;
  isPattern: boolean;
  description?: string;
  /** The heading under which the script is listed. A nested script inherits it. */
  group?: string;
  /** The script, or a parent of it, is hidden from the list. */
  isPrivate: boolean;
  gitHooks: string[];
  /** The globs of `staged`. */
  staged?: string[];
  /** Its changes of the staged files go into the commit. */
  restages: boolean;
  /** Absent if the script declares no arguments. */
  parameters?: Parameter[];
  /** The names under `after`, as they are written. */
  after: string[];
  envInputs: string[];
  /** Present for a task of `deno.json` or `package.json`. */
  manifestTask?: Script["manifestTask"];
}

export function gitHooksOf({ definition }: Script): string[] {
  return definition.gitHook ?? [];
}

export function describeScript(script: Script): ScriptInfo {
  const { name, file, at, pattern, manifestTask } = script;
  const { desc, staged, restage = false, args, after = [] } = script.definition;
  const definitions = withAncestors(script).map(({ definition }) => definition);
  return {
    name,
    file,
    at,
    isPattern: pattern !== undefined,
    description: desc,
    group: definitions.findLast(({ group }) => group)?.group,
    isPrivate: definitions.some((definition) => definition.private),
    gitHooks: gitHooksOf(script),
    staged,
    restages: restage,
    parameters: args,
    after: after.map(({ text }) => text),
    envInputs: [...new Set(listLayers(script).flatMap(({ envInputs = [] }) => envInputs))],
    manifestTask,
  };
}

/** Returns the name that a script has in its own file, without the prefix of an import. */
export function localName({ name, file }: ScriptId): string {
  return name.slice(file.prefix.length);
}
