// Finds the candidates for tab completion that come from the members of a workspace.

import { unlessVrError } from "../../base/errors.ts";
import type { Project } from "../../config/project.ts";
import { selectPackages } from "../../config/workspace/filter.ts";
import { listPublicScripts } from "./list.ts";

export type Candidate = [word: string, description?: string];

/** Lists the values of `--filter`. Each starts with the `!` or `...` that the user has typed. */
export function listMemberCandidates(project: Project | undefined, typed: string): Candidate[] {
  const graph = project?.workspace?.createGraph();
  if (!graph) return [];
  const start = /^!?(?:\.\.\.\^?)?/.exec(typed)![0];
  const { packages } = graph;
  return packages.members.flatMap((member) => {
    const names = [packages.nameOf(member), ...graph.manifestsOf(member).names];
    return names.map((name): Candidate => [start + name, member.path]);
  });
}

/** Lists the names that the scripts of the chosen members have in those members. */
export function listMemberScriptCandidates(project: Project, filters: string[]): Candidate[] {
  const graph = project.workspace!.createGraph();
  const chosen = new Set(unlessVrError(() => selectPackages(filters, graph, project.host.cwd)));
  return listPublicScripts(project).flatMap((script): Candidate[] => {
    const owner = graph.packages.at(script.file.root);
    return owner && chosen.has(owner) && !script.isPattern ? [[script.localName, script.summary]] : [];
  });
}
