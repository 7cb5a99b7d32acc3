// Writes YAML as a person would: lists in brackets, and quotes only where they are needed.

import { stringify } from "npm:yaml@2.8.1";

/** This is prettier's default, so that the written lines pass its check. */
export const LINE_WIDTH = 80;

/** Quotes a value if it needs that inside brackets. */
export function formatScalar(value: unknown): string {
  const text = stringify([value], { collectionStyle: "flow", lineWidth: 0 })
    .trim();
  return text.includes("\n") ? JSON.stringify(value) : text.slice("[ ".length, -" ]".length);
}

export function formatValue(value: unknown): string {
  return Array.isArray(value) ? `[${value.map(formatScalar).join(", ")}]` : formatScalar(value);
}

/** Gives each item of a long list a line of its own. */
export function formatKey(key: string, value: unknown, indent: string): string[] {
  const oneLine = `${indent}${key}: ${formatValue(value)}`;
  if (!Array.isArray(value) || oneLine.length <= LINE_WIDTH) return [oneLine];
  return [`${indent}${key}:`, ...value.map((item) => `${indent}  - ${formatScalar(item)}`)];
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
