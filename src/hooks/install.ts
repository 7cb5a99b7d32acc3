// Installs and removes hooks in the hooks folder. vr never deletes a file that the user wrote.

import { describeError, fail } from "../base/errors.ts";
import {
  backUp,
  listIfExists,
  lstat,
  readIfExists,
  replaceFile,
  stat,
  unlessFailing,
} from "../base/files.ts";
import { basename, isInside, resolve } from "../base/path.ts";
import { capture } from "../base/program.ts";
import { isHookName } from "../config/schema/vocabulary.ts";
import { buildHookText, KEPT_SUFFIX } from "./hook_text.ts";
import type { Repository } from "../git/repository.ts";
import {
  classifyHook,
  type DesiredHooks,
  findOutdatedHooks,
  type HookFile,
  type HookOwner,
  isSameOwner,
  isUneditedHook,
  readInstalledHooks,
} from "./status.ts";

/** The exit code of git for a flag that it does not know. */
const USAGE_ERROR = 129;

export interface HooksFolder {
  path: string;
  /** Present if `core.hooksPath` sets the folder. It says whether other repositories may share that folder. */
  custom?: "own" | "shared";
}

export function findHooksFolder({ top, common }: Repository): HooksFolder {
  const defaultPath = resolve(common, "hooks");
  const found = capture(["git", "rev-parse", "--git-path", "hooks"], { cwd: top });
  if (found.code === 0 && resolve(top, found.stdout.replace(/\n$/, "")) === defaultPath) {
    return { path: defaultPath };
  }
  const query = ["--type=path", "--get", "core.hooksPath"];
  // If git refuses the repository, as it does one of another user, `git config` leaves out its settings without a word.
  const readOwnConfig = () =>
    capture(["git", "config", "--file", `${common}/config`, "--includes", ...query]);
  if (found.code !== 0 && readOwnConfig().code !== 1) {
    const [reason] = found.stderr.split("\n");
    const hint = "`git status` says how to allow it";
    fail(`git refuses this repository, so vr cannot tell where its hooks go: ${reason}`, { hint });
  }
  const { code, stdout, stderr } = capture(["git", "config", "--show-scope", ...query], { cwd: top });
  if (code === 1) return { path: defaultPath };
  if (code === USAGE_ERROR) fail("vr needs git 2.26 or later to install hooks");
  if (code !== 0) fail(`git cannot read its configuration: ${stderr}`);
  const [scope, ...value] = stdout.replace(/\n$/, "").split("\t");
  const path = resolve(top, value.join("\t"));
  if (path === defaultPath) return { path };
  const isOwn = (scope === "local" || scope === "worktree") &&
    (isInside(top, path) || isInside(common, path));
  return { path, custom: isOwn ? "own" : "shared" };
}

type Warn = (message: string) => void;

class Installer {
  readonly #keptFolder: string;

  constructor(readonly folder: string, readonly repository: Repository, readonly warn: Warn) {
    this.#keptFolder = resolve(Deno.realPathSync(folder)) + KEPT_SUFFIX;
  }

  /** Moves a hook that vr did not write to the folder of kept hooks. vr's own hook calls it from there. */
  #keepExistingHook(path: string, name: string): void {
    const kept = `${this.#keptFolder}/${name}`;
    Deno.mkdirSync(this.#keptFolder, { recursive: true });
    // If another tool has reinstalled its hook over vr's hook, the new hook replaces the one that vr kept before.
    if (lstat(kept) && readIfExists(kept) !== readIfExists(path)) {
      const older = backUp(kept, `${this.folder}/${name}`);
      this.warn(`an older ${name} hook is kept as ${older}, and no longer runs`);
    }
    Deno.renameSync(path, kept);
    const isExecutable = ((stat(kept)?.mode ?? 0) & 0o100) !== 0;
    this.warn(`the ${name} hook that was there ${isExecutable ? "still runs, from" : "is kept at"} ${kept}`);
  }

