// The syntax tree that every file format is parsed into. Each value keeps its position and its original spelling.

import { type Diagnostic, fail, type Span } from "../base/errors.ts";
import { MAX_DEPTH, MAX_NODES } from "../base/limits.ts";

interface Value extends Span {
  /**
   * A mistake in how the value is written. It is reported only when the value is read, so it affects only the script or
   * setting that contains the value.
   */
  problem?: Diagnostic;
}

export interface Scalar extends Value {
  kind: "scalar";
  /** The text as the author wrote it, so `1.10` does not become `1.1`. */
  text: string;
  type: "string" | "number" | "boolean" | "null";
}

export interface List extends Value {
  kind: "list";
  items: Node[];
}

export interface Mapping extends Value {
  kind: "mapping";
  entries: Map<string, Entry>;
  /** The errors of a translated runner. They are reported only to the scripts that use it. */
  errorsOnUse?: Diagnostic[];
}

export interface Entry {
  key: Scalar;
  value: Node;
}

/** A function in a module file. */
export interface Callable extends Value {
  kind: "function";
  /** The path of keys from the top of the configuration to the function. */
  route: string[];
  code: string;
}

export type Node = Scalar | List | Mapping | Callable;

export function isNull(node: Node): boolean {
  return node.kind === "scalar" && node.type === "null" && !node.problem;
}

export function child(node: Node | undefined, key: string): Node | undefined {
  const value = node?.kind === "mapping" ? node.entries.get(key)?.value : undefined;
  return value && isNull(value) ? undefined : value;
}

/** Whether a mapping has a key, either directly or in a nested mapping. */
export function containsKey(node: Node, key: string): boolean {
  return node.kind === "mapping" &&
    (node.entries.has(key) || node.entries.values().some(({ value }) => containsKey(value, key)));
}

export function stringAt({ source, start, end }: Span, text: string): Scalar {
  return { kind: "scalar", source, start, end, text, type: "string" };
}

export function mappingAt({ source, start, end }: Span): Mapping {
  return { kind: "mapping", source, start, end, entries: new Map() };
}

export function failTooDeep(at: Span): never {
  fail(`values are nested deeper than the limit of ${MAX_DEPTH} levels`, { at });
}

export function failTooManyNodes(at: Span): never {
  const limit = MAX_NODES.toLocaleString("en-US");
  fail(`the file has more than the limit of ${limit} values, counting each use of an alias`, { at });
}

/** Returns the position of a substring of a scalar in the file. If it is not found, returns the whole scalar. */
export function spanOf(scalar: Scalar, piece: string): Span {
  const offset = scalar.source.text.slice(scalar.start, scalar.end).indexOf(piece);
  const start = scalar.start + offset;
  return offset === -1 ? scalar : { source: scalar.source, start, end: start + piece.length };
}
