import { describeError, fail } from "../base/errors.ts";
import { isMissingError, lstat } from "../base/files.ts";
import { advance, hasName, isIncluded, liveIncludeRules, type MatchState, parseRules } from "./glob_rules.ts";
import { join, resolve, splitPath } from "../base/path.ts";

export interface FoundPath {
  /** The path is relative to the folder of the set. */
  path: string;
  kind: "file" | "link" | "folder";
}

export interface WalkOptions {
  /** Follows symbolic links to folders. The link itself is listed with or without this option. */
  followLinks?: boolean;
  /** Lists matching folders too. */
  folders?: boolean;
  /** Lists a folder that a pattern matches, and not the files in it. */
  shallow?: boolean;
  /** Receives each folder whose content can matter. */
  onFolder?: (path: string) => void;
  /** Receives the absolute path of each folder, plain name and link that decides the result, before the walk reads it. */
  onLookup?: (path: string) => void;
  /** Receives each link that is not followed because it points to a parent folder whose files are not listed. */
  onUpwardLink?: (path: string) => void;
}

function unlessMissing<T>(path: string, action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (isMissingError(thrown)) return undefined;
    fail(`cannot read ${path}: ${describeError(thrown)}`);
  }
}

/** A folder that a walk has entered. */
interface Visit {
  /** The path from the folder of the set. It is empty, or ends in a slash. */
  prefix: string;
  states: MatchState[];
  parent?: Visit;
}

function kindOf(entry: Deno.DirEntry): FoundPath["kind"] {
  if (entry.isFile) return "file";
  return entry.isSymlink ? "link" : "folder";
}

function hasWildcard(states: MatchState[]): boolean {
  return states.some(({ rule, position }) => !rule.segments[position] || rule.segments[position].glob);
}

/** The state of one directory traversal, which lists the files of a set. */
class Walk {
  readonly found: FoundPath[] = [];
  /** The link targets that were already walked. `node_modules` has thousands of links to the same folders. */
  readonly #visitedTargets = new Set<string>();
  readonly #realPaths = new Map<Visit, string>();

  constructor(readonly folder: string, readonly start: MatchState[], readonly options: WalkOptions) {}

  visit(visit: Visit): void {
    const { prefix, states } = visit;
    const { options } = this;
    options.onFolder?.(prefix.slice(0, -1) || ".");
    for (const entry of this.#readEntries(prefix, liveIncludeRules(states))) {
      const next = advance(states, entry.name);
      const path = prefix + entry.name;
      const included = isIncluded(next);
      if (included && (entry.isFile || entry.isSymlink || (entry.isDirectory && options.folders))) {
        this.found.push({ path, kind: kindOf(entry) });
      }
      if (entry.isFile) continue;
      const below = options.shallow ? next.filter((state) => !includesWholeFolder(state)) : next;
      if (liveIncludeRules(below).length === 0) continue;
      const child = { prefix: path.endsWith("/") ? path : `${path}/`, states: below, parent: visit };
      // Deno cannot open such a folder, and it would look like an empty one.
      if (entry.name.includes("\ufffd") && !lstat(join(this.folder, path))) {
        fail(`cannot read ${path}: its name is not UTF-8`);
      }
      if (entry.isSymlink) options.onLookup?.(join(this.folder, path));
      if (entry.isDirectory) this.visit(child);
      else if (
        entry.isSymlink && (options.followLinks || !included && matchesLiterally(states, entry.name))
      ) {
        this.#followLink(path, child);
      }
    }
  }

  #realPath(visit: Visit): string {
    if (!this.#realPaths.has(visit)) {
      this.#realPaths.set(visit, resolve(Deno.realPathSync(join(this.folder, visit.prefix))));
    }
    return this.#realPaths.get(visit)!;
  }

  #followLink(path: string, visit: Visit): void {
    const target = unlessMissing(path, () => resolve(Deno.realPathSync(join(this.folder, path))));
    if (!target || !Deno.statSync(target).isDirectory) return;
    const ancestors: Visit[] = [];
    for (let each = visit.parent; each; each = each.parent) ancestors.push(each);
    const isListed = ancestors.some((each) => this.#realPath(each) === target && hasWildcard(each.states));
    const pointsToAncestor = ancestors.some((each) =>
      `${this.#realPath(each)}/`.startsWith(target.replace(/\/?$/, "/"))
    );
    // A wildcard that follows a link to a parent folder could reach the same link again, and loop forever.
    if (pointsToAncestor && hasWildcard(liveIncludeRules(visit.states))) {
      if (!isListed) this.options.onUpwardLink?.(path);
      return;
    }
    // The target of the link matters even if the name of the link matches nothing.
    if (this.options.followLinks && !isIncluded(visit.states)) this.found.push({ path, kind: "link" });
    const positions = visit.states.map(({ rule, position }) =>
      `${this.start.findIndex((each) => each.rule === rule)}.${position}`
    );
    const key = [target, ...positions].join(" ");
    if (this.#visitedTargets.has(key)) return;
    this.#visitedTargets.add(key);
    this.visit(visit);
  }

  /** Reads the whole folder only if a pattern has a wildcard here. A plain name is looked up directly. */
  #readEntries(prefix: string, states: MatchState[]): Deno.DirEntry[] {
    const folder = join(this.folder, prefix);
    const isListed = hasWildcard(states);
    if (isListed) this.options.onLookup?.(`${folder}.`);
    const entries = isListed ? unlessMissing(folder, () => Array.from(Deno.readDirSync(folder))) ?? [] : [];
    for (const segment of states.map(({ rule, position }) => rule.segments[position])) {
      if (!segment || segment.glob || entries.some(({ name }) => hasName(segment, name))) continue;
      const path = join(this.folder, prefix + segment.name);
      this.options.onLookup?.(path);
      const info = unlessMissing(path, () => Deno.lstatSync(path));
      if (!info) continue;
      const { isFile, isDirectory, isSymlink } = info;
      entries.push({ name: segment.name, isFile, isDirectory, isSymlink });
    }
    return entries;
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

  constructor(folder: string, patterns: readonly string[]) {
    this.folder = resolve(folder);
    this.#start = parseRules(this.folder, patterns).map((rule) => ({ rule, position: 0 }));
  }

  #statesAt(path: string): MatchState[] {
    return splitPath(path).reduce(advance, this.#start);
  }

  /** Whether the set contains a path. The path is relative to the folder of the set. */
  has(path: string): boolean {
    return isIncluded(this.#statesAt(path));
  }

  /** Whether the set can contain anything inside the folder at `path`. */
  canMatchInside(path: string): boolean {
    return liveIncludeRules(this.#statesAt(path)).length > 0;
  }

  /** Lists the matches that exist now, sorted by path. It does not read a folder in which no pattern can match. */
  list(options: WalkOptions = {}): FoundPath[] {
    const walk = new Walk(this.folder, this.#start, options);
    walk.visit({ prefix: "", states: this.#start });
    return walk.found.sort((a, b) => a.path < b.path ? -1 : 1);
  }
}
