// Events are only a reason to look again. What changed is found by comparing surveys, so a save by rename, a burst or
// a lost event all come to the same.

import { delay } from "../base/delay.ts";
import { fail, reasonOf } from "../base/errors.ts";
import { listIfThere, stat } from "../base/files.ts";
import { basename, dirname, resolve } from "../base/path.ts";
import type { WatchedFiles } from "./watched_files.ts";

const QUIET_MS = 100;
/** A file that is written without pause must not put off every other change for ever. */
const LONGEST_WAIT_MS = 5000;

const POLL_MS = 500;

/** Deno's watcher opens the file of each event, and hangs if that is a named pipe. */
function holdsPipe(folder: string): boolean {
  return listIfThere(folder).some(({ name, isFile, isDirectory }) =>
    !isFile && !isDirectory && stat(`${folder}/${name}`)?.isFifo
  );
}

export class Watcher {
  #watch?: Deno.FsWatcher;
  #reading?: Promise<void>;
  #poll?: ReturnType<typeof setInterval>;
  #watchedFiles?: WatchedFiles;
  /** The watched folders, by their real paths. */
  #folders = new Map<string, string[]>();
  #isOutdated = false;
  #lastEvent?: number;
  #wake = () => {};
  #isClosed = false;
  /** Told at once of an event that matters. */
  onEvent: (path: string) => void = () => {};

  /** Watches a survey's folders one by one, since a recursive watch would enter `node_modules`. Says if it began anew. */
  async follow(watchedFiles: WatchedFiles): Promise<boolean> {
    this.#watchedFiles = watchedFiles;
    const watched = new Set([...this.#folders.values()].flat());
    if (
      this.#isClosed || (!this.#isOutdated && watchedFiles.folders.symmetricDifference(watched).size === 0)
    ) {
      return false;
    }
    // Deno counts its watches by path, so until the old watcher has ended, a folder that was made again gets none.
    await this.#stop();
    if (this.#isClosed) return false;
    this.#isOutdated = false;
    try {
      this.#folders = Map.groupBy(
        [...watchedFiles.folders].filter((folder) => stat(folder)),
        (folder) => resolve(Deno.realPathSync(folder)),
      );
      // Outermost first: Deno tries each path in turn for every event, until one holds it.
      const { polled, plain = [] } = Object.groupBy(
        [...this.#folders.keys()].sort(),
        (folder) => holdsPipe(folder) ? "polled" : "plain",
      );
      if (polled) this.#poll = setInterval(() => this.#note(), POLL_MS);
      this.#reading = this.#read(this.#watch = Deno.watchFs(plain, { recursive: false }));
    } catch (thrown) {
      // A folder that went meanwhile is missing from the next survey.
      if (thrown instanceof Deno.errors.NotFound || /not found|no such/i.test(reasonOf(thrown))) {
        return this.#isOutdated = true;
      }
      fail(`cannot watch the files: ${reasonOf(thrown)}`, {
        hint: "narrow `inputs`, or raise fs.inotify.max_user_watches",
      });
    }
    return true;
  }

  async #read(watch: Deno.FsWatcher): Promise<void> {
    try {
      for await (const { kind, paths, flag } of watch) {
        if (kind === "access") continue;
        const real = paths.map((path) => resolve(path));
        // A folder that is made again has the same name, and no watch.
        if (kind !== "modify" && real.some((path) => this.#folders.has(path))) this.#isOutdated = true;
        const seen = real.flatMap((path) =>
          this.#folders.get(path) ?? this.#folders.get(dirname(path))?.map((folder) =>
            `${folder}/${basename(path)}`
          ) ?? []
        );
        const path = seen.find((each) => this.#watchedFiles!.concerns(each));
        if (path || flag === "rescan") this.#note(path);
      }
    } catch {
      if (watch !== this.#watch) return;
      this.#isOutdated = true;
      this.#note();
    }
  }

  #note(path?: string): void {
    this.#lastEvent = performance.now();
    if (path) this.onEvent(path);
    this.#wake();
  }

  /** Waits until events have come and ceased. False once closed. With `onlyIfPending`, it does not wait for a first. */
  async settled(onlyIfPending = false): Promise<boolean> {
    if (this.#lastEvent === undefined && !onlyIfPending && !this.#isClosed) {
      await new Promise<void>((wake) => this.#wake = wake);
    }
    const deadline = performance.now() + LONGEST_WAIT_MS;
    for (
      let left;
      !this.#isClosed &&
      (left = Math.min((this.#lastEvent ?? -Infinity) + QUIET_MS, deadline) - performance.now()) > 0;
    ) {
      await delay(left);
    }
    this.#lastEvent = undefined;
    return !this.#isClosed;
  }

  async #stop(): Promise<void> {
    const watch = this.#watch;
    this.#watch = undefined;
    clearInterval(this.#poll);
    watch?.close();
    await this.#reading;
  }

  /** Only as vr ends, which frees the watch itself. */
  close(): void {
    this.#isClosed = true;
    this.#wake();
  }
}
