// What can be said of a glob without the library that matches it.

export function isGlob(pattern: string): boolean {
  return /[*?[{]/.test(pattern.replace(/\\./gs, ""));
}

export function unescaped(pattern: string): string {
  return pattern.replace(/\\(.)/gs, "$1");
}

/** The part of a pattern before its first glob: the pattern itself when it is a plain path. */
export function fixedPart(pattern: string): string {
  const parts = pattern.split("/");
  const firstGlob = parts.findIndex(isGlob);
  return unescaped((firstGlob === -1 ? parts : parts.slice(0, firstGlob)).join("/")) || ".";
}

export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]{},!]/g, "\\$&");
}
