// Looks up scripts in the packages of a workspace, by the names that they have inside their package.

import { fail, VrError } from "../../base/errors.ts";
import { getOrCreate } from "../../base/maps.ts";
import {
  isNamespace,
  type Project,
  type ScriptFile,
  wildcardToRegExp,
  withImporters,
  type Workspace,
} from "../../config/project.ts";
import type { Package } from "../../config/workspace/packages.ts";
import { localName } from "../script_info.ts";
import { NameResolver, type ResolvedName } from "./names.ts";

/** Returns the name of a script in the package whose main file is `file`. */
function nameInside(file: ScriptFile, { script }: ResolvedName): string {
  return script.file.prefix.slice(file.prefix.length) + localName(script);
}

export class PackageScripts {
  readonly #resolvers = new Map<Project, NameResolver>();
  readonly #projects: Map<ScriptFile, Project>;

  constructor(project: Project, readonly workspace: Workspace) {
    this.#projects = new Map([[project.main, project]]);
  }

  projectOf(file: ScriptFile): Project {
    // Planning loads more packages as it goes.
    for (const each of this.workspace.projects.slice(this.#projects.size - 1)) {
      this.#projects.set(each.main, each);
    }
    return this.#projects.get(withImporters(file).at(-1)!)!;
  }

  resolverOf(project: Project): NameResolver {
    return getOrCreate(this.#resolvers, project, () => new NameResolver(project));
  }

  /** The name can have a wildcard. It throws if the package has a broken file that may hold a match. */
  find(each: Package, name: string): ResolvedName[] {
    const { project, file } = this.workspace.get(each);
    const hasWildcard = name.includes("*");
    const found = this.resolverOf(project).findAmong([file.prefix + name], hasWildcard)
      .filter(({ script }) => withImporters(script.file).includes(file));
    if (found.length > 0 && !hasWildcard) return found;
    const errors = project.unreadableImports
      .filter(({ prefix }) => prefix.startsWith(file.prefix) && (file.prefix + name).startsWith(prefix))
      .flatMap(({ diagnostics }) => diagnostics);
    if (errors.length > 0) throw new VrError(errors.map((each) => ({ ...each, severity: "error" })));
    return found.length > 0 ? found : this.findUnderPrefixes(project.importedPackages, file.prefix + name);
  }

  findRunnable(each: Package, name: string): ResolvedName[] {
    return this.find(each, name).filter(({ script }) => !isNamespace(script));
  }

  /** Lists the names that the runnable scripts of a package have inside it. */
  listNames(each: Package): string[] {
    const { file } = this.workspace.get(each);
    return this.findRunnable(each, "*").filter(({ script }) => !script.isStandIn).map((found) =>
      nameInside(file, found)
    );
  }

  /** Finds the scripts that a full name means, if the scripts of each package had the prefix that is given for it. */
  findUnderPrefixes(prefixes: Iterable<[prefix: string, Package]>, name: string): ResolvedName[] {
    const [fixed = "", ...afterWildcards] = name.split("*");
    const possible = [...prefixes].filter(([prefix]) =>
      fixed.startsWith(prefix) || (afterWildcards.length > 0 && prefix.startsWith(fixed))
    );
    return possible.flatMap(([prefix, each]) => {
      if (fixed.startsWith(prefix)) return this.find(each, name.slice(prefix.length));
      const pattern = wildcardToRegExp(name);
      const { project, file } = this.workspace.get(each);
      return this.resolverOf(project).findAmong([`${file.prefix}*`], true).filter((found) =>
        pattern.test(prefix + nameInside(file, found))
      );
    });
  }

  /** Finds the scripts of a name such as `web:build`, `apps/web:test:*` or `//:lint`. */
  findQualified(name: string): ResolvedName[] {
    const [, packageName = "", rest = ""] = /^([^:*]+):(.+)$/s.exec(name) ?? [];
    const named = packageName ? this.workspace.packages.find(packageName) : undefined;
    return named ? this.find(named, rest) : [];
  }

  /** Finds the scripts of a name such as `@acme/web:build`. */
  findByPackageName(name: string): ResolvedName[] {
    const [, packageName, rest = ""] = /^([^:*]+):(.+)$/s.exec(name) ?? [];
    const { packages } = this.workspace;
    const [named, another] = packageName && !packages.find(packageName)
      ? packages.withPackageName(packageName)
      : [];
    if (named && another) {
      fail(`two members have the name ${packageName}`, {
        hint: `write ${named.path}:${rest} or ${another.path}:${rest}`,
      });
    }
    return named ? this.find(named, rest) : [];
  }

  /** Matches a wildcard against the names that the members' scripts have from the root. */
  findInMembers(wildcard: string): ResolvedName[] {
    const { packages } = this.workspace;
    const members = packages.members.filter((each) => each !== packages.root);
    const namesOf = (
      each: Package,
    ) => [packages.nameOf(each), ...wildcard.startsWith("@") ? packages.packageNamesOf(each) : []];
    const prefixes = members.flatMap((each) =>
      namesOf(each).map((name): [string, Package] => [`${name}:`, each])
    );
    return this.findUnderPrefixes(prefixes, wildcard);
  }
}
