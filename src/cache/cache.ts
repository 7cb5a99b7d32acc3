// Results by fingerprint: a folder on this machine, and perhaps a server. Whatever goes wrong here costs a warning,
// and the script runs as if there were no cache.

import { reasonOf } from "../base/errors.ts";
import { discard, listIfThere, scratchName, stat } from "../base/files.ts";
import { currentFolder, isInside, relative, resolve } from "../base/path.ts";
import { userCacheFolder } from "../base/places.ts";
import type { Piece, Spool } from "../base/spool.ts";
import { digestOf } from "./digest.ts";
import { ENTRY_FORMAT, pack, unpack } from "./entry.ts";
import type { Footprint } from "./footprint.ts";
import { membersOf, place } from "./members.ts";
import { Remote } from "./remote.ts";
import { isAbandoned } from "./state.ts";

const DEFAULT_SIZE = "5G";
const DEFAULT_TIMEOUT = "5";
const UNITS: Record<string, number> = { "": 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };
const ENTRY_NAME = /^[0-9a-f]{64}\.vrc$/;

export interface Subject {
  footprint: Footprint;
  /** The fingerprint's digest. */
  key: string;
  /** The root of the file that vr was run on. */
  projectRoot: string;
  stopped: Promise<void>;
}

export interface Restoration {
  /** A folder of the script's own, to unpack in. */
  staging: string;
  stale: string[];
  replay(log: Iterable<Piece>): Promise<void>;
}

export class Cache {
  readonly #folder: string;
  readonly #size: number;
  readonly #secret = Deno.env.get("VR_CACHE_KEY") || undefined;
  readonly #writes: { local: boolean; remote: boolean };
  readonly #uploads: Promise<void>[] = [];
  #remote?: Remote;
  #hasGrown = false;

