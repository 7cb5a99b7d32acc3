// Writes the JSON Schema: the structure from the loader's shapes, and the descriptions from the public types.

import { parseSync } from "npm:rolldown@1.5.1/utils";
import { configuration } from "../src/config/schema/definition.ts";
import type { Define, JsonSchema } from "../src/config/schema/shape.ts";

/** Returns a function that lists an interface's keys with their comments, inherited keys included. */
function readDocumentedKeys(source: string): (name: string) => Map<string, string> {
  const { program, comments } = parseSync("types.ts", source);
  const interfaces = program.body
    .map((node) => node.type === "ExportNamedDeclaration" ? node.declaration : node)
    .filter((node) => node?.type === "TSInterfaceDeclaration");
  const commentBefore = (offset: number) => {
    const comment = comments.findLast(({ end }) => end <= offset);
    if (!comment || source.slice(comment.end, offset).trim()) return undefined;
    return comment.value.split("\n").map((line) => line.trim().replace("*", "").trim()).join(" ").trim();
  };
  return function keysOf(name: string): Map<string, string> {
    const found = interfaces.find(({ id }) => id.name === name);
    if (!found) throw new Error(`types.ts has no interface ${name}`);
    const textOf = ({ start, end }: { start: number; end: number }) => source.slice(start, end);
    const keys = new Map(found.extends.flatMap(({ expression }) => [...keysOf(textOf(expression))]));
    for (const member of found.body.body.filter((member) => member.type === "TSPropertySignature")) {
      const comment = commentBefore(member.start);
      if (!comment) throw new Error(`${name}.${textOf(member.key)} in types.ts has no comment`);
      keys.set(textOf(member.key), comment);
    }
    return keys;
  };
}

export function buildSchema(): string {
  const keysOf = readDocumentedKeys(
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
      // The entry must exist before it is built, because a definition can refer to itself.
      const schema: JsonSchema = {};
      definitions[name] = schema;
      Object.assign(schema, build());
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
