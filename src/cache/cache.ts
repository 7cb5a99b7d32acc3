// Stores and restores the results of tasks. Any error here causes only a warning, and the script then runs as if there
// were no cache.

import { computeDigest } from "../base/digest.ts";
import { describeError } from "../base/errors.ts";
import { removeQuietly, temporaryName } from "../base/files.ts";
import { isInside, relative, resolve } from "../base/path.ts";
import type { OutputBuffer, OutputChunk } from "../base/output_buffer.ts";
import type { OutputTracker } from "../outputs/output_tracker.ts";
import { holdsSources, type Outputs } from "../outputs/ownership.ts";
import type { RunEffects } from "../outputs/run_effects.ts";
import { contentOf, findDifferences } from "../files/snapshot.ts";
import type { RunRecord } from "../state/state_format.ts";
import { chooseContents } from "./contents.ts";
import { ENTRY_FORMAT, pack, unpack } from "./entry.ts";
import { restoreFiles } from "./restore.ts";
import { EntryStore, type UseEntry } from "./store.ts";

/** All that decides which entry belongs to a task. */
interface EntryRequest {
  tracker: OutputTracker;
  key: string;
  /** The outputs as they were when the fingerprint was taken. */
  before: Outputs;
  /** The root of the file that vr was run on. */
  projectRoot: string;
}

export interface CacheRequest extends EntryRequest {
  last?: RunRecord;
  stopped: Promise<void>;
}

export type Replay = (log: Iterable<OutputChunk>) => Promise<void>;

interface EntryKeys {
  /** This key is for a result that depends only on the fingerprint. A task that edits sources has no such result. */
  general?: string;
  /**
   * This key is for a result that may also depend on the other files among the outputs. It is a separate key, so that
   * such an entry never replaces one that every checkout can use.
   */
  specific?: string;
}

/** Paths in an entry are relative to the script's root. If an output is outside it, they use the project's root. */
function baseFolderOf({ tracker, projectRoot }: EntryRequest): string {
  const { task, parts } = tracker.files;
  const { root } = task.script.file;
  const staysInside = parts.every(({ cwd, outputs }) =>
    outputs.every((glob) => isInside(root, resolve(cwd, glob.replace(/^!/, ""))))
  );
  return staysInside ? root : projectRoot;
}

async function computeEntryKeys(request: EntryRequest): Promise<EntryKeys> {
  const { tracker, key, before } = request;
  const folder = relative(baseFolderOf(request), tracker.files.task.cwd);
  const general = await computeDigest([ENTRY_FORMAT, Deno.build.os, Deno.build.arch, folder, key].join("\n"));
  const isEditingSources = holdsSources(before);
  const others = [...before.files].filter(([, { owner, isRead, generated }]) =>
    !isRead && (owner !== "this task" || generated!.edited)
  ).map(([path, { state }]) => `${path}\0${contentOf(state)}`).sort();
  return {
    general: isEditingSources ? undefined : general,
    specific: isEditingSources || others.length > 0
      ? await computeDigest(JSON.stringify([general, others]))
      : undefined,
  };
}

export class Cache {
  readonly #store: EntryStore;
  readonly #secret = Deno.env.get("VR_CACHE_KEY") || undefined;

  constructor(readonly warn: (message: string) => void) {
    this.#store = new EntryStore(warn, this.#secret);
  }

  /** Returns true for a cache hit, after the outputs are in place and `replay` has shown the log. */
  async restore(request: CacheRequest, replay?: Replay): Promise<boolean> {
    const { tracker, last, stopped } = request;
    const { files: { task }, state } = tracker;
    const staging = `${state.path}.restoring`;
    const useEntry = (key: string): UseEntry => async (path, origin) => {
      try {
        removeQuietly(staging);
        const { members, expected, log } = await unpack(path, staging, { key, secret: this.#secret });
        if (!await restoreFiles({ tracker, last, base: baseFolderOf(request), members, expected })) {
          return false;
        }
        await replay?.(log());
        return true;
      } catch (thrown) {
        this.warn(`the ${origin} cache entry for ${task.label} is not used: ${describeError(thrown)}`);
        return false;
      } finally {
        removeQuietly(staging);
      }
    };
    const { general, specific } = await computeEntryKeys(request);
    const keys = [specific, general].filter((key) => key !== undefined);
    for (const key of keys) if (await this.#store.useLocal(key, useEntry(key))) return true;
    for (const key of keys) {
      if (await this.#store.useRemote(key, useEntry(key), { fallbackPath: staging, stopped })) return true;
    }
    return false;
  }

  /** Shows the log of a fresh task, if the local cache has its entry. */
  async replayLog(request: EntryRequest, replay: Replay): Promise<void> {
    const { general, specific } = await computeEntryKeys(request);
    const useEntry = (key: string): UseEntry => async (path) => {
      // A fresh task holds no lock, so the folder is one of its own.
      const staging = temporaryName(request.tracker.state.path);
      try {
        await replay(
          (await unpack(path, staging, { key, secret: this.#secret }, { isLogEnough: true })).log(),
        );
        return true;
      } catch (thrown) {
        this.warn(`the log of ${request.tracker.files.task.label} is not shown: ${describeError(thrown)}`);
        return false;
      } finally {
        removeQuietly(staging);
      }
    };
    for (const key of [specific, general]) if (key && await this.#store.useLocal(key, useEntry(key))) return;
  }

  async store(request: CacheRequest, effects: RunEffects, log: OutputBuffer): Promise<void> {
    if (!this.#store.isWritable) return;
    const { tracker, stopped } = request;
    const { files } = tracker;
    try {
      const base = baseFolderOf(request);
      const { members, expected, needsOtherFiles } = chooseContents(files, effects, base);
      const { general, specific } = await computeEntryKeys(request);
      const key = needsOtherFiles ? specific : general ?? specific;
      if (!key) throw new Error("a file appeared among its outputs as it started");
      await this.#store.add(key, async (path) => {
        await pack(path, { base, members, expected, log }, { key, secret: this.#secret });
        const changed = findDifferences(effects.outputs, await tracker.scan(), {
          countWrites: true,
        });
        if (changed.length > 0) throw new Error("its outputs changed meanwhile");
      }, stopped);
    } catch (thrown) {
      this.warn(`${files.task.label} is not cached: ${describeError(thrown)}`);
    }
  }

  close(): Promise<void> {
    return this.#store.close();
  }
}
