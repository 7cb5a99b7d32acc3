// Says which scripts of a project a hook can run. The root of a workspace answers for its members.

import { type Diagnostic, isError, VrError } from "../base/errors.ts";
import { basename } from "../base/path.ts";
import { MANIFESTS } from "../config/find.ts";
import { loadEveryPackage, type Project, type Script, withPackageProjects } from "../config/project.ts";
import { gitHooksOf } from "../plan/script_info.ts";

export function isWorkspaceRoot({ workspace, main }: Project): boolean {
  return workspace?.packages.root.folder === main.folder;
}

function listProjects(project: Project): Project[] {
  return isWorkspaceRoot(project) ? withPackageProjects(project) : [project];
}

/** It has the scripts of only those members that are loaded. */
export function listHookScripts(project: Project): Script[] {
  return listProjects(project).flatMap(({ scripts }) => [...scripts.values()]);
}

/** Lists the mistakes in the files and the scripts that a hook looks at. */
export function listDiagnostics(project: Project): { inFiles: Diagnostic[]; inScripts: Diagnostic[] } {
  const { workspace } = project;
  const files = listProjects(project).flatMap((each) => [...each.files, ...each.unreadableImports]);
  if (workspace?.settingsFile) files.push(workspace.settingsFile);
  const scripts = [...listHookScripts(project), ...workspace?.sharedScripts.values() ?? []];
  return {
    inFiles: files.flatMap(({ diagnostics }) => diagnostics),
    inScripts: scripts.flatMap(({ diagnostics }) => diagnostics),
  };
}

/** A broken manifest of a member hides a hook only if it has one itself, or if its tasks can get one from the root. */
function findHidingErrors(project: Project): Diagnostic[] {
  if (!isWorkspaceRoot(project)) return [];
  const workspace = project.workspace!;
  const sharesHooks = workspace.sharedScripts.values().some((script) => gitHooksOf(script).length > 0);
  const ofManifests = workspace.projects.flatMap(({ unreadableImports }) => unreadableImports)
    .flatMap(({ diagnostics }) => diagnostics);
  return [...workspace.listErrors(), ...sharesHooks ? ofManifests : []].filter(({ at }) =>
    sharesHooks || !at || !MANIFESTS.includes(basename(at.source.path)) || at.source.text.includes("gitHook")
  );
}

/** Loads all the scripts. It throws if a mistake could make vr overlook one that should run on a hook. */
export function requireReadableHooks(project: Project): void {
  if (isWorkspaceRoot(project)) loadEveryPackage(project);
  const { inFiles, inScripts } = listDiagnostics(project);
  const mistakes = new Set([
    ...inFiles.filter((each) => isError(each) || each.mayHideHook),
    ...inScripts.filter((each) => each.mayHideHook),
    ...findHidingErrors(project),
  ]);
  if (mistakes.size > 0) throw new VrError([...mistakes].map((each) => ({ ...each, severity: "error" })));
}
