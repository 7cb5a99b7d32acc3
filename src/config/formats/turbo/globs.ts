// Turns turbo's globs into vr's. The result may match more files than turbo's, but never fewer.

import { fail } from "../../../base/errors.ts";
import { DEFAULT_INPUTS, type Findings } from "./settings.ts";

export const SOURCES = "$sources";

export function isExclusion(pattern: string): boolean {
  return pattern.startsWith("!");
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
const MAY_EXCLUDE_FOLDER = /^!(?!(?:.*\/)?\*\*(?:\/\*)?$).*\*[^./*]*\/?$/;

/** Beside the default inputs, an exclusion of turbo's matches only files. One of vr's matches folders too. */
export function translateInputGlobs(globs: string[], { leftOut }: Findings): string[] {
  const unsafe = globs.includes(DEFAULT_INPUTS) ? globs.filter((glob) => MAY_EXCLUDE_FOLDER.test(glob)) : [];
  for (const glob of unsafe) leftOut.add(`the input ${glob} (it would exclude folders too)`);
  return translateGlobs(globs.filter((glob) => !unsafe.includes(glob)));
}
