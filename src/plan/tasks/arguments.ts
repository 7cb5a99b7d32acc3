// Binds the values that a script is given to the arguments that it declares.

import {
  collectErrors,
  type Diagnostic,
  error,
  fail,
  unlessVrError,
  VrError,
  warning,
} from "../../base/errors.ts";
import { findClosest, suggestNames } from "../../base/suggest.ts";
import { isPlain, placeholder, showText, type Text } from "../../shell/placeholders.ts";
import type { Scalar } from "../../config/document.ts";
import type { Parameter } from "../../config/schema/parameters.ts";
import { ARGUMENT_TYPES, normalizeValue } from "./argument_types.ts";
import { type Arguments, commandsIn, type Target, type Task } from "../plan.ts";

/**
 * `words` are parsed like a command line. `values` are assigned only by position. `"any"` leaves the arguments
 * unresolved.
 */
export type GivenValues = { words: string[] } | { values: Text[] } | { named: [string, Text[]][] } | "any";

export function isOptional({ default: fallback, rest, min, type }: Parameter): boolean {
  return fallback !== undefined || (rest ? !min : type === "bool");
}

export function formatUsageWord(parameter: Parameter): string {
  const name = parameter.name + (parameter.rest ? "..." : "");
  return isOptional(parameter) ? `[${name}]` : `<${name}>`;
}

export function usage(name: string, parameters: Parameter[]): string {
  return ["vr", name, ...parameters.map(formatUsageWord)].join(" ");
}

/** Whether every value is a number, a boolean or one of the author's choices. */
export function isRestricted({ type, choices }: Parameter): boolean {
  return ["int", "float", "bool"].includes(type) || choices !== undefined;
}

export function describeRange({ min, max }: Parameter): string {
  if (min !== undefined && max !== undefined) return min === max ? String(min) : `${min} to ${max}`;
  if (min !== undefined) return `at least ${min}`;
  return max !== undefined ? `at most ${max}` : "";
}

function isInRange({ min = -Infinity, max = Infinity }: Parameter, value: number): boolean {
  return value >= min && value <= max;
}

/** `expand` gives the value of a choice. While a choice is unresolved, any value may be right. */
export function checkValue(parameter: Parameter, written: Text, expand: (choice: Scalar) => Text): Text {
  if (!isPlain(written)) return written;
  const { name, type, choices, rest } = parameter;
  const failExpected = (expected: string, hint?: string) =>
    fail(`the argument "${name}" must be ${expected}, not ${JSON.stringify(written)}`, { hint });
  const typeHint = type === "float" ? "`type: str` would let it be any text" : undefined;
  const value = normalizeValue(type, written) ?? failExpected(ARGUMENT_TYPES[type].expected, typeHint);
  const isSameValue = (choice: string) => normalizeValue(type, choice) === value;
  const allowed = choices?.map(expand);
  if (allowed?.every(isPlain) && !allowed.some(isSameValue)) {
    failExpected("one of its choices", suggestNames(written, allowed, "choices"));
  }
  const range = describeRange(parameter);
  if (!rest && range && !isInRange(parameter, Number(value))) failExpected(range);
  return value;
}

