// A file system event is only a reason to scan again. vr finds the changes by comparing two scans of the watched files.
// So a save by rename, a burst of events and a lost event all give the same result.

import { delay } from "../base/delay.ts";
import { describeError, fail } from "../base/errors.ts";
import { listIfExists, stat } from "../base/files.ts";
import { ancestorFolders, basename, dirname, isInside, resolve, WINDOWS } from "../base/path.ts";
import { actsAsMacOS } from "../base/platform.ts";
import type { WatchedFiles } from "./watched_files.ts";

const DEBOUNCE_MS = 100;
/** Debouncing has a time limit, so that a file that is written constantly cannot delay other changes forever. */
const MAX_DEBOUNCE_MS = 5000;

const POLL_MS = 500;

/** Deno's watcher opens the file of each event, and hangs if that is a named pipe. */
function containsNamedPipe(folder: string): boolean {
  return listIfExists(folder).some(({ name, isFile, isDirectory }) =>
    !isFile && !isDirectory && stat(`${folder}/${name}`)?.isFifo
  );
}

function canRead(folder: string): boolean {
  try {
    Deno.readDirSync(folder)[Symbol.iterator]().next();
    return true;
  } catch (thrown) {
    return !(thrown instanceof Deno.errors.PermissionDenied);
  }
}

function chooseWatchMethod(folder: string): "plain" | "polled" | "unreadable" {
  if (!canRead(folder)) return "unreadable";
  return containsNamedPipe(folder) ? "polled" : "plain";
}

/**
 * Linux gets one watch for each folder, because a recursive watch would add one for each folder of `node_modules`.
 * macOS and Windows watch a whole tree at no cost. There, macOS allows only 4,096 paths, and Windows cannot rename a
 * folder that has a watched folder inside.
 */
function watchFolders(sorted: string[], polled: string[] = []): Deno.FsWatcher {
  if (!WINDOWS && !actsAsMacOS()) return Deno.watchFs(sorted, { recursive: false });
  const folders = new Set(sorted.filter((folder) => !polled.some((each) => isInside(folder, each))));
  const isOutermost = (folder: string) => !ancestorFolders(folder).drop(1).some((each) => folders.has(each));
  return Deno.watchFs([...folders].filter(isOutermost), { recursive: true });
}

export class Watcher {
  #watch?: Deno.FsWatcher;
  #reading?: Promise<void>;
  #poll?: ReturnType<typeof setInterval>;
  #watchedFiles?: WatchedFiles;
  /** This maps the real path of each watched folder to the paths by which vr knows the folder. */
  #folders = new Map<string, string[]>();
  #isOutdated = false;
  #lastEventTime?: number;
  #wake = () => {};
  #isClosed = false;
  /** This is called for each relevant event, without debouncing. */
  onEvent: (path: string) => void = () => {};

  /** `onUnreadable` is called for each folder that vr may not read, whenever the watch starts again. */
  constructor(readonly onUnreadable: (folder: string) => void) {}

  /**
   * Watches the folders of the watched files. It returns true if the watch was restarted or must be restarted, and the
   * caller must then scan again.
   */
  async updateWatch(watchedFiles: WatchedFiles): Promise<boolean> {
    this.#watchedFiles = watchedFiles;
    const watched = new Set([...this.#folders.values()].flat());
    if (
      this.#isClosed || (!this.#isOutdated && watchedFiles.folders.symmetricDifference(watched).size === 0)
    ) {
      return false;
    }
    // Deno counts its watches by path. A folder that was recreated gets no new watch until the old watcher has ended.
    await this.#stop();
    if (this.#isClosed) return false;
    this.#isOutdated = false;
    try {
      this.#folders = Map.groupBy(
        [...watchedFiles.folders].filter((folder) => stat(folder)),
        (folder) => resolve(Deno.realPathSync(folder)),
      );
      // Sorting puts the outermost folders first. For every event, Deno tries the paths in order until one contains it.
      const { polled, plain = [], unreadable = [] } = Object.groupBy(
        [...this.#folders.keys()].sort(),
        chooseWatchMethod,
      );
      unreadable.forEach(this.onUnreadable);
      if (polled) this.#poll = setInterval(() => this.#recordEvent(), POLL_MS);
      this.#watch = watchFolders(plain, polled);
      this.#reading = this.#readEvents(this.#watch);
    } catch (thrown) {
      // A folder was deleted after the scan. The next scan will not list it.
      if (thrown instanceof Deno.errors.NotFound || /not found|no such/i.test(describeError(thrown))) {
        this.#isOutdated = true;
        return true;
      }
      fail(`cannot watch the files: ${describeError(thrown)}`, {
        hint: "narrow `inputs`, or raise fs.inotify.max_user_watches",
      });
    }
    return true;
  }

  async #readEvents(watch: Deno.FsWatcher): Promise<void> {
    try {
      for await (const { kind, paths, flag } of watch) {
        if (kind === "access") continue;
        const real = paths.map((path) => resolve(path));
        // A folder that is recreated has the same name, but it is no longer watched.
        if (kind !== "modify" && real.some((path) => this.#folders.has(path))) this.#isOutdated = true;
        const seen = real.flatMap((path) =>
          this.#folders.get(path) ?? this.#folders.get(dirname(path))?.map((folder) =>
            `${folder}/${basename(path)}`
          ) ?? []
        );
        const path = seen.find((each) => this.#watchedFiles!.isRelevant(each));
        if (path || flag === "rescan") this.#recordEvent(path);
      }
    } catch {
      if (watch !== this.#watch) return;
      this.#isOutdated = true;
      this.#recordEvent();
    }
  }

  /** Makes `waitUntilQuiet` return, as an event would. */
  wake(): void {
    this.#recordEvent();
  }

  #recordEvent(path?: string): void {
    this.#lastEventTime = performance.now();
    if (path) this.onEvent(path);
    this.#wake();
  }

  /**
   * Waits for an event, and then until the events pause (debouncing). With `onlyIfPending`, it does not wait for a
   * first event. It returns false if the watcher is closed.
   */
  async waitUntilQuiet(onlyIfPending = false): Promise<boolean> {
    if (this.#lastEventTime === undefined && !onlyIfPending && !this.#isClosed) {
      await new Promise<void>((wake) => {
        this.#wake = wake;
      });
    }
    const deadline = performance.now() + MAX_DEBOUNCE_MS;
    while (!this.#isClosed) {
      const quietAt = (this.#lastEventTime ?? -Infinity) + DEBOUNCE_MS;
      const remainingMs = Math.min(quietAt, deadline) - performance.now();
      if (remainingMs <= 0) break;
      await delay(remainingMs);
    }
    this.#lastEventTime = undefined;
    return !this.#isClosed;
  }

  async #stop(): Promise<void> {
    const watch = this.#watch;
    this.#watch = undefined;
    clearInterval(this.#poll);
    watch?.close();
    await this.#reading;
  }

  /** Call this only when vr is about to exit. It does not close Deno's watcher, because the exit does that. */
  close(): void {
    this.#isClosed = true;
    this.#wake();
  }
}
