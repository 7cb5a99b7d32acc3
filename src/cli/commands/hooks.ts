// `vr --hooks install|uninstall|status`.

import { asWarning, collectErrors, type Diagnostic, fail } from "../../base/errors.ts";
import { lstat } from "../../base/files.ts";
import type { Project } from "../../config/project.ts";
import { KEPT_SUFFIX } from "../../hooks/hook_text.ts";
import { hooksFolderOf, install } from "../../hooks/install.ts";
import { findRepository, type Repository } from "../../git/repository.ts";
import {
  type DesiredHooks,
  findDesiredHooks,
  findOutdatedHooks,
  hooksAreOff,
  installedHooks,
  requireReadableHooks,
} from "../../hooks/status.ts";
import { gitHooksOf } from "../../plan/script_info.ts";
import type { Flags } from "../flags.ts";
import { displayPath, log, report } from "../ui/log.ts";
import { printLines } from "../ui/terminal.ts";

function apply(folder: string, repository: Repository, desired: DesiredHooks): boolean {
  const changed = install(folder, desired, { repository, warn: (message) => log("warn", message) });
  for (const [verb, wanted] of [["installed", true], ["removed", false]] as const) {
    const names = changed.filter((name) => desired.hooks.has(name) === wanted);
    if (names.length > 0) log("info", `${verb} git hooks: ${names.join(", ")}`);
  }
  return changed.length > 0;
}

/** On the way to a run, which a hook that cannot be installed should not stop. */
export function installAutomatically(repository: Repository, desired: DesiredHooks): void {
  const problems: Diagnostic[] = [];
  collectErrors(problems, () => {
    const { path, custom } = hooksFolderOf(repository);
    if (!custom) apply(path, repository, desired);
  });
  report(
    problems.map((problem) => asWarning({ ...problem, hint: "VR_HOOKS=false turns hooks off" })),
  );
}

function status(folder: string, desired: DesiredHooks, project: Project): string[] {
  const wrong = findOutdatedHooks(folder, desired);
  const installed = installedHooks(folder);
  return [...new Set([...desired.hooks, ...wrong])].map((name) => {
    const scripts = [...project.scripts.values()].filter((script) => gitHooksOf(script).includes(name));
    const state = !desired.hooks.has(name)
      ? "installed, but unused"
      : wrong.includes(name)
      ? "not installed"
      : installed.get(name)?.kind === "delegating"
      ? "run by your own hook"
      : "installed";
    const earlier = lstat(`${folder}${KEPT_SUFFIX}/${name}`) ? ", after the hook that was there" : "";
    return `${name}: ${state}${
      scripts.length > 0 ? ` (${scripts.map((script) => script.name).join(", ")})` : ""
    }${earlier}`;
  });
}

export function hooksCommand(action: Flags["hooks"], project: Project): number {
  const repository = findRepository(project.main.root) ??
    fail(`${project.main.root} is not in a git repository`);
  const { path, custom } = hooksFolderOf(repository);
  if (action !== "uninstall") requireReadableHooks(project);
  const desired = findDesiredHooks(project, repository);
  if (action === "status") {
    const lines = status(path, desired, project);
    printLines(lines.length > 0 ? lines : ["No script has a gitHook."]);
    if (hooksAreOff()) log("info", "VR_HOOKS turns hooks off");
    if (custom) log("info", `core.hooksPath is ${displayPath(path)}, so vr installs nothing by itself`);
  } else if (action === "uninstall") {
    // Hooks from before `core.hooksPath` was set are vr's to remove too.
    const folders = [`${repository.common}/hooks`, ...custom === "own" ? [path] : []];
    const removed = folders.map((folder) =>
      apply(folder, repository, { ...desired, hooks: new Set(), isComplete: true })
    );
    if (!removed.includes(true)) log("info", "no hooks of this project were installed");
    else if (!custom && desired.hooks.size > 0) {
      log("info", "the next run installs them again, unless VR_HOOKS=false");
    }
  } else if (custom === "shared") {
    const hint =
      'set core.hooksPath for this repository alone, or call `vr run-hook NAME "$@"` from your own hook';
    fail(`core.hooksPath is ${path}, which other repositories may share`, { hint });
  } else if (!apply(path, repository, desired)) log("info", "the git hooks are up to date");
  else if (custom) {
    log("warn", `the hooks in ${displayPath(path)} now hold this machine's paths, so do not commit them`);
  }
  return 0;
}
