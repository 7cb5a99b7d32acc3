// @ts-types="npm:@types/picomatch@4.0.3"
import picomatch from "npm:picomatch@4.0.7/posix.js";
import { fail, reasonOf } from "./errors.ts";
import { isGlob, unescaped } from "./glob_text.ts";
import { relative, resolve } from "./path.ts";

const OPTIONS = { dot: true, noextglob: true, nonegate: true, flags: "s" };

/** Folders that `*` and `**` do not enter. A pattern reaches one by naming it. */
const UNWALKED = new Set([".git", ".vr", "node_modules"]);

/** `{a,b}` spelled out, so that each result has plain segments to walk by. */
function expandBraces(pattern: string): string[] {
  const found = /(?<!\\)\{((?:\\.|[^{}\\])*,(?:\\.|[^{}\\])*)\}/s.exec(pattern);
  if (!found) return [pattern];
  const [before, after] = [pattern.slice(0, found.index), pattern.slice(found.index + found[0].length)];
  return [...new Set(found[1]!.split(/(?<!\\),/).flatMap((choice) => expandBraces(before + choice + after)))];
}

/** `null` stands for `**`. */
type Segment = { name: string; glob?: RegExp } | null;

function segmentOf(text: string): Segment {
  if (text === "**") return null;
  // `[id].tsx` and `(group)` are common file names, so a segment always matches its own text too.
  const glob = isGlob(text) ? picomatch.makeRe(text.replace(/(?<!\\)[()|"]/g, "\\$&"), OPTIONS) : undefined;
  return { name: unescaped(text), glob };
}

interface Rule {
  negated: boolean;
  /** Ends in `**`: a pattern that matches a folder matches all in it. */
  segments: Segment[];
}

/** How far a path has come through a rule. */
interface Progress {
  rule: Rule;
  at: number;
}

function addState(states: Progress[], rule: Rule, at: number): void {
  for (const state of states) if (state.rule === rule && state.at === at) return;
  states.push({ rule, at });
}

function advance(states: Progress[], name: string): Progress[] {
  const next: Progress[] = [];
  for (const { rule, at: from } of states) {
    const wild = name !== ".." && (rule.negated || !UNWALKED.has(name));
    for (let at = from; at < rule.segments.length; at++) {
      const segment = rule.segments[at];
      if (segment) {
        if (segment.name === name || (wild && segment.glob?.test(name))) addState(next, rule, at + 1);
        break;
      }
      // Inside a folder that was asked for whole, `node_modules` is content like any other.
      if (wild || (name === "node_modules" && at === rule.segments.length - 1 && at > 0)) {
        addState(next, rule, at);
      }
    }
  }
  return next;
}

function isComplete({ rule, at }: Progress): boolean {
  return at === rule.segments.length - 1;
}

/** The last rule that matches decides. */
function verdict(states: Progress[]): boolean {
  return states.findLast(isComplete)?.rule.negated === false;
}

/** The rules that can still bring something in below here. */
function hopeful(states: Progress[]): Progress[] {
  const excluding = states.findLastIndex((state) => state.rule.negated && isComplete(state));
  return states.slice(excluding + 1).filter((state) => !state.rule.negated);
}

export interface Found {
  /** Relative to the set's folder. */
  path: string;
  kind: "file" | "link" | "folder";
}

export interface WalkOptions {
  /** Whether to go on through links to folders. The link is listed either way. */
  followLinks?: boolean;
  /** Whether to list matching folders too. */
  folders?: boolean;
  /** Told of each folder whose content can matter, as a path relative to the set's. */
  onFolder?: (path: string) => void;
}

function unlessMissing<T>(path: string, action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    const code = (thrown as { code?: string }).code;
    if (code === "ENOENT" || code === "ENOTDIR" || code === "ELOOP") return undefined;
    fail(`cannot read ${path}: ${reasonOf(thrown)}`);
  }
}

/** The files below a folder that a list of globs and folders names. `!` takes away from what came before. */
export class FileSet {
  readonly folder: string;
  readonly #start: Progress[];

  constructor(folder: string, patterns: readonly string[]) {
    this.folder = folder = resolve(folder);
    const rules = patterns.flatMap((written) => {
      const negated = written.startsWith("!");
      return expandBraces(written.slice(negated ? 1 : 0)).map((pattern): Rule => {
        const parts = relative(folder, resolve(folder, pattern)).split("/").filter((part) => part !== ".");
        while (parts.at(-1) === "**") parts.pop();
        return { negated, segments: [...parts.map(segmentOf), null] };
      });
    });
    this.#start = rules.map((rule) => ({ rule, at: 0 }));
  }

  #statesAt(path: string): Progress[] {
    return path.split("/").reduce(advance, this.#start);
  }

  /** Whether the set holds a path, given relative to its folder. */
  has(path: string): boolean {
    return verdict(this.#statesAt(path));
  }

  /** Whether the set can hold anything below a folder. */
  reaches(path: string): boolean {
    return hopeful(this.#statesAt(path)).length > 0;
  }

  /** What is there now, sorted by path. A folder that no pattern can match is not read. */
  list(options: WalkOptions = {}): Found[] {
    const found: Found[] = [];
    const followed = new Set<string>();
    const walk = (prefix: string, states: Progress[], links: string[]) => {
      options.onFolder?.(prefix.slice(0, -1) || ".");
      for (const entry of this.#entries(prefix, hopeful(states))) {
        const { name } = entry;
        const next = advance(states, name);
        const path = prefix + name;
        if (verdict(next) && (entry.isFile || entry.isSymlink || (entry.isDirectory && options.folders))) {
          found.push({ path, kind: entry.isFile ? "file" : entry.isSymlink ? "link" : "folder" });
        }
        if (entry.isFile || hopeful(next).length === 0) continue;
        if (entry.isDirectory) walk(`${path}/`, next, links);
        else if (entry.isSymlink && (options.followLinks || !verdict(next) && isNamed(states, name))) {
          const target = unlessMissing(path, () => Deno.realPathSync(`${this.folder}/${path}`));
          const here = Deno.realPathSync(`${this.folder}/${prefix}`);
          // A link back to where the walk has been would never end.
          const loops = [...links, here].some((seen) => `${seen}/`.startsWith(`${target}/`));
          // Nor need a folder be walked again for each link to it, of which `node_modules` has thousands.
          const visit = [
            target,
            ...next.map(({ rule, at }) => `${this.#start.findIndex((each) => each.rule === rule)}.${at}`),
          ].join(" ");
          if (!target || loops || !Deno.statSync(target).isDirectory) continue;
          // Where it leads matters even if the link's own name matches nothing.
          if (options.followLinks && !verdict(next)) found.push({ path, kind: "link" });
          if (followed.has(visit)) continue;
          followed.add(visit);
          walk(`${path}/`, next, [...links, here]);
        }
      }
    };
    walk("", this.#start, []);
    return found.sort((a, b) => a.path < b.path ? -1 : 1);
  }

  #entries(prefix: string, states: Progress[]): Deno.DirEntry[] {
    const folder = `${this.folder}/${prefix}`;
    const segments = states.map(({ rule, at }) => rule.segments[at]);
    const isWild = segments.some((segment) => !segment || segment.glob);
    const entries = isWild && unlessMissing(folder, () => Array.from(Deno.readDirSync(folder))) || [];
    for (const segment of segments) {
      if (!segment || segment.glob || entries.some(({ name }) => name === segment.name)) continue;
      const info = unlessMissing(folder + segment.name, () => Deno.lstatSync(folder + segment.name));
      if (info) entries.push({ ...info, name: segment.name });
    }
    return entries;
  }
}

function isNamed(states: Progress[], name: string): boolean {
  return states.some(({ rule, at }) => rule.segments[at]?.name === name);
}
