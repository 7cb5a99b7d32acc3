// Parses globs into rules, and matches a path against them one name at a time.

// @ts-types="npm:@types/picomatch@4.0.3"
import picomatch from "npm:picomatch@4.0.7/posix.js";
import { getOrCreate } from "../base/maps.ts";
import { isGlob, unescapeGlob } from "./glob_text.ts";
import { relative, resolve, splitPath, WINDOWS } from "../base/path.ts";
import { ignoresCase } from "../system/platform.ts";
import { foldName } from "./real_names.ts";

const PICOMATCH_OPTIONS = { dot: true, noextglob: true, nonegate: true, flags: "s" };

/** `*` and `**` do not enter these folders. A pattern must name such a folder to match files in it. */
const SKIPPED_FOLDERS = new Set([".git", ".vr", "node_modules"]);

/**
 * Expands `{a,b}`, so that each result can be matched one segment at a time. The packages `braces` and
 * `brace-expansion` follow a shell's rules instead. They would not expand `routes/${a,b}.tsx`, for example.
 */
export function expandBraces(pattern: string): string[] {
  const found = /(?<!\\)\{((?:\\.|[^{}\\])*,(?:\\.|[^{}\\])*)\}/s.exec(pattern);
  if (!found) return [pattern];
  const [before, after] = [pattern.slice(0, found.index), pattern.slice(found.index + found[0].length)];
  return [...new Set(found[1]!.split(/(?<!\\),/).flatMap((choice) => expandBraces(before + choice + after)))];
}

/** The part of a pattern between two slashes. `null` stands for `**`. */
export type Segment = {
  name: string;
  glob?: RegExp;
  /** Present if names ignore case. `glob` then takes a folded name. */
  folded?: string;
} | null;

export function hasName(segment: Segment | undefined, name: string): boolean {
  return segment?.folded === undefined ? segment?.name === name : segment.folded === foldName(name);
}

function matchesGlob({ glob, folded }: NonNullable<Segment>, name: string): boolean {
  return glob?.test(folded === undefined ? name : foldName(name)) ?? false;
}

function parseSegment(text: string, isFolded: boolean): Segment {
  if (text === "**") return null;
  // `[id].tsx` and `(group)` are common file names, so a segment always matches its own text too.
  const glob = isGlob(text)
    ? picomatch.makeRe(
      (isFolded ? foldName(text) : text).replace(/(?<!\\)[()|"]/g, "\\$&"),
      PICOMATCH_OPTIONS,
    )
    : undefined;
  const name = unescapeGlob(text);
  return { name, glob, folded: isFolded ? foldName(name) : undefined };
}

export interface Rule {
  negated: boolean;
  /** The last segment is always `**`, because a pattern that matches a folder matches everything in it. */
  segments: Segment[];
  /** The pattern is more than bare wildcards. A folder that it names is included whole, even its `node_modules`. */
  namesFolder: boolean;
}

function parsePattern(folder: string, written: string, isFolded: boolean): Rule[] {
  const negated = written.startsWith("!");
  return expandBraces(written.slice(negated ? 1 : 0)).map((pattern): Rule => {
    // On Windows, `resolve` would read the backslash of an escape as a separator.
    const path = relative(folder, resolve(folder, WINDOWS ? pattern.replaceAll("\\", "\0") : pattern));
    const parts = splitPath(path.replaceAll("\0", "\\")).filter((part) => part !== ".");
    while (parts.at(-1) === "**") parts.pop();
    const segments = [...parts.map((part) => parseSegment(part, isFolded)), null];
    return { negated, segments, namesFolder: parts.some((part) => !/^\*+$/.test(part)) };
  });
}

/** The members of a workspace share their patterns, and most patterns mean the same in every folder. */
const rulesByPatterns = new Map<string, Rule[]>();

/** The rules are relative to `folder`, which must be an absolute, normalized path. */
export function parseRules(folder: string, patterns: readonly string[]): Rule[] {
  const isFolded = ignoresCase(folder);
  const parse = () => patterns.flatMap((written) => parsePattern(folder, written, isFolded));
  const text = patterns.join("\0");
  const mayLeaveFolder = /\.\.|:|(?:^|[\0!{,])\//.test(text);
  return mayLeaveFolder
    ? parse()
    : getOrCreate(rulesByPatterns, `${isFolded} ${patterns.length} ${text}`, parse);
}

/** Says how many segments of a rule a path has matched so far. */
export interface MatchState {
  rule: Rule;
  position: number;
}

function addState(states: MatchState[], rule: Rule, position: number): void {
  for (const state of states) if (state.rule === rule && state.position === position) return;
  states.push({ rule, position });
}

/** Returns the states after matching the next segment of a path. */
export function advance(states: MatchState[], name: string): MatchState[] {
  const next: MatchState[] = [];
  for (const { rule, position: from } of states) {
    const matchesWildcards = name !== ".." && !name.endsWith("/") &&
      (rule.negated || !SKIPPED_FOLDERS.has(name));
    for (let position = from; position < rule.segments.length; position++) {
      const segment = rule.segments[position];
      if (segment) {
        if (hasName(segment, name) || (matchesWildcards && matchesGlob(segment, name))) {
          addState(next, rule, position + 1);
        }
        break;
      }
      if (
        matchesWildcards ||
        (name === "node_modules" && position === rule.segments.length - 1 && rule.namesFolder)
      ) {
        addState(next, rule, position);
      }
    }
  }
  return next;
}

function isComplete({ rule, position }: MatchState): boolean {
  return position === rule.segments.length - 1;
}

/** The last rule that matches decides whether a path is included. */
export function isIncluded(states: MatchState[]): boolean {
  return states.findLast(isComplete)?.rule.negated === false;
}

/** Returns the names in a folder that are included. It equals `isIncluded(advance(states, name))`, and makes no states. */
export function filterIncluded(states: MatchState[], names: string[]): string[] {
  if (names.length === 0) return names;
  // Only a rule that has at most one name left to match can decide, and the last one does.
  const tests: { negated: boolean; segment: Segment }[] = [];
  for (const { rule: { negated, segments }, position } of states) {
    const next = segments.findIndex((segment, at) => at >= position && segment);
    if (next === -1 || next === segments.length - 2) {
      tests.unshift({ negated, segment: segments[next] ?? null });
    }
  }
  return names.filter((name) => {
    if (SKIPPED_FOLDERS.has(name)) return isIncluded(advance(states, name));
    for (let at = 0; at < tests.length; at++) {
      const { negated, segment } = tests[at]!;
      if (!segment || matchesGlob(segment, name) || hasName(segment, name)) return !negated;
    }
    return false;
  });
}

/** Returns the rules that can still include something below the path. */
export function liveIncludeRules(states: MatchState[]): MatchState[] {
  const lastExclusion = states.findLastIndex((state) => state.rule.negated && isComplete(state));
  return states.slice(lastExclusion + 1).filter((state) => !state.rule.negated);
}
