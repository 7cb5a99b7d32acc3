// Lists the scripts of a workspace, each under the shortest name that means it where the user stands.

import { unlessVrError } from "../base/errors.ts";
import { listRunnable, type Project, type Script, withPackageProjects } from "../config/project.ts";
import { describeForList, type ListedScript, listScripts } from "./listing.ts";
import { localName } from "../plan/script_info.ts";
import { WorkspaceNames } from "../plan/names/workspace_names.ts";

function findShortestName(script: Script, names: WorkspaceNames): string {
  const { current, packages } = names.workspace;
  const owner = names.packageOf(script);
  const isNearby = current && (owner === current || owner === packages.root);
  if (!isNearby || script.pattern || script.file.importer) return script.name;
  const meansScript = (name: string) => unlessVrError(() => names.find(name))?.[0]?.script === script;
  return [localName(script), `${packages.nameOf(owner)}:${localName(script)}`].find(meansScript) ??
    script.name;
}

/** It lists the packages that are loaded. Inside a member, the root must be among them. */
export function listWorkspaceScripts(project: Project): ListedScript[] {
  const { workspace, main } = project;
  if (!workspace) return listScripts(project);
  const { packages, current } = workspace;
  const names = new WorkspaceNames(project, workspace);
  const home = packages.at(main.folder);
  const scripts = listRunnable(withPackageProjects(project));
  const rank = (script: Script) => Number(current !== undefined && names.packageOf(script) !== current);
  return scripts.sort((a, b) => rank(a) - rank(b)).map((script) => {
    const owner = names.packageOf(script);
    const from = owner && owner !== home ? { name: packages.nameOf(owner), path: owner.path } : undefined;
    return { ...describeForList(script, project), name: findShortestName(script, names), from };
  });
}
