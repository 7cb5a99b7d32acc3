import { collectErrors, type Diagnostic, error, fail, warning } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import { FileSet } from "../files/file_set.ts";
import { isGlob, withGlobSlashes } from "../files/glob_text.ts";
import { MAX_DEPTH } from "../base/limits.ts";
import { basename, dirname, relative, resolve } from "../base/path.ts";
import type { Scalar } from "./document.ts";
import {
  findProjectFileIn,
  isScriptModule,
  MODULE_EXTENSION,
  SCRIPT_FILES,
  TASK_TREE_FILES,
} from "./find.ts";
import type { ImportPlacement, Project, ScriptFile } from "./project.ts";

const MAX_FILES = 10_000;

/** Loads an imported file. It returns `undefined` for a file that must not be loaded. */
type Load = (path: string, placement: ImportPlacement) => ScriptFile | undefined;

interface Target {
  path: string;
  name: string;
}

/** Whether a file that a glob matched is meant as a script file. A wildcard alone must never import source code. */
function isScriptFile(path: string, glob: string): boolean {
  const name = basename(path);
  const namesExtension = /\.[^*]+$/.test(basename(glob));
  const hasUsualName = [...SCRIPT_FILES, ...TASK_TREE_FILES].includes(name);
  if (MODULE_EXTENSION.test(name)) return (namesExtension || hasUsualName) && isScriptModule(path);
  return namesExtension || hasUsualName || (!glob.includes("**") && /\.(?:ya?ml|jsonc?|tasks)$/.test(name));
}

/** Lists the script files that a glob matches. For a matching folder, it lists the script file or manifest in it. */
function findMatches(folder: string, glob: string): string[] {
  const set = new FileSet(folder, [withGlobSlashes(glob).replace(/\*\*\/?$/, "**/*")]);
  const matches = set.list({ folders: true, shallow: true });
  const files = new Set<string>();
  for (const path of matches.map((found) => resolve(folder, found.path))) {
    if (stat(path)?.isDirectory) {
      const file = findProjectFileIn(path);
      if (file) files.add(file);
    } else if (isScriptFile(path, glob)) files.add(path);
  }
  return [...files];
}

function findTargets(importer: ScriptFile, { file, as }: { file: Scalar; as?: Scalar }): Target[] {
  const folderName = (path: string) => basename(dirname(path));
  const named = resolve(importer.folder, file.text);
  if (isGlob(file.text) && !stat(named)) {
    return findMatches(importer.folder, file.text).filter((path) => path !== importer.source.path)
      .map((path) => ({ path, name: as ? `${as.text}:${folderName(path)}` : folderName(path) }));
  }
  const path = stat(named)?.isDirectory ? findProjectFileIn(named) ?? named : named;
  return [{ path, name: as?.text ?? folderName(path) }];
}

/** Adds the files that the main file imports, directly or indirectly. */
export function addImports(project: Project, load: Load): void {
  const realPath = (path: string) => stat(path) ? Deno.realPathSync(path) : path;

  function addFile(importChain: ScriptFile[], path: string, placement: ImportPlacement): void {
    const paths = importChain.map((file) => file.source.path);
    if (paths.some((each) => realPath(each) === realPath(path))) {
      const names = [...paths, path].map((each) => relative(project.main.root, each));
      fail(`imports form a cycle: ${names.join(" -> ")}`, { hint: "move what they share into a third file" });
    }
    if (importChain.length >= MAX_DEPTH) {
      fail(`imports are nested deeper than the limit of ${MAX_DEPTH} levels`);
    }
    const file = load(path, placement);
    if (!file) return;
    project.files.push(file);
    addImportsOf([...importChain, file]);
  }

  function addImportsOf(importChain: ScriptFile[]): void {
    const importer = importChain.at(-1)!;
    for (const entry of importer.config.imports ?? []) {
      const at = entry.file;
      const targets = findTargets(importer, entry);
      if (targets.length === 0) importer.diagnostics.push(warning(`no file matches "${at.text}"`, { at }));
      for (const { path, name } of targets) {
        if (project.files.length >= MAX_FILES) {
          project.main.diagnostics.push(error(`more than ${MAX_FILES} files are imported`, { at }));
          return;
        }
        const prefix = `${importer.prefix}${name}${importer.conventions.nameSeparator}`;
        const placement = { prefix, importer: { file: importer, runner: entry.runner } };
        const diagnostics: Diagnostic[] = [];
        collectErrors(diagnostics, () => addFile(importChain, path, placement), at);
        if (diagnostics.length > 0) project.unreadableImports.push({ path, prefix, diagnostics });
      }
    }
  }

  addImportsOf([project.main]);
}
