import type { Project } from "../../config/project.ts";
import { withNeededPackages } from "../../config/workspace/needed.ts";
import { formatHelp } from "../../plan/help.ts";
import { describeScript } from "../../plan/script_info.ts";
import { createNames } from "../../plan/workspace_names.ts";
import { printLines } from "../ui/terminal.ts";

/** Prints the usage of a script that declares arguments. It returns false for other scripts, which receive `--help`. */
export async function printUsage(project: Project, typedName: string): Promise<boolean> {
  const [found] = await withNeededPackages(project, () => createNames(project).resolve(typedName));
  const { parameters, description } = describeScript(found!.script);
  if (parameters) printLines(formatHelp(found!.name, parameters, description));
  return parameters !== undefined;
}
