// The arguments that a script declares.

import { type Diagnostic, error, type Span } from "../../base/errors.ts";
import type { Scalar } from "../document.ts";
import {
  convert,
  either,
  flag,
  list,
  number,
  object,
  oneOf,
  oneOrMore,
  pair,
  type Read,
  string,
  text,
} from "./shape.ts";
import type { ArgumentType } from "./types.ts";
import { ARG_TYPES } from "./vocabulary.ts";

export interface Parameter {
  name: string;
  type: ArgumentType;
  /** The argument is declared as `$name`, so it is also an environment variable. */
  exported: boolean;
  rest: boolean;
  default?: Scalar[];
  choices?: Scalar[];
  min?: number;
  max?: number;
  desc?: string;
  at: Span;
}

const bound = convert(number, (_, node) => node as Scalar);

const settings = object("ArgumentObject", {
  type: oneOf("argument types", ARG_TYPES),
  default: oneOrMore(text),
  choices: list(text),
  min: bound,
  max: bound,
  desc: string,
  rest: flag,
});
type WrittenParameter = Read<typeof settings>;

function inferType({ default: defaults = [], choices = [], min, max, rest }: WrittenParameter): ArgumentType {
  const bounds = rest ? [] : [min, max].filter((each) => each !== undefined);
  // With `min` or `max`, the default must be a number. So a default that is text, such as a template, is ignored here.
  const usableDefaults = defaults.filter((each) => !bounds.length || each.type === "number");
  const samples = [...choices, ...bounds, ...usableDefaults];
  if (samples.length === 0) return "str";
  if (samples.every((each) => each.type === "boolean")) return "bool";
  // A value such as `007` is a string, because it would lose its leading zeros as a number.
  if (!samples.every((each) => each.type === "number" && !/^0\d/.test(each.text))) return "str";
  return samples.every((each) => /^[-+]?\d+$/.test(each.text)) ? "int" : "float";
}

function toParameter(key: Scalar, written: WrittenParameter): Parameter {
  return {
    ...written,
    name: key.text.replace(/^\$/, ""),
    exported: key.text.startsWith("$"),
    type: written.type ?? inferType(written),
    rest: written.rest ?? false,
    min: written.min && Number(written.min.text),
    max: written.max && Number(written.max.text),
    at: key,
  };
}

function findProblem(parameter: Parameter, earlier: Parameter[]): string | undefined {
  const { name, type, exported, rest, min, max, choices } = parameter;
  if (!(exported ? /^[A-Za-z_]\w*$/ : /^[\p{L}_][\p{L}\p{N}_-]*$/u).test(name)) {
    return `must be a name of letters, digits${exported ? " and _" : ", _ and -"}`;
  }
  if (earlier.some((other) => other.name === name)) return "is declared twice";
  if (earlier.some((other) => other.rest)) return "follows one with `rest`, which must be the last";
  if ((min ?? max) !== undefined && !rest && type !== "int" && type !== "float") {
    return `has min or max, which a ${type} cannot have`;
  }
  if (min !== undefined && max !== undefined && min > max) return "has a min above its max";
  if (choices?.length === 0) return "has an empty list of choices";
  if (!rest && parameter.default && parameter.default.length !== 1) {
    return "needs `rest` to default to a list";
  }
}

function checkParameters(declared: Parameter[], _: unknown, report: Diagnostic[]): Parameter[] {
  declared.forEach((parameter, index) => {
    const problem = findProblem(parameter, declared.slice(0, index));
    if (problem) report.push(error(`the argument "${parameter.name}" ${problem}`, { at: parameter.at }));
  });
  return declared;
}

export const parameters = convert(
  list(either(
    convert(text, (key) => toParameter(key, {})),
    convert(pair("{ name: { type, default } }", settings), ({ key, value }) => toParameter(key, value)),
  )),
  checkParameters,
);
