// Turns a tool's list of members into rules. The tools differ in what a `!` pattern means.

// @ts-types="npm:@types/picomatch@4.0.3"
import picomatch from "npm:picomatch@4.0.7/posix.js";
import { escapeGlob, isGlob } from "../../files/glob_text.ts";
import { relative, resolve } from "../../base/path.ts";
import type { Declaration } from "./declarations.ts";

export interface Rule {
  /** A glob of vr's own that matches at least the same folders. It is relative to the root, and has no `!`. */
  search: string;
  includes: boolean;
  matches(path: string): boolean;
}

/** Such as `!(docs)` and `@(app|lib)`. */
const EXTENDED_GLOB = /[!@+?*]\(|\(.*\|.*\)/;

function isExclusion(pattern: string): boolean {
  return /^!(?!\()/.test(pattern);
}

/** Turns a pattern that starts from a member's folder into one that starts from the root. */
export function prefixPattern(pattern: string, memberPath: string): string {
  const prefix = escapeGlob(memberPath);
  return isExclusion(pattern) ? `!${prefix}/${pattern.slice(1)}` : `${prefix}/${pattern}`;
}

function parseRule(root: string, written: string): Rule {
  const includes = !isExclusion(written);
  const pattern = relative(root, resolve(root, written.slice(includes ? 0 : 1) || "."));
  const search = pattern.split("/").map((part) => EXTENDED_GLOB.test(part) ? "*" : part).join("/");
  // As for npm and pnpm, a wildcard adds no hidden folder, such as `.next`.
  const globs = isGlob(search) ? [...new Set([pattern, search])] : [];
  const tests = globs.map((glob) => picomatch(glob, { dot: !includes, nonegate: true }));
  const matches = (path: string) =>
    path === pattern ||
    (path !== "." && !/(?:^|\/)node_modules\//.test(`${path}/`) && tests.length > 0 &&
      tests.every((test) => test(path)));
  return { search, includes, matches };
}

/** npm and bun take a backslash for a slash, and `!!` for nothing. A pattern starts at the root even with a slash. */
function normalizeForNpm(pattern: string): string {
  return pattern.replaceAll("\\", "/").replace(/^(?:!!)+/, "").replace(/^(!?)\/+/, "$1");
}

/** Returns the rules in an order in which the last one that matches a folder decides. */
export function parseRules(root: string, { tool, manager = "npm", patterns }: Declaration): Rule[] {
  const reader = tool === "npm" ? manager : tool;
  const written = reader === "npm" || reader === "bun" ? patterns.map(normalizeForNpm) : patterns;
  const rules = written.map((pattern) => parseRule(root, pattern));
  const added = rules.filter(({ includes }) => includes);
  const removed = rules.filter(({ includes }) => !includes);
  switch (reader) {
    case "deno":
    case "vr":
      return rules;
    case "yarn 1":
      return added;
    case "pnpm":
      return [...added, ...removed, parseRule(root, "!**/bower_components/**")];
    case "yarn":
      return [...added, ...removed];
    case "bun":
      return [...added, ...removed, ...added.filter(({ search }) => !isGlob(search))];
    case "npm": {
      // An exclusion is dropped if it matches the text of a later pattern.
      const isDropped = (rule: Rule) =>
        rules.slice(rules.indexOf(rule)).some(({ includes, search }) => includes && rule.matches(search));
      return [...added, ...removed.filter((rule) => !isDropped(rule))];
    }
  }
}
