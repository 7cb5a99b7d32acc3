// A shape describes one part of a script file. vr uses the same shape to read the file and to generate the JSON Schema.
// A general validation library would not work here: a shape keeps positions and spellings, warns where a validator
// would reject, and continues after a mistake.

import { type Diagnostic, error, warning } from "../../base/errors.ts";
import { findClosest, suggestNames } from "../../base/suggest.ts";
import { child, isNull, type List, type Mapping, type Node, type Scalar } from "../document.ts";

export type JsonSchema = Record<string, unknown>;

/** Adds a named definition to the JSON Schema, and returns the reference to it. */
export type Define = (name: string, build: () => JsonSchema) => JsonSchema;

export interface Shape<T> {
  /** Describes the expected value, for error messages. */
  expected: string;
  /** The shape accepts any text, so a map in its place is probably text that the author forgot to quote. */
  takesFreeText?: boolean;
  /** Whether the node is of the right kind. `read` does all other validation. */
  fits(node: Node): boolean;
  read(node: Node, report: Diagnostic[]): T | undefined;
  schema(define: Define): JsonSchema;
}

export type Read<S> = S extends Shape<infer T> ? T : never;

function describe(node: Node): string {
  if (node.kind !== "scalar") return node.kind === "mapping" ? "a map" : `a ${node.kind}`;
  return node.type === "null" ? "nothing" : JSON.stringify(node.text.slice(0, 40));
}

export function read<T>(shape: Shape<T>, node: Node, report: Diagnostic[]): T | undefined {
  if (node.problem) {
    report.push(node.problem);
    return undefined;
  }
  if (shape.fits(node)) return shape.read(node, report);
  const hint = node.kind === "mapping" && shape.takesFreeText
    ? "put quotes around text that holds `: ` or starts with {"
    : `write ${shape.expected} here`;
  report.push(error(`expected ${shape.expected}, found ${describe(node)}`, { at: node, hint }));
  return undefined;
}

/** Validates or converts the value that `shape` has read. `refinement` adds the same rule to the JSON Schema. */
export function convert<A, B>(
  shape: Shape<A>,
  change: (value: A, node: Node, report: Diagnostic[]) => B | undefined,
  refinement: JsonSchema = {},
): Shape<B> {
  return {
    expected: shape.expected,
    takesFreeText: shape.takesFreeText,
    fits: shape.fits,
    read(node, report) {
      const value = shape.read(node, report);
      return value === undefined ? undefined : change(value, node, report);
    },
    schema: (define) => ({ ...shape.schema(define), ...refinement }),
  };
}

export function describedAs<T>(expected: string, shape: Shape<T>): Shape<T> {
  return { ...shape, expected, takesFreeText: false };
}

export const text: Shape<Scalar> = {
  expected: "text",
  takesFreeText: true,
  fits: (node) => node.kind === "scalar" && node.type !== "null",
  read(node, report) {
    if (!(node as Scalar).text.includes("\0")) return node as Scalar;
    const hint = "to write \\0, use single quotes";
    report.push(error("text cannot hold a NUL character", { at: node, hint }));
  },
  schema: () => ({ type: ["string", "number", "boolean"] }),
};

export const string: Shape<string> = convert(text, (scalar) => scalar.text);

export const flag: Shape<boolean> = {
  expected: "true or false",
  fits: (node) => node.kind === "scalar" && node.type === "boolean",
  read: (node) => (node as Scalar).text.toLowerCase() === "true",
  schema: () => ({ type: "boolean" }),
};

/** Accepts only `false`, which turns off an inherited option. */
export const off: Shape<false> = {
  expected: "false",
  fits: (node) => flag.fits(node) && !flag.read(node, []),
  read: () => false,
  schema: () => ({ const: false }),
};

export const number: Shape<number> = {
  expected: "a number",
  fits: (node) => node.kind === "scalar" && node.type === "number",
  read: (node) => Number((node as Scalar).text),
  schema: () => ({ type: "number" }),
};

