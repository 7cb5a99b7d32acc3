// Defines what a script file may contain. The loader and the JSON Schema both use these shapes.

import { DURATION, parseDuration } from "../../base/duration.ts";
import { error, type Span, warning } from "../../base/errors.ts";
import { type Callable, child, type Mapping, type Node, type Scalar } from "../document.ts";
import { optionFields, type Options } from "./options.ts";
import { parameters } from "./parameters.ts";
import { runner } from "./runners.ts";
import {
  convert,
  describedAs,
  either,
  flag,
  list,
  map,
  matching,
  type Named,
  object,
  oneOf,
  oneOrMore,
  pair,
  type Read,
  recursive,
  type Shape,
  string,
  suggestKey,
  text,
  wholeNumber,
} from "./shape.ts";
import { GIT_HOOKS } from "./vocabulary.ts";

export type GivenArguments = { words: Scalar[] } | { named: Named<Scalar[]>[] };

export interface StepObject extends Options {
  kind: "object";
  at: Span;
  cmd?: StepDefinition;
  pll?: StepDefinition[];
  script?: Scalar;
  args?: GivenArguments;
  desc?: string;
  /** The time limit in milliseconds. */
  timeout?: number;
  retries?: number;
  if?: Scalar | Callable;
  allowFailure?: boolean;
}

export type StepDefinition = Scalar | Callable | StepObject | StepDefinition[];

export interface Reference {
  name: Scalar;
  args?: GivenArguments;
}

export interface PathDefinition {
  name?: string;
  path: Scalar;
}

const duration = convert(
  matching("a duration such as 500ms, 30s, 5m or 1h30m", DURATION),
  (written, at, report) => {
    const total = parseDuration(written.text);
    if (total) return total;
    report.push(error("a duration must be more than zero", { at, hint: "leave the key out for no limit" }));
  },
);

const callable: Shape<Callable> = {
  expected: "a function",
  fits: (node) => node.kind === "function",
  read: (node) => node as Callable,
  // Only a module file can contain a function, so the JSON Schema matches nothing here.
  schema: () => ({ not: {} }),
};

const givenArguments: Shape<GivenArguments> = either(
  convert(map(oneOrMore(text)), (named) => ({ named })),
  convert(oneOrMore(text), (words) => ({ words })),
);

const STEP_DESCRIPTION = "a command, a list, or a map with cmd or pll";
const step: Shape<StepDefinition> = recursive(
  "Step",
  STEP_DESCRIPTION,
  () => either(text, callable, list(step), stepObject),
);

const commonFields = {
  ...optionFields,
  cmd: step,
  pll: list(step),
  desc: string,
  timeout: duration,
  retries: wholeNumber(0),
  if: either(text, callable),
  allowFailure: flag,
};

const ACTIONS = ["cmd", "pll", "script"];

/** Checks that an object has exactly one action to run. It may have none if it has one of the keys in `instead`. */
function withAction<T extends object>(shape: Shape<T>, instead: string[] | "any key" = []) {
  const needed = instead === "any key" ? undefined : [...ACTIONS, ...instead];
  return convert(shape, (value, at, report) => {
    const actions = ACTIONS.filter((key) => child(at, key));
    if (actions.length > 1) {
      const hint = "put them in a list under cmd to run one after the other";
      report.push(error(`${actions.join(" and ")} cannot stand together`, { at, hint }));
    } else if (needed && !needed.some((key) => child(at, key))) {
      const hint = "add `cmd:`, or put quotes around a command that holds `: `";
      report.push(error("there is nothing to run here", { at, hint }));
    }
    // Elsewhere an empty value counts as none, but here that would run what the author meant to guard.
    const condition = at.kind === "mapping" ? at.entries.get("if")?.value : undefined;
    if (condition?.kind === "scalar" && (condition.type === "null" || !condition.text.trim())) {
      report.push(error("`if` is empty", { at: condition, hint: "give it a command, true or false" }));
    }
    return Object.assign(value, { kind: "object" as const, at: at as Span });
  }, needed && { anyOf: needed.map((key) => ({ required: [key] })) });
}

const stepObject = withAction(object("StepObject", { ...commonFields, script: text, args: givenArguments }, {
  placementHint: (key): string | undefined =>
    Object.hasOwn(scriptFields, key) ? "it is valid on a script, but not on a step" : undefined,
}));

const NOT_EMPTY = /[^!\s]/;

const glob = convert(text, (value, at, report) => {
  if (NOT_EMPTY.test(value.text)) return value;
  const hint = "write `.` for the whole folder, or `[]` for no files";
  report.push(error("a path cannot be empty", { at, hint }));
}, { pattern: NOT_EMPTY.source });

const paths: Shape<PathDefinition[]> = oneOrMore(either(
  convert(glob, (path) => ({ path })),
  convert(pair("{ name: path }", glob), ({ key, value }) => ({ name: key.text, path: value })),
));

const dependency: Shape<Reference> = either(
  convert(describedAs("a script's name", text), (name) => ({ name })),
  convert(pair("{ name: [values] }", givenArguments), ({ key, value }) => ({ name: key, args: value })),
);

