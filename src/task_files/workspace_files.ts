// Says which files of a workspace a member's script reads besides its inputs: those of the members that it depends on,
// and the manifests and lock files. Freshness, `--affected` and `--watch` all follow this module.

import { FileSet } from "../files/file_set.ts";
import { stat, unlessFailing } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { getOrCreate } from "../base/maps.ts";
import { DISK, type FolderReader } from "../files/folders.ts";
import { escapeGlob, fixedPrefix } from "../files/glob_text.ts";
import { ancestorFolders, basename, dirname, isAtOrInside, relative, resolve } from "../base/path.ts";
import { PNPM_WORKSPACE } from "../config/find.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import type { Package } from "../config/workspace/packages.ts";
import { withReferencedFiles } from "../deno/config_files.ts";
import { type IgnoreRules, ignoreRulesOf } from "../git/unignored_files.ts";
import { findReachable, type Task } from "../plan/plan.ts";
import { isPlain, type Text } from "../shell/placeholders.ts";
import { combine, type FileGroup, type Files, matchingFiles, namedFiles } from "./file_groups.ts";
import { callingTextOf } from "./called_scripts.ts";
import { PNPM_LOCK } from "./root_files.ts";
import type { Globs } from "./source_set.ts";
import { AUTO, FileSets, listInputGlobs, outputsOf } from "./task_files.ts";

export const LOCK_FILES = [
  "deno.lock",
  "package-lock.json",
  "npm-shrinkwrap.json",
  PNPM_LOCK,
  "yarn.lock",
  "bun.lock",
  "bun.lockb",
];

const TS_CONFIG = /^[jt]sconfig.*\.json$/;

type AnyTask = Task<Text>;

interface Exclusion {
  has(path: string, isFolder: boolean): boolean;
  /** Whether it may have a file of a folder. `prefix` starts from the member. */
  mayHaveFileIn(prefix: string): boolean;
}

const NO_EXCLUSION: Exclusion = { has: () => false, mayHaveFileIn: () => false };

/** Returns the files that the outputs of some tasks stand for. `$sources` does not say what a build reads. */
function findFilesOfBuild(folder: string, builders: AnyTask[]): Exclusion {
  const lists = builders.flatMap((task) =>
    [listInputGlobs(task), task.outputs].map((globs): Globs => [task.cwd as string, globs.filter(isPlain)])
  );
  const sets = new FileSets(folder, lists);
  const hasNegation = lists.some(([, globs]) => globs.some((glob) => glob.startsWith("!")));
  return {
    has: (path, isFolder) => !(isFolder && hasNegation) && sets.has(relative(folder, path)),
    mayHaveFileIn: (prefix) => sets.canMatchInside(prefix),
  };
}

/** Like `flatMap`, which is several times as slow. This runs for every pair of a member and its dependencies. */
function collect(members: Package[], list: (each: Package) => string[]): string[] {
  const found: string[] = [];
  for (const member of members) for (const each of list(member)) found.push(each);
  return found;
}

export class WorkspaceFiles {
  readonly #groups = new Map<string, FileGroup[]>();
  /** The keys are those of the tasks that build a member. */
  readonly #builtMembers = new Map<string, FileGroup[]>();
  #ignoreRules: IgnoreRules;

  constructor(readonly graph: PackageGraph, readonly tree: FolderReader = DISK) {
    this.#ignoreRules = ignoreRulesOf(tree, graph.packages.root.folder);
  }

  /** Call it after a command has run and the tree has forgotten, because an ignore file may have changed. */
  forget(): void {
    this.#ignoreRules = ignoreRulesOf(this.tree, this.graph.packages.root.folder);
  }

  /** Returns nothing for a script of the root, or of a file outside the workspace. */
  memberOf({ script }: AnyTask): Package | undefined {
    return this.graph.packages.memberAt(script.file.root);
  }

  #once(id: string, create: () => FileGroup[]): FileGroup[] {
    return getOrCreate(this.#groups, id, create);
  }

