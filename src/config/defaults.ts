// The default runner from outside the script file: the user's, else the machine's.

import { asWarning, type Diagnostic, isError, VrError } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import { configFolders } from "../base/user_folders.ts";
import { readSource } from "../base/text_file.ts";
import { child, type Node } from "./document.ts";
import type { ScriptFile } from "./project.ts";
import { runner, type RunnerDefinition } from "./schema/runners.ts";
import { read } from "./schema/shape.ts";
import { parseYaml } from "./formats/yaml.ts";

async function runnerIn(
  path: string,
  isTaskTree: boolean,
  report: Diagnostic[],
): Promise<RunnerDefinition | undefined> {
  try {
    let document: Node = parseYaml(readSource(path));
    if (isTaskTree) document = (await import("./formats/task_tree.ts")).translate(document, report);
    const node = child(child(document, "runners"), "default");
    return node && read(runner, node, report);
  } catch (thrown) {
    if (!(thrown instanceof VrError)) throw thrown;
    report.push(...thrown.diagnostics);
  }
}

/** A broken file costs a warning, and the next one is tried. */
export async function configuredRunner(main: ScriptFile): Promise<RunnerDefinition | undefined> {
  const { isTaskTree = false } = main;
  const paths = isTaskTree
    ? [
      `${main.root}/.tasktree-config.yml`,
      ...configFolders("tasktree").map((folder) => `${folder}/config.yml`),
    ]
    : configFolders("vr").map((folder) => `${folder}/config.yaml`);
  for (const path of paths.filter((each) => stat(each))) {
    const report: Diagnostic[] = [];
    const found = await runnerIn(path, isTaskTree, report);
    main.diagnostics.push(...report.map(asWarning));
    if (found && !report.some(isError)) return found;
  }
}
