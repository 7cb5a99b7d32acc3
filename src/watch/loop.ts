// Implements `--watch`. It plans, runs, waits for a change, and starts again.

import { type Diagnostic, VrError } from "../base/errors.ts";
import { readIfExists } from "../base/files.ts";
import { type Project, withPackageProjects } from "../config/project.ts";
import type { RunStamp } from "../freshness/fingerprint.ts";
import { sortForOneJob } from "../plan/ordering.ts";
import type { Plan, Task } from "../plan/plan.ts";
import { isTrusted } from "../run/events.ts";
import type { RunOptions, RunResult } from "../run/run.ts";
import type { Scope } from "../run/scope.ts";
import { Services } from "../run/services.ts";
import type { Session } from "../run/session.ts";
import { ChangeDetector, type FileChange } from "./changes.ts";
import { listImportedFiles } from "./module_imports.ts";

/** If a run continues this long after a change, vr tells the user that the next run is queued. */
const QUEUE_NOTICE_MS = 3000;

export type WatchEvent =
  /** Another run begins. The list is empty if the user has asked for it. */
  | { type: "rerun"; paths: string[] }
  /** These files changed during every run, so they no longer start one. */
  | { type: "loop"; paths: string[] }
  | { type: "errors"; diagnostics: Diagnostic[] }
  | { type: "serviceWithoutInputs"; task: Task }
  | { type: "unreadable"; folder: string }
  | { type: "queued" | "waiting" };

/** The caller provides the three stages, and receives the events. */
export interface WatchStages {
  load(isFirst: boolean): Promise<Project>;
  plan(project: Project): Promise<Plan>;
  execute(plan: Plan, options: RunOptions): Promise<RunResult>;
  onEvent(event: WatchEvent): void;
  /** Called between runs. Until the result is disposed, the user can ask for a run. */
  listenToUser(runAgain: () => void): Disposable | undefined;
}

/** Returns the keys of the tasks that succeeded last time, and that the change does not affect. */
function findUnaffected({ tasks }: Plan, succeeded: Set<string>, { readers }: FileChange): Set<string> {
  const unaffected = new Set<string>();
  if (readers === "all") return unaffected;
  for (const { key, deps, calls } of sortForOneJob(tasks)) {
    const isUntouched = succeeded.has(key) && !readers.has(key);
    if (isUntouched && [...deps, ...calls].every((each) => unaffected.has(each.key))) unaffected.add(key);
  }
  return unaffected;
}

function listConfigurationFiles(project: Project): string[] {
  const { workspace } = project;
  const ofProjects = withPackageProjects(project).flatMap(({ files, unreadableImports }) => [
    ...files.flatMap(({ source, manifestTasks, translation }) => [
      source.path,
      ...translation?.readFiles ?? [],
      ...manifestTasks.values().map(({ at }) => at.source.path),
    ]),
    ...unreadableImports.map(({ path }) => path),
  ]);
  return [
    ...ofProjects,
    ...workspace?.settingsFile ? [workspace.settingsFile.source.path] : [],
    ...workspace?.packages.declarations.map(({ path }) => path) ?? [],
    ...workspace?.listErrors().flatMap(({ at }) => at?.source.path ?? []) ?? [],
  ];
}

export class WatchLoop {
  readonly #services = new Services(true);
  readonly #stamps = new Map<string, RunStamp>();
  readonly #changes = new ChangeDetector(
    (paths) => this.stages.onEvent({ type: "loop", paths }),
    (folder) => {
      if (!this.#unreadable.has(folder)) this.stages.onEvent({ type: "unreadable", folder });
      this.#unreadable.add(folder);
    },
  );
  readonly #unreadable = new Set<string>();
  /** The script files and the files that they read, from every version that has been loaded. */
  readonly #configuration: Set<string>;
  #mayHaveNewImports = true;
  #succeeded = new Set<string>();

