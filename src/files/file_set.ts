import { explainFailure, fail } from "../base/errors.ts";
import { getOrCreate } from "../base/maps.ts";
import { DISK, type Entry, type FolderReader, type Listing } from "./folders.ts";
import { unlessMissing } from "../base/files.ts";
import {
  advance,
  filterIncluded,
  hasName,
  isIncluded,
  liveIncludeRules,
  type MatchState,
  parseRules,
} from "./glob_rules.ts";
import { join, resolve, splitPath } from "../base/path.ts";

export interface FoundPath {
  /** The path is relative to the folder of the set. */
  path: string;
  kind: "file" | "link" | "folder";
}

/** The matches in one folder. A check handles them together, which is several times as fast as path by path. */
export interface Matches {
  /** The path from the folder of the set. It is empty, or ends in a slash. */
  prefix: string;
  /** The path that the walk has read. After a link, its `..` need not lead where the text of `prefix` says. */
  folder?: string;
  files: string[];
  links: string[];
  folders: string[];
}

export function toPaths(found: Matches[]): FoundPath[] {
  const paths: FoundPath[] = [];
  for (const { prefix, files, links, folders } of found) {
    for (const name of files) paths.push({ path: prefix + name, kind: "file" });
    for (const name of links) paths.push({ path: prefix + name, kind: "link" });
    for (const name of folders) paths.push({ path: prefix + name, kind: "folder" });
  }
  return paths.sort((a, b) => a.path < b.path ? -1 : 1);
}

export function toMatches(paths: FoundPath[]): Matches[] {
  const byPrefix = new Map<string, Matches>();
  for (const { path, kind } of paths) {
    const prefix = path.slice(0, path.lastIndexOf("/") + 1);
    const matches = getOrCreate(byPrefix, prefix, () => ({ prefix, files: [], links: [], folders: [] }));
    matches[`${kind}s`].push(path.slice(prefix.length));
  }
  return [...byPrefix.values()];
}

/** Many tasks walk the outputs of one dependency, so a tree may keep the result. */
export interface WalkResult {
  found: Matches[];
  upwardLinks: string[];
}

export interface WalkOptions {
  tree?: FolderReader & { walks?: Map<string, WalkResult> };
  /** Follows symbolic links to folders. The link itself is listed with or without this option. */
  followLinks?: boolean;
  /** Lists matching folders too. */
  folders?: boolean;
  /** Lists a folder that a pattern matches, and not the files in it. */
  shallow?: boolean;
  /** Receives each folder whose content can matter. */
  onFolder?: (path: string) => void;
  /** Receives each link that is not followed because it points to a parent folder whose files are not listed. */
  onUpwardLink?: (path: string) => void;
}

/** A folder that a walk has entered. */
interface Visit {
  /** The path from the folder of the set. It is empty, or ends in a slash. */
  prefix: string;
  states: MatchState[];
  parent?: Visit;
}

function hasWildcard(states: MatchState[]): boolean {
  return states.some(({ rule, position }) => !rule.segments[position] || rule.segments[position].glob);
}

/** The state of one directory traversal, which lists the files of a set. */
class Walk {
  readonly found: Matches[] = [];
  readonly upwardLinks: string[] = [];
  /** The link targets that were already walked. `node_modules` has thousands of links to the same folders. */
  readonly #visitedTargets = new Set<string>();
  readonly #realPaths = new Map<Visit, string>();
  readonly #tree: FolderReader;

  constructor(readonly folder: string, readonly start: MatchState[], readonly options: WalkOptions) {
    this.#tree = options.tree ?? DISK;
  }

  visit(visit: Visit): void {
    const { prefix, states } = visit;
    const { options } = this;
    options.onFolder?.(prefix.slice(0, -1) || ".");
    const folder = prefix ? join(this.folder, prefix).replace(/(?<!:)\/$/, "") : this.folder;
    const { files, others } = this.#readEntries(folder, liveIncludeRules(states));
    const matches: Matches = { prefix, folder, files: filterIncluded(states, files), links: [], folders: [] };
    this.found.push(matches);
    for (const { name, kind } of others) {
      if (kind === "other") continue;
      const next = advance(states, name);
      const path = prefix + name;
      const included = isIncluded(next);
      if (included && kind === "link") matches.links.push(name);
      else if (included && options.folders) matches.folders.push(name);
      const below = options.shallow ? next.filter((state) => !includesWholeFolder(state)) : next;
      if (liveIncludeRules(below).length === 0) continue;
      const child = { prefix: path.endsWith("/") ? path : `${path}/`, states: below, parent: visit };
      // Deno cannot open such a folder, and it would look like an empty one.
      if (name.includes("\ufffd") && !this.#kindAt(join(this.folder, path))) {
        fail(`cannot read ${path}: its name is not UTF-8`);
      }
      if (kind === "folder") this.visit(child);
      else if (options.followLinks || !included && matchesLiterally(states, name)) {
        // The target of the link matters even if the name of the link matches nothing.
        if (this.#followLink(path, child) && options.followLinks && !isIncluded(below)) {
          matches.links.push(name);
        }
      }
    }
  }

