// A file system event is only a reason to scan again. vr finds the changes by comparing two scans of the watched files.
// So a save by rename, a burst of events and a lost event all give the same result.

import { delay } from "../base/delay.ts";
import { describeError, fail } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import { ancestorFolders, basename, dirname, resolve, WINDOWS } from "../base/path.ts";
import { actsAsMacOS } from "../system/platform.ts";
import { watchInWorker } from "./folder_watch.ts";
import type { WatchedFiles } from "./watched_files.ts";

const DEBOUNCE_MS = 100;
/** Debouncing has a time limit, so that a file that is written constantly cannot delay other changes forever. */
const MAX_DEBOUNCE_MS = 5000;

/** A watch can stop in silence, so vr also scans at times. A large project is scanned less often. */
const POLL_MS = 2000;
const POLL_MS_PER_FOLDER = 10;

function canRead(folder: string): boolean {
  try {
    Deno.readDirSync(folder)[Symbol.iterator]().next();
    return true;
  } catch (thrown) {
    return !(thrown instanceof Deno.errors.PermissionDenied);
  }
}

/**
 * Linux gets one watch for each folder, because a recursive watch would add one for each folder of `node_modules`.
 * macOS and Windows watch a whole tree at no cost. There, macOS allows only 4,096 paths, and Windows cannot rename a
 * folder that has a watched folder inside.
 */
function chooseFolders(sorted: string[]): { folders: string[]; recursive: boolean } {
  if (!WINDOWS && !actsAsMacOS()) return { folders: sorted, recursive: false };
  const all = new Set(sorted);
  const isOutermost = (folder: string) => !ancestorFolders(folder).drop(1).some((each) => all.has(each));
  return { folders: sorted.filter(isOutermost), recursive: true };
}

export class Watcher {
  #watch?: Disposable;
  #watchedFiles?: WatchedFiles;
  /** The paths by which vr knows each watched folder, by its real path. */
  #folders = new Map<string, string[]>();
  #isOutdated = false;
  #lastEventTime?: number;
  #wake = () => {};
  #isClosed = false;
  /** Called for each relevant event, without debouncing. */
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
    const isCurrent = !this.#isOutdated && watchedFiles.folders.symmetricDifference(watched).size === 0;
    if (this.#isClosed || isCurrent) return false;
    this.#watch?.[Symbol.dispose]();
    this.#watch = undefined;
    this.#isOutdated = false;
    try {
      this.#folders = Map.groupBy(
        [...watchedFiles.folders].filter((folder) => stat(folder)),
        (folder) => resolve(Deno.realPathSync(folder)),
      );
      // Sorting puts the outermost folders first. For every event, Deno tries the paths in order until one contains it.
      const { readable = [], unreadable = [] } = Object.groupBy(
        [...this.#folders.keys()].sort(),
        (folder) => canRead(folder) ? "readable" : "unreadable",
      );
      unreadable.forEach(this.onUnreadable);
      this.#watch = await watchInWorker(chooseFolders(readable), {
        onEvent: (event) => this.#handleEvent(event),
        onError: () => {
          this.#isOutdated = true;
          this.recordEvent();
        },
      });
    } catch (thrown) {
      // A folder was deleted after the scan. The next scan will not list it.
      if (thrown instanceof Deno.errors.NotFound || /not ?found|no such/i.test(describeError(thrown))) {
        this.#isOutdated = true;
        return true;
      }
      fail(`cannot watch the files: ${describeError(thrown)}`, {
        hint: "narrow `inputs`, or raise fs.inotify.max_user_watches",
      });
    }
    return true;
  }

  #handleEvent({ kind, paths, flag }: Deno.FsEvent): void {
    const real = paths.map((path) => resolve(path));
    // A folder that is recreated has the same name, but it is no longer watched.
    if (kind !== "modify" && real.some((path) => this.#folders.has(path))) this.#isOutdated = true;
    const viaParent = (path: string) =>
      this.#folders.get(dirname(path))?.map((folder) => `${folder}/${basename(path)}`);
    const seen = real.flatMap((path) => this.#folders.get(path) ?? viaParent(path) ?? []);
    const path = seen.find((each) => this.#watchedFiles!.isRelevant(each));
    if (path || flag === "rescan") this.recordEvent(path);
  }

  /** Makes `waitUntilQuiet` return. */
  recordEvent(path?: string): void {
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
      const poll = setTimeout(() => this.#wake(), POLL_MS + POLL_MS_PER_FOLDER * this.#folders.size);
      await new Promise<void>((wake) => {
        this.#wake = wake;
      });
      clearTimeout(poll);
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

  /** Call this only when vr is about to exit. It does not close Deno's watcher, because the exit does that. */
  close(): void {
    this.#isClosed = true;
    this.#wake();
  }
}
