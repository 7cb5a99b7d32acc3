// Formats the text of `vr NAME --help`. An exported file prints the same text.

import type { Parameter } from "../config/schema/parameters.ts";
import { describeRange, usage } from "../plan/tasks/arguments.ts";

export function describeParameter(parameter: Parameter): string {
  const { desc, type, choices, rest, exported, name } = parameter;
  const range = describeRange(parameter);
  const details = [
    choices ? choices.map(({ text }) => text).join(" | ") : type,
    rest ? `${range || "any number of"} words` : range,
    parameter.default && `default: ${parameter.default.map(({ text }) => text || '""').join(" ")}`,
    exported && `exported as $${name}`,
  ];
  return `${desc ? `${desc.trim()} ` : ""}(${details.filter(Boolean).join("; ")})`;
}

export function formatHelp(name: string, parameters: Parameter[], desc?: string): string[] {
  const width = Math.max(...parameters.map((parameter) => parameter.name.length));
  const rows = parameters.map((parameter) =>
    `  ${parameter.name.padEnd(width)}  ${describeParameter(parameter)}`
  );
  return [
    `Usage: ${usage(name, parameters)}`,
    ...desc ? ["", desc.trim()] : [],
    ...rows.length > 0 ? ["", "Arguments, by position, as name=value or as --name value:", ...rows] : [],
  ];
}
