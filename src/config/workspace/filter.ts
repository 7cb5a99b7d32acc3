// Implements the patterns of `--filter`. They follow pnpm's.

// @ts-types="npm:@types/picomatch@4.0.3"
import picomatch from "npm:picomatch@4.0.7/posix.js";
import { fail } from "../../base/errors.ts";
import { postOrder } from "../../base/graph_order.ts";
import { basename, relative, resolve, WINDOWS, withSlashes } from "../../base/path.ts";
import { suggestNames } from "../../base/suggest.ts";
import { getOrCreate } from "../../base/maps.ts";
import { wildcardToRegExp } from "../project.ts";
import type { PackageGraph } from "./package_graph.ts";
import type { Package } from "./packages.ts";

/** The parts are `!`, `...` or `...^`, the name or path, and `...` or `^...`. */
const PATTERN = /^(!?)(\.\.\.\^?)?(.*?)(\^?\.\.\.)?$/s;

function matchPath(written: string, { packages: { root, members } }: PackageGraph, cwd: string): Package[] {
  const pattern = relative(root.folder, resolve(cwd, written));
  const isMatch = picomatch(pattern, { dot: true, nocase: WINDOWS });
  return pattern === "." ? [root] : members.filter(({ path }) => path === pattern || isMatch(path));
}

function matchName(name: string, graph: PackageGraph): Package[] {
  const { root, members } = graph.packages;
  const pattern = wildcardToRegExp(name);
  const namesOf = (each: Package) => graph.manifestsOf(each).names;
  const placesOf = (each: Package) => each === root ? [] : [basename(each.folder), each.path];
  const found = members.filter((each) =>
    [...namesOf(each), ...placesOf(each)].some((text) => pattern.test(text))
  );
  if (found.length > 0) return found;
  if (name === "//" || namesOf(root).includes(name)) return [root];
  // The scope of a package's name can be left out, if that leaves no doubt.
  const unscoped = members.filter((each) =>
    namesOf(each).some((text) => pattern.test(text.replace(/^@[^/]*\//, "")))
  );
  return unscoped.length === 1 ? unscoped : [];
}

function findDependents(chosen: Package[], graph: PackageGraph): Package[] {
  const dependents = new Map<Package, Package[]>();
  for (const each of graph.packages.members) {
    for (const dependency of graph.ownDependenciesOf(each)) {
      getOrCreate(dependents, dependency, () => []).push(each);
    }
  }
  const next = (each: Package) => dependents.get(each) ?? [];
  return postOrder(chosen.flatMap(next), next);
}

function selectByPattern(written: string, graph: PackageGraph, cwd: string): Package[] {
  const [, negation, before, body = "", after] = PATTERN.exec(withSlashes(written))!;
  const path = /^\{(.+)\}$/s.exec(body)?.[1] ?? (/^\.\.?(?:\/|$)/.test(body) ? body : undefined);
  const matched = path === undefined ? matchName(body, graph) : matchPath(path, graph, cwd);
  // An exclusion with a wildcard can be a rule for packages that do not exist yet. Anything else may be a typing mistake.
  if (matched.length === 0 && !(negation && body.includes("*"))) {
    const { packages } = graph;
    const namesOf = (each: Package) => [packages.nameOf(each), ...graph.manifestsOf(each).names];
    const hint = path === undefined
      ? suggestNames(body, [...new Set(packages.members.flatMap(namesOf))], "members")
      : "a path starts from the current folder, and must match a member's folder, as in ./packages/*";
    fail(`no member matches the filter "${written}"`, { hint });
  }
  const dependents = before ? findDependents(matched, graph) : [];
  const next = (each: Package) => graph.ownDependenciesOf(each);
  const dependencies = after ? postOrder([...matched, ...dependents].flatMap(next), next) : [];
  return [...`${before}${after}`.includes("^") ? [] : matched, ...dependents, ...dependencies];
}

/** Returns the packages that the patterns choose, sorted by path. Exclusions count wherever they stand. */
export function selectPackages(patterns: string[], graph: PackageGraph, cwd: string): Package[] {
  const { root, members } = graph.packages;
  const select = (isExclusion: boolean) =>
    patterns.filter((pattern) => pattern.startsWith("!") === isExclusion)
      .flatMap((pattern) => selectByPattern(pattern, graph, cwd));
  const included = new Set(patterns.every((pattern) => pattern.startsWith("!")) ? members : select(false));
  const excluded = new Set(select(true));
  return [...new Set([root, ...members])].filter((each) => included.has(each) && !excluded.has(each));
}
