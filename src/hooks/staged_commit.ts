// Runs the scripts of a pre-commit hook on what the commit will hold, and adds their fixes to it.

import { describeError, fail, unlessVrError, VrError } from "../base/errors.ts";
import { lstat, unlessFailing } from "../base/files.ts";
import { ancestorFolders, basename, dirname, isInside, relative, resolve } from "../base/path.ts";
import { capture } from "../base/program.ts";
import { listFirstNames } from "../base/suggest.ts";
import { getOrCreate } from "../base/maps.ts";
import { TaskLock, waitForLocks } from "../locks/lock.ts";
import { readStatus, timeUntilSettled } from "../system/file_status.ts";
import { GitIndex, type StagedFile } from "../git/index_file.ts";
import type { Repository } from "../git/repository.ts";
import type { Plan } from "../plan/plan.ts";
import type { Session } from "../run/session.ts";
import { Backup } from "./backup.ts";
import { type HookOptions, watchContents } from "./hook_options.ts";
import { announceHook } from "./nested_run.ts";
import type { Notify } from "./put_back.ts";
import { isStartedByHook, recoverBackup } from "./recovery.ts";
import { UnstagedChanges } from "./unstaged_changes.ts";

/** In a hook, git's variables may say where the repository is, so only git can find it. */
function locateRepository(folder: string): Repository | undefined {
  const argv = ["git", "rev-parse", "--show-cdup", "--git-dir", "--git-common-dir"];
  const { code, stdout } = capture(argv, { cwd: folder });
  if (code !== 0) return undefined;
  const [top = "", own = "", common = ""] = stdout.split("\n").map((path) => resolve(folder, path));
  return { top, common, worktree: own === common ? "" : basename(own) };
}

/** Returns a function that says whether something may have written to a file since this call. */
function watchForWrites(paths: string[]): (path: string) => "yes" | "maybe" | undefined {
  const read = (path: string) => {
    const status = unlessFailing(() => readStatus(path));
    return { signature: status?.signature, isRacy: Boolean(status && timeUntilSettled(path, status) > 0) };
  };
  const before = new Map(paths.map((path) => [path, read(path)]));
  return (path) => {
    const { signature, isRacy } = before.get(path)!;
    if (read(path).signature !== signature) return "yes";
    return isRacy ? "maybe" : undefined;
  };
}

export class StagedCommit {
  readonly #index: GitIndex;
  readonly #backup: Backup;
  #lock?: TaskLock;
  /** Without the lock, as on a read-only disk, the hook can still run scripts that have no staged files. */
  #lockProblem?: string;
  #staged?: StagedFile[];

  /** A CI job can run the hook by hand where there is no repository. Then this returns nothing. */
  static at(folder: string, notify: Notify): StagedCommit | undefined {
    const repository = locateRepository(folder);
    return repository && new StagedCommit(repository, notify);
  }

  constructor(repository: Repository, readonly notify: Notify) {
    this.#index = new GitIndex(repository.top);
    this.#backup = new Backup(repository);
  }

  /** Two hooks in one worktree take turns. Otherwise one could stage the lines that the other has just put back. */
  async begin({ scope }: Session): Promise<void> {
    const { lockPath } = this.#backup;
    try {
      Deno.mkdirSync(dirname(lockPath), { recursive: true });
      const lock = new TaskLock(lockPath);
      this.#lock = lock;
      if (isStartedByHook(lock)) fail("a script of the pre-commit hook has started that hook again");
      if (!lock.tryTake()) {
        this.notify("warn", "waiting for another commit, whose hook is running here");
        const waiter = { held: () => [], isCancelled: () => scope.isStopped };
        if (!await waitForLocks(() => lock.tryTake() ? [] : [lockPath], waiter)) return;
      }
      await recoverBackup(this.#backup, lock, this.notify);
      lock.processTag = scope.scopeId;
    } catch (thrown) {
      if (thrown instanceof VrError) throw thrown;
      this.#lockProblem = `cannot write ${lockPath}: ${describeError(thrown)}`;
    }
  }

  #listStaged(): StagedFile[] {
    this.#staged ??= this.#index.listStaged();
    return this.#staged;
  }

