// Importing `node:path` costs half as much as starting Deno, so vr has the few functions that it needs here.
// Paths inside vr use forward slashes on every platform.

import { explainFailure } from "./errors.ts";

export const WINDOWS = Deno.build.os === "windows";

/** On Windows, a root is a drive, a network share, or a lone slash that stands for the current drive. */
const ROOT = WINDOWS ? /^(?:[A-Za-z]:\/|\/\/[^/]+\/[^/]+\/?|\/)/ : /^\//;

/** Matches an empty name, `.` or `..` in a path. Most paths have none, and need no work. */
const NOT_NORMAL = /\/\/|(?:^|\/)\.\.?(?:\/|$)|\/$/;

export function withSlashes(path: string): string {
  return WINDOWS ? path.replaceAll("\\", "/") : path;
}

export function isAbsolute(path: string): boolean {
  return ROOT.test(withSlashes(path));
}

/** Returns the form of a path or a variable's name in which Windows compares it. */
export function comparable(text: string): string {
  return WINDOWS ? text.toLowerCase() : text;
}

function rootOf(path: string): string {
  const root = ROOT.exec(path)?.[0] ?? "";
  return WINDOWS ? root.replace(/^[a-z]:/, (drive) => drive.toUpperCase()).replace(/[^/]$/, "$&/") : root;
}

function joinOnPosix(base: string, path: string): string {
  return path.startsWith("/") ? path : `${base}/${path}`;
}

/** Windows also has `\a`, which is on the drive of `base`, and `C:a`, which is relative if `base` is on that drive. */
function joinOnWindows(base: string, path: string): string {
  const root = rootOf(base);
  const drive = /^[A-Za-z]:(?!\/)/.exec(path)?.[0].toUpperCase();
  if (drive) return `${root.startsWith(drive) ? base : drive}/${path.slice(2)}`;
  if (rootOf(path) === "/") return root + path.replace(root ? /^\/+/ : "", "");
  return isAbsolute(path) ? path : `${base.replace(/\/$/, "")}/${path}`;
}

/** Joins a folder and a normal path, such as a result of `relative`. It is faster than `resolve`. */
export function join(folder: string, path: string): string {
  return (WINDOWS && ROOT.test(path)) ? path : `${folder}/${path}`;
}

/** Returns `path` in normalized form. A relative path is resolved against `base`. */
export function resolve(base: string, path = "."): string {
  if (!WINDOWS && (path === "." || path === "") && base && !NOT_NORMAL.test(base)) return base;
  const joined = WINDOWS ? joinOnWindows(withSlashes(base), withSlashes(path)) : joinOnPosix(base, path);
  const trimmed = joined.length > 1 && joined.endsWith("/") ? joined.slice(0, -1) : joined;
  if (!WINDOWS && !NOT_NORMAL.test(trimmed)) return trimmed;
  const root = rootOf(joined);
  const parts: string[] = [];
  for (const part of joined.slice(root.length).split("/")) {
    if (part === "" || part === ".") continue;
    if (part !== "..") parts.push(part);
    else if (parts.length > 0 && parts.at(-1) !== "..") parts.pop();
    else if (!root) parts.push(part);
  }
  return root + parts.join("/") || ".";
}

/** Splits a result of `relative` into names. The root of another drive is one name, and it ends in a slash. */
export function splitPath(path: string): string[] {
  const root = WINDOWS ? rootOf(path) : "";
  return root ? [root, ...path.slice(root.length).split("/").filter(Boolean)] : path.split("/");
}

export function dirname(path: string): string {
  const end = path.lastIndexOf("/");
  return !WINDOWS && end > 0 && !NOT_NORMAL.test(path) ? path.slice(0, end) : resolve(path, "..");
}

export function basename(path: string): string {
  const plain = withSlashes(path);
  return plain.slice(plain.lastIndexOf("/") + 1);
}

/**
 * Returns the relative path from one absolute path to another, or `.` if they are the same. No relative path leads to
 * another drive, so such a path stays absolute.
 */
export function relative(from: string, to: string): string {
  if (WINDOWS && comparable(rootOf(from)) !== comparable(rootOf(to))) return to;
  if (to === from) return ".";
  if (to.startsWith(from) && to[from.length] === "/") return to.slice(from.length + 1) || ".";
  if (!WINDOWS && !NOT_NORMAL.test(from) && !NOT_NORMAL.test(to)) {
    // Most paths that are not inside a folder lie beside it.
    const end = from.lastIndexOf("/") + 1;
    if (to.startsWith(from.slice(0, end))) return `../${to.slice(end)}`;
  }
  const source = from.split("/").filter(Boolean);
  const target = to.split("/").filter(Boolean);
  let shared = 0;
  while (shared < source.length && comparable(source[shared]!) === comparable(target[shared] ?? "")) shared++;
  return [...source.slice(shared).map(() => ".."), ...target.slice(shared)].join("/") || ".";
}

/** Whether `path` is inside `folder`, and is not `folder` itself. Both paths must be normalized. */
export function isInside(folder: string, path: string): boolean {
  return path.length > folder.length &&
    comparable(path).startsWith(comparable(folder.endsWith("/") ? folder : `${folder}/`));
}

export function isAtOrInside(folder: string, path: string): boolean {
  return comparable(path) === comparable(folder) || isInside(folder, path);
}

/** Yields `folder`, and then each of its parent folders up to the root. */
export function* ancestorFolders(folder: string): Generator<string> {
  let previous = "";
  while (folder !== previous) {
    yield folder;
    previous = folder;
    folder = dirname(folder);
  }
}

export function currentFolder(): string {
  return explainFailure("cannot use the current folder", () => resolve(Deno.cwd()));
}

export function toFileUrl(path: string): string {
  const start = WINDOWS && path.startsWith("//") ? "file:" : `file://${path.startsWith("/") ? "" : "/"}`;
  return `${start}${encodeURI(path).replace(/[?#]/g, encodeURIComponent)}`;
}

export function fromFileUrl(url: string): string {
  const path = decodeURIComponent(url.replace(/^file:\/\/|[?#].*$/g, ""));
  return WINDOWS ? resolve(path.replace(/^(?!\/)/, "//").replace(/^\/(?=[A-Za-z]:)/, "")) : path;
}

/** Makes a path safe to pass as an argument. A program would read a path that starts with `-` as a flag. */
export function asOperand(path: string): string {
  return /^[-!]/.test(path) ? `./${path}` : path;
}

/** Turns a `file:` URL into a path, and returns any other text as it is. */
export function toPath(location: string | URL): string {
  const text = String(location);
  return text.startsWith("file:") ? fromFileUrl(text) : text;
}
