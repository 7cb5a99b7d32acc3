// Resolves a name in a workspace. The name is looked for in the package that it comes from, and then in the others.

import {
  type Diagnostic,
  type DiagnosticDetail,
  fail,
  type Span,
  unlessVrError,
  warning,
} from "../../base/errors.ts";
import { findClosest, listFirstNames } from "../../base/suggest.ts";
import type { Project, Script, Workspace } from "../../config/project.ts";
import type { Reference } from "../../config/schema/definition.ts";
import type { PackageGraph } from "../../config/workspace/package_graph.ts";
import type { Package } from "../../config/workspace/packages.ts";
import {
  describeUnknownName,
  NameResolver,
  type Referrer,
  requireRunnable,
  type ResolvedName,
} from "./names.ts";
import { PackageScripts } from "./package_scripts.ts";

export type Names = Pick<NameResolver, "find" | "resolve">;

type Lookup = () => ResolvedName[];

export class WorkspaceNames implements Names {
  readonly scripts: PackageScripts;

  /** `report` receives a warning if a script of the root hides one of the current member. */
  constructor(
    readonly project: Project,
    readonly workspace: Workspace,
    readonly graph: PackageGraph = workspace.createGraph(),
    readonly report: Diagnostic[] = [],
  ) {
    this.scripts = new PackageScripts(project, workspace);
  }

  packageOf({ file }: Script): Package | undefined {
    return this.workspace.packages.ownerOf(file.root);
  }

