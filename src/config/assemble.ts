// Makes a project from its main file: it adds the imported files, their scripts and the tasks of their manifests.

import { MODULE_EXTENSION } from "./find.ts";
import { addManifestTasks, readManifestTasks } from "./formats/manifest_tasks.ts";
import { addScripts, type Project, type ScriptFile } from "./project.ts";
import { type LoadContext, loadFile } from "./script_file.ts";
import type { Package } from "./workspace/packages.ts";

export interface AssembleOptions extends LoadContext {
  /** Returns the package of a workspace that an imported file is the main file of. Such a file is not loaded here. */
  findPackage?(path: string): Package | undefined;
}

export function assembleProject(main: ScriptFile, options: AssembleOptions): Project {
  const project: Project = {
    host: options.host,
    main,
    files: [main],
    scripts: new Map(),
    unreadableImports: [],
    unloadedPrefixes: [],
    importedPackages: new Map(),
  };
  if (main.config.imports) {
    options.parsers!.addImports(project, (path, placement) => {
      // An import that sets a runner changes the scripts, so it needs a copy of its own.
      const found = placement.importer?.runner ? undefined : options.findPackage?.(path);
      if (found) project.importedPackages.set(placement.prefix, found);
      else if (options.modules === "refused" && MODULE_EXTENSION.test(path)) {
        project.unloadedPrefixes.push(placement.prefix);
      } else return loadFile(path, { ...options, ...placement });
    });
  }
  const withManifests = project.files.filter(({ importer }) => !importer?.file.conventions.importsShareRoot);
  for (const file of withManifests) readManifestTasks(project, file, options.files);
  for (const file of project.files) {
    if (file.config.scripts) addScripts(project, file.config.scripts, { file });
  }
  for (const file of withManifests) addManifestTasks(project, file);
  return project;
}
