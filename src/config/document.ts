// A file of any format, read into one tree that remembers where each value stands and how it was spelled.

import { type Diagnostic, fail, type Span } from "../base/errors.ts";
import { MAX_DEPTH, MAX_NODES } from "../base/limits.ts";

interface Value extends Span {
  /** What is wrong with how it is written. It is reported if the value is read, so concerns only what holds it. */
  problem?: Diagnostic;
}

export interface Scalar extends Value {
  kind: "scalar";
  /** As written: `1.10` stays `1.10`. */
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
}

export interface Entry {
  key: Scalar;
  value: Node;
}

/** A function in a module file. */
export interface Callable extends Value {
  kind: "function";
  /** The keys that lead to it from the configuration. */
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

/** Whether a key is anywhere in a node. */
export function holdsKey(node: Node, key: string): boolean {
  return node.kind === "mapping" &&
    (node.entries.has(key) || node.entries.values().some(({ value }) => holdsKey(value, key)));
}

export function stringAt({ source, start, end }: Span, text: string): Scalar {
  return { kind: "scalar", source, start, end, text, type: "string" };
}

export function mappingAt({ source, start, end }: Span): Mapping {
  return { kind: "mapping", source, start, end, entries: new Map() };
}

export function tooDeep(at: Span): never {
  fail(`values are nested deeper than the limit of ${MAX_DEPTH} levels`, { at });
}

export function tooManyNodes(at: Span): never {
  const limit = MAX_NODES.toLocaleString("en-US");
  fail(`the file has more than the limit of ${limit} values, counting each use of an alias`, { at });
}

/** Where a piece of a scalar stands in the file. */
export function spanOf(scalar: Scalar, piece: string): Span {
  const offset = scalar.source.text.slice(scalar.start, scalar.end).indexOf(piece);
  const start = scalar.start + offset;
  return offset === -1 ? scalar : { source: scalar.source, start, end: start + piece.length };
}
