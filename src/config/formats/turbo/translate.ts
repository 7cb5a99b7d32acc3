// Translates the `turbo.json` files of a repository into one script file. Nothing outside this folder knows their format.

import type { Diagnostic, Source, Span } from "../../../base/errors.ts";
import { type Mapping, mappingAt, type Node, stringAt } from "../../document.ts";
import type { FileCache } from "../../file_cache.ts";
import type { Packages } from "../../workspace/packages.ts";
import { stringsIn } from "../manifest.ts";
import { Entries } from "./entries.ts";
import { isExclusion, isFromRoot, translateGlobs } from "./globs.ts";
import { hasScript, splitTaskId, TurboRepository } from "./repository.ts";
import { DEFAULT_INPUTS, type Findings } from "./settings.ts";
import { type Entry, translateEnv } from "./task_keys.ts";

interface Globals {
  inputs: string[];
  envInputs: string[];
}

export interface Translation {
  /** The keys of `workspace` other than its scripts. A repository of one package has none. */
  workspace?: Globals & { declaredOnly: boolean };
  scripts: { key: string; entry: Entry; at: Span }[];
  packages: Packages;
  readFiles: string[];
  leftOut: string[];
}

/** Without a workspace, no setting is for all scripts, and a script says exactly what it reads and makes. */
function translateForOnePackage(
  entries: Entries,
  name: string,
  global: Globals,
): [string, Entry][] {
  const { root } = entries.repository;
  const task = entries.repository.resolve(root, name);
  if (!task) return [];
  const { desc, deps: written = [], ...entry } = entries.translate(name, task, root);
  const deps = written.filter((each) => !each.startsWith("^"));
  if (!hasScript(root, name)) return [[name, { deps }]];
  if (entry.cache) {
    entry.inputs = [
      ...entry.inputs ?? ["$sources"],
      ...global.inputs.filter((glob) => !isExclusion(glob)),
    ];
  }
  const envInputs = entry.service
    ? []
    : [...entry.envInputs ?? [], ...global.envInputs.filter((each) => !isExclusion(each))];
  // An output without a wildcard would have to exist.
  const outputs = entry.outputs?.map((glob) =>
    task.outputs!.includes(`${glob}/**`) && !isExclusion(glob) ? `${glob}/**` : glob
  );
  const lists = Object.entries({ deps, inputs: entry.inputs, outputs, envInputs }).filter(([, list]) =>
    list?.length
  );
  return [[name, {
    ...desc && { desc },
    ...Object.fromEntries(lists),
    ...entry,
    ...Object.fromEntries(lists),
  }]];
}

/**
 * turbo hashes a task even if its package lacks the script, and vr has no such task. So the variables and the root's
 * files that the package adds to that task count for all members.
 */
function listGlobals(repository: TurboRepository, findings: Findings): Globals {
  const { members, taskNames, settings } = repository;
  const [inputs, env] = [[...settings.globalInputs], [...settings.globalEnv]];
  for (const member of members) {
    for (const name of taskNames.filter((each) => !hasScript(member, each))) {
      const [own, general] = [repository.resolve(member, name), settings.tasks.get(name)];
      const listAdded = (key: "inputs" | "env") =>
        stringsIn(own?.[key]).filter((each) => !isExclusion(each) && !general?.[key]?.includes(each));
      env.push(...listAdded("env"));
      for (const glob of listAdded("inputs").filter((each) => each !== DEFAULT_INPUTS)) {
        if (isFromRoot(glob)) inputs.push(glob);
        else findings.leftOut.add(`the input ${glob} of ${member.name}#${name} (no such script)`);
      }
    }
  }
  return { inputs: translateGlobs(inputs, ""), envInputs: translateEnv(env, findings) };
}

export function translateTurbo(source: Source, files: FileCache, report: Diagnostic[]): Translation {
  const findings: Findings = { report, leftOut: new Set() };
  const repository = new TurboRepository(source, files, findings);
  const { settings, taskNames, members, packages, readFiles } = repository;
  const entries = new Entries(repository, findings);
  const { emptyNames, references } = entries.graph;
  const global = listGlobals(repository, findings);
  const scripts = taskNames.filter((name) => !emptyNames.has(name)).flatMap((name) => {
    const at = [...settings.spans].find(([key]) => splitTaskId(key).name === name)?.[1] ??
      { source, start: 0, end: 0 };
    const made = members.length > 0
      ? entries.forWorkspace(name)
      : translateForOnePackage(entries, name, global);
    return made.map(([key, entry]) => ({ key, entry, at }));
  });
  for (const name of emptyNames) findings.leftOut.add(`the task ${name} (no package has it)`);
  for (const key of settings.tasks.keys()) {
    const { owner } = splitTaskId(key);
    if (owner !== undefined && !repository.find(owner)) {
      findings.leftOut.add(`the task ${key} (no such package)`);
    }
  }
  const declaredOnly = [...references].some((each) => each.startsWith("^"));
  const workspace = members.length > 0 ? { ...global, declaredOnly } : undefined;
  return { workspace, scripts, packages, readFiles, leftOut: [...findings.leftOut] };
}

function toNode(value: unknown, at: Span): Node {
  if (Array.isArray(value)) return { ...at, kind: "list", items: value.map((each) => toNode(each, at)) };
  if (typeof value === "object") {
    return toMapping(Object.entries(value!).map(([key, each]) => [key, toNode(each, at)]), at);
  }
  return { ...stringAt(at, String(value)), type: typeof value === "boolean" ? "boolean" : "string" };
}

function toMapping(entries: [string, Node][], at: Span): Mapping {
  return {
    ...mappingAt(at),
    entries: new Map(entries.map(([key, value]) => [key, { key: stringAt(value, key), value }])),
  };
}

/** Returns the translation as a document whose positions are those of the tasks in the root's file. */
export function loadTurboFile(source: Source, files: FileCache, report: Diagnostic[]) {
  const { workspace, scripts, readFiles, leftOut } = translateTurbo(source, files, report);
  const at = { source, start: 0, end: 0 };
  const inner: [string, Node] = [
    "scripts",
    toMapping(scripts.map(({ key, entry, at }) => [key, toNode(entry, at)]), at),
  ];
  const settings = Object.entries(workspace ?? {}).map((
    [key, value],
  ): [string, Node] => [key, toNode(value, at)]);
  const document = toMapping([workspace ? ["workspace", toMapping([...settings, inner], at)] : inner], at);
  return { document, translation: { readFiles, leftOut } };
}
