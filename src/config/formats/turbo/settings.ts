// Reads one `turbo.json`, of version 1 or 2.

import { type Diagnostic, type Source, type Span, warning } from "../../../base/errors.ts";
import { findClosest } from "../../../base/suggest.ts";
import { child, isNull, type Node } from "../../document.ts";
import {
  convert,
  either,
  flag,
  list,
  map,
  object,
  oneOf,
  type Read,
  read,
  type Shape,
  string,
} from "../../schema/shape.ts";
import { parseJson } from "../json.ts";
import { asObject, toPlainData } from "../manifest.ts";

export const DEFAULT_INPUTS = "$TURBO_DEFAULT$";

const strings = list(string);
const logMode = oneOf("log modes", ["full", "hash-only", "new-only", "errors-only", "none"]);
const anything: Shape<Node> = { expected: "", fits: () => true, read: (node) => node, schema: () => ({}) };

/** The exclusions of one list do not apply to another. */
export type InputList = { globs: string[] };

/** vr always looks at the inputs when a script's turn has come, and at the outputs of its dependencies. */
const inputList = convert(
  object("", {
    mode: oneOf("modes", ["startup", "jit", "dependencyOutputs"]),
    globs: strings,
    withDefaults: flag,
    from: strings,
  }),
  ({ mode, globs = [], withDefaults }): InputList => ({
    globs: mode === "dependencyOutputs" ? [] : [...withDefaults ? [DEFAULT_INPUTS] : [], ...globs],
  }),
);

const TASK_FIELDS = {
  description: string,
  dependsOn: strings,
  with: strings,
  inputs: list(either(string, inputList)),
  dotEnv: strings,
  outputs: strings,
  env: strings,
  cache: flag,
  persistent: flag,
  interruptible: flag,
  interactive: flag,
  outputLogs: logMode,
  outputMode: logMode,
  extends: flag,
};

const OTHER_TASK_KEYS = ["passThroughEnv", "tags"];
const OTHER_GLOBAL_KEYS = [
  "agentGuidance",
  "boundaries",
  "cacheDir",
  "cacheMaxAge",
  "cacheMaxSize",
  "concurrency",
  "daemon",
  "dangerouslyDisablePackageManagerCheck",
  "envMode",
  "experimentalObservability",
  "experimentalSpaces",
  "experimentalUI",
  "globalPassThroughEnv",
  "noUpdateNotifier",
  "passThroughEnv",
  "remoteCache",
  "setup",
  "tags",
  "ui",
];
const TRANSLATED_FLAGS = ["globalConfiguration", "strictTaskEntrypointSelection"];

export type TurboTask = Read<ReturnType<typeof object<typeof TASK_FIELDS>>>;

export interface TurboSettings {
  extends?: string[];
  tasks: Map<string, TurboTask>;
  /** The place of each task's name. */
  spans: Map<string, Span>;
  globalInputs: string[];
  globalEnv: string[];
  /** A package that lacks a task does not start that task's dependencies. */
  hasStrictEntryPoints: boolean;
}

export interface Findings {
  report: Diagnostic[];
  /** The names of the settings that the translation leaves out. */
  leftOut: Set<string>;
}

/** It names every key that is not among `fields`, and warns if turbo has no such key either. */
function settingsOf<F extends Record<string, Shape<unknown>>>(
  fields: F,
  others: string[],
  { leftOut }: Findings,
) {
  return convert(object("", fields, { isMetadata: () => true }), (values, node, report) => {
    for (const { key, value } of node.kind === "mapping" ? node.entries.values() : []) {
      if (Object.hasOwn(fields, key.text) || ["$schema", "//"].includes(key.text) || isNull(value)) continue;
      leftOut.add(key.text);
      if (others.includes(key.text)) continue;
      const match = findClosest(key.text, [...Object.keys(fields), ...others]);
      report.push(
        warning(`unknown key "${key.text}"`, { at: key, hint: match && `did you mean "${match}"?` }),
      );
    }
    return values;
  });
}

export function readTurboSettings(source: Source, findings: Findings): TurboSettings {
  const { report, leftOut } = findings;
  const tasks = map(settingsOf(TASK_FIELDS, OTHER_TASK_KEYS, findings));
  const fields = {
    extends: strings,
    tasks,
    pipeline: tasks,
    globalDependencies: strings,
    globalDotEnv: strings,
    globalEnv: strings,
    global: settingsOf({ inputs: strings, env: strings }, OTHER_GLOBAL_KEYS, findings),
    futureFlags: anything,
  };
  const document = parseJson(source, report);
  const file = read(settingsOf(fields, OTHER_GLOBAL_KEYS, findings), document, report) ?? {};
  const flags = asObject(child(document, "futureFlags") && toPlainData(file.futureFlags!));
  for (const [name, value] of Object.entries(flags)) {
    if (value && !TRANSLATED_FLAGS.includes(name)) leftOut.add(`futureFlags.${name}`);
  }
  const named = [...file.pipeline ?? [], ...file.tasks ?? []];
  // In version 1, a dependency such as `$NAME` is a variable.
  const dependencies = Object.groupBy(
    file.globalDependencies ?? [],
    (each) => /^\$\w+$/.test(each) ? "env" : "files",
  );
  return {
    extends: file.extends,
    tasks: new Map(named.map(({ key, value }) => [key.text, value])),
    spans: new Map(named.map(({ key }) => [key.text, key])),
    globalInputs: [...dependencies.files ?? [], ...file.globalDotEnv ?? [], ...file.global?.inputs ?? []],
    globalEnv: [
      ...file.globalEnv ?? [],
      ...file.global?.env ?? [],
      ...dependencies.env?.map((each) => each.slice(1)) ?? [],
    ],
    hasStrictEntryPoints: flags.strictTaskEntrypointSelection === true,
  };
}
