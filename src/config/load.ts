// Loads a project. This is the first of vr's three stages.

import { Host } from "../base/host.ts";
import { basename } from "../base/path.ts";
import { assembleProject } from "./assemble.ts";
import { findConfiguredRunner } from "./defaults.ts";
import { FileCache } from "./file_cache.ts";
import { TURBO_FILES } from "./find.ts";
import type { Project } from "./project.ts";
import { isPlainFile, type LoadContext, loadFile, type LoadOptions } from "./script_file.ts";
import { findWorkspace } from "./workspace/find_workspace.ts";

export type { LoadOptions };

export async function loadProject(path: string, given: LoadOptions = {}): Promise<Project> {
  const options: LoadContext = { ...given, host: given.host ?? new Host(), files: new FileCache() };
  if (!isPlainFile(path)) options.parsers = await import("./optional_parsers.ts");
  if (TURBO_FILES.includes(basename(path))) {
    options.translate = (await import("./formats/turbo/translate.ts")).loadTurboFile;
  }
  const main = loadFile(path, { ...options, prefix: "" });
  if (main.config.imports) options.parsers = await import("./optional_parsers.ts");
  const project = assembleProject(main, options);
  if (!main.config.runners?.some(({ key }) => key.text === "default")) {
    project.configuredRunner = findConfiguredRunner(main);
  }
  project.workspace = await findWorkspace(project, options);
  return project;
}
