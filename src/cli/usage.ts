import type { Parameter } from "../config/parameters.ts";
import type { Project } from "../config/project.ts";
import { describeRange, usage } from "../plan/arguments.ts";
import { Names } from "../plan/names.ts";
import { printLines } from "./terminal.ts";

export function describeParameter(parameter: Parameter): string {
  const { desc, type, choices, rest, exported, name } = parameter;
  const range = describeRange(parameter);
  const facts = [
    choices ? choices.map(({ text }) => text).join(" | ") : type,
    range && (rest ? `${range} words` : range),
    parameter.default && `default: ${parameter.default.map(({ text }) => text || '""').join(" ")}`,
    exported && `exported as $${name}`,
  ];
  return `${desc ? `${desc.trim()} ` : ""}(${facts.filter(Boolean).join("; ")})`;
}

/** Prints the usage of a script that declares arguments. Any other script gets `--help` itself. */
export function printUsage(project: Project, written: string): boolean {
  const [{ script, name }] = new Names(project).resolve(written) as [ReturnType<Names["resolve"]>[number]];
  const { args, desc } = script.definition;
  if (!args) return false;
  const width = Math.max(...args.map((parameter) => parameter.name.length));
  const rows = args.map((parameter) => `  ${parameter.name.padEnd(width)}  ${describeParameter(parameter)}`);
  printLines([
    `Usage: ${usage(name, args)}`,
    ...desc ? ["", desc.trim()] : [],
    ...rows.length > 0 ? ["", "Arguments, by position, as name=value or as --name value:", ...rows] : [],
  ]);
  return true;
}
