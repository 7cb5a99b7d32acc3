// Changes the hooks folder. Nothing that vr did not write is ever deleted.

import { fail, reasonOf } from "../base/errors.ts";
import { backUp, listIfThere, lstat, readIfThere, replaceFile, stat } from "../base/files.ts";
import { basename, isInside, resolve } from "../base/path.ts";
import { capture } from "../base/program.ts";
import { isHookName } from "../config/schema/vocabulary.ts";
import { hookText, KEPT_SUFFIX, wasEdited } from "./hook_text.ts";
import type { Repository } from "../git/repository.ts";
import {
  classify,
  type DesiredHooks,
  findOutdatedHooks,
  type HookFile,
  type HookOwner,
  installedHooks,
  isSameOwner,
} from "./status.ts";

export interface HooksFolder {
  path: string;
  /** Set by `core.hooksPath`: to a folder of this repository's own, or to one that others share. */
  custom?: "own" | "shared";
}

export function hooksFolderOf({ top, common }: Repository): HooksFolder {
  const usual = resolve(common, "hooks");
  const { code, stdout, stderr } = capture([
    "git",
    "config",
    "--show-scope",
    "--type=path",
    "--get",
    "core.hooksPath",
  ], { cwd: top });
  if (code === 1) return { path: usual };
  if (code !== 0) fail(`git cannot read its configuration: ${stderr}`);
  const [scope, ...value] = stdout.replace(/\n$/, "").split("\t");
  const path = resolve(top, value.join("\t"));
  if (path === usual) return { path };
  const isOwn = (scope === "local" || scope === "worktree") &&
    (isInside(top, path) || isInside(common, path));
  return { path, custom: isOwn ? "own" : "shared" };
}

export type Warn = (message: string) => void;

class Installer {
  readonly #kept: string;

  constructor(readonly folder: string, readonly repository: Repository, readonly warn: Warn) {
    this.#kept = resolve(Deno.realPathSync(folder)) + KEPT_SUFFIX;
  }

  /** Moves a hook that is not vr's to where vr's will call it. */
  #keep(path: string, name: string): void {
    const kept = `${this.#kept}/${name}`;
    Deno.mkdirSync(this.#kept, { recursive: true });
    // A tool that installs its hook again, over vr's, replaces its own earlier one.
    if (lstat(kept) && readIfThere(kept) !== readIfThere(path)) {
      this.warn(
        `an older ${name} hook is kept as ${backUp(kept, `${this.folder}/${name}`)}, and no longer runs`,
      );
    }
    Deno.renameSync(path, kept);
    this.warn(
      `the ${name} hook that was there ${
        (stat(kept)?.mode ?? 0) & 0o100 ? "still runs, from" : "is kept at"
      } ${kept}`,
    );
  }

  /** Velociraptor renamed the user's hook, and never ran it again. */
  #displacedByVelociraptor(name: string): string | undefined {
    const path = `${this.folder}/${name}.bkp`;
    return lstat(path) && classify(readIfThere(path) ?? "").kind === "foreign" ? path : undefined;
  }

  #isCurrent({ worktree, root }: HookOwner): boolean {
    const { common, top } = this.repository;
    if (worktree === this.repository.worktree) return stat(resolve(top, root)) !== undefined;
    return worktree === "" || stat(`${common}/worktrees/${worktree}`) !== undefined;
  }

  update(name: string, file: HookFile | undefined, desired: DesiredHooks & { madeFolder: boolean }): void {
    const path = `${this.folder}/${name}`;
    const top = { worktree: this.repository.worktree, root: "." };
    const before = file?.kind === "ours" ? file.record.users : file?.kind === "velociraptor" ? [top] : [];
    const users = before.filter((each) =>
      isSameOwner(each, desired.owner) ? desired.hooks.has(name) : this.#isCurrent(each)
    );
    if (desired.hooks.has(name) && !users.some((each) => isSameOwner(each, desired.owner))) {
      users.push(desired.owner);
    }

    if (file?.kind === "ours" && wasEdited(file.text, file.record)) {
      this.warn(`the ${name} hook had been edited; that copy is kept as ${backUp(path)}, and no longer runs`);
    }
    const displaced = file?.kind === "velociraptor" ? this.#displacedByVelociraptor(name) : undefined;
    const earlier = file?.kind === "foreign" ? path : displaced;
    if (users.length > 0) {
      if (earlier) this.#keep(earlier, name);
      replaceFile(
        path,
        hookText(name, { users, vr: desired.vrCommand, madeFolder: desired.madeFolder || undefined }),
        0o755,
      );
    } else {
      if (lstat(path)) Deno.removeSync(path);
      const original = displaced ?? `${this.#kept}/${name}`;
      if (lstat(original)) Deno.renameSync(original, path);
      if (displaced) this.warn(`the ${name} hook that Velociraptor had set aside is back, and runs again`);
    }
  }

  /** Lets the kept hooks find the files beside them, or clears up after the last of them. */
  tidy(): void {
    const kept = listIfThere(this.#kept);
    if (kept.some(({ name }) => isHookName(name))) {
      for (const { name } of listIfThere(this.folder)) {
        if (isHookName(name) || name.endsWith(".sample") || lstat(`${this.#kept}/${name}`)) continue;
        attempt(() =>
          Deno.symlinkSync(
            `../${basename(this.#kept).slice(0, -KEPT_SUFFIX.length)}/${name}`,
            `${this.#kept}/${name}`,
          )
        );
      }
    } else {
      for (const { name, isSymlink } of kept) if (isSymlink) Deno.removeSync(`${this.#kept}/${name}`);
      attempt(() => Deno.removeSync(this.#kept));
    }
    const hasShims = [...installedHooks(this.folder).values()].some(({ kind }) => kind === "velociraptor");
    if (!hasShims && lstat(`${this.folder}/.velociraptor`)?.size === 0) {
      Deno.removeSync(`${this.folder}/.velociraptor`);
    }
  }
}

/** For a step whose failure leaves nothing wrong, such as removing a folder that is not empty. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** Makes the hooks as the project wants them, and returns the names of those that changed. */
export function install(
  folder: string,
  desired: DesiredHooks,
  { repository, warn }: { repository: Repository; warn: Warn },
): string[] {
  try {
    // Two vr processes must not both move the same hook aside.
    using lock = attempt(() => Deno.openSync(repository.common));
    attempt(() => lock?.lockSync(true));
    const wrong = findOutdatedHooks(folder, desired);
    if (wrong.length === 0) return [];
    const installed = installedHooks(folder);
    const madeFolder = !stat(folder) ||
      [...installed.values()].some((file) => file.kind === "ours" && file.record.madeFolder);
    Deno.mkdirSync(folder, { recursive: true });
    const installer = new Installer(folder, repository, warn);
    for (const name of wrong) installer.update(name, installed.get(name), { ...desired, madeFolder });
    installer.tidy();
    if (madeFolder) attempt(() => Deno.removeSync(folder));
    return wrong.filter((name) => desired.hooks.has(name) || installed.get(name)?.kind === "ours");
  } catch (thrown) {
    fail(`cannot change the git hooks in ${folder}: ${reasonOf(thrown)}`);
  }
}
