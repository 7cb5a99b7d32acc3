// Translates the keys of one task, other than its dependencies.

import { isExclusion, SOURCES, translateGlobs, translateInputGlobs } from "./globs.ts";
import type { Findings, TurboTask } from "./settings.ts";

const OUTPUT_MODES = { "errors-only": "on-err", "hash-only": "none", "none": "none" } as const;

/** An entry of `workspace.scripts`, with its keys in the order in which they are written. */
export interface Entry {
  desc?: string;
  cmd?: [];
  deps?: string[];
  inputs?: string[];
  outputs?: string[];
  envInputs?: string[];
  cache?: boolean;
  clean?: boolean;
  always?: boolean;
  service?: boolean;
  interactive?: boolean;
  output?: string;
  parallel?: boolean;
  all?: boolean;
}

export function isVariable(dependency: string): boolean {
  return /^\$\w+$/.test(dependency);
}

export function translateEnv(names: string[], { leftOut }: Findings): string[] {
  const { valid = [], other = [] } = Object.groupBy(
    names,
    (name) => /^!?[^\s$%=,?!{}[\]\\]+$/.test(name) ? "valid" : "other",
  );
  for (const name of other) leftOut.add(`env: ${name}`);
  return [...new Set(valid)];
}

function translateInputs({ inputs = [], dotEnv = [] }: TurboTask, findings: Findings): string[] {
  const plain = translateInputGlobs(inputs.filter((each) => typeof each === "string"), findings);
  // The files of the last list count even if an earlier one excludes them. The reverse could hide a change.
  const lists = inputs.flatMap((each) =>
    typeof each === "string" ? [] : [translateInputGlobs(each.globs, findings)]
  );
  const later = lists.flatMap((globs) =>
    plain.length === 0 && lists.length === 1 ? globs : globs.filter((glob) => !isExclusion(glob))
  );
  const named = [...plain, ...later];
  return [...named.every(isExclusion) ? [SOURCES] : [], ...named, ...translateGlobs(dotEnv)];
}

/**
 * turbo runs a task again whenever the inputs of a dependency change, so its own list need not name what they both read.
 * It returns nothing for the default.
 */
function combineInputs(tasks: TurboTask[], findings: Findings): string[] | undefined {
  const [own = [], ...others] = tasks.map((task) => translateInputs(task, findings));
  const added = others.filter((list) => String(list) !== String(own));
  // An exclusion would also apply to the lists before it, so it comes after them only if they all have it.
  const shared = own.filter((glob) =>
    isExclusion(glob) && added.length > 0 && added.every((list) => list.includes(glob))
  );
  const all = [...own, ...added.flat().filter((glob) => !isExclusion(glob)), ...shared]
    .filter((glob, at, list) => list.lastIndexOf(glob) === at);
  const combined = all.slice(all.findIndex((glob) => !isExclusion(glob)));
  return combined.join() === SOURCES ? undefined : combined;
}

export interface TaskFacts {
  /** The tasks of the same package that it depends on, directly or not. */
  earlier: TurboTask[];
  /** A cached task depends on it. */
  isNeeded: boolean;
  /** Its script may be Next's build. */
  mayUseNext: boolean;
  /** The files that it depends on through a script that a package lacks. */
  moreInputs: string[];
}

export function translateTask(task: TurboTask, facts: TaskFacts, findings: Findings): Entry {
  const { description, dependsOn = [], env = [], cache = true, persistent, interruptible, interactive } =
    task;
  const logs = task.outputLogs ?? task.outputMode ?? "full";
  if (logs === "new-only") findings.leftOut.add("outputLogs: new-only");
  const common = {
    desc: description,
    output: logs === "full" || logs === "new-only" ? undefined : OUTPUT_MODES[logs],
  };
  const written = combineInputs([task, ...cache && !persistent ? facts.earlier : []], findings);
  if (persistent) {
    // Only one service of a run can have the keyboard.
    if (interactive) findings.leftOut.add("interactive on a persistent task");
    return { ...common, inputs: interruptible ? written ?? [SOURCES] : undefined, service: true };
  }
  const outputs = translateGlobs(task.outputs ?? []);
  // Since Next 16, the development server writes there.
  if (outputs.includes(".next") && !outputs.includes("!.next/dev")) outputs.push("!.next/dev");
  const ofEarlier = facts.earlier.flatMap(({ env = [] }) => env).filter((name) => !isExclusion(name));
  const made = outputs.filter((glob) => !isExclusion(glob));
  // Without outputs, only its inputs can tell the dependents of a script that always runs that it had work to do.
  const needsInputs = facts.moreInputs.length > 0 || (!cache && facts.isNeeded && made.length === 0);
  const ofNext = made.filter((glob) => /(?:^|\/)\.next(?:\/|$)/.test(glob));
  return {
    ...common,
    inputs: needsInputs ? [...new Set([...written ?? [SOURCES], ...facts.moreInputs])] : written,
    outputs: made.length > 0 ? outputs : undefined,
    envInputs: translateEnv([
      ...env,
      ...ofEarlier,
      ...dependsOn.filter(isVariable).map((each) => each.slice(1)),
    ], findings),
    cache: cache || undefined,
    // Next keeps the files of earlier builds. Cleaning could break an incremental tool that shares the entry.
    clean: (ofNext.length > 0 && (facts.mayUseNext || ofNext.length === made.length)) || undefined,
    always: !cache || undefined,
    interactive: interactive || undefined,
  };
}