export function wholeNumber(minimum: number): Shape<number> {
  return {
    ...number,
    expected: `a whole number (${minimum} or more)`,
    fits(node) {
      const value = number.fits(node) ? number.read(node, [])! : NaN;
      return Number.isSafeInteger(value) && value >= minimum;
    },
    schema: () => ({ type: "integer", minimum, maximum: Number.MAX_SAFE_INTEGER }),
  };
}

export function oneOf<const T extends string>(what: string, values: readonly T[]): Shape<T> {
  return convert(describedAs(`one of the ${what}`, string), (value, at, report) => {
    if (values.includes(value as T)) return value as T;
    const hint = suggestNames(value, values, what);
    report.push(error(`"${value}" is not one of the ${what}`, { at, hint }));
  }, { enum: values });
}

export function list<T>(item: Shape<T>): Shape<T[]> {
  return {
    expected: "a list",
    fits: (node) => node.kind === "list",
    read: (node, report) =>
      (node as List).items.map((each) => read(item, each, report)).filter((value) => value !== undefined),
    schema: (define) => ({ type: "array", items: item.schema(define) }),
  };
}

/** Accepts a list, or a single item without brackets. */
export function oneOrMore<T>(item: Shape<T>): Shape<T[]> {
  return either(list(item), convert(item, (value) => [value]));
}

function orNull(schema: JsonSchema): JsonSchema {
  return { anyOf: [schema, { type: "null" }] };
}

export interface Named<T> {
  key: Scalar;
  value: T;
}

/** Accepts a map with any keys. It ignores an entry whose value is null. */
export function map<T>(value: Shape<T>, key: Shape<Scalar> = text): Shape<Named<T>[]> {
  return {
    expected: "a map of `name: value`",
    fits: (node) => node.kind === "mapping",
    read(node, report) {
      const named: Named<T>[] = [];
      for (const entry of (node as Mapping).entries.values()) {
        if (isNull(entry.value)) continue;
        const [name, item] = [key.read(entry.key, report), read(value, entry.value, report)];
        if (name && item !== undefined) named.push({ key: name, value: item });
      }
      return named;
    },
    schema: (define) => ({
      type: "object",
      additionalProperties: orNull(value.schema(define)),
      ...(key === text ? {} : { propertyNames: key.schema(define) }),
    }),
  };
}

/** Accepts a map with exactly one entry, such as `{ build: [cli] }`. */
export function pair<T>(example: string, value: Shape<T>): Shape<Named<T>> {
  return {
    expected: example,
    fits: (node) => node.kind === "mapping" && node.entries.size === 1,
    read(node, report) {
      const [entry] = (node as Mapping).entries.values();
      const item = read(value, entry!.value, report);
      return item === undefined ? undefined : { key: entry!.key, value: item };
    },
    schema: (define) => ({
      type: "object",
      minProperties: 1,
      maxProperties: 1,
      additionalProperties: value.schema(define),
    }),
  };
}

type Fields = Record<string, Shape<unknown>>;
export type Values<F extends Fields, Required extends keyof F = never> =
  & { [K in keyof F]?: Read<F[K]> }
  & { [K in Required]: Read<F[K]> };

interface ObjectRules<Required> {
  required?: Required[];
  /** Whether an unknown key is the author's own metadata. Such a key gets no warning. */
  isMetadata?: (key: string, value: Node) => boolean;
  /** Returns a hint that says where an unknown key is valid, if it is valid somewhere else. */
  placementHint?: (key: string, value: Node) => string | undefined;
}

/** Maps vr's keys to the names that other tools use for them. */
const SYNONYMS: Record<string, string> = {
  cmd: "command commands cmds run",
  desc: "description",
  deps: "depends dependsOn dependencies needs",
  allow: "permissions",
  env: "environment",
  envFile: "dotenv",
  cwd: "dir workdir workingDir",
  pll: "parallel",
  retries: "retry",
  if: "when condition onlyIf",
  allowFailure: "ignore_error ignoreError continue-on-error continueOnError",
  reuse: "reuseExistingServer",
  inputs: "sources files globalDependencies",
  envInputs: "globalEnv",
  service: "persistent",
  output: "outputLogs outputMode",
  outputs: "generates",
  gitHook: "hook",
  scripts: "tasks pipeline",
  variables: "vars",
  ready: "port url line",
};

