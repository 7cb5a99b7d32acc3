// Says which files of a workspace a member's script reads besides its inputs: those of the members that it depends on,
// and the manifests and lock files. Freshness, `--affected` and `--watch` all follow this module.

import { FileSet } from "../files/file_set.ts";
import { listIfExists, stat } from "../base/files.ts";
import { escapeGlob, fixedPrefix } from "../files/glob_text.ts";
import { ancestorFolders, basename, dirname, isAtOrInside, relative, resolve } from "../base/path.ts";
import { findFirstFile, PNPM_WORKSPACE } from "../config/find.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import type { Package } from "../config/workspace/packages.ts";
import { withReferencedFiles } from "../deno/config_files.ts";
import { listTrackedDespiteRules } from "../git/files.ts";
import { findIgnoredParts, type IgnoreCache } from "../git/unignored_files.ts";
import { findReachable, isTracked, type Task } from "../plan/plan.ts";
import { isPlain, type Text } from "../shell/placeholders.ts";
import {
  combine,
  type FileGroup,
  type Files,
  matchingFiles,
  namedFiles,
  unignoredFiles,
} from "./file_groups.ts";
import { AUTO, FileSets } from "./task_files.ts";

export const LOCK_FILES = [
  "deno.lock",
  "package-lock.json",
  "npm-shrinkwrap.json",
  "pnpm-lock.yaml",
  "yarn.lock",
  "bun.lock",
  "bun.lockb",
];

const TS_CONFIG = /^[jt]sconfig.*\.json$/;

type AnyTask = Task<Text>;

function outputsIn({ folder }: Package, builders: AnyTask[]): FileSets {
  return new FileSets(folder, builders.map(({ cwd, outputs }) => [cwd as string, outputs.filter(isPlain)]));
}

function inputsIn({ folder }: Package, builders: AnyTask[]): FileSets {
  const globsOf = ({ inputs = [] }: AnyTask) => inputs.filter(isPlain).filter((glob) => glob !== AUTO);
  return new FileSets(folder, builders.map((task) => [task.cwd as string, globsOf(task)]));
}

export class WorkspaceFiles {
  readonly ignoreCache: IgnoreCache = new Map();
  readonly #groups = new Map<string, Promise<FileGroup[]>>();
  readonly #exportsSources = new Map<string, boolean>();
  #trackedDespiteRules?: Map<Package | undefined, string[]>;

  constructor(readonly graph: PackageGraph) {}

  /** Returns nothing for a script of the root, or of a file outside the workspace. */
  memberOf({ script }: AnyTask): Package | undefined {
    const { packages } = this.graph;
    const owner = packages.ownerOf(script.file.root);
    return owner === packages.root && packages.toolsOf(".").length === 0 ? undefined : owner;
  }

