// Works out from a script's calls which files it read that it had not made, and which files it left changed.

import { ancestorFolders } from "../base/path.ts";
import { FileSet } from "../files/file_set.ts";
import { readKind, readStatus, timesOf } from "../system/file_status.ts";
import type { EarlierFiles } from "./earlier_files.ts";
import { copyOf, PathSet } from "./path_set.ts";

export function writeTimeOf(path: string): number {
  const status = readStatus(path);
  return status ? timesOf(status.signature).mtime : 0;
}

/** All paths are real and absolute. */
export class Accesses {
  readonly reads = new PathSet();
  readonly writes = new PathSet();
  /** The folders that the script opened, and so may have searched. */
  readonly listed = new Set<string>();
  hasReadPackages = false;
  /** The earlier files whose content is no longer at their paths. */
  readonly #replaced = new PathSet();
  /** Maps the new name of a file or folder to the one that it had before the run, or to nothing if its content is new. */
  readonly #origins = new Map<string, string | undefined>();

  /** `startTime` is by the clock of file times. */
  constructor(readonly earlier: EarlierFiles, readonly startTime: number) {}

  /** Returns where the content at a path was before the run, or nothing if the script has replaced it. */
  #originOf(path: string): string | undefined {
    for (const moved of this.#origins.size > 0 ? ancestorFolders(path) : []) {
      if (!this.#origins.has(moved)) continue;
      const origin = this.#origins.get(moved);
      if (!origin || moved === path) return origin;
      const inside = origin + path.slice(moved.length);
      return this.#replaced.has(inside) ? undefined : inside;
    }
    return this.#replaced.has(path) ? undefined : path;
  }

  #forgetContent(path: string): void {
    this.#origins.delete(path);
    const origin = this.#originOf(path);
    if (origin && this.earlier.has(origin)) this.#replaced.add(origin);
  }

  read(path: string): void {
    const origin = this.#originOf(path);
    if (origin && this.earlier.isInProject(origin)) this.reads.add(origin);
    else if (origin) this.hasReadPackages ||= this.earlier.isInPackages(origin);
  }

  write(path: string): void {
    if (this.earlier.isInProject(path)) this.writes.add(path);
  }

  create(path: string): void {
    this.#forgetContent(path);
    this.write(path);
  }

  open(path: string, flags: string): void {
    if (/O_(?:PATH|TMPFILE)/.test(flags)) return;
    // tsc and esbuild open a folder without the flag.
    if (this.earlier.hasFolder(path)) this.listed.add(copyOf(path));
    if (flags.includes("O_DIRECTORY")) return;
    if (/O_(?:TRUNC|EXCL)/.test(flags)) return this.create(path);
    if (/O_(?:WRONLY|RDWR|CREAT)/.test(flags)) this.write(path);
    if (!flags.includes("O_WRONLY")) this.read(path);
  }

  #place(path: string, origin: string | undefined): void {
    this.create(path);
    const matters = [path, origin ?? path].some((each) => this.earlier.isInProject(each));
    if (matters) this.#origins.set(copyOf(path), origin && copyOf(origin));
  }

  link(from: string, to: string): void {
    this.#place(to, this.#originOf(from));
  }

  rename(from: string, to: string, { exchanges = false } = {}): void {
    const [origin, other] = [from, to].map((path) => this.#originOf(path));
    this.remove(from);
    this.#place(to, origin);
    if (exchanges) this.#place(from, other);
  }

  remove(path: string): void {
    this.#forgetContent(path);
    this.writes.delete(path);
  }

  /** Whether the script has left the earlier content of a file in place, as it does when it appends. */
  hasKept(path: string): boolean {
    return this.earlier.has(path) && !this.#replaced.has(path);
  }

  /** Call it once, when the script has ended. Only files are left in the two sets then. */
  finish(): void {
    const isFileOrLink = (path: string) => ["file", "link"].includes(readKind(path) ?? "");
    // A file that is opened for writing need not be written.
    const isChanged = (path: string) => !this.hasKept(path) || writeTimeOf(path) >= this.startTime;
    this.writes.keepIf((path) => isFileOrLink(path) && isChanged(path));
    for (const moved of this.#origins.keys()) {
      const isFolder = readKind(moved) === "folder";
      const paths = isFolder
        ? new FileSet(moved, ["**"]).list().map(({ path }) => `${moved}/${path}`)
        : [moved];
      // What is left under a new name has gone into the result.
      for (const path of paths.filter(isFileOrLink)) {
        this.write(path);
        this.read(path);
      }
    }
    // A new file that the script has not written comes from a script that ran at the same time.
    this.reads.keepIf((path) =>
      this.earlier.has(path) || (readKind(path) === "file" && !this.writes.has(path))
    );
  }
}
