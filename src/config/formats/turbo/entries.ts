// Makes the entries of a script file for the tasks of one name. The entry for a member holds only what differs from the
// general one.

import { asObject } from "../manifest.ts";
import { isExclusion } from "./globs.ts";
import { hasScript, splitTaskId, type TurboPackage, type TurboRepository } from "./repository.ts";
import type { Findings, TurboTask } from "./settings.ts";
import { TaskGraph } from "./task_graph.ts";
import { type Entry, translateTask } from "./task_keys.ts";

/** The keys in the order in which they are written, each with the value that undoes an inherited one. */
const NEUTRAL: Record<keyof Entry, unknown> = {
  desc: undefined,
  cmd: undefined,
  deps: [],
  inputs: ["$sources"],
  outputs: [],
  envInputs: [],
  cache: undefined,
  clean: false,
  always: false,
  service: false,
  interactive: false,
  output: "all",
  parallel: undefined,
  all: true,
};

function isSame(a: unknown, b: unknown): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

/** Returns the keys that make `wanted` out of `inherited`. */
function subtract(wanted: Entry, inherited: Entry = {}): Entry {
  const keys = (Object.keys(NEUTRAL) as (keyof Entry)[]).flatMap((key) => {
    // The lists of variables add up.
    const own = key === "envInputs"
      ? wanted[key]?.filter((name) => !inherited[key]?.includes(name))
      : wanted[key];
    const before = key === "envInputs" ? [] : inherited[key] ?? (key === "inputs" ? undefined : NEUTRAL[key]);
    const neutral = key === "inputs" && wanted.service ? [] : NEUTRAL[key];
    const value = own ?? (inherited[key] === undefined ? undefined : neutral);
    return value === undefined || isSame(value, before) ? [] : [[key, value]];
  });
  return Object.fromEntries(keys);
}

function mayUseNext({ manifest, scripts }: TurboPackage, name: string): boolean {
  return "next" in asObject(manifest.dependencies) || /\bnext\b/.test(String(scripts[name]));
}

export class Entries {
  readonly graph: TaskGraph;
  readonly #everyPackage: TurboPackage[];
  readonly #takenNames: Set<string>;

