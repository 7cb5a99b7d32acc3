// Finds out whether two lists of globs can match the same file, without looking at which files exist.

import { FileSet } from "./file_set.ts";
import { parseRules, type Segment } from "./glob_rules.ts";
import { relative, resolve } from "./path.ts";
import { foldName, type RealNames } from "./real_names.ts";

type Name = NonNullable<Segment>;

/** A pattern that starts from the top of the file system. */
interface AbsolutePattern {
  /** The real name of the part before the first wildcard. */
  base: string;
  /** The same part, as the author spelled it. */
  writtenBase: string;
  segments: Segment[];
}

function fixedEnds({ name }: Name): { start: string; end: string } {
  return { start: /^[^*?[{]*/.exec(name)![0], end: /[^*?\]}]*$/.exec(name)![0] };
}

/** Returns a name that both segments may match. For two globs it compares only their fixed starts and ends. */
function commonName(a: Name, b: Name): string | undefined {
  if (!a.glob) return foldName(a.name) === foldName(b.name) || b.glob?.test(a.name) ? a.name : undefined;
  if (!b.glob) return commonName(b, a);
  const [one, other] = [fixedEnds(a), fixedEnds(b)];
  const [shortStart, start] = [one.start, other.start].sort((x, y) => x.length - y.length) as [
    string,
    string,
  ];
  const [shortEnd, end] = [one.end, other.end].sort((x, y) => x.length - y.length) as [string, string];
  return start.startsWith(shortStart) && end.endsWith(shortEnd) ? `${start}*${end}` : undefined;
}

/** Returns the names of a path that both lists of segments match. */
function commonPath(a: Segment[], b: Segment[]): string[] | undefined {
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
    return one && other ? prepend(commonName(one, other), i + 1, j + 1) : undefined;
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
      const fixed = segments.findIndex((segment) => !segment || segment.glob);
      const writtenBase = resolve(
        this.#set.folder,
        segments.slice(0, fixed).map((each) => each!.name).join("/"),
      );
      const base = names.followed(writtenBase);
      // In theory `*.js` also takes in a folder of that name, which would make it overlap with every `**/*.css`.
      const last = segments.at(-2);
      const namesFiles = last?.glob && /\.\w+$/.test(last.name);
      const rest = segments.slice(fixed, namesFiles ? -1 : undefined);
      return { base, writtenBase, segments: [...base.split("/").map((name) => ({ name })), ...rest] };
    });
  }

  /** The real names of the folders and files that the patterns start from. */
  get bases(): string[] {
    return this.#patterns.map(({ base }) => base);
  }

  #fromFolder({ base, writtenBase }: AbsolutePattern, path: string): string {
    const below = path.split("/").slice(base.split("/").length).join("/");
    return relative(this.#set.folder, resolve(writtenBase, below));
  }

  #excludes(pattern: AbsolutePattern, path: string): boolean {
    return this.#hasExclusions && !this.#set.reaches(this.#fromFolder(pattern, path));
  }

  /**
   * Returns an absolute path, perhaps with wildcards, that both lists may match. When in doubt it returns one, since a
   * needless wait costs less than two scripts that write one file.
   */
  overlap(other: GlobList): string | undefined {
    for (const own of this.#patterns) {
      for (const theirs of other.#patterns) {
        const path = commonPath(own.segments, theirs.segments)?.join("/");
        if (path !== undefined && !this.#excludes(own, path) && !other.#excludes(theirs, path)) return path;
      }
    }
  }
}
