import { fail, reasonOf } from "./errors.ts";
import { isMissingError } from "./files.ts";
import { advance, isIncluded, liveIncludeRules, type MatchState, parseRules } from "./glob_rules.ts";
import { resolve } from "./path.ts";

export interface FoundPath {
  /** The path is relative to the folder of the set. */
  path: string;
  kind: "file" | "link" | "folder";
}

export interface WalkOptions {
  /** Goes on through links to folders. The link itself is listed either way. */
  followLinks?: boolean;
  /** Lists matching folders too. */
  folders?: boolean;
  /** Lists a folder that a pattern matches, and not the files in it. */
  shallow?: boolean;
  /** Receives each folder whose content can matter. */
  onFolder?: (path: string) => void;
  /** Receives each link that is not followed because it leads up, to files that the walk does not list. */
  onUpwardLink?: (path: string) => void;
}

function unlessMissing<T>(path: string, action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (isMissingError(thrown)) return undefined;
    fail(`cannot read ${path}: ${reasonOf(thrown)}`);
  }
}

/** A folder that a walk has entered. */
interface Visit {
  /** The path from the folder of the set. It is empty, or ends in a slash. */
  prefix: string;
  states: MatchState[];
  parent?: Visit;
}

function hasWildcard(states: MatchState[]): boolean {
  return states.some(({ rule, at }) => !rule.segments[at] || rule.segments[at].glob);
}

/** One listing of a file set. */
class Walk {
  readonly found: FoundPath[] = [];
  /** `node_modules` has thousands of links to the same folders, and each folder is walked only once. */
  readonly #followed = new Set<string>();
  readonly #realPaths = new Map<Visit, string>();

  constructor(readonly folder: string, readonly start: MatchState[], readonly options: WalkOptions) {}

  visit(visit: Visit): void {
    const { prefix, states } = visit;
    const { options } = this;
    options.onFolder?.(prefix.slice(0, -1) || ".");
    for (const entry of this.#entries(prefix, liveIncludeRules(states))) {
      const next = advance(states, entry.name);
      const path = prefix + entry.name;
      const included = isIncluded(next);
      if (included && (entry.isFile || entry.isSymlink || (entry.isDirectory && options.folders))) {
        this.found.push({ path, kind: entry.isFile ? "file" : entry.isSymlink ? "link" : "folder" });
      }
      if (entry.isFile) continue;
      const below = options.shallow ? next.filter((state) => !takesWholeFolder(state)) : next;
      if (liveIncludeRules(below).length === 0) continue;
      const child = { prefix: `${path}/`, states: below, parent: visit };
      if (entry.isDirectory) this.visit(child);
      else if (entry.isSymlink && (options.followLinks || !included && isNamed(states, entry.name))) {
        this.#followLink(path, child);
      }
    }
  }

  #realPath(visit: Visit): string {
    if (!this.#realPaths.has(visit)) {
      this.#realPaths.set(visit, Deno.realPathSync(`${this.folder}/${visit.prefix}`));
    }
    return this.#realPaths.get(visit)!;
  }

  #followLink(path: string, visit: Visit): void {
    const target = unlessMissing(path, () => Deno.realPathSync(`${this.folder}/${path}`));
    if (!target || !Deno.statSync(target).isDirectory) return;
    const above: Visit[] = [];
    for (let each = visit.parent; each; each = each.parent) above.push(each);
    const isListed = above.some((each) => this.#realPath(each) === target && hasWildcard(each.states));
    const leadsUp = above.some((each) => `${this.#realPath(each)}/`.startsWith(target.replace(/\/?$/, "/")));
    // A wildcard that entered such a link could meet it again, and would never end.
    if (leadsUp && hasWildcard(liveIncludeRules(visit.states))) {
      if (!isListed) this.options.onUpwardLink?.(path);
      return;
    }
    // The target of the link matters even if the name of the link matches nothing.
    if (this.options.followLinks && !isIncluded(visit.states)) this.found.push({ path, kind: "link" });
    const positions = visit.states.map(({ rule, at }) =>
      `${this.start.findIndex((each) => each.rule === rule)}.${at}`
    );
    const key = [target, ...positions].join(" ");
    if (this.#followed.has(key)) return;
    this.#followed.add(key);
    this.visit(visit);
  }

  /** A folder is read only for a wildcard. A plain name is looked up directly. */
  #entries(prefix: string, states: MatchState[]): Deno.DirEntry[] {
    const folder = `${this.folder}/${prefix}`;
    const entries =
      hasWildcard(states) && unlessMissing(folder, () => Array.from(Deno.readDirSync(folder))) || [];
    for (const segment of states.map(({ rule, at }) => rule.segments[at])) {
      if (!segment || segment.glob || entries.some(({ name }) => name === segment.name)) continue;
      const info = unlessMissing(folder + segment.name, () => Deno.lstatSync(folder + segment.name));
      if (info) entries.push({ ...info, name: segment.name });
    }
    return entries;
  }
}

function isNamed(states: MatchState[], name: string): boolean {
  return states.some(({ rule, at }) => rule.segments[at]?.name === name);
}

function takesWholeFolder({ rule, at }: MatchState): boolean {
  return !rule.negated && at === rule.segments.length - 1;
}

/** The files below a folder that a list of globs and folders names. A `!` pattern excludes from those before it. */
export class FileSet {
  readonly folder: string;
  readonly #start: MatchState[];

  constructor(folder: string, patterns: readonly string[]) {
    this.folder = resolve(folder);
    this.#start = parseRules(this.folder, patterns).map((rule) => ({ rule, at: 0 }));
  }

  #statesAt(path: string): MatchState[] {
    return path.split("/").reduce(advance, this.#start);
  }

  /** Whether the set holds a path, which is relative to its folder. */
  has(path: string): boolean {
    return isIncluded(this.#statesAt(path));
  }

  /** Whether the set can hold anything below a folder. */
  reaches(path: string): boolean {
    return liveIncludeRules(this.#statesAt(path)).length > 0;
  }

  /** Lists what is there now, sorted by path. A folder that no pattern can match is not read. */
  list(options: WalkOptions = {}): FoundPath[] {
    const walk = new Walk(this.folder, this.#start, options);
    walk.visit({ prefix: "", states: this.#start });
    return walk.found.sort((a, b) => a.path < b.path ? -1 : 1);
  }
}
