// Detects which of a project's files change between one run and the next.

import { delay } from "../base/delay.ts";
import { findDifferences } from "../files/snapshot.ts";
import type { Plan } from "../plan/plan.ts";
import { WatchedFiles } from "./watched_files.ts";
import { Watcher } from "./watcher.ts";

/**
 * vr assumes an endless loop after this many consecutive runs that were each triggered during the run before. The first
 * limit counts the changes of one file, and the second counts the changes of any file.
 */
const MAX_RERUNS_PER_FILE = 5;
const MAX_RERUNS = 20;
const LOOP_CHECK_PAUSE_MS = 2000;

export interface FileChange {
  paths: string[];
  /** The keys of the tasks that read the changed files. */
  readers: Set<string> | "all";
  /** The user has asked for this run. */
  isRequested?: boolean;
}

export class ChangeDetector {
  readonly watcher: Watcher;
  #watchedFiles?: WatchedFiles;
  #plan?: Plan;
  #configuration: string[] = [];
  /** For each file, the number of consecutive runs during which it changed. */
  #rerunsByFile = new Map<string, number>();
  #reruns = 0;
  #isRerunRequested = false;

  /** `onLoop` is called with the files that a run seems to write itself. */
  constructor(readonly onLoop: (paths: string[]) => void, onUnreadable: (folder: string) => void) {
    this.watcher = new Watcher(onUnreadable);
  }

  /** Makes `waitForChange` return, although no file has changed. */
  requestRerun(): void {
    this.#isRerunRequested = true;
    this.watcher.recordEvent();
  }

  async #scan(): Promise<WatchedFiles> {
    let watchedFiles = this.#watchedFiles;
    // A file that appears before its folder is watched causes no event, so vr scans again after each new watch.
    do {
      watchedFiles = await WatchedFiles.scan(this.#plan, this.#configuration, watchedFiles);
    } while (await this.watcher.updateWatch(watchedFiles));
    this.#watchedFiles = watchedFiles;
    return watchedFiles;
  }

  /** Scans the files before a run starts. Later scans are compared with this one. */
  async begin(plan: Plan | undefined, configuration: string[]): Promise<void> {
    this.#plan = plan;
    this.#configuration = configuration;
    await this.#scan();
  }

  async #compare(keep = (paths: string[], _after: WatchedFiles) => paths): Promise<FileChange | undefined> {
    const before = this.#watchedFiles!;
    const after = await this.#scan();
    const paths = keep(findDifferences(before.files, after.files).map(({ path }) => path), after);
    if (paths.length === 0) return undefined;
    const readers = paths.flatMap((path) => [before.readersOf(path), after.readersOf(path)]);
    return { paths, readers: readers.includes("all") ? "all" : new Set(readers.flat()) };
  }

  #dropLoopingFiles(paths: string[]): string[] {
    const earlier = this.#rerunsByFile;
    this.#rerunsByFile = new Map(paths.map((path) => [path, (earlier.get(path) ?? 0) + 1]));
    const rerunsOf = (path: string) => this.#rerunsByFile.get(path)!;
    const belowLimit = paths.filter((path) => rerunsOf(path) < MAX_RERUNS_PER_FILE);
    if (belowLimit.length > 0) this.#reruns++;
    const isEndless = belowLimit.length > 0 && this.#reruns >= MAX_RERUNS;
    const looping = isEndless ? belowLimit : paths.filter((path) => rerunsOf(path) === MAX_RERUNS_PER_FILE);
    if (looping.length > 0) this.onLoop(looping);
    return isEndless ? [] : belowLimit;
  }

  /** Calls `notify` once, if a change has waited this long for the run to end. Dispose of the result when it ends. */
  noticeQueuedChange(milliseconds: number, notify: () => void): Disposable {
    const before = this.#watchedFiles!;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let isOver = false;
    const check = async () => {
      timer = undefined;
      const after = await WatchedFiles.scan(this.#plan, this.#configuration, before).catch(() => before);
      if (isOver || findDifferences(before.files, after.files).every(({ path }) => after.isOutput(path))) {
        return;
      }
      isOver = true;
      notify();
    };
    this.watcher.onEvent = (path) => {
      if (!isOver && !before.isOutput(path)) timer ??= setTimeout(check, milliseconds);
    };
    const end = () => {
      isOver = true;
      clearTimeout(timer);
    };
    return { [Symbol.dispose]: end };
  }

  /** Returns the files that changed during the run, except for the run's outputs. */
  async findChangeDuringRun(): Promise<FileChange | undefined> {
    if (!await this.watcher.waitUntilQuiet(true)) return undefined;
    const change = await this.#compare((paths, watchedFiles) =>
      this.#dropLoopingFiles(paths.filter((path) => !watchedFiles.isOutput(path)))
    );
    const isNearLimit = this.#reruns === MAX_RERUNS - 1 ||
      change?.paths.some((path) => this.#rerunsByFile.get(path) === MAX_RERUNS_PER_FILE - 1);
    if (!change || !isNearLimit) return change;
    // A user who keeps saving a file looks like a loop. vr pauses to tell them apart: only the user's changes continue
    // while nothing runs.
    await delay(LOOP_CHECK_PAUSE_MS);
    const meanwhile = await this.#compare();
    if (!meanwhile) return change;
    this.#rerunsByFile.clear();
    this.#reruns = 0;
    return { paths: [...new Set([...change.paths, ...meanwhile.paths])], readers: "all" };
  }

  /** Waits for a change. It returns nothing if the watcher is closed. */
  async waitForChange(): Promise<FileChange | undefined> {
    this.#reruns = 0;
    while (await this.watcher.waitUntilQuiet()) {
      const change = await this.#compare();
      // No script is running, so the user made these changes.
      for (const path of change?.paths ?? []) this.#rerunsByFile.delete(path);
      if (this.#isRerunRequested) {
        this.#isRerunRequested = false;
        return { paths: change?.paths ?? [], readers: "all", isRequested: true };
      }
      if (change) return change;
    }
  }
}
