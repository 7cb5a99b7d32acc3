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

/** The values of an argument's `default` and `choices`. */
export type SampleValues<Settings> =
  | (Settings extends { default: infer Default } ? Default extends readonly (infer Item)[] ? Item : Default
    : never)
  | (Settings extends { choices: readonly (infer Choice)[] } ? Choice : never);

/** The type that follows from an argument's samples, if it has no `type`. */
export type ValueOfSamples<Sample> = [Sample] extends [never] ? string
  : [Sample] extends [boolean] ? boolean
  : [Sample] extends [number] ? number
  : string;

/** The type of one word of an argument. With `rest`, `min` and `max` count words, so they say nothing of the type. */
export type ArgumentWord<Settings> = Settings extends { type: infer Type } ? ValueOfType<Type>
  : Settings extends { rest: true } ? ValueOfSamples<SampleValues<Settings>>
  : Settings extends { min: number } | { max: number } ? number
  : ValueOfSamples<SampleValues<Settings>>;

/** The type of an argument with these settings. It is the general type if the settings are not known exactly. */
export type ArgumentValue<Settings> = "type" extends keyof Settings
  ? undefined extends Settings["type" & keyof Settings] ? Value | readonly Value[]
  : Settings extends { rest: true } ? ArgumentWord<Settings>[]
  : ArgumentWord<Settings>
  : Settings extends { rest: true } ? ArgumentWord<Settings>[]
  : ArgumentWord<Settings>;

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
}

/** A step of a script with this declaration. */
export type InferredStep<Declaration> =
  | string
  | InferredFunction<Declaration>
  | (Omit<StepObject, "cmd" | "pll"> & InferredWork<Declaration>)
  | readonly InferredStep<Declaration>[];

/** A script whose functions know the types of its arguments. */
export interface InferredScript<Declaration>
  extends
    Omit<ScriptObject, "args" | "cmd" | "pll" | "defer" | "upToDate" | "scripts">,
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
    | Omit<ScriptCall, "cmd" | "pll" | "defer" | "upToDate" | "scripts">;
};

/** A whole script file. */
export interface InferredConfiguration<Declarations> extends Omit<ScriptsConfiguration, "scripts"> {
  /** The scripts, by name. A name with `*`, or a `/regex/`, is a pattern. */
  scripts?: InferredScripts<Declarations>;
}
