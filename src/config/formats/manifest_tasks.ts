// Adds the tasks of `deno.json` and the scripts of `package.json` to a project as scripts.

import { asWarning, VrError, warning } from "../../base/errors.ts";
import { basename } from "../../base/path.ts";
import { child, type Node, stringAt } from "../document.ts";
import type { FileCache } from "../file_cache.ts";
import { DENO_CONFIGS, MANIFESTS, SCRIPT_FILES } from "../find.ts";
import { asObject, type Json, stringsIn } from "./manifest.ts";
import {
  isNamespace,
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
  return {
    name: file.prefix + task.name,
    file,
    at,
    diagnostics: [],
    manifestTask: task,
    definition: {
      kind: "object",
      at,
      cmd: task.text.trim() ? stringAt(at, task.text) : undefined,
      desc: typeof description === "string" ? description : undefined,
    },
  };
}

function readTasks(file: ScriptFile, path: string, manifest: Json): Script[] {
  const packageJson = basename(path) === "package.json" ? manifest : undefined;
  const tasks = asObject(packageJson ? manifest.scripts : manifest.tasks);
  const all = JSON.stringify(tasks);
  // People write comments in `package.json` as lists, and npm ignores them.
  return Object.entries(tasks).filter(([, value]) => !packageJson || typeof value === "string").map(
    ([name, value]) => {
      const { command = value, description, dependencies } = asObject(value);
      const text = typeof command === "string" ? command : "";
      const task = { name, path, text, dependencies: stringsIn(dependencies), all, packageJson };
      return toScript(file, { ...task, needsPath: false }, description);
    },
  );
}

/** If the file is a manifest itself, its tasks take precedence over those of the other manifests in the folder. */
export function readManifestTasks(project: Project, file: ScriptFile, files: FileCache): void {
  const usual = [DENO_CONFIGS, ["package.json"]].map((names) => files.findFirst(file.root, names));
  const paths = new Set([file.isManifest ? file.source.path : undefined, ...usual]);
  for (const path of [...paths].filter((each) => each !== undefined)) {
    try {
      for (const script of readTasks(file, path, files.readManifest(path))) {
        const task = script.manifestTask!;
        const earlier = file.manifestTasks.get(task.name);
        if (earlier) {
          earlier.manifestTask!.needsPath ||= path === usual[0];
          continue;
        }
        task.needsPath ||= !usual.includes(path);
        file.manifestTasks.set(task.name, script);
      }
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      const diagnostics = thrown.diagnostics.map(asWarning);
      project.unreadableImports.push({ path, prefix: file.prefix, diagnostics });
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
  const hint = "add `cache: false` to keep the task's command";
  diagnostics.push(
    warning(`an entry with \`deps\` replaces "${name}" of ${basename(path)}, which does not run`, {
      at,
      hint,
    }),
  );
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
  // The command of such an entry may be in the manifest that could not be read.
  const errors = project.unreadableImports.filter(({ path }) =>
    MANIFESTS.some((name) => path === `${file.root}/${name}`)
  )
    .flatMap(({ diagnostics }) => diagnostics).map((each) => ({ ...each, severity: "error" as const }));
  for (const script of errors.length > 0 ? project.scripts.values() : []) {
    if (
      script.file === file && !script.manifestTask && !isNamespace(script) && onlyAddsKeys(script.definition)
    ) {
      script.diagnostics.push(...errors);
    }
  }
}
