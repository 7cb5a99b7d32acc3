// Loading and planning ask about the same few files of each member many times. This reads each of them once.

import type { Source } from "../base/errors.ts";
import { listIfExists, stat } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { resolve } from "../base/path.ts";
import { readToolFile } from "../base/text_file.ts";
import { type Json, parseManifest } from "./formats/manifest.ts";

export class FileCache {
  readonly #listings = new Map<string, Map<string, Deno.DirEntry>>();
  readonly #sources = new Map<string, Source>();
  readonly #manifests = new Map<string, Json>();

  /** Reads a folder that will be asked for many names, because one listing is faster than the failed lookups. */
  list(folder: string): this {
    const byName = () => new Map(listIfExists(folder).map((entry) => [entry.name.toLowerCase(), entry]));
    getOrCreate(this.#listings, folder, byName);
    return this;
  }

  /** `names` are plain names in lower case. */
  findFirst(folder: string, names: readonly string[]): string | undefined {
    const listing = this.#listings.get(folder);
    const found = names.find((name) => {
      const entry = listing?.get(name);
      if (!entry && listing?.size) return false;
      // Only the disk knows where a link leads, and whether the case of a name matters.
      return (entry?.name === name && entry.isFile) || stat(resolve(folder, name))?.isFile;
    });
    return found && resolve(folder, found);
  }

  readSource(path: string): Source {
    return getOrCreate(this.#sources, path, readToolFile);
  }

  readManifest(path: string): Json {
    return getOrCreate(this.#manifests, path, () => parseManifest(this.readSource(path)));
  }

  forget(): void {
    for (const each of [this.#listings, this.#sources, this.#manifests]) each.clear();
  }
}