  /** Velociraptor renames the user's hook to `NAME.bkp` when it installs its own, and never runs it again. */
  #findVelociraptorBackup(name: string): string | undefined {
    const path = `${this.folder}/${name}.bkp`;
    return lstat(path) && classifyHook(readIfExists(path) ?? "").kind === "foreign" ? path : undefined;
  }

  #listOwners(file: HookFile | undefined): HookOwner[] {
    if (file?.kind === "ours") return file.record.users;
    return file?.kind === "velociraptor" ? [{ worktree: this.repository.worktree, root: "." }] : [];
  }

  update(name: string, file: HookFile | undefined, desired: DesiredHooks & { madeFolder: boolean }): void {
    const path = `${this.folder}/${name}`;
    const users = this.#listOwners(file).filter((each) =>
      isSameOwner(each, desired.owner) ? desired.hooks.has(name) : desired.ownerExists?.(each) ?? true
    );
    if (desired.hooks.has(name) && !users.some((each) => isSameOwner(each, desired.owner))) {
      users.push(desired.owner);
    }

    if (file?.kind === "ours" && !isUneditedHook(file.text)) {
      this.warn(`the ${name} hook had been edited; that copy is kept as ${backUp(path)}, and no longer runs`);
    }
    const backup = file?.kind === "velociraptor" ? this.#findVelociraptorBackup(name) : undefined;
    const existingHook = file?.kind === "foreign" ? path : backup;
    if (users.length > 0) {
      if (existingHook) this.#keepExistingHook(existingHook, name);
      const record = { users, vr: desired.vrCommand, madeFolder: desired.madeFolder || undefined };
      replaceFile(path, buildHookText(name, record), 0o755);
    } else {
      if (lstat(path)) Deno.removeSync(path);
      const original = backup ?? `${this.#keptFolder}/${name}`;
      if (lstat(original)) Deno.renameSync(original, path);
      if (backup) this.warn(`the ${name} hook that Velociraptor had set aside is back, and runs again`);
    }
  }

  /**
   * A kept hook may need the other files of the hooks folder, so this puts symbolic links to them beside it. If no kept
   * hook is left, it removes the links and their folder. It also removes Velociraptor's marker file once it is unused.
   */
  updateSupportFiles(): void {
    const kept = listIfExists(this.#keptFolder);
    if (kept.some(({ name }) => isHookName(name))) {
      const folderName = basename(this.#keptFolder).slice(0, -KEPT_SUFFIX.length);
      for (const { name } of listIfExists(this.folder)) {
        const beside = `${this.#keptFolder}/${name}`;
        if (isHookName(name) || name.endsWith(".sample") || lstat(beside)) continue;
        // Git does not follow a link with this name.
        if (name === ".gitignore") unlessFailing(() => Deno.copyFileSync(`${this.folder}/${name}`, beside));
        else unlessFailing(() => Deno.symlinkSync(`../${folderName}/${name}`, beside));
      }
    } else {
      for (const { name, isSymlink } of kept) {
        if (isSymlink || name === ".gitignore") Deno.removeSync(`${this.#keptFolder}/${name}`);
      }
      unlessFailing(() => Deno.removeSync(this.#keptFolder));
    }
    const hasShims = readInstalledHooks(this.folder).values().some(({ kind }) => kind === "velociraptor");
    if (!hasShims && lstat(`${this.folder}/.velociraptor`)?.size === 0) {
      Deno.removeSync(`${this.folder}/.velociraptor`);
    }
  }
}

/** Installs and removes hooks until they match `desired`, and returns the names of those that changed. */
export function updateHooks(
  folder: string,
  desired: DesiredHooks,
  { repository, warn }: { repository: Repository; warn: Warn },
): string[] {
  try {
    // The lock prevents two vr processes from both moving the same existing hook.
    using lock = unlessFailing(() => Deno.openSync(repository.common));
    unlessFailing(() => lock?.lockSync(true));
    const outdated = findOutdatedHooks(folder, desired);
    if (outdated.length === 0) return [];
    const installed = readInstalledHooks(folder);
    const madeFolder = !stat(folder) ||
      [...installed.values()].some((file) => file.kind === "ours" && file.record.madeFolder);
    Deno.mkdirSync(folder, { recursive: true });
    const installer = new Installer(folder, repository, warn);
    for (const name of outdated) installer.update(name, installed.get(name), { ...desired, madeFolder });
    installer.updateSupportFiles();
    // The folder stays unless it is empty.
    if (madeFolder) unlessFailing(() => Deno.removeSync(folder));
    return outdated.filter((name) => desired.hooks.has(name) || installed.get(name)?.kind === "ours");
  } catch (thrown) {
    fail(`cannot change the git hooks in ${folder}: ${describeError(thrown)}`);
  }
}
