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

/** Returns `path` in normalized form. A relative path is resolved against `base`. */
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

/** Returns the relative path from one absolute path to another, or `.` if they are the same. */
export function relative(from: string, to: string): string {
  const source = from.split("/").filter(Boolean);
  const target = to.split("/").filter(Boolean);
  let shared = 0;
  while (shared < source.length && source[shared] === target[shared]) shared++;
  return [...source.slice(shared).map(() => ".."), ...target.slice(shared)].join("/") || ".";
}

/** Whether `path` is inside `folder`, and is not `folder` itself. Both paths must be normalized. */
export function isInside(folder: string, path: string): boolean {
  return path !== folder && path.startsWith(folder.endsWith("/") ? folder : `${folder}/`);
}

export function isAtOrInside(folder: string, path: string): boolean {
  return path === folder || isInside(folder, path);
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
  return resolve(Deno.cwd());
}

export function toFileUrl(path: string): string {
  return `file://${path.startsWith("/") ? "" : "/"}${encodeURI(path).replace(/[?#]/g, encodeURIComponent)}`;
}

export function fromFileUrl(url: string): string {
  const path = decodeURIComponent(url.replace(/^file:\/\/|[?#].*$/g, ""));
  return WINDOWS ? path.replace(/^\/(?=[A-Za-z]:)/, "") : path;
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
