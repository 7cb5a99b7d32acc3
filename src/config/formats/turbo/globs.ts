// Turns turbo's globs into vr's. Where they cannot be equal, it errs on the side of more inputs.

import { fail } from "../../../base/errors.ts";
import { expandBraces } from "../../../files/glob_rules.ts";
import { DEFAULT_INPUTS, type Findings } from "./settings.ts";

export const SOURCES = "$sources";

export function isExclusion(pattern: string): boolean {
  return pattern.startsWith("!");
}

export function isFromRoot(glob: string): boolean {
  return glob.startsWith("$TURBO_ROOT$/");
}

/** In turbo, `$` is a wildcard, `**` crosses folders even inside a name, and braces need no comma. */
function translateWildcards(path: string): string {
  if (/\(\?-?i\)/.test(path)) {
    fail(`vr cannot translate the glob ${path}`, { hint: "write both cases, as in [aA]" });
  }
  return path.replace(/(?<!\\)\{([^{},]*)\}/g, "$1")
    .replace(/(?<=[^/{,])\*\*/g, "*/**").replace(/\*\*(?=[^/},])/g, "**/*")
    .replace(/(?<![\\*])\*?\$[$*]*/g, "*");
}

function translateGlob(glob: string, root: string): string {
  if (glob === DEFAULT_INPUTS) return SOURCES;
  const [, sign, fromRoot, rest] = /^(!?)(\$TURBO_ROOT\$\/)?(.*)$/s.exec(glob)!;
  const path = (sign + (fromRoot ? root : "") + translateWildcards(rest!))
    .replace(/(?<=[^!./])(?:\/\*\*(?:\/\*)?)?\/?$/, "");
  return path === "auto" ? `./${path}` : path;
}

/** In turbo an exclusion counts wherever it stands, and in vr only for the patterns before it. */
export function translateGlobs(globs: string[], root = "{{ vr.root }}/"): string[] {
  const translated = [
    ...new Set(globs.filter((glob) => /[^!\s]/.test(glob)).map((glob) => translateGlob(glob, root))),
  ];
  return translated.toSorted((a, b) => Number(isExclusion(a)) - Number(isExclusion(b)));
}

/** A wildcard in the last name, and no extension after it. `!test*` would also exclude the folder `testimonials`. */
const MAY_MATCH_FOLDER = /^(?!(?:.*\/)?\*\*(?:\/\*)?$).*\*[^./*]*\/?$/;
const STARS_INSIDE_NAME = /[^/]\*\*|\*\*[^/]/;

/** Beside the default inputs, an exclusion of turbo's matches only files, and only with `**` as a whole name. */
export function translateInputGlobs(globs: string[], { leftOut }: Findings): string[] {
  const excludesMore = (glob: string) =>
    expandBraces(glob.slice(1)).some((each) => MAY_MATCH_FOLDER.test(each) || STARS_INSIDE_NAME.test(each));
  const unsafe = globs.includes(DEFAULT_INPUTS) ? globs.filter(isExclusion).filter(excludesMore) : [];
  for (const glob of unsafe) leftOut.add(`the input ${glob} (it would exclude more)`);
  return translateGlobs(globs.filter((glob) => !unsafe.includes(glob)));
}