/** Sorts command-line words into those given by name and those given by position. */
export function splitWords(parameters: Parameter[], words: string[]) {
  const named: [string, string[]][] = [];
  const values: string[] = [];
  const findParameter = (name = "") => parameters.find((parameter) => parameter.name === name);
  for (let index = 0; index < words.length; index++) {
    const word = words[index]!;
    if (word === "--") return { named, values: [...values, ...words.slice(index + 1)] };
    const [, dashes, name, value] = /^(--)?([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const parameter = dashes || value !== undefined ? findParameter(name) : undefined;
    const negated = dashes && value === undefined ? findParameter(name?.replace(/^no-/, "")) : undefined;
    if (parameter && value !== undefined) named.push([parameter.name, [value]]);
    else if (parameter?.type === "bool") {
      const hasValue = /^(?:true|false)$/.test(words[index + 1] ?? "");
      if (hasValue) index++;
      named.push([parameter.name, [hasValue ? words[index]! : "true"]]);
    } else if (parameter) {
      index++;
      named.push([parameter.name, [words[index] ?? fail(`${word} needs a value`)]]);
    } else if (negated?.type === "bool") named.push([negated.name, ["false"]]);
    else if (dashes && !parameters.at(-1)?.rest) named.push([name!, []]);
    else values.push(word);
  }
  return { named, values };
}

/** Warns of a word that is taken as a value, but looks like a misspelt name. A guess never decides what a word means. */
export function warnOfMisspeltNames(parameters: Parameter[], words: string[]): Diagnostic[] {
  const names = parameters.map(({ name }) => name);
  const beforeDashes = words.includes("--") ? words.slice(0, words.indexOf("--")) : words;
  // A name that lacks its value is reported when the words are bound.
  const values = unlessVrError(() => splitWords(parameters, beforeDashes).values) ?? [];
  return values.flatMap((word) => {
    const [, dashed, assigned] = /^(?:--([^=]{3,})|([^=]{3,})=)/.exec(word) ?? [];
    const written = dashed ?? assigned;
    const closest = written && findClosest(written, names);
    const hint = `did you mean "${closest}"? If not, write -- before the word`;
    return closest ? warning(`there is no argument "${written}", so the word is a value`, { hint }) : [];
  });
}

function assignValues(parameters: Parameter[], given: Exclude<GivenValues, "any">): Map<string, Text[]> {
  const { named = [], values = [] }: { named?: [string, Text[]][]; values?: Text[] } = "words" in given
    ? splitWords(parameters, given.words)
    : given;
  const assigned = new Map<string, Text[]>();
  for (const [name, words] of named) {
    const parameter = parameters.find((each) => each.name === name);
    if (!parameter) {
      const isFlag = "words" in given && given.words.includes(`--${name}`);
      const hint = suggestNames(name, parameters.map((each) => each.name), "arguments") +
        (isFlag ? "; vr's own flags go before the script's name" : "");
      fail(`there is no argument "${name}"`, { hint });
    }
    const all = [...assigned.get(name) ?? [], ...words];
    if (!parameter.rest && all.length !== 1) {
      fail(`the argument "${name}" takes one value, not ${all.length}`);
    }
    assigned.set(name, all);
  }
  const remaining = [...values];
  for (const parameter of parameters) {
    const { name, rest, type } = parameter;
    const [next] = remaining;
    if (next === undefined) break;
    // A boolean argument that is not the last one takes a positional word only if the word is a valid boolean.
    const isInnerBool = type === "bool" && parameter !== parameters.at(-1);
    if (isInnerBool && isPlain(next) && !normalizeValue(type, next)) continue;
    if (rest) assigned.set(name, [...assigned.get(name) ?? [], ...remaining.splice(0)]);
    else if (!assigned.has(name)) assigned.set(name, remaining.splice(0, 1));
  }
  if (remaining.length > 0) fail(`there is no argument left for ${JSON.stringify(showText(remaining[0]!))}`);
  return assigned;
}

/** Expands a default or a choice, which may refer to the arguments before it. */
type ExpandDefault = (text: Scalar, earlier: Arguments<Text>) => Text;

function expandDefaultOf(parameter: Parameter, expand: (text: Scalar) => Text): Text[] | undefined {
  if (parameter.default) return parameter.default.map(expand);
  if (!isOptional(parameter)) return undefined;
  return parameter.rest ? [] : ["false"];
}

function bindParameter(
  parameter: Parameter,
  given: Text[] | undefined,
  expand: (text: Scalar) => Text,
): Text[] {
  const { name, rest } = parameter;
  const words = given ?? expandDefaultOf(parameter, expand) ?? fail(`the argument "${name}" is missing`);
  if (rest && words.every(isPlain) && !isInRange(parameter, words.length)) {
    fail(`the argument "${name}" takes ${describeRange(parameter)} words, not ${words.length}`);
  }
  return words.map((word) => checkValue(parameter, word, expand));
}

export function bindArguments(
  { name, parameters }: { name: string; parameters?: Parameter[] },
  given: GivenValues,
  expandDefault: ExpandDefault,
): Arguments<Text> {
  const args: Arguments<Text> = { words: [], values: new Map() };
  if (!parameters) {
    if (given === "any") return { ...args, words: [placeholder({ unresolved: "args", isList: true })] };
    if ("named" in given) {
      fail(`"${name}" declares no arguments`, { hint: "give a list, or declare them under `args`" });
    }
    return { ...args, words: "words" in given ? given.words : given.values };
  }
  const errors: Diagnostic[] = [];
  const assigned = given === "any" ? undefined : collectErrors(errors, () => assignValues(parameters, given));
  const expand = (text: Scalar) => expandDefault(text, args);
  for (const parameter of parameters) {
    const { name, rest } = parameter;
    if (given === "any") {
      args.defaults ??= new Map();
      args.defaults.set(name, collectErrors(errors, () => expandDefaultOf(parameter, expand)));
    }
    const bound = assigned &&
      collectErrors(errors, () => bindParameter(parameter, assigned.get(name), expand));
    const words = bound ??
      [placeholder({ unresolved: `arg.${name}`, isList: rest, isRestricted: isRestricted(parameter) })];
    args.values.set(name, rest ? words : words[0]!);
  }
  if (errors.length === 0) return args;
  const hint = `usage: ${usage(name, parameters)}`;
  throw new VrError(
    errors.map((each) => error(`${name}: ${each.message}`, { at: each.at, hint: each.hint ?? hint })),
  );
}

/** Converts the arguments to the form in which a function receives them. */
export function toFunctionArguments(
  parameters: Parameter[] | undefined,
  { words, values }: Arguments<Text>,
): Record<string, unknown> | Text[] {
  if (!parameters) return words;
  return Object.fromEntries(parameters.map(({ name, type }) => {
    const convert = (word: Text) => {
      if (!isPlain(word)) return word;
      if (type === "bool") return word === "true";
      return type === "int" || type === "float" ? Number(word) : word;
    };
    const value = values.get(name)!;
    return [name, Array.isArray(value) ? value.map(convert) : convert(value)];
  }));
}

/** In `vr lint test`, the second name is an argument of the first script. `tasks` are those of `target`. */
export function suggestMany(
  { name, words = [] }: Target,
  tasks: Task<Text>[],
  isScriptName: (word: string) => boolean,
): Diagnostic[] {
  const usesArguments = ({ script, body, condition }: Task<Text>) =>
    script.parameters || commandsIn(body, condition).some(({ params, call }) => params.length > 0 || call);
  if (words.length === 0 || tasks.length === 0 || tasks.some(usesArguments) || !words.every(isScriptName)) {
    return [];
  }
  const flag = `--many ${[name, ...words].join(" ")}`;
  const subject = words.length === 1 ? "is an argument" : "are arguments";
  return [warning(`${words.join(", ")} ${subject} of ${name} here; \`${flag}\` runs them as scripts`)];
}