/** Returns the known key that the author probably meant by an unknown key. */
export function suggestKey(key: string, known: string[]): string | undefined {
  return known.find((each) => SYNONYMS[each]?.split(" ").includes(key)) ?? findClosest(key, known);
}

function unknownKeyWarning(
  key: Scalar,
  known: string[],
  fallbackHint = "it has no effect here; a key of your own starts with x-",
): Diagnostic {
  const match = suggestKey(key.text, known);
  const hint = match ? `did you mean "${match}"?` : fallbackHint;
  return warning(`unknown key "${key.text}"`, { at: key, hint });
}

/** Accepts a map with fixed keys. `name` is the public type that documents them. */
export function object<F extends Fields, Required extends keyof F & string = never>(
  name: string,
  fields: F,
  { required = [], isMetadata, placementHint }: ObjectRules<Required> = {},
): Shape<Values<F, Required>> {
  const schema = (define: Define) => {
    const properties = Object.entries(fields).map(([key, field]) => {
      const own = field.schema(define);
      return [key, required.includes(key as Required) ? own : orNull(own)];
    });
    return {
      type: "object",
      properties: Object.fromEntries(properties),
      ...required.length > 0 && { required },
    };
  };
  return {
    expected: `{ ${(required.length > 0 ? required : Object.keys(fields).slice(0, 3)).join(", ")} }`,
    fits: (node) => node.kind === "mapping",
    read(node, report) {
      const values: Record<string, unknown> = {};
      for (const { key, value } of (node as Mapping).entries.values()) {
        if (Object.hasOwn(fields, key.text)) {
          const result = isNull(value) ? undefined : read(fields[key.text]!, value, report);
          if (result !== undefined) values[key.text] = result;
        } else if (!key.text.startsWith("x-") && key.text !== "$schema" && !isMetadata?.(key.text, value)) {
          report.push(unknownKeyWarning(key, Object.keys(fields), placementHint?.(key.text, value)));
        }
      }
      for (const key of required) {
        if (child(node, key)) continue;
        report.push(error(`"${key}" is missing`, { at: node, hint: `add \`${key}: ...\`` }));
      }
      return required.every((key) => key in values) ? values as Values<F, Required> : undefined;
    },
    schema: (define) => define(name, () => schema(define)),
  };
}

/** Reads a node with the first shape that fits it. */
export function either<const S extends Shape<unknown>[]>(...shapes: S): Shape<Read<S[number]>> {
  return {
    expected: shapes.map((shape) => shape.expected).join(", or "),
    fits: (node) => shapes.some((shape) => shape.fits(node)),
    read: (node, report) => shapes.find((shape) => shape.fits(node))!.read(node, report) as Read<S[number]>,
    schema: (define) => ({ anyOf: shapes.map((shape) => shape.schema(define)) }),
  };
}

/** Defines a shape that can contain itself. `shape` is not called until it is first needed. */
export function recursive<T>(name: string, expected: string, shape: () => Shape<T>): Shape<T> {
  let built: Shape<T> | undefined;
  const target = () => {
    built ??= shape();
    return built;
  };
  return {
    expected,
    takesFreeText: true,
    fits: (node) => target().fits(node),
    read: (node, report) => target().read(node, report),
    schema: (define) => define(name, () => target().schema(define)),
  };
}

export function matching(expected: string, pattern: RegExp): Shape<Scalar> {
  return convert(describedAs(expected, text), (scalar, at, report) => {
    if (pattern.test(scalar.text)) return scalar;
    report.push(error(`"${scalar.text}" is not ${expected}`, { at }));
  }, { pattern: pattern.source });
}