  #listManifests(each: Package): string[] {
    const { denoJson, packageJson } = this.graph.manifestsOf(each);
    return [denoJson ?? [], packageJson ?? []].flat();
  }

  #isFile(path: string): boolean {
    const kind = unlessFailing(() => this.tree.kindAt(path));
    return kind === "link" ? Boolean(stat(path)?.isFile) : kind === "file";
  }

  /** Tools look for the nearest `tsconfig.json`, and a command can name another one, such as `tsconfig.build.json`. */
  #listTsConfigs({ folder }: Package): string[] {
    const { files = [], others = [] } = unlessFailing(() => this.tree.list(folder)) ?? {};
    const own = [...files, ...others.map(({ name }) => name)].filter((name) => TS_CONFIG.test(name));
    const searched = ancestorFolders(folder)
      .filter((each) => isAtOrInside(this.graph.packages.root.folder, each)).toArray();
    const nearest = searched.findIndex((each) => this.#isFile(`${each}/tsconfig.json`));
    // The missing ones count too, so that vr sees when one is deleted.
    const tried = nearest === -1 ? searched : searched.slice(0, nearest + 1);
    return [...own.map((name) => `${folder}/${name}`), ...tried.map((each) => `${each}/tsconfig.json`)];
  }

  /** Lists a package's manifests, its configuration with the files that this names, and what it imports from the root. */
  #listSettings(each: Package): string[] {
    const { graph } = this;
    const configs = [graph.manifestsOf(each).denoJson ?? [], this.#listTsConfigs(each)];
    const isOfRoot = (path: string) =>
      (graph.packages.ownerOf(path) ?? graph.packages.root) === graph.packages.root;
    return [
      ...this.#listManifests(each),
      ...withReferencedFiles(configs.flat(), (path) => this.#isFile(path)),
      ...graph.importedFilesOf(each).filter(isOfRoot),
    ];
  }

  /** Returns the group of the lock files and that of the root's manifests, each whole. */
  rootSettings(): FileGroup[] {
    return this.#once("the root", () => {
      const { root } = this.graph.packages;
      const { folder } = root;
      const { denoJson } = this.graph.manifestsOf(root);
      const locks = namedFiles(folder, LOCK_FILES.map((name) => `${folder}/${name}`));
      const configs = namedFiles(folder, [
        ...withReferencedFiles(denoJson ? [denoJson] : []),
        ...["package.json", PNPM_WORKSPACE].map((name) => `${folder}/${name}`),
      ]);
      return [
        { label: "the lock file", kind: "settings", folder, ...locks },
        { label: "a manifest of the root", kind: "settings", folder, ...configs },
      ];
    });
  }

  /** `members` are a task's own member and those that it uses. */
  #partsOfRootSettings(task: AnyTask, members: Package[]): FileGroup[] {
    const [locks, manifests] = this.rootSettings() as [FileGroup, FileGroup];
    const caller = callingTextOf(task);
    const findLockPart = () => {
      const paths = members.map(({ path }) => path);
      // Scripts of one member can differ in the members that they use.
      const id = `lock ${paths[0]} ${shortHash(paths.join())}`;
      return this.#once(id, () => [{ ...locks, partOf: (name, files) => files.lockPartOf(name, paths) }]);
    };
    return [
      ...this.#isFile(`${locks.folder}/${PNPM_LOCK}`) ? findLockPart() : [locks],
      ...this.#once(
        `calls ${caller}`,
        () => [{ ...manifests, partOf: (name, files) => files.manifestPartOf(name, caller) }],
      ),
    ];
  }

  #workspaceInputs({ script }: AnyTask): FileGroup[] {
    const globs = script.workspace?.inputs ?? [];
    return globs.length === 0 ? [] : this.#once("the inputs", () => {
      const { folder } = this.graph.packages.root;
      const files = matchingFiles(new FileSets(folder, [[folder, globs]]), this.tree);
      return [{ label: "an input of the workspace", kind: "sources", folder, ...files }];
    });
  }

  #ownSettings(member: Package): FileGroup[] {
    return this.#once(`own ${member.path}`, () => {
      const { folder } = member;
      // pnpm can keep a lock file in each member.
      const paths = [...this.#listSettings(member), `${folder}/${PNPM_LOCK}`];
      const isTsConfig = (path: string) => dirname(path) === folder && TS_CONFIG.test(basename(path));
      return [{
        label: "its member's manifest or configuration",
        kind: "settings",
        folder,
        ...combine(namedFiles(folder, paths), { walk: () => [], has: isTsConfig }),
      }];
    });
  }

  /** Lists what git does not ignore in the folder of a member, or in any other one. */
  #filesOf(folder: string, { has: isExcluded, mayHaveFileIn } = NO_EXCLUSION): Files {
    const { packages } = this.graph;
    const member = packages.at(folder);
    return {
      walk: (onFolder) => {
        const { found, folders } = this.#ignoreRules.listFiles(
          folder,
          (path, isFolder) => isExcluded(path, isFolder) || Boolean(member && isFolder && packages.at(path)),
          mayHaveFileIn,
        );
        for (const each of folders.keys()) onFolder?.(each);
        return found;
      },
      has: (path) =>
        !isExcluded(path, false) && (member ? packages.ownerOf(path) === member : isAtOrInside(folder, path)),
    };
  }

  /** Lists the files and folders that hold a member's entry points, as absolute paths. */
  #listEntryPoints(member: Package): string[] {
    return this.graph.manifestsOf(member).entryPoints
      .map((entry) => resolve(member.folder, entry.includes("*") ? fixedPrefix(entry) : entry));
  }

  sourcesOf(member: Package): FileGroup[] {
    return this.#once(member.path, () => {
      const { folder, path } = member;
      const sources = combine(this.#filesOf(folder), namedFiles(folder, this.#listSettings(member)));
      const groups: FileGroup[] = [{
        label: `a file of the member ${path}`,
        kind: "sources",
        folder,
        ...sources,
      }];
      const ignored = this.#ignoreRules.findIgnoredParts(folder, this.#listEntryPoints(member));
      if (ignored.length === 0) return groups;
      const exported = matchingFiles(new FileSets(folder, [[folder, ignored.map(escapeGlob)]]), this.tree);
      return [...groups, {
        label: `an exported file of the member ${path}`,
        kind: "exports",
        folder,
        ...exported,
      }];
    });
  }

  /** Whether a member exports a file that is not among the outputs. Then an importer reads its sources. */
  #exportsOtherFiles(member: Package, outputs: FileSets): boolean {
    const patterns = this.#listEntryPoints(member).map((path) => relative(member.folder, path))
      .filter((path) => path !== "package.json" && !outputs.has(path))
      // Node tries extensions after the `main` of a package.
      .flatMap((path) => path === "." ? [path] : [escapeGlob(path), `${escapeGlob(path)}.*`]);
    const files = patterns.length > 0 ? new FileSet(member.folder, patterns).list({ tree: this.tree }) : [];
    return files.some(({ path }) => !outputs.has(path));
  }

  /** The first group has the outputs. */
  #groupsOfBuiltMember(member: Package, builders: AnyTask[]): FileGroup[] {
    const { folder, path } = member;
    const sets = outputsOf(builders, folder);
    const id = `outputs ${path} ${sets.id}`;
    const files = combine(matchingFiles(sets, this.tree), namedFiles(folder, this.#listManifests(member)));
    const label = `an output or the manifest of the member ${path}`;
    const outputs = this.#once(id, () => [{ label, kind: "outputs", folder, ...files }])[0]!;
    if (this.#exportsOtherFiles(member, sets)) return [outputs, ...this.sourcesOf(member)];
    const { exposesEveryFile, shippedFiles } = this.graph.manifestsOf(member);
    if (exposesEveryFile) return [outputs, ...this.#filesBesideBuild(member, builders)];
    if (shippedFiles.every((glob) => sets.has(relative(folder, resolve(folder, fixedPrefix(glob)))))) {
      return [outputs];
    }
    const shipped = new FileSet(folder, shippedFiles);
    const isExcluded = (each: string, isFolder: boolean) =>
      !isFolder && (!shipped.has(relative(folder, each)) || sets.has(relative(folder, each)));
    return [outputs, {
      label: `a file of the member ${path}`,
      kind: "sources",
      folder,
      ...this.#filesOf(folder, { has: isExcluded, mayHaveFileIn: () => true }),
    }];
  }

  #groupsOfDependency(member: Package, builders?: AnyTask[], importedFiles?: string[]): FileGroup[] {
    if (!builders?.length) return this.sourcesOf(member);
    const id = builders.length === 1 ? builders[0]!.key : builders.map(({ key }) => key).join("\0");
    const groups = getOrCreate(this.#builtMembers, id, () => this.#groupsOfBuiltMember(member, builders));
    const importsSource = importedFiles?.some((file) => !groups[0]!.has(file));
    return importsSource ? [groups[0]!, ...this.sourcesOf(member)] : groups;
  }

  /** The outputs stand for the inputs of a build, but not for other files, such as a style sheet that others import. */
  #filesBesideBuild(member: Package, builders: AnyTask[]): FileGroup[] {
    const { folder, path } = member;
    const globs = builders.map(({ cwd, inputs, outputs }) => JSON.stringify([cwd, inputs, outputs])).sort();
    return this.#once(JSON.stringify(["beside", path, globs]), () => {
      const files = this.#filesOf(folder, findFilesOfBuild(folder, builders));
      return [{ label: `a file of the member ${path}`, kind: "sources", folder, ...files }];
    });
  }

  #linkedFiles(path: string): FileGroup[] {
    return this.#once(`linked ${path}`, () => {
      const label = `the linked package ${relative(this.graph.packages.root.folder, path)}`;
      const isArchive = stat(path)?.isFile;
      const folder = isArchive ? dirname(path) : path;
      const files = isArchive ? namedFiles(folder, [path]) : this.#filesOf(path);
      return [{ label, kind: "sources", folder, ...files }];
    });
  }

  /** Lists what a member can import from packages that do not come before it in the order of a run. */
  groupsOutsideOrder(own: Package, members = this.graph.allDependenciesOf(own)): FileGroup[] {
    const { graph } = this;
    const unordered = graph.unorderedDependenciesOf(own, members);
    const linked = new Set(
      collect([own, ...members, graph.packages.root, ...unordered], (each) => graph.linkedPathsOf(each)),
    );
    // Such a member may be built at any time in the run, so its ignored files would never settle.
    const sources = unordered.map((each) => this.sourcesOf(each)[0]!);
    return [...sources, ...[...linked].flatMap((path) => this.#linkedFiles(path))];
  }

  /** Groups the tasks with outputs that a task reaches. A package with only an `always` task gets an empty list. */
  #findBuilders(task: AnyTask): Map<Package | undefined, AnyTask[]> {
    const earlier = findReachable([task], ({ deps, calls }) => calls.length > 0 ? [...deps, ...calls] : deps);
    const builders = new Map<Package | undefined, AnyTask[]>();
    for (const each of earlier) {
      if (each.outputs.length === 0 && !each.always) continue;
      const tasks = getOrCreate(builders, this.graph.packages.ownerOf(each.script.file.root), () => []);
      if (each.outputs.length > 0 && isPlain(each.cwd)) tasks.push(each);
    }
    return builders;
  }

  /** Lists the groups that a task reads, the nearest members first. It throws if a manifest that it needs is broken. */
  groupsOf(task: AnyTask): FileGroup[] {
    const own = this.memberOf(task);
    if (!own && !task.script.workspace) return [];
    const { graph } = this;
    const builders = this.#findBuilders(task);
    const used = new Set(own && [own, ...graph.allDependenciesOf(own)]);
    // What `api:build` makes may use the dependencies of `api` as it runs, although it stays the same when they change.
    const others = [...builders.keys()].filter((each): each is Package =>
      each !== undefined && each !== graph.packages.root && !used.has(each)
    );
    for (const other of others) for (const each of graph.allDependenciesOf(other)) used.add(each);
    const members = [...used].filter((each) => each !== own);
    // The module graph replaces all but the members that Deno does not look into.
    const isAuto = task.inputs?.includes(AUTO);
    const read = isAuto ? members.filter((each) => !graph.manifestsOf(each).hasDenoExports) : members;
    const groups = own ? [] : [...this.rootSettings()];
    if (own && !isAuto) {
      groups.push(...this.#partsOfRootSettings(task, [...used, ...others]), ...this.#ownSettings(own));
    }
    groups.push(...this.#workspaceInputs(task), ...own ? this.groupsOutsideOrder(own, members) : []);
    const imported = Map.groupBy(
      collect([...used], (each) => graph.importedFilesOf(each)),
      (path) => graph.packages.ownerOf(path),
    );
    for (const each of read) {
      groups.push(...this.#groupsOfDependency(each, builders.get(each), imported.get(each)));
    }
    return groups;
  }
}
