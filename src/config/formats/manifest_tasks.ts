// Adds the tasks of `deno.json` and the scripts of `package.json` to a project as scripts.

import { asWarning, VrError } from "../../base/errors.ts";
import { basename } from "../../base/path.ts";
import { stringAt } from "../document.ts";
import { DENO_CONFIGS, findFirstFile } from "../find.ts";
import { asObject, readManifest } from "./manifest.ts";
import type { Project, ScriptFile } from "../project.ts";

function addTask(
  project: Project,
  file: ScriptFile,
  task: { path: string; name: string; value: unknown; all: string },
) {
  const name = file.prefix + task.name;
  if (project.scripts.has(name)) return;
  const at = { source: { path: task.path, text: "" }, start: 0, end: 0 };
  const { command = task.value, description } = asObject(task.value);
  project.scripts.set(name, {
    name,
    file,
    at,
    diagnostics: [],
    manifestTask: {
      from: basename(task.path),
      text: typeof command === "string" ? command : "",
      all: task.all,
    },
    definition: {
      kind: "object",
      at,
      cmd: stringAt(at, "deno task"),
      desc: typeof description === "string" ? description : undefined,
    },
  });
}

export async function addManifestTasks(project: Project, file: ScriptFile): Promise<void> {
  for (const [names, key] of [[DENO_CONFIGS, "tasks"], [["package.json"], "scripts"]] as const) {
    const path = findFirstFile(file.root, names);
    if (!path) continue;
    try {
      const tasks = asObject((await readManifest(path))[key]);
      const all = JSON.stringify(tasks);
      for (const [name, value] of Object.entries(tasks)) addTask(project, file, { path, name, value, all });
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      const diagnostics = thrown.diagnostics.map(asWarning);
      project.unreadableImports.push({ path, prefix: file.prefix, diagnostics });
    }
  }
}
