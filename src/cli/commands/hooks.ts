// Implements `vr --hooks install|uninstall|status`.

import { asWarning, collectErrors, type Diagnostic, fail } from "../../base/errors.ts";
import { listIfExists, lstat } from "../../base/files.ts";
import { resolve } from "../../base/path.ts";
import { listFirstNames } from "../../base/suggest.ts";
import type { Project } from "../../config/project.ts";
import { isWorkspaceRoot, listHookScripts, requireReadableHooks } from "../../hooks/hook_scripts.ts";
import { KEPT_SUFFIX } from "../../hooks/hook_text.ts";
import { findHooksFolder, type HooksFolder, updateHooks } from "../../hooks/install.ts";
import { backupsFolderOf, findRepository, type Repository } from "../../git/repository.ts";
import {
  type DesiredHooks,
  findDesiredHooks,
  findOutdatedHooks,
  type HookOwner,
  hooksAreOff,
  readInstalledHooks,
} from "../../hooks/status.ts";
import { gitHooksOf } from "../../plan/script_info.ts";
import type { Invocation } from "../invocation.ts";
import { displayPath, log, report } from "../ui/log.ts";
import { printLines } from "../ui/terminal.ts";

function updateAndReport(folder: string, repository: Repository, desired: DesiredHooks): boolean {
  const changed = updateHooks(folder, desired, { repository, warn: (message) => log("warn", message) });
  for (const [verb, wanted] of [["installed", true], ["removed", false]] as const) {
    const names = changed.filter((name) => desired.hooks.has(name) === wanted);
    if (names.length > 0) log("info", `${verb} git hooks: ${names.join(", ")}`);
  }
  return changed.length > 0;
}

/** Installs hooks before a run or a listing. A failure is only a warning, because it should not stop that action. */
export function installAutomatically(repository: Repository, desired: DesiredHooks): void {
  const problems: Diagnostic[] = [];
  collectErrors(problems, () => {
    const { path, custom } = findHooksFolder(repository);
    if (!custom) updateAndReport(path, repository, desired);
  });
  report(problems.map((problem) => asWarning({ ...problem, hint: "VR_HOOKS=false turns hooks off" })));
}

function formatStatus(folder: string, desired: DesiredHooks, project: Project): string[] {
  // An owner that is gone makes a hook outdated, but the hook still works.
  const ownerExists = desired.ownerExists && (() => true);
  const outdated = findOutdatedHooks(folder, { ...desired, ownerExists });
  const installed = readInstalledHooks(folder);
  const describeState = (name: string) => {
    if (!desired.hooks.has(name)) return "installed, but unused";
    if (outdated.includes(name)) return "not installed";
    return installed.get(name)?.kind === "delegating" ? "run by your own hook" : "installed";
  };
  return [...new Set([...desired.hooks, ...outdated])].map((name) => {
    const scripts = listHookScripts(project).filter((script) => gitHooksOf(script).includes(name));
    const names = scripts.map((script) => script.name);
    const scriptNames = names.length > 0 ? ` (${listFirstNames(names)})` : "";
    const keptHookNote = lstat(`${folder}${KEPT_SUFFIX}/${name}`) ? ", after the hook that was there" : "";
    return `${name}: ${describeState(name)}${scriptNames}${keptHookNote}`;
  });
}

function printStatus({ path, custom }: HooksFolder, repository: Repository, project: Project): void {
  const lines = findDesiredHooks(project, repository).flatMap((desired) =>
    formatStatus(path, desired, project)
  );
  printLines(lines.length > 0 ? lines : ["No script has a gitHook."]);
  if (hooksAreOff()) log("info", "VR_HOOKS turns hooks off");
  if (custom) log("info", `core.hooksPath is ${displayPath(path)}, so vr installs nothing by itself`);
  const kept = `${backupsFolderOf(repository)}/kept`;
  if (listIfExists(kept).length > 0) log("warn", `${kept} holds your files from an interrupted commit`);
}

/** A member that vr was run in is an owner too. From the root of a workspace, this lists those that a hook names. */
function listMemberOwners(folder: string, repository: Repository, project: Project): HookOwner[] {
  if (!isWorkspaceRoot(project)) return [];
  const files = [...readInstalledHooks(folder).values()];
  return files.flatMap((file) => file.kind === "ours" ? file.record.users : []).filter(({ worktree, root }) =>
    worktree === repository.worktree && project.workspace!.packages.at(resolve(repository.top, root))
  );
}

function uninstall({ path, custom }: HooksFolder, repository: Repository, project: Project): void {
  const [desired, shared] = findDesiredHooks(project, repository);
  // The default folder may still hold hooks that vr installed before `core.hooksPath` was set.
  const folders = [`${repository.common}/hooks`, ...custom === "own" ? [path] : []];
  const removed = folders.flatMap((folder) =>
    [desired!.owner, ...listMemberOwners(folder, repository, project)].map((owner) =>
      updateAndReport(folder, repository, { ...desired!, owner, hooks: new Set() })
    )
  );
  if (shared?.hooks.size) log("info", "the hooks that the workspace shares stay; uninstall them in its root");
  else if (!removed.includes(true)) log("info", "no hooks of this project were installed");
  else if (!custom && desired!.hooks.size > 0) {
    log("info", "the next run installs them again, unless VR_HOOKS=false");
  }
}

function install({ path, custom }: HooksFolder, repository: Repository, project: Project): void {
  if (custom === "shared") {
    const hint =
      'set core.hooksPath for this repository alone, or call `vr run-hook NAME "$@"` from your own hook';
    fail(`core.hooksPath is ${path}, which other repositories may share`, { hint });
  }
  const changed = findDesiredHooks(project, repository).map((desired) =>
    updateAndReport(path, repository, desired)
  );
  if (!changed.includes(true)) log("info", "the git hooks are up to date");
  else if (custom) {
    log("warn", `the hooks in ${displayPath(path)} now hold this machine's paths, so do not commit them`);
  }
}

export function hooksCommand({ flags: { hooks: action = "install" } }: Invocation, project: Project): number {
  const repository = findRepository(project.main.root) ??
    fail(`${project.main.root} is not in a git repository`);
  const folder = findHooksFolder(repository);
  if (action !== "uninstall") requireReadableHooks(project);
  ({ status: printStatus, install, uninstall })[action](folder, repository, project);
  return 0;
}