  #kindAt(path: string): Entry["kind"] | undefined {
    return explainFailure(`cannot read ${path}`, () => this.#tree.kindAt(path));
  }

  #realPath(visit: Visit): string {
    if (!this.#realPaths.has(visit)) {
      this.#realPaths.set(visit, resolve(Deno.realPathSync(join(this.folder, visit.prefix))));
    }
    return this.#realPaths.get(visit)!;
  }

  /** Returns whether the link leads to a folder that counts. */
  #followLink(path: string, visit: Visit): boolean {
    const target = explainFailure(
      `cannot read ${path}`,
      () => unlessMissing(() => resolve(Deno.realPathSync(join(this.folder, path)))),
    );
    if (!target || !Deno.statSync(target).isDirectory) return false;
    const ancestors: Visit[] = [];
    for (let each = visit.parent; each; each = each.parent) ancestors.push(each);
    const isListed = ancestors.some((each) => this.#realPath(each) === target && hasWildcard(each.states));
    const pointsToAncestor = ancestors.some((each) =>
      `${this.#realPath(each)}/`.startsWith(target.replace(/\/?$/, "/"))
    );
    // A wildcard that follows a link to a parent folder could reach the same link again, and loop forever.
    if (pointsToAncestor && hasWildcard(liveIncludeRules(visit.states))) {
      if (!isListed) this.upwardLinks.push(path);
      return false;
    }
    const positions = visit.states.map(({ rule, position }) =>
      `${this.start.findIndex((each) => each.rule === rule)}.${position}`
    );
    const key = [target, ...positions].join(" ");
    if (this.#visitedTargets.has(key)) return true;
    this.#visitedTargets.add(key);
    this.visit(visit);
    return true;
  }

  /** Reads the whole folder only if a pattern has a wildcard here. A plain name is looked up directly. */
  #readEntries(folder: string, states: MatchState[]): Listing {
    const listing = hasWildcard(states)
      ? explainFailure(`cannot read ${folder}`, () => this.#tree.list(folder))
      : { files: [], others: [] };
    for (const { rule, position } of states) {
      const segment = rule.segments[position];
      if (!segment || segment.glob) continue;
      const isNamed = (name: string) => hasName(segment, name);
      if (listing.files.some(isNamed) || listing.others.some(({ name }) => isNamed(name))) continue;
      const kind = this.#kindAt(join(folder, segment.name));
      if (kind === "file") listing.files.push(segment.name);
      else if (kind) listing.others.push({ name: segment.name, kind });
    }
    return listing;
  }
}

function matchesLiterally(states: MatchState[], name: string): boolean {
  return states.some(({ rule, position }) => hasName(rule.segments[position], name));
}

function includesWholeFolder({ rule, position }: MatchState): boolean {
  return !rule.negated && position === rule.segments.length - 1;
}

/**
 * The files in a folder that match a list of globs and folder names. A pattern that starts with `!` excludes files that
 * earlier patterns matched.
 */
export class FileSet {
  readonly folder: string;
  readonly #start: MatchState[];

  constructor(folder: string, readonly patterns: readonly string[]) {
    this.folder = resolve(folder);
    this.#start = parseRules(this.folder, patterns).map((rule) => ({ rule, position: 0 }));
  }

  #statesAt(path: string): MatchState[] {
    let states = this.#start;
    for (const name of splitPath(path)) if (states.length > 0) states = advance(states, name);
    return states;
  }

  /** Whether the set contains a path. The path is relative to the folder of the set. */
  has(path: string): boolean {
    return isIncluded(this.#statesAt(path));
  }

  /** Whether the set can contain anything inside the folder at `path`. */
  canMatchInside(path: string): boolean {
    return liveIncludeRules(this.#statesAt(path)).length > 0;
  }

  /** Finds the matches that exist now. It does not read a folder in which no pattern can match. */
  walk(options: WalkOptions): Matches[] {
    const { tree, onFolder, onUpwardLink, followLinks, folders, shallow } = options;
    const walkNow = (): WalkResult => {
      const walk = new Walk(this.folder, this.#start, options);
      walk.visit({ prefix: "", states: this.#start });
      const found = walk.found.filter((each) =>
        each.files.length + each.links.length + each.folders.length > 0
      );
      return { found, upwardLinks: walk.upwardLinks };
    };
    const { found, upwardLinks } = tree?.walks && !onFolder
      ? getOrCreate(
        tree.walks,
        [this.folder, followLinks, folders, shallow, ...this.patterns].join("\0"),
        walkNow,
      )
      : walkNow();
    if (onUpwardLink) upwardLinks.forEach((path) => onUpwardLink(path));
    return found;
  }

  /** Like `walk`, as paths in sorted order. */
  list(options: WalkOptions = {}): FoundPath[] {
    return toPaths(this.walk(options));
  }
}
