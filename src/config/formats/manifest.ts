// Reads `deno.json` and `package.json` as plain data.

import { readSource } from "../../base/text_file.ts";
import type { Node } from "../document.ts";

type Json = Record<string, unknown>;

export function asObject(value: unknown): Json {
  return typeof value === "object" && value !== null && !Array.isArray(value) ? value as Json : {};
}

function toPlainData(node: Node): unknown {
  if (node.kind === "list") return node.items.map(toPlainData);
  if (node.kind === "mapping") {
    return Object.fromEntries([...node.entries].map(([key, entry]) => [key, toPlainData(entry.value)]));
  }
  return node.kind === "scalar" && (node.type === "string" ? node.text : JSON.parse(node.text));
}

export async function readManifest(path: string): Promise<Json> {
  const source = readSource(path);
  try {
    return asObject(JSON.parse(source.text));
  } catch {
    return asObject(toPlainData((await import("./json.ts")).parseJson(source, [])));
  }
}
