// Finds the scripts that have a file among their outputs.

import { getOrCreate } from "../base/maps.ts";
import { dirname, relative } from "../base/path.ts";
import type { RealNames } from "../files/real_names.ts";
import type { Task } from "../plan/plan.ts";
import type { Text } from "../shell/placeholders.ts";
import { readGeneratedFiles } from "../state/generated_files.ts";
import { TaskState } from "../state/task_state.ts";
import { type FileSets, inputsOf, outputsOf } from "../task_files/task_files.ts";

interface Producer {
  task: Task<Text>;
  outputs: FileSets;
  inputs: FileSets;
}

export class Producers {
  readonly #all: Producer[];
  readonly #byFolder = new Map<string, Producer[]>();

  constructor(tasks: Task<Text>[], readonly root: string) {
    this.#all = tasks.filter(({ outputs }) => outputs.length > 0)
      .map((task) => ({ task, outputs: outputsOf([task], root), inputs: inputsOf([task], root) }));
  }

  /** A script that also reads the file, as a formatter does, has not made it. */
  find(absolute: string): Task<Text>[] {
    const path = relative(this.root, absolute);
    const near = getOrCreate(this.#byFolder, dirname(absolute), (folder) => {
      const prefix = folder === this.root ? "" : `${relative(this.root, folder)}/`;
      return this.#all.filter(({ outputs }) => outputs.canMatchInside(prefix));
    });
    return near.filter(({ outputs, inputs }) => outputs.has(path) && !inputs.has(path)).map(({ task }) =>
      task
    );
  }
}

/** Returns the real names of the files that a script has written, with any arguments. */
export function listGenerated({ script }: Task<Text>, names: RealNames): Set<string> {
  return new Set(
    TaskState.list(script.file, script).flatMap((state) => [...readGeneratedFiles(state, names).keys()]),
  );
}
