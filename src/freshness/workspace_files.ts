// Says which files of a workspace a member's script reads besides its inputs: those of the members that it depends on,
// and the manifests and lock files. Freshness, `--affected` and `--watch` all follow this module.

import { FileSet, type FoundPath } from "../base/file_set.ts";
import { lstat } from "../base/files.ts";
import { escapeGlob, fixedPrefix } from "../base/glob_text.ts";
import { isAtOrInside, relative, resolve } from "../base/path.ts";
import { findFirstFile } from "../config/find.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import type { Package } from "../config/workspace/packages.ts";
import { withReferencedFiles } from "../deno/config_files.ts";
import { listTrackedDespiteRules } from "../git/files.ts";
import { findIgnoredParts, UnignoredFiles } from "../git/unignored_files.ts";
import { findReachable, type Task } from "../plan/plan.ts";
import { isPlain, type Text } from "../shell/placeholders.ts";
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

type AnyTask = Task<Text>;

/** Many tasks share a group, so vr scans it once for all of them. */
export interface FileGroup {
  /** Records and cache keys contain it, and `--why` prints it. */
  label: string;
  /**
   * - `settings` are manifests, lock files and configuration.
   * - `sources` are the files of a member that git does not ignore.
   * - `exports` are the files that a member exports although git ignores them.
   * - `outputs` are what a dependency of the task builds.
   */
  kind: "settings" | "sources" | "exports" | "outputs";
  /** No other group has this id. */
  id: string;
  folder: string;
  /** The paths are relative to `folder`. `onFolder` receives each folder that is read, as an absolute path. */
  list(onFolder?: (path: string) => void): FoundPath[];
  /** Whether an absolute path belongs to the group, unless git ignores it. It need not exist. */
  has(path: string): boolean;
}

type Files = Pick<FileGroup, "list" | "has">;

function namedFiles(folder: string, paths: string[]): Files {
  const unique = new Set(paths);
  const found = [...unique].map((path): FoundPath => ({
    path: relative(folder, path),
    kind: lstat(path)?.isSymlink ? "link" : "file",
  }));
  return { list: () => found, has: (path) => unique.has(path) };
}

function matchingFiles(sets: FileSets): Files {
  return {
    list: (onFolder) =>
      sets.list({
        followLinks: true,
        onFolder: onFolder && ((path) => onFolder(resolve(sets.folder, path))),
      }),
    has: (path) => sets.has(relative(sets.folder, path)),
  };
}

function combine(...parts: Files[]): Files {
  return {
    list: (onFolder) => parts.flatMap((part) => part.list(onFolder)),
    has: (path) => parts.some((part) => part.has(path)),
  };
}

function outputsIn({ folder }: Package, builders: AnyTask[]): FileSets {
  return new FileSets(folder, builders.map(({ cwd, outputs }) => [cwd as string, outputs.filter(isPlain)]));
}

export class WorkspaceFiles {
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

  /** Lists a package's manifests, the configuration that they and its `tsconfig.json` name, and what it imports from the root. */
  async #listSettings(each: Package): Promise<string[]> {
    const { graph } = this;
    const configs = [
      graph.manifestsOf(each).denoJson ?? [],
      findFirstFile(each.folder, ["tsconfig.json"]) ?? [],
    ];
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
      const configs = namedFiles(folder, await withReferencedFiles(denoJson ? [denoJson] : []));
      return [
        { label: "the lock file", kind: "settings", folder, ...locks },
        { label: "the root's Deno configuration", kind: "settings", folder, ...configs },
      ];
    });
  }

  #ownSettings(member: Package): Promise<FileGroup[]> {
    return this.#once(`own ${member.path}`, async () => {
      const { folder } = member;
      // pnpm can keep a lock file in each member.
      const paths = [...await this.#listSettings(member), `${folder}/pnpm-lock.yaml`];
      return [{
        label: "its member's manifest or configuration",
        kind: "settings",
        folder,
        ...namedFiles(folder, paths),
      }];
    });
  }

  #unignoredFiles(member: Package): Files {
    const { packages } = this.graph;
    this.#trackedDespiteRules ??= Map.groupBy(
      listTrackedDespiteRules(packages.root.folder),
      (path) => packages.ownerOf(path),
    );
    const tracked = namedFiles(member.folder, this.#trackedDespiteRules.get(member) ?? []);
    return {
      list(onFolder) {
        const tree = new UnignoredFiles(
          member.folder,
          (path, isFolder) => isFolder && Boolean(packages.at(path)),
        );
        if (onFolder) { for (const folder of tree.folders.keys()) onFolder(folder); }
        return [...tree.files, ...tracked.list()];
      },
      has: (path) => isAtOrInside(member.folder, path) && packages.ownerOf(path) === member,
    };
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
        this.#unignoredFiles(member),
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
    return readsSources ? [...built, ...await this.sourcesOf(member)] : built;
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