  #projectOf(from?: Referrer): Project {
    return from ? this.scripts.projectOf(from.script.file) : this.project;
  }

  #warn(message: string, detail?: DiagnosticDetail): void {
    this.report.push(warning(message, detail));
  }

  #isRootProject({ main }: Project): boolean {
    return main.folder === this.workspace.packages.root.folder;
  }

  /** Only the `workspace` key lets a wildcard reach the members, because it would change what older files mean. */
  #withMembers(found: ResolvedName[], written: string, from?: Referrer): ResolvedName[] {
    if (!this.workspace.settingsFile || !written.includes("*")) return found;
    const inMembers = this.scripts.findInMembers(written.replace(/^:+/, ""));
    const all = [...found, ...inMembers.filter(({ script }) => script !== from?.script)];
    return [...new Map(all.map((each) => [each.name, each])).values()];
  }

  #findInProject(project: Project, written: string, from?: Referrer): ResolvedName[] {
    const resolver = this.scripts.resolverOf(project);
    const own = resolver.findChecked(written, from);
    if (own.length > 0 && !written.includes("*")) return own;
    const imported = resolver.listCandidates(written, from).values()
      .map((name) => this.scripts.findUnderPrefixes(project.importedPackages, name))
      .find((found) => found.length > 0) ?? [];
    const found = [...own, ...imported];
    return this.#isRootProject(project) ? this.#withMembers(found, written, from) : found;
  }

  #findInRoot(project: Project, written: string): ResolvedName[] {
    if (this.#isRootProject(project) || written.startsWith("::")) return [];
    const name = written.replace(/^:/, "");
    return this.#withMembers(this.scripts.find(this.workspace.packages.root, name), name);
  }

  /** This is the lookup for a user who stands in a member that has no script file, below a folder that has one. */
  #findFromMember(member: Package, written: string): ResolvedName[] {
    const { project, workspace } = this;
    const outer = this.scripts.resolverOf(project).findChecked(written);
    const findOwn = () =>
      this.scripts.findRunnable(member, written).filter(({ script }) => !script.isStandIn);
    const givesWay = this.#isRootProject(project) &&
      (workspace.settingsFile || outer.every(({ script }) => script.manifestTask));
    if (outer.length === 0 || givesWay) return findOwn();
    const [hidden] = unlessVrError(findOwn) ?? [];
    if (hidden && hidden.script !== outer[0]!.script) {
      const advice = this.#isRootProject(project) ? ", or set `workspace: true` to prefer it" : "";
      this.#warn(`"${written}" is the root's script; for the member's, run \`vr ${hidden.name}\`${advice}`);
    }
    return [];
  }

  #listLookups(written: string, from?: Referrer): Lookup[] {
    const { current } = this.workspace;
    const project = this.#projectOf(from);
    const own = () => this.#findInProject(project, written, from);
    const root = () => this.#findInRoot(project, written);
    const qualified = () => this.scripts.findQualified(written.replace(/^:/, ""));
    const byPackageName = () => this.scripts.findByPackageName(written.replace(/^:/, ""));
    // The root often has a script such as `core:build` that only calls the member's. A member never means that one.
    if (from) return [own, qualified, root, byPackageName];
    const isBelowMain = current && current.folder !== project.main.folder && !written.startsWith(":");
    return [
      ...isBelowMain ? [() => this.#findFromMember(current, written)] : [],
      own,
      root,
      qualified,
      byPackageName,
    ];
  }

  /** Finds `^name`, which is `name` in the nearest members that the script's own member depends on. */
  #findInDependencies(name: string, from: Referrer): ResolvedName[] {
    const own = this.packageOf(from.script);
    if (!own) return [];
    const findIn = (each: Package) => this.scripts.findRunnable(each, name);
    return this.graph.findPredecessors(own, (each) => findIn(each).length > 0).flatMap(findIn)
      .filter(({ script }) => script.definition.all !== false || script.isStandIn);
  }

  find(written: string, from?: Referrer): ResolvedName[] {
    if (from && written.startsWith("^")) {
      const literal = this.scripts.resolverOf(this.#projectOf(from)).find(written, from);
      return literal.length > 0 ? literal : this.#findInDependencies(written.slice(1), from);
    }
    let itself: ResolvedName[] = [];
    for (const lookup of this.#listLookups(written, from)) {
      const found = lookup();
      // A script that names itself means the script of that name in another package, if there is one.
      if (found.some(({ script }) => script !== from?.script)) return found;
      if (found.length > 0) itself = found;
    }
    return itself;
  }

  /**
   * A shared entry applies to many members, and not each of them has every script. So a name there that a member lacks
   * is left out, if the entries or another member have it. It never means the root's, which often runs all the members.
   */
  #isLeftOut(written: string, { script }: Referrer, at?: Span): boolean {
    const { settingsFile, sharedScripts, packages } = this.workspace;
    const own = this.packageOf(script);
    const isShared = script.layers && at?.source === settingsFile?.source && script.file !== settingsFile;
    if (!isShared || !own || /^[:^]/.test(written)) return false;
    if (this.scripts.find(own, written).length > 0) return false;
    if (this.scripts.findQualified(written).length + this.scripts.findByPackageName(written).length > 0) {
      return false;
    }
    return sharedScripts.has(written) ||
      packages.members.some((each) => unlessVrError(() => this.scripts.find(each, written))?.length);
  }

  /** Replaces each shared dependency that the member lacks with the dependencies of its entry, such as `^build`. */
  passThroughMissing(references: Reference[], from: Referrer): Reference[] {
    const passed = new Set<Script>();
    const expand = (reference: Reference): Reference[] => {
      const { name } = reference;
      const entry = this.workspace.sharedScripts.get(name.text);
      if (!entry || !unlessVrError(() => this.#isLeftOut(name.text, from, name))) return [reference];
      if (passed.has(entry)) return [];
      passed.add(entry);
      return (entry.definition.deps ?? []).flatMap(expand);
    };
    return references.flatMap(expand);
  }

  /** Returns a hint for a name that was not found, if the members of the workspace explain that. */
  #explainMissing(written: string, from?: Referrer): string | undefined {
    const { packages, current } = this.workspace;
    const [, prefix = "", rest = ""] = /^([^:*]+):(.+)$/s.exec(written) ?? [];
    const namesIn = (each: Package) => unlessVrError(() => this.scripts.listNames(each)) ?? [];
    const sameName = packages.withFolderName(prefix);
    const named = prefix ? packages.find(prefix) ?? packages.withPackageName(prefix)[0] : undefined;
    if (named) {
      const names = namesIn(named);
      const match = findClosest(rest, names);
      if (match) return `did you mean "${prefix}:${match}"?`;
      return `${prefix} has ${listFirstNames(names) || "no scripts"}`;
    }
    if (sameName.length > 1) return `write ${sameName.map(({ path }) => `${path}:${rest}`).join(" or ")}`;
    if (written.includes("*") && unlessVrError(() => this.scripts.findInMembers(written))?.length) {
      return "a wildcard reaches the members only with `workspace: true` in the root's script file; see also --all";
    }
    const holders = packages.members.filter((each) => namesIn(each).includes(written));
    if (holders.length > 0) {
      const names = listFirstNames(holders.map((each) => `${packages.nameOf(each)}:${written}`), 5);
      return `members have it: ${names}${from ? "" : `; \`vr --all ${written}\` runs them`}`;
    }
    if (from || !current) return undefined;
    const near = findClosest(written, [current, packages.root].flatMap(namesIn));
    return near && `did you mean "${near}"?`;
  }

  /** `^name` finds nothing in a member that depends on no other. That is a mistake only if no member has the name. */
  #warnIfInNoMember(name: string, { script }: Referrer, at?: Span): void {
    const { sharedScripts, packages } = this.workspace;
    if (this.packageOf(script) && !packages.memberAt(script.file.root) && !script.layers) {
      const hint = `write "*:${name}" for all members, with \`workspace: true\``;
      const message = `"^${name}" runs nothing, since the root depends on no member that has it`;
      return this.#warn(message, { at, hint });
    }
    const has = (each?: Package) => each && unlessVrError(() => this.scripts.find(each, name))?.length !== 0;
    if (sharedScripts.has(name) || sharedScripts.has(`:${name}`) || has(this.packageOf(script))) return;
    if (!packages.members.some(has)) this.#warn(`no member has a script named "${name}"`, { at });
  }

  #warnIfRootHas(name: string, at?: Span): void {
    const { sharedScripts, packages } = this.workspace;
    if (sharedScripts.has(name)) return;
    if (!unlessVrError(() => this.scripts.find(packages.root, name))?.length) return;
    const hint =
      `write "//:${name}" for the root's script, or add an entry \`${name}: {}\` to mean only the members'`;
    this.#warn(`"${name}" is left out in the members that lack it`, { at, hint });
  }

  resolve(written: string, from?: Referrer, at?: Span): ResolvedName[] {
    if (from && this.#isLeftOut(written, from, at)) {
      this.#warnIfRootHas(written, at);
      return [];
    }
    const found = this.find(written, from);
    if (found.length > 0) return requireRunnable(found, at);
    if (from && written.startsWith("^")) {
      this.#warnIfInNoMember(written.slice(1), from, at);
      return [];
    }
    if (this.workspace.projects.some(({ unloadedPrefixes }) => unloadedPrefixes.length > 0)) return [];
    const hint = this.#explainMissing(written, from);
    if (hint) fail(describeUnknownName(written), { at, hint });
    return this.scripts.resolverOf(this.#projectOf(from)).resolve(written, from, at);
  }
}

export function createNames(project: Project): Names {
  return project.workspace ? new WorkspaceNames(project, project.workspace) : new NameResolver(project);
}
