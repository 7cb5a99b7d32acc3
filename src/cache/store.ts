// Keeps cache entries in a local folder, and optionally on a remote server.

import { parseDuration } from "../base/duration.ts";
import { describeError } from "../base/errors.ts";
import { isAbandonedTempFile, listIfExists, removeQuietly, stat, temporaryName } from "../base/files.ts";
import { currentFolder, resolve } from "../base/path.ts";
import { userCacheFolder } from "../base/user_folders.ts";
import { Remote, ServerError } from "./remote.ts";

const DEFAULT_SIZE = "5G";
const DEFAULT_TIMEOUT = "5";
const TOO_LARGE = 413;
const ENTRY_NAME = /^[0-9a-f]{64}\.vrc$/;

function parseSize(text: string): number | undefined {
  const [, count, prefix = ""] = /^(\d+(?:\.\d+)?) ?([kmgt]?)i?b?$/.exec(text) ?? [];
  return count ? Number(count) * 1024 ** (prefix ? "kmgt".indexOf(prefix) + 1 : 0) : undefined;
}

function parseTimeout(text: string): number | undefined {
  return parseDuration(text.replaceAll(" ", "")) || undefined;
}

/** A URL may hold a password, and a server may repeat the token. */
function describeFailure(thrown: unknown, { settings: { token } }: Remote): string {
  // Such a message has the token hidden already, and hiding it again could garble vr's own words.
  if (thrown instanceof ServerError) return thrown.message.replace(/https?:\/\/[^\s"]*/g, "");
  const cause = thrown instanceof Error && thrown.cause instanceof Error ? thrown.cause : thrown;
  return describeError(cause).replace(/\(?https?:\/\/\S*/g, "").replaceAll(token || "\0", "[token]");
}

function describeServer({ settings: { url } }: Remote): string {
  return `the remote cache${URL.canParse(url) ? ` at ${new URL(url).host}` : ""}`;
}

function readSetting(name: string): string | undefined {
  return Deno.env.get(name)?.trim() || undefined;
}

/** Tries to restore the entry in a file, and returns true for a cache hit. */
export type UseEntry = (path: string, origin: "local" | "remote") => Promise<boolean>;

export class EntryStore {
  readonly isWritable: boolean;
  readonly #folder: string;
  readonly #maxBytes: number;
  readonly #uploads: Promise<void>[] = [];
  #remote?: Remote;
  #mayUpload: boolean;
  #hasGrown = false;

  constructor(readonly warn: (message: string) => void, secret?: string) {
    const named = readSetting("VR_CACHE_DIR");
    this.#folder = named
      ? resolve(currentFolder(), named)
      : resolve(userCacheFolder() ?? currentFolder(), "entries");
    this.#maxBytes = this.#readAmount("VR_CACHE_SIZE", DEFAULT_SIZE, parseSize);
    const url = readSetting("VR_CACHE_URL");
    const timeoutMs = this.#readAmount("VR_CACHE_TIMEOUT", DEFAULT_TIMEOUT, parseTimeout);
    if (url) {
      const [token, team] = [readSetting("VR_CACHE_TOKEN"), readSetting("VR_CACHE_TEAM")];
      this.#remote = new Remote({ url, token, team, secret, timeoutMs, maxBytes: this.#maxBytes });
    }
    this.#mayUpload = /^(?:0|false|no|)$/i.test(readSetting("VR_CACHE_READONLY") ?? "");
    this.isWritable = this.#mayUpload || url !== undefined;
  }

  #readAmount(name: string, fallback: string, parse: (text: string) => number | undefined): number {
    const given = parse(readSetting(name)?.toLowerCase() ?? fallback.toLowerCase());
    if (given === undefined) {
      this.warn(`${name} is "${readSetting(name)}", which is not an amount; vr uses ${fallback}`);
    }
    return given ?? parse(fallback.toLowerCase())!;
  }

  #pathOf(key: string): string {
    return `${this.#folder}/${key}.vrc`;
  }

  /** After one failure, the server is not used again in this run. */
  async #withRemote<T>(action: (remote: Remote) => Promise<T>): Promise<T | undefined> {
    const remote = this.#remote;
    try {
      return remote && await action(remote);
    } catch (thrown) {
      if (!this.#remote) return undefined;
      this.#remote = undefined;
      this.warn(`${describeServer(remote!)} is not used: ${describeFailure(thrown, remote!)}`);
    }
  }

  /** A server that refuses an upload may still give downloads, so they go on. */
  async #upload(remote: Remote, key: string, stopped: Promise<void>): Promise<void> {
    try {
      using file = Deno.openSync(this.#pathOf(key));
      await remote.upload(key, file, stopped);
    } catch (thrown) {
      if (!this.#mayUpload || !this.#remote) return;
      // A smaller entry may still be welcome.
      this.#mayUpload = thrown instanceof ServerError && thrown.status === TOO_LARGE;
      this.warn(`${describeServer(remote)} did not take an upload: ${describeFailure(thrown, remote)}`);
    }
  }

  async useLocal(key: string, use: UseEntry): Promise<boolean> {
    const path = this.#pathOf(key);
    if (!stat(path) || !await use(path, "local")) return false;
    // The time of last use decides which entries are evicted.
    await Deno.utime(path, new Date(), new Date()).catch(() => {});
    return true;
  }

  /** If the local cache folder cannot be created, the download goes to a temporary file next to `fallbackPath`. */
  async useRemote(
    key: string,
    use: UseEntry,
    { fallbackPath, stopped }: { fallbackPath: string; stopped: Promise<void> },
  ): Promise<boolean> {
    if (!this.#remote) return false;
    const hasFolder = await Deno.mkdir(this.#folder, { recursive: true }).then(() => true, () => false);
    const temporaryPath = temporaryName(hasFolder ? this.#pathOf(key) : fallbackPath);
    try {
      const isFound = await this.#withRemote((remote) => remote.download(key, temporaryPath, stopped));
      if (!isFound || !await use(temporaryPath, "remote")) return false;
      this.#hasGrown = true;
      await Deno.rename(temporaryPath, this.#pathOf(key)).catch(() => {});
      return true;
    } finally {
      removeQuietly(temporaryPath);
    }
  }

  /** Adds the entry that `write` writes, and starts its upload. */
  async add(key: string, write: (path: string) => Promise<void>, stopped: Promise<void>): Promise<void> {
    const path = this.#pathOf(key);
    const temporaryPath = temporaryName(path);
    try {
      Deno.mkdirSync(this.#folder, { recursive: true });
      await write(temporaryPath);
      Deno.renameSync(temporaryPath, path);
    } finally {
      removeQuietly(temporaryPath);
    }
    this.#hasGrown = true;
    if (!this.#mayUpload || !this.#remote) return;
    this.#uploads.push(this.#upload(this.#remote, key, stopped));
  }

  /** Waits for uploads, and evicts the least recently used entries. */
  async close(): Promise<void> {
    await Promise.all(this.#uploads);
    if (!this.#hasGrown) return;
    const entries = listIfExists(this.#folder).flatMap(({ name }) => {
      const path = `${this.#folder}/${name}`;
      if (ENTRY_NAME.test(name.slice(0, 68)) && isAbandonedTempFile(path)) removeQuietly(path);
      const info = ENTRY_NAME.test(name) ? stat(path) : undefined;
      return info ? [{ path, size: info.size, used: info.mtime?.getTime() ?? 0 }] : [];
    });
    let freeBytes = this.#maxBytes;
    for (const { path, size } of entries.sort((a, b) => b.used - a.used)) {
      if (size <= this.#maxBytes) freeBytes -= size;
      if (size > this.#maxBytes || freeBytes < 0) removeQuietly(path);
    }
  }
}
