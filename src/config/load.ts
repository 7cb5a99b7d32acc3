// Loads a project. This is the first of vr's three stages.

import { Host } from "../base/host.ts";
import { assembleProject } from "./assemble.ts";
import { findConfiguredRunner } from "./defaults.ts";
import type { Project } from "./project.ts";
import { loadFile, type LoadOptions } from "./script_file.ts";
import { findWorkspace } from "./workspace/find_workspace.ts";

export type { LoadOptions };

export async function loadProject(
  path: string,
  { host = new Host(), ...rest }: LoadOptions = {},
): Promise<Project> {
  const options = { ...rest, host };
  const main = await loadFile(path, { ...options, prefix: "" });
  const project = await assembleProject(main, options);
  if (!main.config.runners?.some(({ key }) => key.text === "default")) {
    project.configuredRunner = findConfiguredRunner(main);
  }
  project.workspace = await findWorkspace(project, options);
  return project;
}
