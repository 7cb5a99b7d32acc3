// Describes scripts and their files for the stages after planning. Those stages never read a raw definition.

import type { Span } from "../base/errors.ts";
import {
  listLayers,
  prefixOf,
  type Script,
  type ScriptFile,
  withAncestors,
  type Workspace,
} from "../config/project.ts";
import { withGlobSlashes } from "../files/glob_text.ts";
import type { ScriptObject } from "../config/schema/definition.ts";
import type { Parameter } from "../config/schema/parameters.ts";

/** Every key that a script can have in a script file. `script` is read as a form of `cmd`. */
export type ScriptKey = Exclude<keyof ScriptObject, "kind" | "at">;
export type { DenoOptionKey } from "../config/schema/options.ts";

export type FileInfo = Pick<
  ScriptFile,
  "source" | "root" | "workspaceRoot" | "prefix" | "entryPath" | "conventions" | "translation"
>;

/** Identifies a script well enough to find its stored state. */
export interface ScriptId {
  name: string;
  file: FileInfo;
  prefix?: string;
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
  /** `--all` does not put it in the order of the members. */
  isParallel: boolean;
  /** `--all` and `--filter` choose it. */
  isInAll: boolean;
  sharedKeys: NonNullable<Script["sharedKeys"]>;
  /** Present for a member's script, and for a script of the root that has a shared entry. */
  workspace?: { inputs: string[]; envInputs: string[] };
  /** Present for a task of `deno.json` or `package.json`. */
  manifestTask?: Script["manifestTask"];
}

export function gitHooksOf({ definition }: Script): string[] {
  return definition.gitHook ?? [];
}

function findWorkspaceInputs({ file, layers }: Script, workspace?: Workspace): ScriptInfo["workspace"] {
  if (!workspace || !(layers || workspace.packages.memberAt(file.root))) return undefined;
  const { inputs = [], envInputs = [] } = workspace.settings;
  return { inputs: inputs.map(({ text }) => withGlobSlashes(text)), envInputs };
}

export function describeScript(script: Script, workspace?: Workspace): ScriptInfo {
  const { name, file, prefix, at, pattern, manifestTask, sharedKeys = [] } = script;
  const { desc, staged, restage = false, args, after = [], parallel = false, all = true } = script.definition;
  const definitions = withAncestors(script).map(({ definition }) => definition);
  return {
    name,
    file,
    prefix,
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
    isParallel: parallel,
    isInAll: all,
    sharedKeys,
    workspace: findWorkspaceInputs(script, workspace),
    manifestTask,
  };
}

/** Returns the name that a script has in its own file, without the prefix of an import. */
export function localName(script: ScriptId): string {
  return script.name.slice(prefixOf(script).length);
}
