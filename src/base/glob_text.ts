// What can be said of a glob without the library that matches it.

export function isGlob(pattern: string): boolean {
  return /[*?[{]/.test(pattern.replace(/\\./gs, ""));
}

export function unescaped(pattern: string): string {
  return pattern.replace(/\\(.)/gs, "$1");
}

export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]{},!]/g, "\\$&");
}

/** The folder that must exist before an output can be written, if it is not the script's own. */
export function outputFolder(pattern: string): string | undefined {
  if (pattern.startsWith("!")) return undefined;
  const parts = pattern.split("/");
  const firstGlob = parts.findIndex(isGlob);
  const folder = unescaped(parts.slice(0, firstGlob).join("/"));
  return folder === "" || folder === "." ? undefined : folder;
}