  constructor(readonly scriptFile: string, readonly stages: WatchStages, readonly session: Session) {
    this.#configuration = new Set([scriptFile]);
    session.scope.stopped.then(() => this.#changes.watcher.close());
  }

  /** Asking Deno takes time, so vr asks again only after a file of the configuration has changed. */
  async #addImports(path: string, flags?: string[]): Promise<void> {
    if (!this.#mayHaveNewImports) return;
    for (const each of await listImportedFiles(path, flags)) this.#configuration.add(each);
  }

  async #tryToPlan(isFirst: boolean): Promise<Plan | undefined> {
    try {
      const project = await this.stages.load(isFirst);
      // Planning loads the packages that it needs, and their files matter even if it fails.
      const plan = await this.stages.plan(project).finally(() => {
        for (const path of listConfigurationFiles(project)) this.#configuration.add(path);
      });
      for (const path of plan.readFiles) this.#configuration.add(path);
      const files = withPackageProjects(project).flatMap(({ files }) => files);
      for (const { source, moduleFlags } of files) await this.#addImports(source.path, moduleFlags);
      return plan;
    } catch (thrown) {
      // Editing a file cannot fix a mistake on the command line.
      if (!(thrown instanceof VrError) || (isFirst && !thrown.diagnostics.some(({ at }) => at))) throw thrown;
      await this.#addImports(this.scriptFile);
      this.stages.onEvent({ type: "errors", diagnostics: thrown.diagnostics });
    }
  }

  /** Returns nothing if the script file has errors. If the file changed before the watch began, vr reads it again. */
  async #plan(isFirst: boolean): Promise<Plan | undefined> {
    while (true) {
      const texts = [...this.#configuration].map((path) => [path, readIfExists(path)] as const);
      const plan = await this.#tryToPlan(isFirst);
      await this.#changes.begin(plan, [...this.#configuration]);
      if (texts.every(([path, text]) => readIfExists(path) === text)) return plan;
    }
  }

  /** `change` is absent for the first run. */
  async #run(plan: Plan, options: RunOptions & { scope: Scope }, change?: FileChange): Promise<void> {
    using _notice = this.#changes.noticeQueuedChange(
      QUEUE_NOTICE_MS,
      () => this.stages.onEvent({ type: "queued" }),
    );
    for (const task of change ? [] : plan.targets) {
      if (task.service && !task.inputs) this.stages.onEvent({ type: "serviceWithoutInputs", task });
    }
    const { outcomes } = await this.stages.execute(plan, {
      ...options,
      services: this.#services,
      stamps: this.#stamps,
      unaffected: change && findUnaffected(plan, this.#succeeded, change),
      force: change ? change.isRequested : options.force,
    });
    const successes = [...outcomes].filter(([, outcome]) => isTrusted(outcome));
    this.#succeeded = new Set(successes.map(([{ key }]) => key));
  }

  /** Runs until the session is stopped. */
  async run(options: RunOptions): Promise<void> {
    let scope = this.session.scope.child();
    try {
      for (let change: FileChange | undefined, isFirst = true; isFirst || change; isFirst = false) {
        if (change) this.stages.onEvent({ type: "rerun", paths: change.paths });
        this.#mayHaveNewImports = !change || change.readers === "all";
        const plan = await this.#plan(isFirst);
        if (plan) {
          // This terminates the background processes of the last run.
          if (!isFirst) await scope.stop();
          if (change?.isRequested) this.#services.restartAll();
          scope[Symbol.dispose]();
          scope = this.session.scope.child();
          await this.#run(plan, { ...options, scope }, change);
        } else this.#succeeded.clear();
        change = await this.#changes.findChangeDuringRun();
        if (change || this.session.scope.isStopped) continue;
        using _keys = this.stages.listenToUser(() => this.#changes.requestRerun());
        this.stages.onEvent({ type: "waiting" });
        change = await this.#changes.waitForChange();
      }
    } finally {
      this.#changes.watcher.close();
      await this.#services.close();
    }
  }
}
