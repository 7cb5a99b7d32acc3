// Works out which packages of a workspace depend on which. It reads a package's sources only when it is asked about it.

import { VrError } from "../../base/errors.ts";
import { readIfExists, stat } from "../../base/files.ts";
import { findComponents, postOrder } from "../../base/graph_order.ts";
import { getOrCreate } from "../../base/maps.ts";
import { basename, isAbsolute, resolve } from "../../base/path.ts";
import { asObject, type Json } from "../formats/manifest.ts";
import type { Declaration } from "./declarations.ts";
import { findImports, type Import, type Need, NEEDS, resolveSpecifier } from "./import_statements.ts";
import { type DeclaredDependency, type PackageManifests, readPackageManifests } from "./package_manifests.ts";
import type { Package, Packages } from "./packages.ts";
import { acceptsVersion } from "./version_ranges.ts";

interface Declarations {
  /** A package can be here more than once. */
  needs: { to: Package; need: Need; isDeclared?: boolean }[];
  /** The folders and archives that it depends on by their paths, and that are not members. */
  linkedPaths: string[];
}

interface Edges extends Pick<Declarations, "needs"> {
  all: Package[];
  /** The only ones that count for the order under `declaredOnly`. */
  declared: Package[];
  /** The files outside the package that it imports by their paths. */
  importedFiles: string[];
}

function packageNameOf(specifier: string): string {
  return /^(?:(?:jsr|npm):\/?)?((?:@[^/]+\/)?[^/@]*)/.exec(specifier)![1]!;
}

/** Returns an absolute path, if the dependency names one in place of a version. */
function pathOf({ version }: DeclaredDependency, from: Package): string | undefined {
  const path = /^(?:(?:file|link|portal):|(?:workspace:)?(?=\.\.?(?:\/|$)))(.*)$/.exec(version)?.[1];
  return path === undefined ? undefined : resolve(from.folder, path);
}

/** Returns the package that a range such as `npm:name@1` stands for. */
function aliasedNameOf(range: string): string | undefined {
  return /^npm:(@?[^@]+)@/.exec(range)?.[1];
}

/** Returns the range that counts for a dependency, after pnpm's overrides and its catalog. */
function rangeOf({ name, version }: DeclaredDependency, { overrides, catalog }: Json = {}): string {
  const declared = version.startsWith("catalog:") ? asObject(catalog)[name] ?? "*" : version;
  return String(asObject(overrides)[name] ?? declared);
}

export class PackageGraph {
  readonly #manifests = new Map<string, PackageManifests>();
  readonly #declarations = new Map<Package, Declarations>();
  readonly #edges = new Map<Package, Edges>();
  /** The cycle that each package is part of, in the order of a run. Most lists have only that package. */
  readonly #cycles = new Map<Package, Package[]>();
  #byName?: Map<string, Package[]>;
  #hoistedMembers?: Set<Package>;
  #pnpmLinksRanges?: boolean;

  constructor(readonly packages: Packages, readonly options: { declaredOnly?: boolean } = {}) {}

  /** It does not throw for a broken manifest. */
  manifestsOf({ folder }: Package): PackageManifests {
    return getOrCreate(this.#manifests, folder, () => readPackageManifests(folder, this.packages.files));
  }

  #findByName(name: string): Package[] {
    const { root, members } = this.packages;
    if (!this.#byName) {
      this.#byName = new Map();
      for (const each of new Set([root, ...members])) {
        const { names, errors } = this.manifestsOf(each);
        // A broken manifest that has lost its name most likely had that of its folder.
        for (const key of names.length === 0 && errors.length > 0 ? [`?${basename(each.folder)}`] : names) {
          getOrCreate(this.#byName, key, () => []).push(each);
        }
      }
    }
    return this.#byName.get(name) ?? this.#byName.get(`?${basename(name)}`) ?? [];
  }

  /** pnpm takes a plain version range from the registry, unless a setting tells it to link the member. */
  #linksRanges(): boolean {
    const { declarations, root } = this.packages;
    this.#pnpmLinksRanges ??=
      declarations.some(({ tool, settings }) => tool !== "pnpm" || settings!.linkWorkspacePackages) ||
      /^\s*link-workspace-packages\s*=\s*(?:true|deep)/m.test(readIfExists(`${root.folder}/.npmrc`) ?? "");
    return this.#pnpmLinksRanges;
  }