  constructor(readonly warn: (message: string) => void) {
    const setting = (name: string) => Deno.env.get(name)?.trim() || undefined;
    const amount = (name: string, fallback: string): number => {
      const [, count, unit = ""] =
        /^(\d+(?:\.\d+)?) ?([kmgt]?)(?:i?b|s)?$/.exec((setting(name) ?? fallback).toLowerCase()) ?? [];
      if (count) return Number(count) * UNITS[unit]!;
      warn(`${name} is not an amount such as ${fallback}, so that is used`);
      return amount("", fallback);
    };
    const named = setting("VR_CACHE_DIR");
    this.#folder = named
      ? resolve(currentFolder(), named)
      : resolve(userCacheFolder() ?? currentFolder(), "entries");
    this.#size = amount("VR_CACHE_SIZE", DEFAULT_SIZE);
    const url = setting("VR_CACHE_URL");
    const timeoutMs = 1000 * amount("VR_CACHE_TIMEOUT", DEFAULT_TIMEOUT);
    if (url) {
      this.#remote = new Remote({
        url,
        token: setting("VR_CACHE_TOKEN"),
        team: setting("VR_CACHE_TEAM"),
        timeoutMs,
        largest: this.#size,
      });
    }
    const onlyReads = !/^(?:0|false|no|)$/i.test(setting("VR_CACHE_READONLY") ?? "");
    this.#writes = { local: !onlyReads || url !== undefined, remote: !onlyReads };
  }

  /** Paths in an entry start from the script's own root, or from the project's if an output lies beyond that. */
  async #locate({ footprint: { task, parts }, key, projectRoot }: Subject) {
    const { root } = task.script.file;
    const staysInside = parts.every(({ cwd, outputs }) =>
      outputs.every((glob) => isInside(root, resolve(cwd, glob.replace(/^!/, ""))))
    );
    const base = staysInside ? root : projectRoot;
    const full = await digestOf(
      [ENTRY_FORMAT, Deno.build.os, Deno.build.arch, relative(base, task.cwd), key].join("\n"),
    );
    return { base, identity: { key: full, secret: this.#secret }, path: `${this.#folder}/${full}.vrc` };
  }

  /** One failure is the last use of the server in this run. */
  async #remotely<T>(action: (remote: Remote) => Promise<T>): Promise<T | undefined> {
    const remote = this.#remote;
    try {
      return remote && await action(remote);
    } catch (thrown) {
      if (!this.#remote) return undefined;
      this.#remote = undefined;
      const { url, token } = remote!.settings;
      const cause = thrown instanceof Error && thrown.cause instanceof Error ? thrown.cause : thrown;
      // A URL may hold a password.
      const reason = reasonOf(cause).replace(/\(?https?:\/\/\S*/g, "").replaceAll(token || "\0", "[token]");
      this.warn(
        `the remote cache${URL.canParse(url) ? ` at ${new URL(url).host}` : ""} is not used: ${reason}`,
      );
    }
  }

  /** Whether the outputs were put in place. */
  async restore(subject: Subject, { staging, stale, replay }: Restoration): Promise<boolean> {
    const { base, identity, path } = await this.#locate(subject);
    const useEntry = async (file: string, origin: string): Promise<boolean> => {
      try {
        discard(staging);
        const { members, log } = await unpack(file, staging, identity);
        place(members, subject.footprint, { base, stale });
        await replay(log());
        return true;
      } catch (thrown) {
        this.warn(
          `the ${origin} cache entry for ${subject.footprint.task.label} is not used: ${reasonOf(thrown)}`,
        );
        return false;
      } finally {
        discard(staging);
      }
    };
    if (stat(path) && await useEntry(path, "local")) {
      // The time of last use decides what is evicted.
      await Deno.utime(path, new Date(), new Date()).catch(() => {});
      return true;
    }
    if (!this.#remote) return false;
    const hasStore = await Deno.mkdir(this.#folder, { recursive: true }).then(() => true, () => false);
    const scratch = scratchName(hasStore ? path : staging);
    try {
      if (!await this.#remotely((remote) => remote.download(identity.key, scratch, subject.stopped))) {
        return false;
      }
      if (!await useEntry(scratch, "remote")) return false;
      await Deno.rename(scratch, path).then(() => this.#hasGrown = true, () => {});
      return true;
    } finally {
      discard(scratch);
    }
  }

  /** `isIntact` says whether the outputs are still as the script left them, once they have been read. */
  async store(subject: Subject, log: Spool, isIntact: () => Promise<boolean>): Promise<void> {
    if (!this.#writes.local) return;
    const { base, identity, path } = await this.#locate(subject);
    const scratch = scratchName(path);
    try {
      Deno.mkdirSync(this.#folder, { recursive: true });
      await pack(scratch, { base, members: membersOf(subject.footprint, base), log }, identity);
      if (!await isIntact()) throw new Error("its outputs changed meanwhile");
      Deno.renameSync(scratch, path);
      this.#hasGrown = true;
      if (!this.#writes.remote || !this.#remote) return;
      this.#uploads.push(this.#remotely(async (remote) => {
        using file = Deno.openSync(path);
        await remote.upload(identity.key, file, subject.stopped);
      }));
    } catch (thrown) {
      discard(scratch);
      this.warn(`${subject.footprint.task.label} is not cached: ${reasonOf(thrown)}`);
    }
  }

  /** Waits for uploads, and evicts the entries that have been unused longest. */
  async close(): Promise<void> {
    await Promise.all(this.#uploads);
    if (!this.#hasGrown) return;
    const entries = listIfThere(this.#folder).flatMap(({ name }) => {
      const path = `${this.#folder}/${name}`;
      if (ENTRY_NAME.test(name.slice(0, 68)) && isAbandoned(path)) discard(path);
      const info = ENTRY_NAME.test(name) ? stat(path) : undefined;
      return info ? [{ path, size: info.size, used: info.mtime?.getTime() ?? 0 }] : [];
    });
    let room = this.#size;
    for (const { path, size } of entries.sort((a, b) => b.used - a.used)) {
      if (size > this.#size || (room -= size) < 0) discard(path);
    }
  }
}
