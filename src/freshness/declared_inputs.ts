// The files that any script of a project reads as sources. Cleaning spares them, unless a run created them.

import { isError, VrError } from "../base/errors.ts";
import { FileSet, type Found } from "../base/file_set.ts";
import { resolve } from "../base/path.ts";
import type { RealNames } from "../base/real_names.ts";
import { hasMarks, mapMarks } from "../shell/placeholders.ts";
import { isNamespace, type Project } from "../config/project.ts";
import { commandsIn, type Task } from "../plan/plan.ts";
import { planWithDiagnostics } from "../plan/planner.ts";
import { readModuleGraph } from "./auto_inputs.ts";
import { SOURCE_FILES } from "./entry_points.ts";
import { realNamesOf } from "./ownership.ts";
import { AUTO } from "./task_files.ts";

/** A value that is known only in a run may be anything. */
function withWildcards(glob: string): string {
  return mapMarks(glob, () => "*");
}

function listAbsolute(folder: string, globs: string[]): Found[] {
  return new FileSet(folder, globs).list({ followLinks: true }).map((each) => ({
    ...each,
    path: resolve(folder, each.path),
  }));
}

function named(path: string): Found {
  return { path, kind: "link" };
}

async function listInputs({ script, cwd, inputs = [], fileDeps, body, defer }: Task): Promise<Found[]> {
  const commands = commandsIn(body, defer);
  const { root } = script.file;
  const inFolder = (globs: string[]) =>
    hasMarks(cwd)
      ? listAbsolute(
        root,
        globs.filter((glob) => !glob.startsWith("!")).map((glob) => withWildcards(`${cwd}/${glob}`)),
      )
      : listAbsolute(
        cwd,
        globs.filter((glob) => !(glob.startsWith("!") && hasMarks(glob))).map(withWildcards),
      );
  const found = [
    ...inFolder(inputs.filter((glob) => glob !== AUTO)),
    ...inFolder(fileDeps),
    ...commands.flatMap(({ envFiles }) => envFiles).flatMap(({ path }) =>
      hasMarks(path) ? listAbsolute(root, [withWildcards(path)]) : [named(path)]
    ),
  ];
  if (!inputs.includes(AUTO)) return found;
  try {
    return [...found, ...(await readModuleGraph(commandsIn(body))).files.map(named)];
  } catch (thrown) {
    if (!(thrown instanceof VrError)) throw thrown;
    return [...found, ...listAbsolute(root, [SOURCE_FILES])];
  }
}

/** Returns a test for real names. If a mistake in the project may hide an input, every file counts as one. */
export async function findDeclaredInputs(
  project: Project,
  names: RealNames,
): Promise<(realName: string) => boolean> {
  const scripts = [...project.scripts.values()];
  const targets = scripts.filter((script) => !isNamespace(script)).map(({ name }) => ({ name }));
  const plan = await planWithDiagnostics(project, { mode: "static", targets });
  if ([plan, ...project.unread].some(({ diagnostics }) => diagnostics.some(isError))) return () => true;
  const variableFiles = [...plan.lateVariables.values()].flatMap((variable) =>
    "read" in variable ? listAbsolute(variable.root, [withWildcards(variable.read)]) : []
  );
  const found = [
    ...new Set([
      ...project.files.map(({ source }) => source.path),
      ...scripts.map(({ at }) => at.source.path),
    ]),
  ].map(named).concat(variableFiles, ...await Promise.all(plan.tasks.map(listInputs)));
  const realNames = realNamesOf("/", found, names);
  return (realName) => realNames.has(realName);
}
