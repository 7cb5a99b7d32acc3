// Finds out whether two lists of globs can match the same file, without looking at which files exist.

import { FileSet } from "./file_set.ts";
import { parseRules, type Segment } from "./glob_rules.ts";
import { relative, resolve } from "../base/path.ts";
import { foldName, type RealNames } from "./real_names.ts";

type NameSegment = NonNullable<Segment>;

/** A pattern that starts at the root of the file system. */
interface AbsolutePattern {
  /** The real name of the part before the first wildcard. */
  base: string;
  /** The same part, as the author spelled it. */
  writtenBase: string;
  segments: Segment[];
}

function literalEnds({ name }: NameSegment): { start: string; end: string } {
  return { start: /^[^*?[{]*/.exec(name)![0], end: /[^*?\]}]*$/.exec(name)![0] };
}

function shorterFirst(a: string, b: string): [string, string] {
  return a.length <= b.length ? [a, b] : [b, a];
}

/** Returns a name that both segments may match. For two globs it compares only their fixed starts and ends. */
function findCommonName(a: NameSegment, b: NameSegment): string | undefined {
  if (!a.glob) return foldName(a.name) === foldName(b.name) || b.glob?.test(a.name) ? a.name : undefined;
  if (!b.glob) return findCommonName(b, a);
  const [one, other] = [literalEnds(a), literalEnds(b)];
  const [shortStart, start] = shorterFirst(one.start, other.start);
  const [shortEnd, end] = shorterFirst(one.end, other.end);
  return start.startsWith(shortStart) && end.endsWith(shortEnd) ? `${start}*${end}` : undefined;
}

/** Returns the names of a path that both lists of segments match. */
function findCommonPath(a: Segment[], b: Segment[]): string[] | undefined {
  const failed = new Set<string>();
  const prepend = (name: string | undefined, i: number, j: number) => {
    const rest = name === undefined ? undefined : search(i, j);
    return rest && [name!, ...rest];
  };
  function search(i: number, j: number): string[] | undefined {
    if (i === a.length && j === b.length) return [];
    if (failed.has(`${i} ${j}`)) return undefined;
    failed.add(`${i} ${j}`);
    const [one, other] = [a[i], b[j]];
    if (one === null) {
      return search(i + 1, j) ?? (other === null ? search(i, j + 1) : prepend(other?.name, i, j + 1));
    }
    if (other === null) return search(i, j + 1) ?? prepend(one?.name, i + 1, j);
    return one && other ? prepend(findCommonName(one, other), i + 1, j + 1) : undefined;
  }
  return search(0, 0);
}

/** A list of globs in a folder, in a form that can be compared with another. */
export class GlobList {
  readonly #patterns: AbsolutePattern[];
  readonly #set: FileSet;
  readonly #hasExclusions: boolean;

  constructor(folder: string, globs: readonly string[], names: RealNames) {
    this.#set = new FileSet(folder, globs);
    const rules = parseRules(this.#set.folder, globs);
    this.#hasExclusions = rules.some(({ negated }) => negated);
    this.#patterns = rules.filter(({ negated }) => !negated).map(({ segments }) => {
      const firstWildcard = segments.findIndex((segment) => !segment || segment.glob);
      const writtenBase = resolve(
        this.#set.folder,
        segments.slice(0, firstWildcard).map((each) => each!.name).join("/"),
      );
      const base = names.resolveFollowingLink(writtenBase);
      // In theory `*.js` also matches the content of a folder with such a name. That is ignored here, because it would
      // make `*.js` overlap with `**/*.css`.
      const last = segments.at(-2);
      const namesFiles = last?.glob && /\.\w+$/.test(last.name);
      const rest = segments.slice(firstWildcard, namesFiles ? -1 : undefined);
      return { base, writtenBase, segments: [...base.split("/").map((name) => ({ name })), ...rest] };
    });
  }

  /** The real names of the folders and files that the patterns start from. */
  get bases(): string[] {
    return this.#patterns.map(({ base }) => base);
  }

  #toRelativePath({ base, writtenBase }: AbsolutePattern, path: string): string {
    const below = path.split("/").slice(base.split("/").length).join("/");
    return relative(this.#set.folder, resolve(writtenBase, below));
  }

  #excludes(pattern: AbsolutePattern, path: string): boolean {
    return this.#hasExclusions && !this.#set.canMatchInside(this.#toRelativePath(pattern, path));
  }

  /**
   * Returns an absolute path that both lists may match. The path may have wildcards. If the answer is uncertain, it
   * reports an overlap, because an unneeded wait does less harm than two scripts that write the same file.
   */
  overlap(other: GlobList): string | undefined {
    for (const own of this.#patterns) {
      for (const theirs of other.#patterns) {
        const path = findCommonPath(own.segments, theirs.segments)?.join("/");
        if (path !== undefined && !this.#excludes(own, path) && !other.#excludes(theirs, path)) return path;
      }
    }
  }
}
