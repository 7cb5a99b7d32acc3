// Implements the `clean` option. It deletes what earlier runs of a script generated, before the script runs again.

import type { ProjectInfo } from "../plan/plan.ts";
import { readGeneratedFiles } from "./generated_files.ts";
import type { Ownership } from "./ownership.ts";
import { deleteOutputs } from "./removal.ts";
import type { Snapshot } from "./snapshot.ts";
import { TaskState } from "./state.ts";

/** Returns the real names of the folders among the outputs that runs of the task made. */
export function listGeneratedFolders(ownership: Ownership, outputs: Snapshot): string[] {
  return [...outputs].filter(([, { kind }]) => kind === "folder").map(([path]) => ownership.realNameOf(path))
    .filter((realName) => ownership.history.has(realName));
}

/**
 * Deletes each generated output that this script, with any arguments, or one of its steps has made. Another script may
 * have edited the file since. The files of other scripts that share the folder stay.
 */
export async function cleanBeforeRun(
  ownership: Ownership,
  outputs: Snapshot,
  project: ProjectInfo,
): Promise<void> {
  const { files: { parts }, names } = ownership;
  const made = new Set(
    parts.flatMap(({ script }) => TaskState.list(script.file.root, script))
      .flatMap((state) => [...readGeneratedFiles(state, names).files])
      .filter(([, { edited }]) => !edited).map(([realName]) => realName),
  );
  let files = [...ownership.describe(outputs).values()].filter(({ realName, generated }) =>
    generated && made.has(realName)
  );
  if (files.some(({ generated }) => !generated!.created)) {
    const isInput = await (await import("./declared_inputs.ts")).findDeclaredInputs(project, names);
    files = files.filter(({ realName, generated }) => generated!.created || !isInput(realName));
  }
  ownership.backUp(files);
  deleteOutputs(files.map(({ realName }) => realName), listGeneratedFolders(ownership, outputs));
}
