// Implements `--affected`.

import { error, VrError, warning } from "../../base/errors.ts";
import { lstat } from "../../base/files.ts";
import { listFirstNames } from "../../base/suggest.ts";
import type { Project } from "../../config/project.ts";
import { findAffected } from "../../task_files/affected.ts";
import { type ChangedFiles, findChangedFiles } from "../../git/changed.ts";
import { type CandidateFiles, hasWork, type Plan } from "../../plan/plan.ts";
import { keepAffectedTasks } from "../../plan/pruning.ts";
import type { Text } from "../../shell/placeholders.ts";
import { displayPath, formatCount, log, report } from "../ui/log.ts";

export class Changes {
  readonly #changed: ChangedFiles;

  constructor({ workspace, main, hasUnknownMembers }: Project, base: string | undefined) {
    if (hasUnknownMembers) {
      throw new VrError([...main.diagnostics, error("--affected needs the list of members")]);
    }
    this.#changed = findChangedFiles(workspace?.packages.root.folder ?? main.root, base);
  }

  /** The files that take the place of the staged files. */
  get candidateFiles(): CandidateFiles {
    const changed = this.#changed;
    if ("unknownBecause" in changed) return { kind: "tracked" };
    return { kind: "changed", list: () => changed.paths.filter((path) => lstat(path)?.isFile).sort() };
  }

  keepAffected<P extends Plan<Text>>(plan: P): P {
    const changed = this.#changed;
    if ("unknownBecause" in changed) {
      const reason = `git cannot tell what changed: ${changed.unknownBecause}`;
      report([warning(`everything counts as affected, since ${reason}`)]);
      return plan;
    }
    const { causes, unused } = findAffected(plan, changed);
    const kept = keepAffectedTasks(plan, causes);
    const since = `${formatCount(changed.paths.length, "file")} changed since ${changed.base}`;
    const leftOut = plan.tasks.filter(hasWork).length - kept.tasks.filter(hasWork).length;
    if (kept.targets.length === 0) log("info", `nothing is affected; ${since}`);
    else if (leftOut > 0) {
      log("info", `left out ${formatCount(leftOut, "script")} that no change reaches; ${since}`);
    }
    if (unused.length > 0 && leftOut > 0) {
      log("info", `no script of this run depends on ${listFirstNames(unused.map(displayPath))}`);
    }
    return kept;
  }
}
