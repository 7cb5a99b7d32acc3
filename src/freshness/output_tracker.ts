// Tracks a task's outputs through one run: who owned each file before, and which files are generated afterwards.

import type { ProjectInfo } from "../plan/plan.ts";
import { cleanBeforeRun } from "./clean_option.ts";
import type { Fingerprinter } from "./fingerprint.ts";
import { writeGeneratedFiles } from "./generated_files.ts";
import type { Ownership } from "./ownership.ts";
import { type BeforeRun, buildNextHistory, findRunEffects, type RunEffects } from "./run_effects.ts";
import type { Snapshot } from "./snapshot.ts";

export class OutputTracker {
  before: BeforeRun;

  constructor(
    readonly ownership: Ownership,
    readonly fingerprinter: Fingerprinter,
    { outputs, knowsInputs = true }: { outputs: Snapshot; knowsInputs?: boolean },
  ) {
    this.before = { outputs, present: ownership.describe(outputs), time: Date.now(), knowsInputs };
  }

  scan(earlier = this.before.outputs): Promise<Snapshot> {
    return this.fingerprinter.scanOutputs(this.ownership.files, earlier);
  }

  /** Scans the outputs again, so that vr does not mistake an edit since the last scan for the work of the run. */
  async refresh(): Promise<void> {
    const outputs = await this.scan();
    this.before = { ...this.before, outputs, present: this.ownership.describe(outputs), time: Date.now() };
  }

  async clean(project: ProjectInfo): Promise<void> {
    await cleanBeforeRun(this.ownership, await this.scan(), project);
    await this.refresh();
  }

  async findEffects(): Promise<RunEffects> {
    return await findRunEffects(this.ownership, this.before, await this.scan());
  }

  /** After an unrecorded run, missing files stay in the list, because the last record still expects them. */
  save(effects: RunEffects, run: "recorded" | "unrecorded" | "untracked"): void {
    const { files, state, history, names } = this.ownership;
    if (files.outputs.sets.length === 0) return;
    const generated = buildNextHistory(history, effects, {
      keepsMissing: run === "unrecorded",
      cleans: Boolean(files.task.clean),
    });
    const others = [...this.before.present].filter(([, { owner, isRead }]) =>
      owner === "another task" && !isRead
    );
    const kept = others.filter(([path]) => effects.files.get(path)?.isWritten === false);
    const wereRemoved = others.some(([path]) => !effects.outputs.has(path));
    const removesOtherFiles = kept.length === 0 && (wereRemoved || this.ownership.removesOtherFiles);
    const lastScan = run === "untracked" ? effects.outputs : undefined;
    writeGeneratedFiles(state, { files: generated, lastScan, removesOtherFiles }, names);
  }
}
