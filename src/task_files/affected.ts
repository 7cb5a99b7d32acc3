// Decides which tasks a list of changed files reaches. It needs no record of an earlier run, so it works on a new clone.

import { unlessVrError } from "../base/errors.ts";
import { FileSet } from "../files/file_set.ts";
import { readIfExists, stat } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { basename, dirname, isAtOrInside, relative, resolve } from "../base/path.ts";
import { RealNames } from "../files/real_names.ts";
import { MANIFESTS, PNPM_WORKSPACE, SCRIPT_FILES } from "../config/find.ts";
import { SOURCE_FILE } from "../deno/command.ts";
import type { KnownChanges } from "../git/changed.ts";
import { isResolved } from "../launch/command.ts";
import { commandsIn, hasWork, isTracked, type Plan, type Task } from "../plan/plan.ts";
import { isPlain, type Text } from "../shell/placeholders.ts";
import { readModuleGraph } from "../modules/module_graph.ts";
import { splitPnpmLock } from "./pnpm_lock.ts";
import { isolatesMembers, PNPM_LOCK, RootFiles } from "./root_files.ts";
import { AUTO, listInputGlobs, sourcesOf } from "./task_files.ts";
import type { FileGroup } from "./file_groups.ts";
import { LOCK_FILES, WorkspaceFiles } from "./workspace_files.ts";

type AnyTask = Task<Text>;

/** Each method returns the changed paths that reach what it is asked about. */
class ChangeFinder {
  readonly #workspaceFiles?: WorkspaceFiles;
  readonly #names = new RealNames();
  /** A changed folder is a submodule, in which any file may have changed. */
  readonly #folders: string[];
  readonly #paths: Set<string>;
  readonly #byGroup = new Map<FileGroup, string[]>();

  readonly #root: string;
  #rootFiles?: [atBase: RootFiles, now: RootFiles];

  constructor(
    readonly plan: Plan<Text>,
    readonly changed: string[],
    readonly readAtBase: KnownChanges["readAtBase"],
  ) {
    this.#root = plan.packageGraph?.packages.root.folder ?? plan.project.root;
    this.#workspaceFiles = plan.packageGraph && new WorkspaceFiles(plan.packageGraph);
    this.#folders = changed.filter((path) => stat(path)?.isDirectory);
    this.#paths = new Set(changed);
  }

  #findAmong(paths: string[]): string[] {
    return paths.flatMap((path) => [path, this.#names.resolveFollowingLink(path)])
      .flatMap((path) =>
        this.#paths.has(path) ? path : this.#folders.filter((folder) => isAtOrInside(folder, path))
      );
  }

  #findInside(folder: string): string[] {
    return [...this.changed.filter((path) => isAtOrInside(folder, path)), ...this.#findAmong([folder])];
  }

  #findInSet(set: FileSet): string[] {
    const { folder } = set;
    return [
      ...this.changed.filter((path) => set.has(relative(folder, path))),
      ...this.#folders.filter((path) =>
        isAtOrInside(path, folder) || set.canMatchInside(relative(folder, path))
      ),
      // Git names a file by its real path, and a pattern may reach it through a symbolic link.
      ...set.list({ followLinks: true }).filter(({ kind }) => kind === "link")
        .flatMap(({ path }) => this.#findInside(this.#names.resolveFollowingLink(resolve(folder, path)))),
    ];
  }

  #openRootFiles(readFile: (path: string) => string | undefined): RootFiles {
    const read = (name: string) => readFile(`${this.#root}/${name}`);
    const lock = isolatesMembers(this.#root) ? read(PNPM_LOCK) : undefined;
    return new RootFiles(read, lock ? splitPnpmLock(lock) : undefined);
  }