  #fitsRange(member: Package, name: string, range: string, list?: Declaration): boolean {
    const { names, version } = this.manifestsOf(member);
    // Yarn takes `npm:^1.0.0` and `npm:name@^1.0.0` for `^1.0.0`.
    if (list?.manager === "yarn" && range.startsWith("npm:")) {
      const plainRange = range.replace(/^npm:(?:@?[^@]+@)?/, "");
      return names.includes(aliasedNameOf(range) ?? name) && acceptsVersion(plainRange, version);
    }
    // pnpm takes any tag for any version.
    const isTag = list?.tool === "pnpm" && /^[a-z]{2}[\w-]*$/.test(range);
    return isTag || acceptsVersion(range, version);
  }

  /** Whether the package manager uses the member `to` for a dependency, and not a package from the registry. */
  #isLinked(from: Package, dependency: DeclaredDependency, to: Package): boolean {
    const { declarations, root } = this.packages;
    const list = declarations.find(({ tool }) => tool === "pnpm" || tool === "npm");
    const range = rangeOf(dependency, list?.settings);
    if (range.startsWith("workspace:")) return true;
    if (this.#linksRanges() && this.#fitsRange(to, dependency.name, range, list)) return true;
    // An override or a plugin can link a member too, and then the installed link shows it.
    const searched = list?.tool === "pnpm" ? [from] : [from, root];
    const installed = searched.map(({ folder }) => `${folder}/node_modules/${dependency.name}`).find(stat);
    return installed !== undefined && Deno.realPathSync(installed) === Deno.realPathSync(to.folder);
  }

  #resolveDeclared(from: Package, dependency: DeclaredDependency): Package[] {
    const { name, version } = dependency;
    const path = pathOf(dependency, from);
    if (path) return [this.packages.at(path) ?? []].flat();
    if (!version.startsWith("workspace:")) {
      return [...new Set([name, aliasedNameOf(version) ?? name])].flatMap((each) => this.#findByName(each))
        .filter((to) => this.#isLinked(from, dependency, to));
    }
    // Yarn also takes a member's path from the root.
    const atPath = this.packages.at(resolve(this.packages.root.folder, version.slice("workspace:".length)));
    if (atPath && atPath !== this.packages.root) return [atPath];
    const found = this.#findByName(/^workspace:(@?[^@]+)@/.exec(version)?.[1] ?? name);
    // The package must be in the workspace, so it may be one whose manifest is broken.
    if (found.length > 0) return found;
    return this.packages.members.filter((each) => this.manifestsOf(each).errors.length > 0);
  }

  /** A Deno member needs no declaration to import another, so its import statements count too. */
  #listImports(each: Package): Import[] {
    const { root } = this.packages;
    const { denoJson, packageJson, imports } = this.manifestsOf(each);
    if (packageJson && !denoJson && !this.packages.toolsOf(each.path).includes("deno")) return [];
    const inherited = each === root ? [] : this.manifestsOf(root).imports;
    // The import map of the root serves all members, so it says nothing about the root itself.
    const declared = (each === root ? [] : imports).map(([, target]) => ({ target, need: NEEDS.tests }));
    const mappings = [...imports, ...inherited];
    const configured = [...new Set([each, root])].flatMap((owner) => {
      const { configuredModules, taskModules } = this.manifestsOf(owner);
      return [...configuredModules, ...owner === each ? taskModules : []]
        .flatMap((specifier) => resolveSpecifier(specifier, `${owner.folder}/deno.json`, mappings))
        .map((target) => ({ target, need: NEEDS.tasks }));
    });
    return [...declared, ...findImports(each, this.packages, mappings, configured)];
  }

  /** Lists what a package declares, and what the folders that it links declare in turn. */
  #followDeclarations(start: Package): Declarations {
    const needs: Declarations["needs"] = [];
    const folders = new Set([start.folder]);
    for (const folder of folders) {
      const from = folder === start.folder ? start : { folder, path: folder };
      for (const each of this.manifestsOf(from).dependencies) {
        const path = pathOf(each, from);
        if (path && !this.packages.at(path)) folders.add(path);
        const need = each.isDev ? NEEDS.tests : NEEDS.code;
        const isDeclared = from === start && !each.isPeer &&
          (!path || each.version.startsWith("workspace:") || this.#linksRanges());
        needs.push(...this.#resolveDeclared(from, each).map((to) => ({ to, need, isDeclared })));
      }
    }
    return { needs, linkedPaths: [...folders].slice(1) };
  }

  #declarationsOf(each: Package): Declarations {
    return getOrCreate(this.#declarations, each, () => this.#followDeclarations(each));
  }

  #findEdges(from: Package): Edges {
    const { errors } = this.manifestsOf(from);
    if (errors.length > 0) throw new VrError(errors);
    const imports = this.#listImports(from);
    const resolveImport = (target: string) => {
      if (!isAbsolute(target)) return this.#findByName(packageNameOf(target));
      const owner = this.packages.ownerOf(resolve(target));
      return owner && owner !== this.packages.root ? [owner] : [];
    };
    const needs: Edges["needs"] = [
      ...this.#declarationsOf(from).needs,
      ...imports.flatMap(({ target, need }) => resolveImport(target).map((to) => ({ to, need }))),
    ].filter(({ to }) => to !== from).sort((a, b) => byPath(a.to, b.to));
    return {
      all: [...new Set(needs.map(({ to }) => to))],
      declared: [...new Set(needs.filter(({ isDeclared }) => isDeclared).map(({ to }) => to))],
      needs,
      importedFiles: imports.map(({ target }) => target).filter((target) =>
        isAbsolute(target) && !target.endsWith("/") && this.packages.ownerOf(target) !== from
      ),
    };
  }

  /** It throws if a manifest of the package is broken. */
  #edgesOf(each: Package): Edges {
    return getOrCreate(this.#edges, each, () => this.#findEdges(each));
  }

  /** Lists what a package declares or imports. Filters follow only these, as pnpm's do. */
  ownDependenciesOf(each: Package): Package[] {
    return this.#edgesOf(each).all;
  }

  /** Lists the packages that come directly before a package in the order of a run. */
  dependenciesOf(each: Package): Package[] {
    if (this.options.declaredOnly) return this.#edgesOf(each).declared;
    const hoisted = this.hoistedMembers;
    const own = this.ownDependenciesOf(each);
    // The hoisted members cannot all come before each other.
    const usesHoisted = hoisted.size > 0 && !hoisted.has(each) && each !== this.packages.root;
    return usesHoisted ? [...new Set([...own, ...hoisted])] : own;
  }

  /** Lists what a package can use, although it does not wait for it. `earlier` are all that it waits for. */
  unorderedDependenciesOf(own: Package, earlier: Package[]): Package[] {
    const found = new Set(
      [...this.hoistedMembers].filter((each) => !this.allDependenciesOf(each).includes(own)),
    );
    if (this.options.declaredOnly) {
      const reached = new Set([own, ...earlier]);
      for (const each of reached) for (const next of this.ownDependenciesOf(each)) reached.add(next);
      for (const each of [...reached].slice(1 + earlier.length)) found.add(each);
    }
    return [...found].filter((each) => each !== own && !earlier.includes(each));
  }

  importedFilesOf(each: Package): string[] {
    return this.#edgesOf(each).importedFiles;
  }

  linkedPathsOf(each: Package): string[] {
    return this.#declarationsOf(each).linkedPaths;
  }

  /** The dependencies of the root are installed above all members, so each member can use them without saying so. */
  get hoistedMembers(): Set<Package> {
    if (!this.#hoistedMembers) {
      const found = new Set(this.#declarationsOf(this.packages.root).needs.map(({ to }) => to));
      for (const each of found) for (const next of this.ownDependenciesOf(each)) found.add(next);
      this.#hoistedMembers = found;
    }
    return this.#hoistedMembers;
  }

  /** Lists the packages that a package depends on, directly or not. The nearest come first. */
  allDependenciesOf(start: Package): Package[] {
    const found = new Set([start]);
    for (const each of found) for (const next of this.dependenciesOf(each)) found.add(next);
    return [...found].slice(1);
  }

  /** The order in a cycle is the same wherever a search enters it. Where it can, it gives up a development dependency. */
  #cycleOf(start: Package): Package[] {
    const known = this.#cycles.get(start);
    if (known) return known;
    const unordered = (each: Package) => this.dependenciesOf(each).filter((to) => !this.#cycles.has(to));
    for (const component of findComponents(start, unordered)) {
      const inside = new Set(component);
      let order = component.sort(byPath);
      for (const lowest of Object.values(NEEDS)) {
        const counts = ({ to, need }: Edges["needs"][number]) => need >= lowest && inside.has(to);
        order = postOrder(order, (each) => this.#edgesOf(each).needs.filter(counts).map(({ to }) => to));
      }
      for (const each of order) this.#cycles.set(each, order);
    }
    return this.#cycles.get(start)!;
  }

  /**
   * Lists the nearest packages that must come before `start` and that `accepts` chooses. The search passes through the
   * others. In a cycle, only the packages that are earlier in its order come before `start`.
   */
  findPredecessors(start: Package, accepts: (each: Package) => boolean): Package[] {
    // Without an order for a cycle of packages, only a cycle of scripts is an error.
    const cycleOf = (each: Package) => this.options.declaredOnly ? [each] : this.#cycleOf(each);
    const cycle = cycleOf(start);
    const found: Package[] = [];
    const reached = new Set(this.dependenciesOf(start));
    for (const each of reached) {
      const isChosen = cycle.indexOf(each) < cycle.indexOf(start) && accepts(each);
      if (isChosen) found.push(each);
      // A package in a cycle does not wait for all of its dependencies, so it cannot stand for them.
      if (isChosen && cycleOf(each).length === 1) continue;
      for (const next of this.dependenciesOf(each)) reached.add(next);
    }
    return found;
  }
}

function byPath(a: Package, b: Package): number {
  return a.path < b.path ? -1 : 1;
}
