// Importing `node:path` costs half as much as starting Deno, so vr has the few functions that it needs here.
// Paths inside vr use forward slashes on every platform.

export const WINDOWS = Deno.build.os === "windows";

const ROOT = WINDOWS ? /^(?:[A-Za-z]:\/|\/\/|\/)/ : /^\//;

function withSlashes(path: string): string {
  return WINDOWS ? path.replaceAll("\\", "/") : path;
}

export function isAbsolute(path: string): boolean {
  return ROOT.test(withSlashes(path));
}

/** The normal form of `path`, taken from `base` unless it is absolute. */
export function resolve(base: string, path = "."): string {
  const joined = withSlashes(isAbsolute(path) ? path : `${base.replace(/\/$/, "")}/${path}`);
  const root = ROOT.exec(joined)?.[0] ?? "";
  const parts: string[] = [];
  for (const part of joined.slice(root.length).split("/")) {
    if (part === "" || part === ".") continue;
    if (part !== "..") parts.push(part);
    else if (parts.length > 0 && parts.at(-1) !== "..") parts.pop();
    else if (!root) parts.push(part);
  }
  return root + parts.join("/") || ".";
}

export function dirname(path: string): string {
  return resolve(path, "..");
}

export function basename(path: string): string {
  const plain = withSlashes(path);
  return plain.slice(plain.lastIndexOf("/") + 1);
}

/** The way from one absolute path to another; `.` when they are the same. */
export function relative(from: string, to: string): string {
  const source = from.split("/").filter(Boolean);
  const target = to.split("/").filter(Boolean);
  let shared = 0;
  while (shared < source.length && source[shared] === target[shared]) shared++;
  return [...source.slice(shared).map(() => ".."), ...target.slice(shared)].join("/") || ".";
}

/** Whether `path` is strictly below `folder`. Both are in normal form. */
export function isInside(folder: string, path: string): boolean {
  return path !== folder && path.startsWith(folder.endsWith("/") ? folder : `${folder}/`);
}

/** `folder`, then each folder above it. */
export function* upward(folder: string): Generator<string> {
  for (let previous = ""; folder !== previous; previous = folder, folder = dirname(folder)) yield folder;
}

export function currentFolder(): string {
  return resolve(Deno.cwd());
}

export function toFileUrl(path: string): string {
  return `file://${path.startsWith("/") ? "" : "/"}${encodeURI(path).replace(/[?#]/g, encodeURIComponent)}`;
}

export function fromFileUrl(url: string): string {
  const path = decodeURIComponent(url.replace(/^file:\/\/|[?#].*$/g, ""));
  return WINDOWS ? path.replace(/^\/(?=[A-Za-z]:)/, "") : path;
}

/** A file name as an argument: one that starts with `-` would pass for a flag. */
export function asOperand(path: string): string {
  return path.startsWith("-") ? `./${path}` : path;
}
