// Reads `deno.json` and `package.json` as plain data.

import { fail, type Source } from "../../base/errors.ts";
import { basename } from "../../base/path.ts";
import { readToolFile } from "../../base/text_file.ts";
import { unlessFailing } from "../../base/files.ts";
import type { Node } from "../document.ts";
import { parseJson } from "./json.ts";

export type Json = Record<string, unknown>;

export function asObject(value: unknown): Json {
  return typeof value === "object" && value !== null && !Array.isArray(value) ? value as Json : {};
}

/** Returns the strings in a JSON value that is a string or a list. */
export function stringsIn(value: unknown): string[] {
  return [value].flat().filter((each) => typeof each === "string");
}

export function toPlainData(node: Node): unknown {
  if (node.kind === "list") return node.items.map(toPlainData);
  if (node.kind === "mapping") {
    return Object.fromEntries([...node.entries].map(([key, entry]) => [key, toPlainData(entry.value)]));
  }
  if (node.kind !== "scalar" || node.type === "null") return null;
  if (node.type === "boolean") return node.text.toLowerCase() === "true";
  return node.type === "number" ? Number(node.text) : node.text;
}

export function parseManifest(source: Source): Json {
  // Deno and tsc take an empty file for an empty object, but no package manager does.
  if (basename(source.path) === "package.json" && !/^\s*[{/]/.test(source.text)) {
    fail(`${source.path} does not hold a JSON object`);
  }
  return asObject(unlessFailing(() => JSON.parse(source.text)) ?? toPlainData(parseJson(source, [])));
}

export function readManifest(path: string): Json {
  return parseManifest(readToolFile(path));
}