  /** Lists the staged files that are on disk, or that vr can put there. */
  listFiles(): string[] {
    const { top } = this.#index;
    const isFolder = new Map<string, boolean>();
    const isOrCanBeFolder = (path: string) =>
      getOrCreate(isFolder, path, () => lstat(path)?.isDirectory ?? true);
    return this.#listStaged().map(({ path }) => path).filter((path) => {
      const info = lstat(path);
      if (!info && this.#index.skipsWorktree(path)) return false;
      // Deno cannot open a name that is not UTF-8.
      const canHoldFile = (info?.isFile ?? !path.includes("\ufffd")) &&
        [...ancestorFolders(dirname(path))].filter((folder) => isInside(top, folder)).every(isOrCanBeFolder);
      if (!canHoldFile) {
        const name = relative(top, path);
        this.notify("warn", `${name} is not checked: it is staged, but vr finds no such regular file`);
      }
      return canHoldFile;
    });
  }

  /** Returns the files among `paths` whose content on disk is not in the commit. */
  #findUnstaged(paths: string[]): string[] {
    if (paths.length === 0) return [];
    const wanted = new Set(paths);
    const staged = this.#index.listStaged().filter(({ path }) => wanted.has(path));
    const { present = [], gone = [] } = Object.groupBy(
      staged,
      ({ path }) => lstat(path)?.isFile ? "present" : "gone",
    );
    return [...this.#index.findDiffering(present), ...gone].map(({ path }) => path);
  }

  #warnOfUnstagedFixes(paths: string[], { tasks }: Plan): void {
    const names = listFirstNames(paths.map((path) => relative(this.#index.top, path)));
    const restaging = tasks.filter(({ script }) => script.restages);
    const restaged = new Set(restaging.flatMap(({ stagedFiles = [] }) => stagedFiles));
    const advice = paths.some((path) => restaged.has(path))
      ? ""
      : "; `staged` with `restage: true` adds such changes";
    const message = `the hook changed ${names}, but the commit has the earlier content`;
    this.notify("warn", `warning: ${message}${advice}`);
  }

  /** For `git commit -a` or a path, git stages into a temporary index, and drops it when the hook fails. */
  #nameEarlierContents(changed: string[]): void {
    if (!Deno.env.get("GIT_INDEX_FILE")?.endsWith(".lock")) return;
    for (const { path, objectId } of this.#listStaged().filter(({ path }) => changed.includes(path))) {
      const name = relative(this.#index.top, path);
      this.notify(
        "error",
        `the hook changed ${name} and failed; \`git show ${objectId.slice(0, 12)}\` prints it as it was`,
      );
    }
  }

  /** `execute` runs the plan with the options, and returns the exit code. */
  async run(plan: Plan, execute: (options: HookOptions) => Promise<number>): Promise<number> {
    const matching = new Set(plan.tasks.flatMap(({ stagedFiles = [] }) => stagedFiles));
    if (this.#lockProblem && matching.size > 0) fail(this.#lockProblem);
    const paths = this.#listStaged().map(({ path }) => path);
    const changes = new UnstagedChanges(this.#backup, this.#index, this.notify);
    let isFinished = (_path: string) => false;
    try {
      changes.setAside(this.#listStaged().filter(({ path }) => matching.has(path)));
      using _announcement = announceHook(this.#index.top, matching);
      const wasWritten = watchForWrites(paths);
      // If the last script has just staged a file, vr need not ask git whether the commit has it.
      let justStaged = new Set<string>();
      const suspect = new Set<string>();
      const code = await execute({
        onSuccess: ({ script: { restages }, stagedFiles = [] }) => {
          const written = stagedFiles.filter(wasWritten);
          changes.noteFixes(new Set(written));
          justStaged = new Set(restages ? written : []);
          this.#index.add([...justStaged]);
        },
        watchStagedFiles: watchContents(this.#index.top, matching, suspect),
      });
      // Another script may have staged a half-written file before its writer failed.
      if (code !== 0) this.#index.restore(this.#listStaged().filter(({ path }) => suspect.has(path)));
      const written = paths.filter((path) => code !== 0 || !justStaged.has(path)).filter((path) =>
        wasWritten(path) === "yes" || (matching.has(path) && wasWritten(path))
      );
      const unstaged = unlessVrError(() => this.#findUnstaged(written)) ?? written;
      if (code !== 0) this.#nameEarlierContents(unstaged);
      if (code === 0 && unstaged.length > 0) this.#warnOfUnstagedFixes(unstaged, plan);
      if (code === 0 && paths.some(wasWritten) && this.#index.matchesHead()) {
        this.notify("warn", "warning: the hook undid every staged change, so this commit changes no file");
      }
      isFinished = (path) => code === 0 || !unstaged.includes(path);
      return code;
    } finally {
      this.#staged = undefined;
      changes.putBack(isFinished);
    }
  }

  [Symbol.dispose](): void {
    this.#lock?.[Symbol.dispose]();
  }
}
