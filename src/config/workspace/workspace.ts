// Loads the packages of a workspace on demand. Each becomes a project of its own, with a prefix on its names. So a
// member's files mean the same wherever the user starts vr.

import { type Diagnostic, fail, VrError } from "../../base/errors.ts";
import { dirname } from "../../base/path.ts";
import { type AssembleOptions, assembleProject } from "../assemble.ts";
import { findProjectFileIn, MANIFESTS, MODULE_EXTENSION } from "../find.ts";
import {
  type LoadedPackage,
  type Project,
  ROOT_PREFIX,
  type Script,
  type ScriptFile,
  type Workspace,
} from "../project.ts";
import type { WorkspaceSettings } from "../schema/definition.ts";
import * as parsers from "../optional_parsers.ts";
import { createEmptyFile, loadFile } from "../script_file.ts";
import { PackageGraph } from "./package_graph.ts";
import { OTHER_PNPM_MANIFESTS, type Package, type Packages } from "./packages.ts";
import { applySharedScripts, listEntriesFor, readSharedScripts } from "./shared_scripts.ts";

interface FoundWorkspace {
  packages: Packages;
  current?: Package;
  /** The root's script file, if it has been read. */
  rootFile?: ScriptFile;
}

export class LazyWorkspace implements Workspace {
  readonly packages: Packages;
  readonly current?: Package;
  readonly settingsFile?: ScriptFile;
  readonly settings: WorkspaceSettings;
  readonly sharedScripts: Map<string, Script>;
  readonly projects: Project[] = [];
  readonly #rootFile?: ScriptFile;
  readonly #loaded = new Map<Package, LoadedPackage | Diagnostic[]>();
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
    this.settings = typeof rootFile?.config.workspace === "object" ? rootFile.config.workspace : {};
    this.sharedScripts = readSharedScripts(this.settingsFile);
    this.#options = { ...options, parsers, findPackage: (path) => this.#findPackageOf(path) };
    this.#mainPatterns = [...project.scripts.values()].flatMap(({ pattern }) => pattern ?? []);
    this.#adoptLoadedFiles();
  }

  /** Returns the package whose script file or manifest this is. */
  #findPackageOf(path: string): Package | undefined {
    const found = this.packages.at(dirname(path));
    const usual = found && findProjectFileIn(found.folder, this.#options.files);
    return usual === path ? found : undefined;
  }

  #share(each: Package, loaded: LoadedPackage): LoadedPackage {
    applySharedScripts(loaded, listEntriesFor(each, this.packages, this.sharedScripts.values()));
    return loaded;
  }

  /** A file that decides about its own workspace also runs outside this one, so it keeps its own state. */
  #markMembers({ files }: Project): void {
    for (const file of files) {
      const isMember = file.config.workspace === undefined && this.packages.at(file.root);
      if (isMember) file.workspaceRoot = this.packages.root.folder;
    }
  }

  /** The main file, and a file that it imports, stand for the package in their folder. Such a one is not loaded twice. */
  #adoptLoadedFiles(): void {
    const { project, packages } = this;
    this.#markMembers(project);
    for (const file of project.files) {
      const each = packages.at(file.folder);
      if (!each || this.#loaded.has(each) || file.root !== file.folder) continue;
      const usual = file === project.main
        ? file.source.path
        : findProjectFileIn(each.folder, this.#options.files) ?? "";
      // A file under another name has brought in the tasks of the manifests, and there may be nothing else.
      if (usual === file.source.path || MANIFESTS.some((name) => usual.endsWith(`/${name}`))) {
        this.#loaded.set(each, this.#share(each, { project, file }));
      }
    }
  }

  #assemble(each: Package, prefix: string): Project {
    const options = { ...this.#options, prefix };
    if (each === this.packages.root && this.#rootFile) return assembleProject(this.#rootFile, options);
    const path = findProjectFileIn(each.folder, this.#options.files) ?? `${each.folder}/package.json`;
    const unread = this.packages.toolsOf(each.path).includes("pnpm") &&
      !options.files.findFirst(each.folder, ["package.json"]) &&
      options.files.findFirst(each.folder, OTHER_PNPM_MANIFESTS);
    if (unread) fail(`vr does not read ${unread}`, { hint: "write it as package.json" });
    const isRefused = options.modules === "refused" && MODULE_EXTENSION.test(path);
    const main = isRefused ? createEmptyFile(path, prefix) : loadFile(path, options);
    const project = assembleProject(main, options);
    if (isRefused) project.unloadedPrefixes.push(prefix);
    return project;
  }

  #loadPackage(each: Package): void {
    const isTaken = (name: string) =>
      this.project.scripts.has(name) || this.#mainPatterns.some((pattern) => pattern.test(name));
    const name = this.packages.nameOf(each);
    try {
      const prefixes = each === this.packages.root ? [ROOT_PREFIX] : [`${name}:`, `${each.path}/:`];
      // The root often has a script such as `docs:build`. It keeps its name, and the member's goes by its path.
      for (const prefix of prefixes) {
        const project = this.#assemble(each, prefix);
        const loaded = this.#share(each, { project, file: project.main });
        const taken = prefix === prefixes.at(-1)
          ? []
          : [...project.scripts.values()].filter(({ name }) => isTaken(name));
        // The names that a pattern or a parent stands for are not known yet.
        if (taken.some(({ pattern, definition }) => pattern || definition.scripts)) continue;
        for (const script of taken) {
          script.name = prefixes[1] + script.name.slice(prefix.length);
          script.prefix = prefixes[1] + script.file.prefix.slice(prefix.length);
        }
        this.#loaded.set(each, loaded);
        this.projects.push(project);
        this.#markMembers(project);
        return;
      }
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.#loaded.set(each, thrown.diagnostics);
    }
  }

  load(packages: Package[]): void {
    for (const each of packages) if (!this.#loaded.has(each)) this.#loadPackage(each);
  }

  get(each: Package): LoadedPackage {
    this.load([each]);
    const loaded = this.#loaded.get(each)!;
    if (Array.isArray(loaded)) throw new VrError(loaded);
    return loaded;
  }

  listErrors(): Diagnostic[] {
    return [...this.#loaded.values()].flatMap((loaded) => Array.isArray(loaded) ? loaded : []);
  }

  createGraph(): PackageGraph {
    this.packages.files.forget();
    return new PackageGraph(this.packages, this.settings);
  }
}