  constructor(readonly repository: TurboRepository, readonly findings: Findings) {
    this.graph = new TaskGraph(repository, findings);
    this.#everyPackage = [...repository.members, repository.root];
    this.#takenNames = new Set([
      ...repository.taskNames,
      ...this.#everyPackage.flatMap(({ scripts }) => Object.keys(scripts)),
    ]);
  }

  /** A script of the same name would win over the short form. */
  #qualify({ place }: TurboPackage, name: string): string {
    const short = `${this.repository.packages.nameOf(place)}:${name}`;
    return this.#takenNames.has(short) ? `${place.path}/:${name}` : short;
  }

  /** Whether vr would read a name such as `db:push` as the script of one member. */
  #looksQualified(name: string): boolean {
    const [, prefix] = /^([^:]+):./s.exec(name) ?? [];
    return prefix !== undefined &&
      Boolean(this.repository.packages.find(prefix) ?? this.repository.find(prefix));
  }

  #translateDependency(dependency: string, taskName: string, from?: TurboPackage): string {
    const { root, members } = this.repository;
    const { owner, name } = splitTaskId(dependency);
    if (members.length === 0) return name;
    // turbo refuses such a name. Without the colons, vr would go on to the root's script.
    const isMistake = name === taskName ||
      !(name.startsWith("^") || this.repository.taskNames.includes(name));
    if (owner === undefined && isMistake) return `::${name}`;
    if (owner === undefined) return from === root && !name.startsWith("^") ? this.#qualify(root, name) : name;
    const found = this.repository.find(owner);
    return found ? this.#qualify(found, name) : `${owner}:${name}`;
  }

  /** Without an `owner`, it is the entry for all members. */
  translate(name: string, task: TurboTask, owner?: TurboPackage): Entry {
    const { graph } = this;
    const facts = {
      isNeeded: graph.comparedNames.has(name),
      mayUseNext: Boolean(owner && mayUseNext(owner, name)),
      moreInputs: graph.listInputsOfScriptless(task),
      earlier: graph.listEarlier(task, owner),
    };
    const dependencies = owner ? graph.listFor(owner, name) : graph.listGeneral(task);
    const deps = dependencies.map((each) => this.#translateDependency(each, name, owner));
    return subtract({ ...translateTask(task, facts, this.findings), deps });
  }

  /** In turbo, a package has every task, even without a script. Returns whether vr needs to be told so. */
  #needsStandIn(
    member: TurboPackage,
    name: string,
    { deps = [], all = true }: Entry,
    general?: Entry,
  ): boolean {
    const { references } = this.graph;
    if (references.has(`${member.name}#${name}`)) return true;
    const onlyPassesOn = isSame(deps, [`^${name}`]);
    if (member === this.repository.root) return (all && deps.length > 0) || this.#isUsedInRoot(name);
    // By itself, vr passes `^name` on to the next members, and replaces a missing `name` with its general dependencies.
    return (!onlyPassesOn && ((all && deps.length > 0) || references.has(`^${name}`))) ||
      (references.has(name) && (!general || this.#looksQualified(name) || !isSame(deps, general.deps ?? [])));
  }

  #isUsedInRoot(name: string): boolean {
    const { root, taskNames } = this.repository;
    return taskNames.some((each) => this.graph.listFor(root, each).includes(name));
  }

  /** Returns what each package should end up with. One that lacks the script has only its dependencies. */
  #listWanted(name: string): Map<TurboPackage, Entry> {
    const { repository } = this;
    const tasks = new Map(this.#everyPackage.map((each) => [each, repository.resolve(each, name)]));
    const isStrict = repository.settings.hasStrictEntryPoints &&
      [...tasks].some(([each, task]) => task && hasScript(each, name));
    return new Map([...tasks].map(([each, task]) => {
      const entry = this.translate(name, task ?? {}, each);
      const isChosen = task && (hasScript(each, name) || !isStrict);
      return [each, {
        ...hasScript(each, name) ? entry : { deps: entry.deps },
        all: isChosen ? undefined : false,
      }];
    }));
  }

  #createGeneral(name: string, wanted: Map<TurboPackage, Entry>): Entry | undefined {
    const { members, settings } = this.repository;
    const task = settings.tasks.get(name);
    const holders = members.filter((each) => hasScript(each, name)).map((each) => wanted.get(each)!);
    if (!task) return holders.filter(({ all }) => all === false).length > 1 ? { all: false } : undefined;
    const entry = this.translate(name, task);
    const isShared = (test: (each: Entry) => unknown) => holders.length > 0 && holders.every(test);
    return {
      ...holders.length > 0 ? entry : { deps: entry.deps },
      clean: isShared(({ clean }) => clean) || (holders.length > 0 && entry.clean),
      // A member cannot undo an exclusion.
      envInputs: holders.length === 0
        ? []
        : entry.envInputs?.filter((each) =>
          !isExclusion(each) || isShared(({ envInputs }) => envInputs?.includes(each))
        ),
    };
  }

  /** Returns what a package needs besides the `general` entry, if anything. */
  #createOwn(each: TurboPackage, name: string, wanted: Entry, general?: Entry): Entry | undefined {
    const { root, packages } = this.repository;
    const inheritsGeneral = each !== root || packages.memberAt(root.place.folder) !== undefined;
    const { cmd, deps, all, ...others } = inheritsGeneral && general || {};
    if (!hasScript(each, name)) {
      return cmd || wanted.cmd ? subtract({ ...wanted, cmd: [] }, { cmd, deps, all }) : undefined;
    }
    if (wanted.all !== false) return subtract(wanted, { deps, all, ...others });
    // `--all` leaves out the root unless it has an entry.
    return inheritsGeneral ? subtract({ all: false }, { all }) : undefined;
  }

  /** Returns the entries of `workspace.scripts`, by their keys. */
  forWorkspace(name: string): [string, Entry][] {
    const { root, members } = this.repository;
    const wanted = this.#listWanted(name);
    const chosen = [...wanted].filter(([each, { all }]) => hasScript(each, name) && all !== false);
    // `--all` puts the members in the order that `^name` gives them anyway.
    const isOrdered = members.every((each) => wanted.get(each)!.deps?.includes(`^${name}`));
    const hasHolder = members.some((each) => hasScript(each, name));
    let general = this.#createGeneral(name, wanted);
    for (const [each, entry] of wanted) {
      if (hasScript(each, name)) {
        entry.parallel = (chosen.length > 1 && (!isOrdered || each === root)) || undefined;
      } else if (this.#needsStandIn(each, name, entry, hasHolder ? general : undefined)) entry.cmd = [];
    }
    const fitting = members.map((each) => wanted.get(each)!).filter(({ cmd, deps }) =>
      cmd && isSame(deps, general?.deps)
    );
    if (general && fitting.length > 0) general.cmd = [];
    else if (!hasHolder) general = undefined;
    general &&= subtract({ ...general, parallel: (chosen.length > 1 && !isOrdered) || undefined });
    const own = [...wanted].flatMap(([each, entry]): [string, Entry][] => {
      const keys = this.#createOwn(each, name, entry, general);
      return keys && Object.keys(keys).length > 0 ? [[this.#qualify(each, name), keys]] : [];
    });
    return general ? [[this.#looksQualified(name) ? `:${name}` : name, general], ...own] : own;
  }
}
