// @ts-types="npm:@types/semver@7.7.1/functions/satisfies.d.ts"
import satisfies from "npm:semver@7.8.6/functions/satisfies.js";

/** Whether the text after a name in `dependencies` takes a member of that name. A tag, a URL or an alias does not. */
export function acceptsVersion(range: string, version: string | undefined): boolean {
  return range === "*" || range === "" || version === undefined ||
    satisfies(version, range, { loose: true, includePrerelease: true });
}
