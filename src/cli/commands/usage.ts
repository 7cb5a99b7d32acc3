import type { Project } from "../../config/project.ts";
import { helpOf } from "../../plan/help.ts";
import { Names } from "../../plan/names.ts";
import { printLines } from "../ui/terminal.ts";

/** Prints the usage of a script that declares arguments. Any other script gets `--help` itself. */
export function printUsage(project: Project, written: string): boolean {
  const [found] = new Names(project).resolve(written);
  const { args, desc } = found!.script.definition;
  if (args) printLines(helpOf(found!.name, args, desc));
  return args !== undefined;
}
