// Adds the tasks of `deno.json` and the scripts of `package.json` to a project as scripts.

import { asWarning, collectErrors, type Diagnostic, warning } from "../../base/errors.ts";
import { basename } from "../../base/path.ts";
import { child, type Node, stringAt } from "../document.ts";
import type { FileCache } from "../file_cache.ts";
import { DENO_CONFIGS, MANIFESTS, SCRIPT_FILES } from "../find.ts";
import { asObject, type Json, stringsIn } from "./manifest.ts";
import {
  listRunnable,
  type ManifestTask,
  onlyAddsKeys,
  type Project,
  type Script,
  type ScriptFile,
} from "../project.ts";

/** Whether a JSON file is a manifest. A file such as `deno.ci.json` is one if it has `tasks` and no `scripts`. */
export function isManifest(path: string, document: Node): boolean {
  if (MANIFESTS.includes(basename(path))) return true;
  return !SCRIPT_FILES.includes(basename(path)) && child(document, "tasks")?.kind === "mapping" &&
    !child(document, "scripts");
}

function toScript(file: ScriptFile, task: ManifestTask, description: unknown): Script {
  const at = { source: { path: task.path, text: "" }, start: 0, end: 0 };
  const cmd = task.text.trim() ? stringAt(at, task.text) : undefined;
  const desc = typeof description === "string" ? description : undefined;
  const definition = { kind: "object" as const, at, cmd, desc };
  return { name: file.prefix + task.name, file, at, diagnostics: [], manifestTask: task, definition };
}

export function tasksIn(path: string, manifest: Json | undefined): Json {
  return asObject(basename(path) === "package.json" ? manifest?.scripts : manifest?.tasks);
}

function readTasks(file: ScriptFile, path: string, manifest: Json): Script[] {
  const packageJson = basename(path) === "package.json" ? manifest : undefined;
  const tasks = tasksIn(path, manifest);
  const all = JSON.stringify(tasks);
  // People write comments in `package.json` as lists, and npm ignores them.
  const entries = Object.entries(tasks).filter(([, value]) => !packageJson || typeof value === "string");
  return entries.map(([name, value]) => {
    const { command = value, description, dependencies } = asObject(value);
    const text = typeof command === "string" ? command : "";
    const task = { name, path, text, dependencies: stringsIn(dependencies), all, packageJson };
    return toScript(file, { ...task, needsPath: false }, description);
  });
}

/** If the file is a manifest itself, its tasks take precedence over those of the other manifests in the folder. */
export function readManifestTasks(project: Project, file: ScriptFile, files: FileCache): void {
  const usual = [DENO_CONFIGS, ["package.json"]].map((names) => files.findFirst(file.root, names));
  const paths = new Set([file.isManifest ? file.source.path : undefined, ...usual]);
  for (const path of [...paths].filter((each) => each !== undefined)) {
    const errors: Diagnostic[] = [];
    const manifest = collectErrors(errors, () => files.readManifest(path));
    if (!manifest) {
      project.unreadableImports.push({ path, prefix: file.prefix, diagnostics: errors.map(asWarning) });
    }
    for (const script of manifest ? readTasks(file, path, manifest) : []) {
      const task = script.manifestTask!;
      const earlier = file.manifestTasks.get(task.name);
      if (earlier) earlier.manifestTask!.needsPath ||= path === usual[0];
      else {
        task.needsPath = !usual.includes(path);
        file.manifestTasks.set(task.name, script);
      }
    }
  }
}

/** These keys show that the author expects a command to run. */
function warnOfUnusedEnvironment(
  { definition, diagnostics, at }: Script,
  { name, path }: ManifestTask,
): void {
  const { cmd, pll, defer, scripts, env, envFile, envInputs } = definition;
  if (cmd || pll || defer || scripts || !(env || envFile || envInputs)) return;
  const message = `an entry with \`deps\` replaces "${name}" of ${basename(path)}, which does not run`;
  diagnostics.push(warning(message, { at, hint: "add `cache: false` to keep the task's command" }));
}

export function addManifestTasks(project: Project, file: ScriptFile): void {
  for (const [name, script] of file.manifestTasks) {
    const entry = project.scripts.get(script.name);
    const task = script.manifestTask!;
    if (!entry) project.scripts.set(script.name, script);
    else if (entry.file === file && !entry.pattern && onlyAddsKeys(entry.definition)) {
      const { cmd, desc } = script.definition;
      entry.definition = { ...entry.definition, cmd, desc: entry.definition.desc ?? desc };
      entry.manifestTask = { ...task, hasEntry: true };
      file.manifestTasks.set(name, entry);
    } else {
      // A script hides the task, but other tasks can still depend on it. So it needs a name of its own.
      script.name += ` (${basename(task.path)})`;
      warnOfUnusedEnvironment(entry, task);
    }
  }
  const errors = project.unreadableImports
    .filter(({ path }) => MANIFESTS.some((name) => path === `${file.root}/${name}`))
    .flatMap(({ diagnostics }) => diagnostics).map((each) => ({ ...each, severity: "error" as const }));
  if (errors.length === 0) return;
  for (const script of listRunnable([project])) {
    // The command of such an entry may be in the manifest that could not be read.
    const lacksCommand = !script.manifestTask && onlyAddsKeys(script.definition);
    if (script.file === file && lacksCommand) script.diagnostics.push(...errors);
  }
}
