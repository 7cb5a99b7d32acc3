// Reads and changes git's index, which holds what the next commit will have. In a hook, git's variables may name a
// temporary index, and every command here then uses that one.

import { splitIntoBatches } from "../base/batches.ts";
import { lstat } from "../base/files.ts";
import { basename, dirname, relative, resolve } from "../base/path.ts";
import { capture, captureOutput } from "../base/program.ts";
import { toPaths } from "./repository.ts";

/** A regular file whose content in the index differs from that of the last commit. */
export interface StagedFile {
  /** An absolute path. */
  path: string;
  /** The id of its content in the index. */
  objectId: string;
  isExecutable: boolean;
}

/** Each entry of `git diff --raw -z` has two modes, two object ids and a status, and then a path. */
const RAW_ENTRY = /:\d+ (\d+) \w+ (\w+) \w+\0([^\0]+)\0/g;
/** A file with a conflict has no mode yet. */
const REGULAR_MODE = /^(?:100|000)/;

type Flag = "assume-unchanged" | "skip-worktree";

export class GitIndex {
  #flagged?: Record<Flag, Set<string>>;
  #tracksModes?: boolean;

  /** `top` is the top-level folder of the worktree. */
  constructor(readonly top: string) {}

  static of(folder: string): GitIndex {
    const toTop = captureOutput(["git", "rev-parse", "--show-cdup"], { cwd: folder }).trim();
    return new GitIndex(resolve(folder, toTop));
  }

  #git(args: string[], env?: Record<string, string>): string {
    return captureOutput(["git", ...args], { cwd: this.top, env });
  }

  #gitOnFiles(args: string[], paths: string[], env?: Record<string, string>): string {
    return splitIntoBatches(paths.map((path) => relative(this.top, path)))
      .map((batch) => this.#git([...args, "--", ...batch], env)).join("");
  }

  /** It leaves out deleted files, symbolic links and submodules. */
  listStaged(): StagedFile[] {
    const format = ["--raw", "--no-abbrev", "--no-renames"];
    const raw = this.#git(["diff", "--cached", ...format, "--diff-filter=d", "-z"]);
    return [...raw.matchAll(RAW_ENTRY)].filter(([, mode]) => REGULAR_MODE.test(mode!))
      .map(([, mode, objectId = "", name]) => ({
        path: resolve(this.top, name),
        objectId,
        isExecutable: mode === "100755",
      }));
  }

  /** Gives files the content that `listStaged` once found. */
  restore(files: StagedFile[]): void {
    if (files.length === 0) return;
    const now = new Map(this.listStaged().map(({ path, objectId }) => [path, objectId]));
    const entries = files.filter(({ path, objectId }) => now.get(path) !== objectId).map((
      { path, objectId, isExecutable },
    ) => `${isExecutable ? 100755 : 100644},${objectId},${relative(this.top, path)}`);
    for (const batch of splitIntoBatches(entries)) {
      this.#git(["update-index", "--add", ...batch.flatMap((entry) => ["--cacheinfo", entry])]);
    }
  }

  matchesHead(): boolean {
    return capture(["git", "diff", "--cached", "--quiet"], { cwd: this.top }).code === 0;
  }

  listTracked(): string[] {
    return [...new Set(toPaths(this.top, this.#git(["ls-files", "-z"])))];
  }

  #listFlagged(): Record<Flag, Set<string>> {
    if (!this.#flagged) {
      const entries = this.#git(["ls-files", "-v", "-z"]).split("\0");
      const withTag = (tag: RegExp) =>
        new Set(entries.filter((entry) => tag.test(entry)).map((entry) => resolve(this.top, entry.slice(2))));
      this.#flagged = { "assume-unchanged": withTag(/^[a-z] /), "skip-worktree": withTag(/^[Ss] /) };
    }
    return this.#flagged;
  }

  /** Whether git expects a file to be missing, as it does outside a sparse checkout. */
  skipsWorktree(path: string): boolean {
    return this.#listFlagged()["skip-worktree"].has(path);
  }

  /** Whether git takes the executable bit of a file from the disk. */
  tracksModes(): boolean {
    const query = ["git", "config", "--type=bool", "core.fileMode"];
    this.#tracksModes ??= capture(query, { cwd: this.top }).stdout.trim() !== "false";
    return this.#tracksModes;
  }

  /**
   * Returns the files whose content on disk is not the staged one, after git's filters. It reads each file, because
   * `git diff` believes timestamps and `--assume-unchanged`.
   */
  findDiffering(files: StagedFile[]): StagedFile[] {
    const objectIds = this.#gitOnFiles(["hash-object"], files.map(({ path }) => path)).split("\n");
    return files.filter(({ objectId }, index) => objectId !== objectIds[index]);
  }

  /** Writes the staged content of files below a folder, as a checkout would write it. */
  checkOut(paths: string[], folder: string): void {
    // Older versions of git do not know the flag, so vr passes it only if a file needs it.
    const flags = paths.some((path) => this.skipsWorktree(path)) ? ["--ignore-skip-worktree-bits"] : [];
    this.#gitOnFiles(["checkout-index", "--force", ...flags, `--prefix=${folder}/`], paths);
  }

  /** Git would pass over a file with `--assume-unchanged`, and remove one with `--skip-worktree`. */
  #addDespiteFlags(paths: string[], env?: Record<string, string>): void {
    if (paths.length === 0) return;
    const flagged = Object.entries(this.#listFlagged())
      .map(([flag, all]) => ({ flag, files: paths.filter((path) => all.has(path)) }));
    for (const { flag, files } of flagged) this.#gitOnFiles(["update-index", `--no-${flag}`], files, env);
    this.#gitOnFiles(["update-index", "--add", "--remove"], paths, env);
    for (const { flag, files } of flagged) {
      this.#gitOnFiles(["update-index", `--${flag}`], files.filter((path) => lstat(path)), env);
    }
  }

  /** Stages files as they are on disk. */
  add(paths: string[]): void {
    this.#addDespiteFlags(paths);
    // `git commit PATH` commits from a temporary index, and keeps the real one in `index.lock` until it has finished.
    // Without the change, the real one would stage the old content again.
    const current = Deno.env.get("GIT_INDEX_FILE") ?? "";
    const real = resolve(dirname(resolve(this.top, current)), "index.lock");
    if (basename(current).startsWith("next-index-") && lstat(real)) {
      this.#addDespiteFlags(paths, { GIT_INDEX_FILE: real });
    }
  }
}
