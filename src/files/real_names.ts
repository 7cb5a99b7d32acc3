import { listIfExists, lstat, unlessFailing } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { basename, dirname, resolve } from "../base/path.ts";

/** Folds the case and Unicode form of a name. Names that a file system may treat as equal give the same result. */
export function foldName(name: string): string {
  return name.normalize("NFC").toUpperCase().toLowerCase();
}

const ASCII = /^[\0-\x7f]*$/;

/**
 * Finds the canonical path of a file, whether a path reaches it through symbolic links, in another case or in another
 * Unicode form. It asks the file system, because two folders on one machine can follow different rules. Comparing
 * inodes would not work, since FUSE gives each spelling its own inode. The results are cached, so use a new instance
 * after files have changed.
 */
export class RealNames {
  readonly #resolvedPaths = new Map<string, string>();
  readonly #caseSensitiveFolders = new Set<string>();
  readonly #listings = new Map<string, Map<string, string[]>>();

  /** Returns the real name of an absolute path, which need not exist. A link at the end is not followed. */
  of(path: string): string {
    const parent = dirname(path);
    if (parent === path) return path;
    const folder = this.resolveFollowingLink(parent);
    return `${folder.replace(/\/$/, "")}/${this.#findNameOnDisk(folder, basename(path))}`;
  }

  /** Like `of`, but a link at the end is followed too. */
  resolveFollowingLink(path: string): string {
    return getOrCreate(this.#resolvedPaths, path, () => {
      const real = this.of(path);
      // A missing path or a broken link keeps its name.
      const target = lstat(real)?.isSymlink && unlessFailing(() => Deno.realPathSync(real));
      return target ? this.of(resolve(target)) : real;
    });
  }

  #findNameOnDisk(folder: string, name: string): string {
    const isAscii = ASCII.test(name);
    if (isAscii && (this.#caseSensitiveFolders.has(folder) || !/[a-z]/i.test(name))) return name;
    if (!this.#listings.has(folder)) {
      if (!lstat(`${folder}/${name}`)) return name;
      const otherCase = name === name.toUpperCase() ? name.toLowerCase() : name.toUpperCase();
      if (isAscii && !lstat(`${folder}/${otherCase}`)) {
        this.#caseSensitiveFolders.add(folder);
        return name;
      }
      this.#listings.set(folder, Map.groupBy(listIfExists(folder).map((entry) => entry.name), foldName));
    }
    const spellings = this.#listings.get(folder)!.get(foldName(name));
    return !spellings || spellings.includes(name) || !lstat(`${folder}/${name}`) ? name : spellings[0]!;
  }
}
