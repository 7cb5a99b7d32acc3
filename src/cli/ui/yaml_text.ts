// Writes YAML as a person would: lists in brackets, and quotes only where they are needed.

import { stringify } from "npm:yaml@2.8.1";

export const LINE_WIDTH = 110;

/** Quotes a value if it needs that inside brackets. */
export function formatScalar(value: unknown): string {
  const text = stringify([value], { collectionStyle: "flow", flowCollectionPadding: false, lineWidth: 0 })
    .trim();
  return text.includes("\n") ? JSON.stringify(value) : text.slice(1, -1);
}

export function formatValue(value: unknown): string {
  return Array.isArray(value) ? `[${value.map(formatScalar).join(", ")}]` : formatScalar(value);
}

/** Breaks a long list between its items. */
export function formatKey(key: string, value: unknown, indent: string): string[] {
  if (!Array.isArray(value) || value.length === 0) return [`${indent}${key}: ${formatValue(value)}`];
  const lines = [`${indent}${key}: [${formatScalar(value[0])}`];
  for (const item of value.slice(1).map(formatScalar)) {
    const last = lines.pop()!;
    lines.push(
      ...last.length + item.length + 3 > LINE_WIDTH
        ? [`${last},`, `${indent}  ${item}`]
        : [`${last}, ${item}`],
    );
  }
  return [...lines.slice(0, -1), `${lines.at(-1)}]`];
}

export function formatName(name: string): string {
  return name.includes(":") ? JSON.stringify(name) : formatScalar(name);
}

/** Gives each key a line of its own. */
export function formatMap(map: object, indent = ""): string[] {
  return Object.entries(map).flatMap(([key, value]) =>
    typeof value === "object" && !Array.isArray(value)
      ? [`${indent}${formatName(key)}:`, ...formatMap(value, `${indent}  `)]
      : formatKey(formatName(key), value, indent)
  );
}
