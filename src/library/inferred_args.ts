// The types with which `defineConfig` works out a function's `args` from the script's declaration. They follow the
// rules of `config/schema/parameters.ts`.

import type {
  ScriptCall,
  ScriptContext,
  ScriptFunction,
  ScriptObject,
  Scripts,
  ScriptsConfiguration,
  Step,
  StepObject,
  Value,
} from "../config/schema/types.ts";

/** The JavaScript type of a value with this `type`. */
export type ValueOfType<Type> = Type extends "int" | "float" ? number
  : Type extends "bool" ? boolean
  : string;

/**
 * The value of one key in an argument's settings, or `never`. A test such as `extends { type: "int" }` would be wrong in
 * TypeScript 5, which fails it if the object literal has more keys.
 */
export type ArgumentSetting<Settings, Key> = Settings[Key & keyof Settings];

/** The type that follows from the values of `default` and `choices`, and from `min` and `max`. */
export type ValueOfSamples<Sample> = [Sample] extends [never] ? string
  : [Sample] extends [boolean | readonly boolean[]] ? boolean
  : [Sample] extends [number | readonly number[]] ? number
  : string;

/** The type of one word of an argument. `Bounds` names the keys that make it a number. */
export type ArgumentWord<Settings, Bounds> = "type" extends keyof Settings ? ValueOfType<Settings["type"]>
  : [ArgumentSetting<Settings, Bounds>] extends [never]
    ? ValueOfSamples<ArgumentSetting<Settings, "default" | "choices">>
  : number;

/**
 * The type of an argument with these settings. With `rest`, `min` and `max` count words, so they say nothing of the type.
 * If the settings are not known exactly, it is the general type.
 */
export type ArgumentValue<Settings> = undefined extends ArgumentSetting<Settings, "type" | "rest">
  ? Value | readonly Value[]
  : true extends ArgumentSetting<Settings, "rest"> ? ArgumentWord<Settings, never>[]
  : ArgumentWord<Settings, "min" | "max">;

/** The name of an argument, without the `$` that exports it. A name that is not known exactly is left out. */
export type ArgumentName<Written> = string extends Written ? never
  : Written extends `$${infer Name}` ? Name
  : Written & string;

/** One entry of `args`, as a pair of its name and its type. */
export type ArgumentEntry<Entry> = Entry extends string ? [ArgumentName<Entry>, string]
  : { [Key in keyof Entry]-?: [ArgumentName<Key>, ArgumentValue<NonNullable<Entry[Key]>>] }[keyof Entry];

/** The `args` of a function, in a script with this declaration. */
export type InferredArgs<Declaration> = Declaration extends readonly (infer Entry)[] ?
    & { readonly [Pair in ArgumentEntry<Entry> as Pair[0]]: Pair[1] }
    & ScriptContext["args"]
  : ScriptContext["args"];

/** A function in a script with this declaration. */
export type InferredFunction<Declaration> = (
  context: Omit<ScriptContext, "args"> & { args: InferredArgs<Declaration> },
) => unknown;

/** The keys of a script or a step that hold more steps. */
export interface InferredWork<Declaration> {
  /** What to run: a command, a list that runs in order, or an object. */
  cmd?: InferredStep<Declaration>;
  /** Steps that run all at once. When one fails, the others are stopped. */
  pll?: readonly InferredStep<Declaration>[];
  /** A command that must exit 0, or a function that must return true. Otherwise this is skipped, and the run goes on. */
  if?: string | InferredFunction<Declaration>;
}

/** A step of a script with this declaration. */
export type InferredStep<Declaration> =
  | string
  | InferredFunction<Declaration>
  | (Omit<StepObject, "cmd" | "pll" | "if"> & InferredWork<Declaration>)
  | readonly InferredStep<Declaration>[];

/** A script whose functions know the types of its arguments. */
export interface InferredScript<Declaration>
  extends
    Omit<ScriptObject, "args" | "cmd" | "pll" | "if" | "defer" | "upToDate" | "scripts">,
    InferredWork<NoInfer<Declaration>> {
  /** The arguments that the script takes. `$name` also exports one as an environment variable. */
  args?: Declaration & ScriptObject["args"];
  /** Commands that run when the script has ended, however it ended. */
  defer?: InferredStep<NoInfer<Declaration>>;
  /** A command that must exit 0, or a function that must return true, for the script to be skipped. */
  upToDate?: string | InferredFunction<NoInfer<Declaration>>;
  /** Child scripts, named `parent:child`. Their `args` are inferred if the parent declares none. */
  scripts?: Declaration extends readonly unknown[] ? Scripts : InferredScripts<Declaration>;
}

/** Scripts by name. `Declarations` holds the `args` of each script, or else the declarations of its children. */
export type InferredScripts<Declarations> = {
  [Name in keyof Declarations]:
    | string
    | ScriptFunction
    | readonly Step[]
    | InferredScript<Declarations[Name]>
    | Omit<ScriptCall, "cmd" | "pll" | "if" | "defer" | "upToDate" | "scripts">;
};

/** A whole script file. */
export interface InferredConfiguration<Declarations> extends Omit<ScriptsConfiguration, "scripts"> {
  /** The scripts, by name. A name with `*`, or a `/regex/`, is a pattern. */
  scripts?: InferredScripts<Declarations>;
}
