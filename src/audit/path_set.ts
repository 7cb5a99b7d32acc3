import { getOrCreate } from "../base/maps.ts";

/** A piece of a long text keeps that whole text in memory, and a copy does not. */
export function copyOf(text: string): string {
  return JSON.parse(JSON.stringify(text));
}

/** Absolute paths, by their folders. A million of them take a fraction of the memory that whole paths would. */
export class PathSet {
  readonly byFolder = new Map<string, Set<string>>();

  has(path: string): boolean {
    const end = path.lastIndexOf("/");
    return this.byFolder.get(path.slice(0, end))?.has(path.slice(end + 1)) ?? false;
  }

  add(path: string): void {
    if (this.has(path)) return;
    const end = path.lastIndexOf("/");
    getOrCreate(this.byFolder, copyOf(path.slice(0, end)), () => new Set()).add(copyOf(path.slice(end + 1)));
  }

  delete(path: string): void {
    const end = path.lastIndexOf("/");
    const names = this.byFolder.get(path.slice(0, end));
    if (names?.delete(path.slice(end + 1)) && names.size === 0) this.byFolder.delete(path.slice(0, end));
  }

  keepIf(test: (path: string) => boolean): void {
    for (const path of this) if (!test(path)) this.delete(path);
  }

  get size(): number {
    return this.byFolder.values().reduce((sum, names) => sum + names.size, 0);
  }

  *[Symbol.iterator](): Generator<string> {
    for (const [folder, names] of this.byFolder) for (const name of names) yield `${folder}/${name}`;
  }
}
