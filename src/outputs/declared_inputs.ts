// Finds the files that any script of a project reads as sources. Cleaning keeps them, unless a run created them.

import { isError, unlessVrError } from "../base/errors.ts";
import { FileSet, type FoundPath } from "../files/file_set.ts";
import { resolve } from "../base/path.ts";
import type { RealNames } from "../files/real_names.ts";
import { isResolved } from "../launch/command.ts";
import { commandsIn, type Plan, type Task } from "../plan/plan.ts";
import { isPlain, outlineOf, renderText, type Text } from "../shell/placeholders.ts";
import { readModuleGraph } from "../modules/module_graph.ts";
import { SOURCE_FILES } from "../modules/entry_points.ts";
import { realNamesOf } from "../state/generated_files.ts";
import { AUTO, listInputGlobs, sourcesOf } from "../task_files/task_files.ts";

/** A value that is known only at run time may be anything, so it becomes a wildcard. */
function withWildcards(glob: Text): string {
  return renderText(glob, () => "*");
}

function listSet(set: FileSet): FoundPath[] {
  return set.list({ followLinks: true }).map((each) => ({ ...each, path: resolve(set.folder, each.path) }));
}

function listAbsolute(folder: string, globs: string[]): FoundPath[] {
  return listSet(new FileSet(folder, globs));
}

function toFoundPath(path: string): FoundPath {
  return { path, kind: "link" };
}

/** An exclusion counts only if vr knows exactly what it excludes. */
function listGlobs({ script, cwd }: Task<Text>, globs: Text[]): FoundPath[] {
  const kept = globs.filter((glob) => !outlineOf(glob).startsWith("!") || (isPlain(glob) && isPlain(cwd)))
    .map(withWildcards);
  if (isPlain(cwd)) return listAbsolute(cwd, kept);
  return listAbsolute(script.file.root, kept.map((glob) => `${withWildcards(cwd)}/${glob}`));
}

/** If `inputs: auto` cannot find the modules, every source file may be an input. */
function listModules({ script, body }: Task<Text>): FoundPath[] {
  const commands = commandsIn(body);
  const graph = commands.every(isResolved) ? unlessVrError(() => readModuleGraph(commands)) : undefined;
  return graph?.files.map(toFoundPath) ?? listAbsolute(script.file.root, [SOURCE_FILES]);
}

function listInputs(task: Task<Text>): FoundPath[] {
  const { inputs = [], fileDeps } = task;
  return [
    ...listGlobs(task, listInputGlobs(task)),
    ...sourcesOf(task).flatMap(listSet),
    ...listGlobs(task, fileDeps),
    ...inputs.includes(AUTO) ? listModules(task) : [],
  ];
}

function listSettingsFiles({ script, body, defer }: Task<Text>): FoundPath[] {
  return [
    toFoundPath(script.at.source.path),
    ...commandsIn(body, defer).flatMap(({ envFiles }) => envFiles)
      .flatMap(({ path }) =>
        isPlain(path) ? [toFoundPath(path)] : listAbsolute(script.file.root, [withWildcards(path)])
      ),
  ];
}

/** Returns the real names of the files that match the `inputs` of some tasks. */
export function listOwnInputs(tasks: Task<Text>[], names: RealNames): Set<string> {
  return realNamesOf("/", tasks.flatMap(listInputs), names);
}

/**
 * Returns a function that tells whether a real name is an input. If the project has an error that may hide an input,
 * every file counts as one.
 */
export function findDeclaredInputs(
  { project, tasks, readers }: Plan<Text>,
  names: RealNames,
): (realName: string) => boolean {
  if (!readers || readers.diagnostics.some(isError)) return () => true;
  const variableFiles = [...readers.unresolvedVariables.values()].flatMap((variable) =>
    "read" in variable ? listAbsolute(variable.root, [withWildcards(variable.read)]) : []
  );
  const scriptFiles = project.files.map(({ source }) => toFoundPath(source.path));
  const all = [...tasks, ...readers.tasks];
  const realNames = realNamesOf(
    "/",
    [scriptFiles, variableFiles, ...all.map(listInputs), ...all.map(listSettingsFiles)].flat(),
    names,
  );
  return (realName) => realNames.has(realName);
}
