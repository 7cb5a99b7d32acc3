// Follows a project's files from one run to the next.

import { delay } from "../base/delay.ts";
import { differences } from "../freshness/snapshot.ts";
import type { Plan } from "../plan/plan.ts";
import { WatchedFiles } from "./watched_files.ts";
import { Watcher } from "./watcher.ts";

/** Runs in a row that the run before set off, before vr takes it for a loop: by one file, and by any. */
const LOOP_BY_ONE_FILE = 5;
const LOOP_BY_ANY = 20;
const PAUSE_MS = 2000;

export interface FileChange {
  paths: string[];
  /** The keys of the tasks that read them. */
  readers: Set<string> | "all";
}

export class ChangeDetector {
  readonly watcher = new Watcher();
  #watchedFiles?: WatchedFiles;
  #plan?: Plan;
  #configuration: string[] = [];
  /** For each file, the number of runs in a row during which it changed. */
  #streaks = new Map<string, number>();
  #streak = 0;

  /** `onLoop` is told of files that a run seems to write itself. */
  constructor(readonly onLoop: (paths: string[]) => void) {}

  async #look(): Promise<WatchedFiles> {
    let watchedFiles = this.#watchedFiles;
    // A file that came before its folder was watched made no event, so a new watch is followed by a new look.
    do watchedFiles = await WatchedFiles.take(this.#plan, this.#configuration, watchedFiles); while (
      await this.watcher.follow(watchedFiles)
    );
    return this.#watchedFiles = watchedFiles;
  }

  /** Takes the files as they are now for the state that the coming run starts from. */
  async begin(plan: Plan | undefined, configuration: string[]): Promise<void> {
    [this.#plan, this.#configuration] = [plan, configuration];
    await this.#look();
  }

  async #compare(
    keep: (paths: string[], watchedFiles: WatchedFiles) => string[],
  ): Promise<FileChange | undefined> {
    const before = this.#watchedFiles!;
    const after = await this.#look();
    const paths = keep(differences(before.files, after.files).map(({ path }) => path), after);
    if (paths.length === 0) return undefined;
    const readers = paths.flatMap((path) => [before.readersOf(path), after.readersOf(path)]);
    return { paths, readers: readers.includes("all") ? "all" : new Set(readers.flat()) };
  }

  #withoutLoops(paths: string[]): string[] {
    const earlier = this.#streaks;
    this.#streaks = new Map(paths.map((path) => [path, (earlier.get(path) ?? 0) + 1]));
    const streakOf = (path: string) => this.#streaks.get(path)!;
    const left = paths.filter((path) => streakOf(path) < LOOP_BY_ONE_FILE);
    const isEndless = left.length > 0 && ++this.#streak >= LOOP_BY_ANY;
    const found = isEndless ? left : paths.filter((path) => streakOf(path) === LOOP_BY_ONE_FILE);
    if (found.length > 0) this.onLoop(found);
    return isEndless ? [] : left;
  }

  /** What changed while the run went on, other than its outputs. */
  async duringRun(): Promise<FileChange | undefined> {
    if (!await this.watcher.settled(true)) return undefined;
    const change = await this.#compare((paths, watchedFiles) =>
      this.#withoutLoops(paths.filter((path) => !watchedFiles.isOutput(path)))
    );
    const isLastChance = this.#streak === LOOP_BY_ANY - 1 ||
      change?.paths.some((path) => this.#streaks.get(path) === LOOP_BY_ONE_FILE - 1);
    if (!change || !isLastChance) return change;
    // Someone who keeps saving looks like a loop, but goes on while nothing runs.
    await delay(PAUSE_MS);
    const meanwhile = await this.#compare((paths) => paths);
    if (!meanwhile) return change;
    this.#streaks.clear();
    this.#streak = 0;
    return { paths: [...new Set([...change.paths, ...meanwhile.paths])], readers: "all" };
  }

  /** Waits for a change. Nothing, once the watcher is closed. */
  async next(): Promise<FileChange | undefined> {
    this.#streak = 0;
    while (await this.watcher.settled()) {
      const change = await this.#compare((paths) => paths);
      // With nothing running, it was the user who wrote these.
      for (const path of change?.paths ?? []) this.#streaks.delete(path);
      if (change) return change;
    }
  }
}
