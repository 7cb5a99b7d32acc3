// Results by fingerprint: a folder on this machine, and perhaps a server. Whatever goes wrong here costs a warning,
// and the script runs as if there were no cache.

import { reasonOf } from "../base/errors.ts";
import { discard, listIfThere, scratchName, stat } from "../base/files.ts";
import { currentFolder, isInside, relative, resolve } from "../base/path.ts";
import { userCacheFolder } from "../base/places.ts";
import type { Piece, Spool } from "../base/spool.ts";
import { digestOf } from "../base/digest.ts";
import { ENTRY_FORMAT, type Expected, pack, unpack } from "./entry.ts";
import type { Footprint } from "../freshness/task_files.ts";
import { membersOf, place } from "./members.ts";
import { Remote } from "./remote.ts";
import { FOLDER, type Snapshot } from "../freshness/snapshot.ts";
import { isAbandoned } from "../freshness/state.ts";

const DEFAULT_SIZE = "5G";
const DEFAULT_TIMEOUT = "5";
const UNITS: Record<string, number> = { "": 1, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30, t: 2 ** 40 };
const ENTRY_NAME = /^[0-9a-f]{64}\.vrc$/;

function amountOf(text: string): number | undefined {
  const [, count, unit = ""] = /^(\d+(?:\.\d+)?) ?([kmgt]?)(?:i?b?|s)$/.exec(text.toLowerCase()) ?? [];
  return count ? Number(count) * UNITS[unit]! : undefined;
}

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
  /** The outputs as they are now. */
  present: Snapshot;
  /** Those of them that the script made earlier, and that may go. */
  stale: string[];
  /** Whether a path is among another script's outputs too. */
  isShared(path: string): boolean;
  replay(log: Iterable<Piece>): Promise<void>;
}

export interface Result {
  outputs: Snapshot;
  /** The outputs that the run wrote. */
  written: Set<string>;
  log: Spool;
  /** Whether the outputs are still as the run left them, once they have been read. */
  isIntact(): Promise<boolean>;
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
      const given = amountOf(setting(name) ?? fallback);
      if (given === undefined) {
        warn(`${name} is "${setting(name)}", which is not an amount; vr uses ${fallback}`);
      }
      return given ?? amountOf(fallback)!;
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
  async restore(
    subject: Subject,
    { staging, present, stale, isShared, replay }: Restoration,
  ): Promise<boolean> {
    const { base, identity, path } = await this.#locate(subject);
    const useEntry = async (file: string, origin: string): Promise<boolean> => {
      try {
        discard(staging);
        const { members, expected, log } = await unpack(file, staging, identity);
        if (expected.some(([path, content]) => present.get(path)?.[0] !== content)) return false;
        const kept = new Set(expected.map(([path]) => path));
        const { cwd } = subject.footprint.task;
        // Any other file may be the user's, or left by a run that was killed. Only a run shows whether it stays.
        const known = new Set([
          ...kept,
          ...stale,
          ...members.map(({ path }) => relative(cwd, resolve(base, path))),
        ]);
        if (
          [...present].some(([path, [content]]) => content !== FOLDER && !known.has(path) && !isShared(path))
        ) {
          return false;
        }
        place(members, subject.footprint, {
          base,
          stale: stale.filter((path) => !kept.has(path)).map((path) => resolve(cwd, path)),
        });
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

  async store(subject: Subject, { outputs, written, log, isIntact }: Result): Promise<void> {
    if (!this.#writes.local) return;
    const { base, identity, path } = await this.#locate(subject);
    const scratch = scratchName(path);
    try {
      Deno.mkdirSync(this.#folder, { recursive: true });
      const members = membersOf(subject.footprint, base, (path) => written.has(path));
      const expected: Expected = [...outputs].filter(([path, [content]]) =>
        !written.has(path) && content !== FOLDER
      )
        .map(([path, [content]]) => [path, content]);
      await pack(scratch, { base, members, expected, log }, identity);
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