/** This shape does not read the scripts. Each is read separately, so that a mistake affects only that script. */
const scripts: Shape<Mapping> = {
  expected: "a map of names to scripts",
  fits: (node) => node.kind === "mapping",
  read: (node) => node as Mapping,
  schema: (define) => ({ type: "object", additionalProperties: script.schema(define) }),
};

const scriptFields = {
  ...commonFields,
  gitHook: oneOrMore(oneOf("git hooks", GIT_HOOKS)),
  staged: oneOrMore(string),
  restage: flag,
  deps: oneOrMore(dependency),
  after: oneOrMore(text),
  defer: step,
  inputs: paths,
  outputs: paths,
  envInputs: oneOrMore(string),
  upToDate: either(text, callable),
  always: flag,
  parallel: flag,
  all: flag,
  service: either(
    flag,
    object("Service", {
      ready: object("Readiness", { port: text, url: text, line: text }),
      timeout: duration,
      reuse: flag,
    }),
  ),
  interactive: flag,
  confirm: text,
  private: flag,
  group: string,
  scripts,
};

const scriptKeys = object("ScriptObject", { ...scriptFields, args: parameters });
const scriptObject = withAction(scriptKeys, ["deps", "scripts", "inputs"]);
export type ScriptObject = Read<typeof scriptObject>;

const scriptCall = withAction(
  object("ScriptCall", { ...scriptFields, script: text, args: givenArguments }, { required: ["script"] }),
);

export const script: Shape<ScriptObject> = recursive("Script", STEP_DESCRIPTION, () =>
  either(
    convert(either(text, callable, list(step)), (cmd, at): ScriptObject => ({ kind: "object", at, cmd })),
    {
      ...convert(scriptCall, ({ script, args, ...fields }): ScriptObject => {
        return { ...fields, cmd: { kind: "object", at: fields.at, script, args } };
      }),
      fits: (node: Node) => child(node, "script") !== undefined,
    },
    scriptObject,
  ));

/** An entry needs no command if it adds its keys to a member's script, or to a manifest's task. */
export const sharedScript: Shape<ScriptObject> = either(
  {
    ...withAction(scriptKeys, "any key"),
    fits: (node: Node) => node.kind === "mapping" && !child(node, "script"),
  },
  script,
);

const workspaceSettings = object("WorkspaceSettings", {
  members: oneOrMore(glob),
  inputs: oneOrMore(convert(glob, (value, at, report) => {
    if (!/\{\{|^\$sources$|^auto$/.test(value.text)) return value;
    report.push(error("`workspace.inputs` takes only globs, which start from the root", { at }));
  })),
  envInputs: oneOrMore(string),
  declaredOnly: flag,
  scripts: {
    ...scripts,
    schema: (define) => ({ type: "object", additionalProperties: sharedScript.schema(define) }),
  } satisfies Shape<Mapping>,
});

export type WorkspaceSettings = Read<typeof workspaceSettings>;

/** Earlier releases took `workspace` for a note of the author's, so a value of another kind is only a warning. */
const ignoredWorkspace: Shape<never> = {
  expected: "nothing",
  fits: () => true,
  read(at, report) {
    const hint = "write true, or a map with `members` or `scripts`";
    report.push(warning("this value of `workspace` has no effect", { at, hint }));
    return undefined;
  },
  schema: () => ({ type: ["string", "number", "array"] }),
};

const variable = either(
  text,
  convert(
    object("VariableObject", { env: text, default: text, read: text, eval: text }),
    (value, at, report) => {
      if ([value.env, value.read, value.eval].filter(Boolean).length === 1 && (value.env || !value.default)) {
        return { kind: "source" as const, ...value };
      }
      const hint = "write { env: NAME }, { env: NAME, default: VALUE }, { read: FILE } or { eval: COMMAND }";
      report.push(error("a variable takes its value from exactly one place", { at, hint }));
    },
    { anyOf: ["env", "read", "eval"].map((key) => ({ required: [key] })) },
  ),
);
export type Variable = Read<typeof variable>;

export const minVersion = matching("a version such as 2.1.0", /^v?\d+(?:\.\d+){0,2}$/);

const fileFields = {
  ...optionFields,
  scripts,
  variables: map(variable),
  imports: list(object("Import", { file: text, as: text, runner: text }, { required: ["file"] })),
  runners: map(runner),
  default: text,
  abbreviations: flag,
  minVersion,
  workspace: either(flag, workspaceSettings, ignoredWorkspace),
};

/** These common metadata keys get no warning, even if they look like a misspelling or a synonym of a real key. */
const METADATA_KEYS = ["name", "author", "license", "version", "description", "repository"];

function topLevelPlacementHint(key: string, value: Node): string | undefined {
  if (Object.hasOwn(scriptFields, key)) return "it is valid on a script, but not at the top level";
  return child(value, "cmd") || child(value, "pll") ? "a script goes under `scripts:`, indented" : undefined;
}

export const configuration = describedAs(
  "a map with a `scripts` key",
  object("ScriptsConfiguration", fileFields, {
    isMetadata: (key, value) =>
      METADATA_KEYS.includes(key) ||
      !(suggestKey(key, Object.keys(fileFields)) ?? topLevelPlacementHint(key, value)),
    placementHint: topLevelPlacementHint,
  }),
);
export type Configuration = Read<typeof configuration>;
