// Works out the dependencies of each task in each package.

import { escapeGlob } from "../../../files/glob_text.ts";
import { PackageGraph } from "../../workspace/package_graph.ts";
import { stringsIn } from "../manifest.ts";
import { isFromRoot, translateGlobs } from "./globs.ts";
import { hasScript, splitTaskId, type TurboPackage, type TurboRepository } from "./repository.ts";
import type { Findings, TurboTask } from "./settings.ts";
import { isVariable } from "./task_keys.ts";

/** A dependency is `name`, `^name` or `package#name`. */
function nameOfDependency(dependency: string): string {
  return splitTaskId(dependency.replace(/^\^/, "")).name;
}

function listWritten({ dependsOn = [] }: TurboTask = {}): string[] {
  return dependsOn.filter((each) => !isVariable(each)).map((each) =>
    each.includes("#") ? each.replace(/^\^/, "") : each
  );
}

export class TaskGraph {
  /** The tasks that no package has a script for, and that lead to none. */
  readonly emptyNames: Set<string>;
  /** Every dependency that some task has. */
  readonly references = new Set<string>();
  /** The tasks that a cached task may depend on. */
  readonly comparedNames = new Set<string>();
  /** The keys have the form `package#name`. */
  readonly #dependencies = new Map<string, string[]>();
  readonly #packageGraph: PackageGraph;

  constructor(readonly repository: TurboRepository, { leftOut }: Findings) {
    const { root, members, taskNames } = repository;
    this.#packageGraph = new PackageGraph(repository.packages);
    const tasks = [root, ...members].flatMap((owner) =>
      taskNames.flatMap((name) => {
        const task = repository.resolve(owner, name);
        return task ? { owner, name, task, id: `${owner.name}#${name}` } : [];
      })
    );
    this.emptyNames = new Set(taskNames.filter((name) => !members.some((each) => hasScript(each, name))));
    for (let size = -1; size !== this.emptyNames.size;) {
      size = this.emptyNames.size;
      for (const { owner, name, task } of tasks) {
        if (hasScript(owner, name) || this.listGeneral(task).length > 0) this.emptyNames.delete(name);
      }
    }
    for (const { id, task } of tasks) this.#dependencies.set(id, this.#withoutEmpty(listWritten(task)));
    // A script starts the service that it needs, so a task of `with` becomes a dependency.
    for (const { id, owner, task } of tasks) {
      for (const sibling of this.#withoutEmpty(task.with ?? [])) {
        const target = sibling.includes("#") ? sibling : `${owner.name}#${sibling}`;
        if (!this.#findReachable(target).has(id)) this.#dependencies.get(id)!.push(sibling);
        else if (target !== id) leftOut.add(`with: ${sibling} in ${id}`);
      }
    }
    for (const each of [...this.#dependencies.values()].flat()) this.references.add(each);
    const reached = new Set(tasks.filter(({ task }) => task.cache !== false && !task.persistent));
    for (const { id } of reached) {
      for (const name of this.#dependencies.get(id)!.map(nameOfDependency)) {
        if (this.comparedNames.has(name)) continue;
        this.comparedNames.add(name);
        for (const each of tasks) if (each.name === name) reached.add(each);
      }
    }
  }

  #withoutEmpty(dependencies: string[]): string[] {
    return dependencies.filter((each) => !this.emptyNames.has(nameOfDependency(each)));
  }

  /** It does not follow `^name`. */
  #findReachable(start: string): Set<string> {
    const found = new Set([start]);
    for (const id of found) {
      for (const each of this.#dependencies.get(id) ?? []) {
        found.add(each.includes("#") ? each : `${splitTaskId(id).owner}#${each}`);
      }
    }
    return found;
  }

  /** Lists the dependencies of a task that is written for all packages. */
  listGeneral(task: TurboTask): string[] {
    return [...new Set(this.#withoutEmpty([...listWritten(task), ...task.with ?? []]))];
  }

  listFor(owner: TurboPackage, name: string): string[] {
    const { repository } = this;
    return [...new Set(this.#dependencies.get(`${owner.name}#${name}`))].filter((dependency) => {
      const { owner: target = owner.name, name } = splitTaskId(dependency);
      return !repository.find(target) || !repository.isExcluded(repository.find(target)!, name);
    });
  }

  /** Lists the tasks that a task depends on in its own package. Without an `owner`, they are the general ones. */
  listEarlier(start: TurboTask, owner?: TurboPackage): TurboTask[] {
    const { repository } = this;
    const found = new Map<string, TurboTask | undefined>([["", start]]);
    for (const task of found.values()) {
      for (const { owner: named = owner?.name, name } of listWritten(task).map(splitTaskId)) {
        if (named !== owner?.name || name.startsWith("^") || found.has(name)) continue;
        found.set(name, owner ? repository.resolve(owner, name) : repository.settings.tasks.get(name));
      }
    }
    return [...found.values()].slice(1).filter((task) => task !== undefined);
  }

  /** Lists the members that a task names with a script that they lack, and the members that those use. */
  #listScriptlessMembers(task: TurboTask): TurboPackage[] {
    const { members } = this.repository;
    return listWritten(task).map(splitTaskId).flatMap(({ owner, name }) => {
      const named = members.find((each) => each.name === owner && !hasScript(each, name));
      if (!named) return [];
      const used = this.#packageGraph.allDependenciesOf(named.place);
      return [named, ...members.filter((each) => used.includes(each.place))];
    });
  }

  /** turbo counts the inputs of a dependency even if its package lacks the script. This lists them as vr's globs. */
  listInputsOfScriptless(task: TurboTask): string[] {
    const { members, settings } = this.repository;
    const ofRoot = listWritten(task).filter((each) => /[\^#]/.test(each)).map(nameOfDependency)
      .flatMap((name) =>
        stringsIn(settings.tasks.get(name)?.inputs)
          .filter((glob) => isFromRoot(glob) && members.some((each) => !hasScript(each, name)))
      );
    return [
      ...this.#listScriptlessMembers(task).map(({ place }) => `{{ vr.root }}/${escapeGlob(place.path)}/**/*`),
      ...translateGlobs(ofRoot),
    ];
  }
}
