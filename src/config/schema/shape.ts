// Shapes describe a file once, for both reading and the JSON Schema. A general validator does not fit: a shape
// keeps positions and spellings, warns where others reject, and goes on after a mistake.

import { type Diagnostic, error, warning } from "../../base/errors.ts";
import { closest, suggestNames } from "../../base/suggest.ts";
import { isNull, type Mapping, type Node, type Scalar } from "../document.ts";

export type JsonSchema = Record<string, unknown>;

/** Gives a named shape a place of its own in the schema, and returns the reference to it. */
export type Define = (name: string, build: () => JsonSchema) => JsonSchema;

export interface Shape<T> {
  /** What belongs here, for messages. */
  expected: string;
  /** It takes free text, so a map in its place is probably text that lacks its quotes. */
  takesFreeText?: boolean;
  /** Whether the node is of the right kind; `read` judges the rest. */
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
  if (node.problem) return void report.push(node.problem);
  if (shape.fits(node)) return shape.read(node, report);
  const hint = node.kind === "mapping" && shape.takesFreeText
    ? "put quotes around text that holds `: ` or starts with {"
    : `write ${shape.expected} here`;
  report.push(error(`expected ${shape.expected}, found ${describe(node)}`, { at: node, hint }));
  return undefined;
}

/** Checks or converts what `shape` read. `refinement` says the same to the schema. */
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

export function called<T>(expected: string, shape: Shape<T>): Shape<T> {
  return { ...shape, expected, takesFreeText: false };
}

export const text: Shape<Scalar> = {
  expected: "text",
  takesFreeText: true,
  fits: (node) => node.kind === "scalar" && node.type !== "null",
  read(node, report) {
    if (!(node as Scalar).text.includes("\0")) return node as Scalar;
    report.push(
      error("text cannot hold a NUL character", { at: node, hint: "to write \\0, use single quotes" }),
    );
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

/** `false`, which switches an inherited option off. */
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
  return convert(called(`one of the ${what}`, string), (value, at, report) => {
    if (values.includes(value as T)) return value as T;
    report.push(
      error(`"${value}" is not one of the ${what}`, { at, hint: suggestNames(value, values, what) }),
    );
  }, { enum: values });
}

export function list<T>(item: Shape<T>): Shape<T[]> {
  return {
    expected: "a list",
    fits: (node) => node.kind === "list",
    read: (node, report) =>
      (node.kind === "list" ? node.items : []).map((each) => read(item, each, report))
        .filter((value) => value !== undefined),
    schema: (define) => ({ type: "array", items: item.schema(define) }),
  };
}

/** A list, where a single item needs no brackets. */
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

/** A map with keys of the author's choosing. An entry with a null value counts as not written. */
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

/** A map of one entry, such as `{ build: [cli] }`. */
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

export type Fields = Record<string, Shape<unknown>>;
export type Values<F extends Fields, Required extends keyof F = never> =
  & { [K in keyof F]?: Read<F[K]> }
  & { [K in Required]: Read<F[K]> };

interface ObjectRules<Required> {
  required?: Required[];
  /** Whether an unknown key that resembles no real one is the author's own note. */
  allowsNotes?: (key: string, value: Node) => boolean;
  /** Where an unknown key does belong, if anywhere. */
  placeOf?: (key: string, value: Node) => string | undefined;
}

/** What other tools call vr's keys. */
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
  inputs: "sources files",
  outputs: "generates",
  gitHook: "hook",
  scripts: "tasks",
  variables: "vars",
  ready: "port url line",
};

/** The known key that an unknown one was probably meant to be. */
export function meantKey(key: string, known: string[]): string | undefined {
  return known.find((each) => SYNONYMS[each]?.split(" ").includes(key)) ?? closest(key, known);
}

function unknownKey(
  key: Scalar,
  known: string[],
  elsewhere = "it has no effect here; a key of your own starts with x-",
): Diagnostic {
  const match = meantKey(key.text, known);
  return warning(`unknown key "${key.text}"`, {
    at: key,
    hint: match ? `did you mean "${match}"?` : elsewhere,
  });
}

/** A map with fixed keys. `name` is the public type that documents them. */
export function object<F extends Fields, Required extends keyof F & string = never>(
  name: string,
  fields: F,
  { required = [], allowsNotes, placeOf }: ObjectRules<Required> = {},
): Shape<Values<F, Required>> {
  const schema = (define: Define) => ({
    type: "object",
    properties: Object.fromEntries(
      Object.entries(fields).map(([key, field]) => {
        return [
          key,
          required.includes(key as Required) ? field.schema(define) : orNull(field.schema(define)),
        ];
      }),
    ),
    ...(required.length > 0 ? { required } : {}),
  });
  return {
    expected: `{ ${(required.length > 0 ? required : Object.keys(fields).slice(0, 3)).join(", ")} }`,
    fits: (node) => node.kind === "mapping",
    read(node, report) {
      const values: Record<string, unknown> = {};
      const { entries } = node as Mapping;
      for (const { key, value } of entries.values()) {
        if (Object.hasOwn(fields, key.text)) {
          const result = isNull(value) ? undefined : read(fields[key.text]!, value, report);
          if (result !== undefined) values[key.text] = result;
        } else if (!key.text.startsWith("x-") && key.text !== "$schema" && !allowsNotes?.(key.text, value)) {
          report.push(unknownKey(key, Object.keys(fields), placeOf?.(key.text, value)));
        }
      }
      for (const key of required) {
        if (entries.has(key) && !isNull(entries.get(key)!.value)) continue;
        report.push(error(`"${key}" is missing`, { at: node, hint: `add \`${key}: ...\`` }));
      }
      return required.every((key) => key in values) ? values as Values<F, Required> : undefined;
    },
    schema: (define) => define(name, () => schema(define)),
  };
}

/** The first shape that fits. */
export function either<const S extends Shape<unknown>[]>(...shapes: S): Shape<Read<S[number]>> {
  return {
    expected: shapes.map((shape) => shape.expected).join(", or "),
    fits: (node) => shapes.some((shape) => shape.fits(node)),
    read: (node, report) => shapes.find((shape) => shape.fits(node))!.read(node, report) as Read<S[number]>,
    schema: (define) => ({ anyOf: shapes.map((shape) => shape.schema(define)) }),
  };
}

/** A shape that holds itself. */
export function recursive<T>(name: string, expected: string, shape: () => Shape<T>): Shape<T> {
  let built: Shape<T> | undefined;
  const target = () => built ??= shape();
  return {
    expected,
    takesFreeText: true,
    fits: (node) => target().fits(node),
    read: (node, report) => target().read(node, report),
    schema: (define) => define(name, () => target().schema(define)),
  };
}

/** Text that matches `pattern`. */
export function matching(expected: string, pattern: RegExp): Shape<Scalar> {
  return convert(called(expected, text), (scalar, at, report) => {
    if (pattern.test(scalar.text)) return scalar;
    report.push(error(`"${scalar.text}" is not ${expected}`, { at }));
  }, { pattern: pattern.source });
}
