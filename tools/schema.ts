// Writes the JSON Schema: the structure from the loader's shapes, and the descriptions from the public types.

import { configuration } from "../src/config/schema/definition.ts";
import type { Define, JsonSchema } from "../src/config/schema/shape.ts";

/** Each interface's keys with their comments, inherited ones included. */
function documentedKeys(source: string): (name: string) => Map<string, string> {
  const interfaces = [...source.matchAll(/^export interface (\w+)(?: extends (\w+))? \{\n(.*?)^\}/gms)];
  return function keysOf(name: string): Map<string, string> {
    const [, , parent, body = ""] = interfaces.find((found) => found[1] === name) ?? [];
    const own = [...body.matchAll(/\/\*\*(.*?)\*\/\s+(\w+)\??:/gs)]
      .map(([, comment, key]) => [key!, comment!.replace(/\s*\n\s*\*/g, "").trim()] as const);
    return new Map([...parent ? keysOf(parent) : [], ...own]);
  };
}

export function buildSchema(): string {
  const keysOf = documentedKeys(
    Deno.readTextFileSync(new URL("../src/config/schema/types.ts", import.meta.url)),
  );
  const definitions: Record<string, JsonSchema> = {};
  const reference = (name: string) => ({ $ref: `#/definitions/${name}` });

  function document(name: string, properties: Record<string, JsonSchema>): void {
    const comments = keysOf(name);
    const differing = new Set(comments.keys()).symmetricDifference(new Set(Object.keys(properties)));
    if (differing.size > 0) {
      throw new Error(`${name} in types.ts and the loader differ on: ${[...differing]}`);
    }
    for (const [key, schema] of Object.entries(properties)) {
      // An option is the same wherever it stands, so it is spelled out once.
      const isOption = keysOf("ScriptOptions").get(key) === comments.get(key);
      if (isOption) definitions[`option.${key}`] = schema;
      properties[key] = {
        description: comments.get(key),
        ...isOption ? { allOf: [reference(`option.${key}`)] } : schema,
      };
    }
  }

  const define: Define = (name, build) => {
    if (!definitions[name]) {
      const schema = Object.assign(definitions[name] = {} as JsonSchema, build());
      if (schema.properties) document(name, schema.properties as Record<string, JsonSchema>);
    }
    return { allOf: [reference(name)] };
  };

  const schema = {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: "vr script file",
    anyOf: [configuration.schema(define), { type: "null" }],
    definitions,
  };
  // Small objects stay on one line.
  const oneLine = (text: string) => text.replace(/\n\s*/g, " ");
  return `${JSON.stringify(schema, null, 2).replace(/\[[^[\]{}]*\]|\{\s*"[^"]+": "[^"]*"\s*\}/g, oneLine)}\n`;
}

if (import.meta.main) {
  Deno.writeTextFileSync(new URL("../schema/scripts.schema.json", import.meta.url), buildSchema());
}
