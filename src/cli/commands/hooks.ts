// Implements `vr --hooks install|uninstall|status`.

import { asWarning, collectErrors, type Diagnostic, fail } from "../../base/errors.ts";
import { lstat } from "../../base/files.ts";
import type { Project } from "../../config/project.ts";
import { KEPT_SUFFIX } from "../../hooks/hook_text.ts";
import { findHooksFolder, updateHooks } from "../../hooks/install.ts";
import { findRepository, type Repository } from "../../git/repository.ts";
import {
  type DesiredHooks,
  findDesiredHooks,
  findOutdatedHooks,
  hooksAreOff,
  readInstalledHooks,
  requireReadableHooks,
} from "../../hooks/status.ts";
import { gitHooksOf } from "../../plan/script_info.ts";
import type { Flags } from "../flags.ts";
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
  report(
    problems.map((problem) => asWarning({ ...problem, hint: "VR_HOOKS=false turns hooks off" })),
  );
}

function formatStatus(folder: string, desired: DesiredHooks, project: Project): string[] {
  const outdated = findOutdatedHooks(folder, desired);
  const installed = readInstalledHooks(folder);
  const describeState = (name: string) => {
    if (!desired.hooks.has(name)) return "installed, but unused";
    if (outdated.includes(name)) return "not installed";
    return installed.get(name)?.kind === "delegating" ? "run by your own hook" : "installed";
  };
  return [...new Set([...desired.hooks, ...outdated])].map((name) => {
    const scripts = [...project.scripts.values()].filter((script) => gitHooksOf(script).includes(name));
    const scriptNames = scripts.length > 0 ? ` (${scripts.map((script) => script.name).join(", ")})` : "";
    const keptHookNote = lstat(`${folder}${KEPT_SUFFIX}/${name}`) ? ", after the hook that was there" : "";
    return `${name}: ${describeState(name)}${scriptNames}${keptHookNote}`;
  });
}

export function hooksCommand(action: Flags["hooks"], project: Project): number {
  const repository = findRepository(project.main.root) ??
    fail(`${project.main.root} is not in a git repository`);
  const { path, custom } = findHooksFolder(repository);
  if (action !== "uninstall") requireReadableHooks(project);
  const desired = findDesiredHooks(project, repository);
  if (action === "status") {
    const lines = formatStatus(path, desired, project);
    printLines(lines.length > 0 ? lines : ["No script has a gitHook."]);
    if (hooksAreOff()) log("info", "VR_HOOKS turns hooks off");
    if (custom) log("info", `core.hooksPath is ${displayPath(path)}, so vr installs nothing by itself`);
  } else if (action === "uninstall") {
    // The default folder may still hold hooks that vr installed before `core.hooksPath` was set.
    const folders = [`${repository.common}/hooks`, ...custom === "own" ? [path] : []];
    const removed = folders.map((folder) =>
      updateAndReport(folder, repository, { ...desired, hooks: new Set(), isComplete: true })
    );
    if (!removed.includes(true)) {
      log("info", "no hooks of this project were installed");
    } else if (!custom && desired.hooks.size > 0) {
      log("info", "the next run installs them again, unless VR_HOOKS=false");
    }
  } else if (custom === "shared") {
    const hint =
      'set core.hooksPath for this repository alone, or call `vr run-hook NAME "$@"` from your own hook';
    fail(`core.hooksPath is ${path}, which other repositories may share`, { hint });
  } else if (!updateAndReport(path, repository, desired)) {
    log("info", "the git hooks are up to date");
  } else if (custom) {
    log("warn", `the hooks in ${displayPath(path)} now hold this machine's paths, so do not commit them`);
  }
  return 0;
}
