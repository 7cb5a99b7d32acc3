// Loads the packages of a workspace on demand. Each becomes a project of its own, with a prefix on its names. So a
// member's files mean the same wherever the user starts vr.

import { type Diagnostic, fail, VrError } from "../../base/errors.ts";
import { stat } from "../../base/files.ts";
import { dirname } from "../../base/path.ts";
import { type AssembleOptions, assembleProject } from "../assemble.ts";
import { findFirstFile, findProjectFileIn, MANIFESTS, MODULE_EXTENSION } from "../find.ts";
import type { LoadedPackage, Project, Script, ScriptFile, Workspace } from "../project.ts";
import { createEmptyFile, loadFile } from "../script_file.ts";
import { PackagesNeeded, ROOT_PREFIX } from "./needed.ts";
import { PackageGraph } from "./package_graph.ts";
import { OTHER_PNPM_MANIFESTS, type Package, type Packages } from "./packages.ts";
import { applySharedScripts, listEntriesFor, readSharedScripts } from "./shared_scripts.ts";

export interface FoundWorkspace {
  packages: Packages;
  current?: Package;
  /** The root's script file, if it has been read. */
  rootFile?: ScriptFile;
}

class LazyWorkspace implements Workspace {
  readonly packages: Packages;
  readonly current?: Package;
  readonly settingsFile?: ScriptFile;
  readonly sharedScripts: Map<string, Script>;
  readonly projects: Project[] = [];
  readonly #rootFile?: ScriptFile;
  readonly #loaded = new Map<Package, LoadedPackage | Diagnostic[]>();
  readonly #loading = new Map<Package, Promise<void>>();
  readonly #options: AssembleOptions;
  readonly #mainPatterns: RegExp[];

  constructor(
    readonly project: Project,
    { packages, current, rootFile }: FoundWorkspace,
    options: AssembleOptions,
  ) {
    this.packages = packages;
    this.current = current;
    this.#rootFile = rootFile;
    this.settingsFile = rootFile?.config.workspace ? rootFile : undefined;
    this.sharedScripts = readSharedScripts(this.settingsFile);
    this.#options = { ...options, findPackage: (path) => this.#findPackageOf(path) };
    this.#mainPatterns = [...project.scripts.values()].flatMap(({ pattern }) => pattern ?? []);
  }

  /** Returns the package whose script file or manifest this is. */
  async #findPackageOf(path: string): Promise<Package | undefined> {
    const found = this.packages.at(dirname(path));
    const usual = found && await findProjectFileIn(found.folder);
    return usual === path ? found : undefined;
  }

  #share(each: Package, loaded: LoadedPackage): LoadedPackage {
    const { packages, sharedScripts } = this;
    if (sharedScripts.size > 0 && (each !== packages.root || packages.toolsOf(".").length > 0)) {
      applySharedScripts(loaded, listEntriesFor(each, packages, sharedScripts.values()));
    }
    return loaded;
  }

  /** The main file, and a file that it imports, stand for the package in their folder. Such a one is not loaded twice. */
  async adoptLoadedFiles(): Promise<void> {
    const { project, packages } = this;
    for (const file of project.files) {
      const each = packages.at(file.folder);
      if (!each || this.#loaded.has(each) || file.root !== file.folder) continue;
      const usual = file === project.main ? file.source.path : await findProjectFileIn(each.folder) ?? "";
      // A file under another name has brought in the tasks of the manifests, and there may be nothing else.
      if (usual === file.source.path || MANIFESTS.some((name) => usual.endsWith(`/${name}`))) {
        this.#loaded.set(each, this.#share(each, { project, file }));
      }
    }
  }

  async #assemble(each: Package, prefix: string): Promise<Project> {
    const options = { ...this.#options, prefix };
    if (each === this.packages.root && this.#rootFile) return await assembleProject(this.#rootFile, options);
    const path = await findProjectFileIn(each.folder) ?? `${each.folder}/package.json`;
    const unread = this.packages.toolsOf(each.path).includes("pnpm") &&
      !stat(`${each.folder}/package.json`) && findFirstFile(each.folder, OTHER_PNPM_MANIFESTS);
    if (unread) fail(`vr does not read ${unread}`, { hint: "write it as package.json" });
    const isRefused = options.modules === "refused" && MODULE_EXTENSION.test(path);
    const project = await assembleProject(
      isRefused ? createEmptyFile(path, prefix) : await loadFile(path, options),
      options,
    );
    if (isRefused) project.unloadedPrefixes.push(prefix);
    return project;
  }

  async #loadPackage(each: Package): Promise<void> {
    const isTaken = (name: string) =>
      this.project.scripts.has(name) || this.#mainPatterns.some((pattern) => pattern.test(name));
    const name = this.packages.nameOf(each);
    try {
      const prefixes = each === this.packages.root ? [ROOT_PREFIX] : [`${name}:`, `${each.path}/:`];
      // The root often has a script such as `docs:build`. It keeps its name, and the member goes by its path.
      for (const prefix of prefixes) {
        const project = await this.#assemble(each, prefix);
        const loaded = this.#share(each, { project, file: project.main });
        if (prefix !== prefixes.at(-1) && project.scripts.keys().some(isTaken)) continue;
        this.#loaded.set(each, loaded);
        this.projects.push(project);
        return;
      }
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.#loaded.set(each, thrown.diagnostics);
    }
  }

  async load(packages: Package[]): Promise<void> {
    for (const each of packages) {
      if (!this.#loading.has(each) && !this.#loaded.has(each)) {
        this.#loading.set(each, this.#loadPackage(each));
      }
      await this.#loading.get(each);
    }
  }

  require(packages: Package[]): void {
    const missing = packages.filter((each) => !this.#loaded.has(each));
    if (missing.length > 0) throw new PackagesNeeded(missing);
  }

  get(each: Package): LoadedPackage {
    this.require([each]);
    const loaded = this.#loaded.get(each)!;
    if (Array.isArray(loaded)) throw new VrError(loaded);
    return loaded;
  }

  listErrors(): Diagnostic[] {
    return [...this.#loaded.values()].flatMap((loaded) => Array.isArray(loaded) ? loaded : []);
  }

  createGraph(): PackageGraph {
    return new PackageGraph(this.packages);
  }
}

export async function openWorkspace(
  project: Project,
  found: FoundWorkspace,
  options: AssembleOptions,
): Promise<Workspace> {
  const workspace = new LazyWorkspace(project, found, options);
  await workspace.adoptLoadedFiles();
  return workspace;
}