  #hasChangedPart(path: string, partOf: FileGroup["partOf"]): boolean {
    if (!partOf) return true;
    this.#rootFiles ??= [this.#openRootFiles(this.readAtBase), this.#openRootFiles(readIfExists)];
    const [before, now] = this.#rootFiles.map((files) => partOf(relative(this.#root, path), files));
    return now === undefined || before !== now;
  }

  #findInGroups(groups: FileGroup[]): string[] {
    const findIn = (group: FileGroup) => [
      ...this.#folders.filter((path) => isAtOrInside(path, group.folder)),
      ...this.changed.filter((path) => group.has(path) && this.#hasChangedPart(path, group.partOf)),
    ];
    return groups.flatMap((group) => getOrCreate(this.#byGroup, group, findIn));
  }

  /** A script without `inputs` may read any file of its member, or of the project if it is in no member. */
  #findAnywhere(task: AnyTask): string[] {
    const files = this.#workspaceFiles;
    const member = files?.memberOf(task);
    if (!files || !member) {
      return [task.script.file.root, this.plan.project.root].flatMap((root) => this.#findInside(root));
    }
    const members = [member, ...files.graph.allDependenciesOf(member)];
    const groups = [...members.map((each) => files.sourcesOf(each)), files.groupsOutsideOrder(member)];
    return this.#findInGroups(groups.flat());
  }

  #findInModules(task: AnyTask, cwd: string): string[] {
    const commands = commandsIn(task.body);
    const graph = commands.every(isResolved) ? unlessVrError(() => readModuleGraph(commands)) : undefined;
    // A module that is not generated yet hides what it imports.
    const isComplete = graph?.files.every((path) => !SOURCE_FILE.test(path) || stat(path));
    const deleted = this.changed.filter((path) =>
      isAtOrInside(cwd, path) && (SOURCE_FILE.test(path) || path.includes("/__snapshots__/")) && !stat(path)
    );
    // The graph cannot show a test or a configuration file that Deno would have found before it was deleted.
    return [...this.#findAmong(graph?.files ?? []), ...isComplete ? deleted : this.#findAnywhere(task)];
  }

  /** Lists the files that decide what a task's commands are, and what they see in their environment. */
  #listDefiningFiles({ script, body, defer }: AnyTask): string[] {
    const commands = commandsIn(body, defer);
    const dockerfiles = commands.flatMap(({ container }) =>
      container?.build && isPlain(container.build.dockerfile)
        ? resolve(container.root, container.build.dockerfile)
        : []
    );
    return [
      script.file.source.path,
      script.at.source.path,
      ...commands.flatMap(({ envFiles }) => envFiles).map(({ path }) => path).filter(isPlain),
      ...dockerfiles,
    ];
  }

  #findInFingerprint(task: AnyTask): string[] {
    const { cwd, inputs = [], fileDeps, outputs } = task;
    const lists = [listInputGlobs(task), fileDeps, outputs].filter((globs) => globs.length > 0);
    // A path that is known only when the script runs may be any path.
    if (!isPlain(cwd) || !lists.flat().every(isPlain)) return this.changed;
    return [
      ...[...lists.map((globs) => new FileSet(cwd, globs.filter(isPlain))), ...sourcesOf(task)].flatMap((
        set,
      ) => this.#findInSet(set)),
      ...inputs.includes(AUTO) ? this.#findInModules(task, cwd) : [],
      ...task.body ? this.#findInGroups(this.#workspaceFiles?.groupsOf(task) ?? []) : [],
    ];
  }

  /** It does not look at the task's dependencies. */
  findInTask(task: AnyTask): string[] {
    if (task.skipped && task.skipped.kind !== "only") return [];
    // Under `--affected`, the globs of `staged` have chosen among the changed files.
    const matches = task.stagedFiles?.filter((path) => this.#paths.has(path)) ?? [];
    // For a member's script, its groups say which parts of these count.
    const isNarrowed = this.#workspaceFiles?.memberOf(task) && !task.inputs?.includes(AUTO);
    const ofRoot = isNarrowed ? [] : this.#findAmong(this.#listNarrowedFiles());
    if (task.stagedFiles && !task.inputs) return [...matches, ...ofRoot];
    const readsAnything = (hasWork(task) || task.skipped) && !task.inputs && !isTracked(task);
    return [
      ...matches,
      ...ofRoot,
      ...this.#findAmong(this.#listDefiningFiles(task)),
      ...readsAnything ? this.#findAnywhere(task) : [],
      ...this.#findInFingerprint(task),
    ];
  }

  /** If a member is deleted or renamed, the graph no longer shows who used it. */
  findLostMember(): string | undefined {
    const namesIn = (text = "") => [...text.matchAll(/"name"\s*:\s*"([^"]+)"/g)].map(([, name]) => name);
    return this.changed.find((path) => {
      if (!MANIFESTS.includes(basename(path)) || !this.plan.packageGraph?.packages.isListed(dirname(path))) {
        return false;
      }
      const kept = namesIn(readIfExists(path));
      return namesIn(this.readAtBase(path)).some((name) => !kept.includes(name));
    });
  }

  /** Lists the files of the root that may reach only some of the members. */
  #listNarrowedFiles(): string[] {
    return this.#workspaceFiles
      ? [...MANIFESTS, PNPM_WORKSPACE, PNPM_LOCK].map((name) => `${this.#root}/${name}`)
      : [];
  }

  /** A change to one of the root's own files affects every task, unless it is in a part that only some can reach. */
  findGlobalChange(): string | undefined {
    const { project, packageGraph, readFiles } = this.plan;
    const ownFiles = project.files.filter(({ root }) => root === this.#root);
    const changed = [
      ...this.#findAmong([
        ...[...MANIFESTS, ...LOCK_FILES, ...SCRIPT_FILES, ".npmrc"].map((name) => `${this.#root}/${name}`),
        ...ownFiles.flatMap(({ source, translation }) => [source.path, ...translation?.readFiles ?? []]),
        ...packageGraph?.packages.declarations.map(({ path }) => path) ?? [],
      ]),
      ...this.#findInGroups(this.#workspaceFiles?.rootSettings() ?? []),
    ];
    const commonPart = (name: string, files: RootFiles) =>
      files.lockPartOf(name, ["."]) ?? files.manifestPartOf(name, "");
    const narrowed = this.#listNarrowedFiles();
    return this.#findAmong(readFiles)[0] ??
      changed.find((path) => !narrowed.includes(path) || this.#hasChangedPart(path, commonPart));
  }
}