  #once(id: string, create: () => Promise<Omit<FileGroup, "id">[]>): Promise<FileGroup[]> {
    if (!this.#groups.has(id)) {
      this.#groups.set(
        id,
        create().then((groups) => groups.map((group) => ({ ...group, id: `${group.label} ${id}` }))),
      );
    }
    return this.#groups.get(id)!;
  }

  #listManifests(each: Package): string[] {
    const { denoJson, packageJson } = this.graph.manifestsOf(each);
    return [denoJson ?? [], packageJson ?? []].flat();
  }

  /** Tools look for the nearest `tsconfig.json`, and a command can name another one, such as `tsconfig.build.json`. */
  #listTsConfigs({ folder }: Package): string[] {
    const own = listIfExists(folder).filter(({ name }) => TS_CONFIG.test(name));
    const searched = [...ancestorFolders(folder)].filter((each) =>
      isAtOrInside(this.graph.packages.root.folder, each)
    );
    const nearest = searched.findIndex((each) => findFirstFile(each, ["tsconfig.json"]));
    // The missing ones count too, so that vr sees when one is deleted.
    const tried = nearest === -1 ? searched : searched.slice(0, nearest + 1);
    return [...own.map(({ name }) => `${folder}/${name}`), ...tried.map((each) => `${each}/tsconfig.json`)];
  }

  /** Lists a package's manifests, its configuration with the files that this names, and what it imports from the root. */
  async #listSettings(each: Package): Promise<string[]> {
    const { graph } = this;
    const configs = [graph.manifestsOf(each).denoJson ?? [], this.#listTsConfigs(each)];
    const isOfRoot = (path: string) =>
      (graph.packages.ownerOf(path) ?? graph.packages.root) === graph.packages.root;
    return [
      ...this.#listManifests(each),
      ...await withReferencedFiles(configs.flat()),
      ...graph.importedFilesOf(each).filter(isOfRoot),
    ];
  }

  rootSettings(): Promise<FileGroup[]> {
    return this.#once("the root", async () => {
      const { root } = this.graph.packages;
      const { folder } = root;
      const { denoJson } = this.graph.manifestsOf(root);
      const locks = namedFiles(folder, LOCK_FILES.map((name) => `${folder}/${name}`));
      const configs = namedFiles(folder, [
        ...await withReferencedFiles(denoJson ? [denoJson] : []),
        ...["package.json", PNPM_WORKSPACE].map((name) => `${folder}/${name}`),
      ]);
      return [
        { label: "the lock file", kind: "settings", folder, ...locks },
        { label: "a manifest of the root", kind: "settings", folder, ...configs },
      ];
    });
  }

  #ownSettings(member: Package): Promise<FileGroup[]> {
    return this.#once(`own ${member.path}`, async () => {
      const { folder } = member;
      // pnpm can keep a lock file in each member.
      const paths = [...await this.#listSettings(member), `${folder}/pnpm-lock.yaml`];
      const isTsConfig = (path: string) => dirname(path) === folder && TS_CONFIG.test(basename(path));
      return [{
        label: "its member's manifest or configuration",
        kind: "settings",
        folder,
        ...combine(namedFiles(folder, paths), { list: () => [], has: isTsConfig }),
      }];
    });
  }

  #filesOf(member: Package, isExcluded = (_path: string) => false): Files {
    const { packages } = this.graph;
    this.#trackedDespiteRules ??= Map.groupBy(
      listTrackedDespiteRules(packages.root.folder),
      (path) => packages.ownerOf(path),
    );
    const tracked = (this.#trackedDespiteRules.get(member) ?? []).filter((path) => !isExcluded(path));
    const { list, has } = combine(
      unignoredFiles(
        member.folder,
        (path, isFolder) => (isFolder && Boolean(packages.at(path))) || isExcluded(path),
        this.ignoreCache,
      ),
      namedFiles(member.folder, tracked),
    );
    return { list, has: (path) => has(path) && packages.ownerOf(path) === member };
  }

  /** Lists the files and folders that hold a member's entry points, as absolute paths. */
  #listEntryPoints(member: Package): string[] {
    return this.graph.manifestsOf(member).entryPoints
      .map((entry) => resolve(member.folder, entry.includes("*") ? fixedPrefix(entry) : entry));
  }

  sourcesOf(member: Package): Promise<FileGroup[]> {
    return this.#once(member.path, async () => {
      const { folder, path } = member;
      const sources = combine(
        this.#filesOf(member),
        namedFiles(folder, await this.#listSettings(member)),
      );
      const ignored = findIgnoredParts(folder, this.#listEntryPoints(member));
      const exported = matchingFiles(new FileSets(folder, [[folder, ignored.map(escapeGlob)]]));
      return [
        { label: `a file of the member ${path}`, kind: "sources", folder, ...sources },
        ...ignored.length > 0
          ? [{
            label: `an exported file of the member ${path}`,
            kind: "exports" as const,
            folder,
            ...exported,
          }]
          : [],
      ];
    });
  }

  /** Whether a member exports a file that is not among the outputs. Then an importer reads its sources. */
  #exportsOtherFiles(member: Package, id: string, builders: AnyTask[]): boolean {
    if (!this.#exportsSources.has(id)) {
      const outputs = outputsIn(member, builders);
      const patterns = this.#listEntryPoints(member).map((path) => relative(member.folder, path))
        .filter((path) => path !== "package.json" && !outputs.has(path))
        // Node tries extensions after the `main` of a package.
        .flatMap((path) => path === "." ? [path] : [escapeGlob(path), `${escapeGlob(path)}.*`]);
      const files = patterns.length > 0 ? new FileSet(member.folder, patterns).list() : [];
      this.#exportsSources.set(id, files.some(({ path }) => !outputs.has(path)));
    }
    return this.#exportsSources.get(id)!;
  }

  async #groupsOfDependency(
    member: Package,
    builders: AnyTask[],
    importedFiles: string[],
  ): Promise<FileGroup[]> {
    if (builders.length === 0) return await this.sourcesOf(member);
    const { folder, path } = member;
    const id = JSON.stringify([
      path,
      builders.map(({ cwd, outputs }) => JSON.stringify([cwd, outputs])).sort(),
    ]);
    const built = await this.#once(id, () => {
      const files = combine(
        matchingFiles(outputsIn(member, builders)),
        namedFiles(folder, this.#listManifests(member)),
      );
      return Promise.resolve([{
        label: `an output or the manifest of the member ${path}`,
        kind: "outputs",
        folder,
        ...files,
      }]);
    });
    const readsSources = this.#exportsOtherFiles(member, id, builders) ||
      importedFiles.some((file) => !built[0]!.has(file));
    if (readsSources) return [...built, ...await this.sourcesOf(member)];
    return this.graph.manifestsOf(member).exposesEveryFile
      ? [...built, ...await this.#filesBesideBuild(member, builders)]
      : built;
  }

  /** The outputs stand for the inputs of a build, but not for other files, such as a style sheet that others import. */
  #filesBesideBuild(member: Package, builders: AnyTask[]): Promise<FileGroup[]> {
    const { folder, path } = member;
    const globs = builders.map(({ cwd, inputs, outputs }) => JSON.stringify([cwd, inputs, outputs])).sort();
    return this.#once(JSON.stringify(["beside", path, globs]), () => {
      const ofBuild = [inputsIn(member, builders), outputsIn(member, builders)];
      const files = this.#filesOf(member, (each) => ofBuild.some((set) => set.has(relative(folder, each))));
      return Promise.resolve([{ label: `a file of the member ${path}`, kind: "sources", folder, ...files }]);
    });
  }

  /** A script that names no inputs may read any file of its member. */
  #ownSources(member: Package, task: AnyTask): Promise<FileGroup[]> {
    const { folder, path } = member;
    const outputs = outputsIn(
      member,
      [...findReachable([task], ({ calls }) => calls)].filter(({ cwd }) => isPlain(cwd)),
    );
    return this.#once(JSON.stringify(["own", path, outputs.globs]), () => {
      const files = this.#filesOf(member, (each) => outputs.has(relative(folder, each)));
      return Promise.resolve([{ label: "a file of its member", kind: "sources", folder, ...files }]);
    });
  }

  #linkedFiles(path: string): Promise<FileGroup[]> {
    return this.#once(`linked ${path}`, () => {
      const label = `the linked package ${relative(this.graph.packages.root.folder, path)}`;
      const isArchive = stat(path)?.isFile;
      const folder = isArchive ? dirname(path) : path;
      const files = isArchive ? namedFiles(folder, [path]) : unignoredFiles(folder, () => false);
      return Promise.resolve([{ label, kind: "sources", folder, ...files }]);
    });
  }

  /** Lists what a member can import from packages that do not come before it in the order of a run. */
  async groupsOutsideOrder(own: Package): Promise<FileGroup[]> {
    const { graph } = this;
    const ordered = new Set([own, ...graph.allDependenciesOf(own)]);
    const hoisted = [...graph.hoistedMembers].filter((each) =>
      !ordered.has(each) && !graph.allDependenciesOf(each).includes(own)
    );
    const linked = new Set(
      [...ordered, graph.packages.root, ...hoisted].flatMap((each) => graph.linkedPathsOf(each)),
    );
    // Such a member may be built at any time in the run, so its ignored files would never settle.
    const sources = await Promise.all(hoisted.map(async (each) => (await this.sourcesOf(each))[0]!));
    return [...sources, ...(await Promise.all([...linked].map((path) => this.#linkedFiles(path)))).flat()];
  }

  /** Lists the groups that a task reads, the nearest members first. It throws if a manifest that it needs is broken. */
  async groupsOf(task: AnyTask): Promise<FileGroup[]> {
    const own = this.memberOf(task);
    if (!own) return [];
    const { graph } = this;
    const members = graph.allDependenciesOf(own);
    // The module graph replaces all but the members that Deno does not look into.
    const isAuto = task.inputs?.includes(AUTO);
    const read = isAuto ? members.filter((each) => !graph.manifestsOf(each).hasDenoExports) : members;
    const groups = isAuto ? [] : [...await this.rootSettings(), ...await this.#ownSettings(own)];
    if (!task.inputs && isTracked(task)) groups.push(...await this.#ownSources(own, task));
    groups.push(...await this.groupsOutsideOrder(own));
    if (read.length === 0) return groups;
    const earlier = findReachable([task], ({ deps, calls }) => calls.length > 0 ? [...deps, ...calls] : deps);
    const builders = Map.groupBy(
      earlier.values().filter(({ outputs, cwd }) => outputs.length > 0 && isPlain(cwd)),
      ({ script }) => graph.packages.ownerOf(script.file.root),
    );
    const imported = Map.groupBy(
      [own, ...members].flatMap((each) => graph.importedFilesOf(each)),
      (path) => graph.packages.ownerOf(path),
    );
    for (const each of read) {
      groups.push(
        ...await this.#groupsOfDependency(each, builders.get(each) ?? [], imported.get(each) ?? []),
      );
    }
    return groups;
  }
}
