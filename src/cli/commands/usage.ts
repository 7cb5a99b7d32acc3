import type { Project } from "../../config/project.ts";
import { formatHelp } from "../../plan/help.ts";
import { NameResolver } from "../../plan/names.ts";
import { describeScript } from "../../plan/script_info.ts";
import { printLines } from "../ui/terminal.ts";

/** Prints the usage of a script that declares arguments. It returns false for other scripts, which receive `--help`. */
export function printUsage(project: Project, typedName: string): boolean {
  const [found] = new NameResolver(project).resolve(typedName);
  const { parameters, description } = describeScript(found!.script);
  if (parameters) printLines(formatHelp(found!.name, parameters, description));
  return parameters !== undefined;
}