export interface Affected {
  /** Maps each affected task to a file or a dependency through which a change reaches it. */
  causes: Map<AnyTask, string>;
  /** The changed files that reach no task. */
  unused: string[];
}

/** Maps each path, and its spelling on the disk, to the path. They can differ where the file system ignores case. */
function listSpellings({ paths, top }: KnownChanges): Map<string, string> {
  const names = new RealNames();
  const realTop = names.resolveFollowingLink(top);
  return new Map(
    paths.flatMap((path) => [[path, path], [resolve(top, relative(realTop, names.of(path))), path]]),
  );
}

export function findAffected(plan: Plan<Text>, changes: KnownChanges): Affected {
  const causes = new Map<AnyTask, string>();
  if (changes.paths.length === 0) return { causes, unused: [] };
  const spellings = listSpellings(changes);
  const changed = [...spellings.keys()];
  const finder = new ChangeFinder(plan, changed, changes.readAtBase);
  // If a broken file hides what a task reads, any change may reach it.
  const global = (unlessVrError(() => [finder.findGlobalChange()]) ?? changed)[0] ??
    finder.findLostMember();
  const unused = new Set(global ? [] : changes.paths);
  for (const task of plan.tasks) {
    const dependency = [...task.deps, ...task.calls].find((each) => causes.has(each));
    const paths = global || (dependency && unused.size === 0)
      ? []
      : unlessVrError(() => finder.findInTask(task)) ?? changed;
    for (const path of paths) unused.delete(spellings.get(path)!);
    const path = global ?? (dependency ? undefined : paths[0]);
    const cause = path ? relative(plan.project.host.cwd, path) : dependency?.label;
    if (cause) causes.set(task, cause);
  }
  return { causes, unused: [...unused] };
}
