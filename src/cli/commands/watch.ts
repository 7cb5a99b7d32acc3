// `--watch`: plan, run, wait for a change, and again.

import { VrError } from "../../base/errors.ts";
import { readIfThere } from "../../base/files.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { RunStamp } from "../../freshness/fingerprint.ts";
import { forgetImages } from "../../launch/container.ts";
import { loadProject } from "../../config/load.ts";
import { inSequence } from "../../plan/ordering.ts";
import type { Plan } from "../../plan/plan.ts";
import { makePlan } from "../../plan/planner.ts";
import { isSuccess } from "../../run/events.ts";
import { Services } from "../../run/services.ts";
import type { Session } from "../../run/signals.ts";
import { type Change, Changes } from "../../watch/changes.ts";
import { buildRequest, findInvokedFile, type Invocation } from "../invocation.ts";
import { displayPath, log, nameSome, report } from "../ui/log.ts";
import { type CliRunOptions, execute, inSession, readRunOptions } from "./run.ts";
import { syncHooks } from "./sync_hooks.ts";

const PATIENCE_MS = 3000;

/** The tasks that succeeded last time, and that a change does not reach. */
function unaffected({ tasks }: Plan, succeeded: Set<string>, { readers }: Change): Set<string> {
  const spared = new Set<string>();
  for (const { key, deps, calls } of readers === "all" ? [] : inSequence(tasks)) {
    const isSpared = succeeded.has(key) && !(readers as Set<string>).has(key);
    if (isSpared && [...deps, ...calls].every((each) => spared.has(each.key))) spared.add(key);
  }
  return spared;
}

class Watch {
  readonly #services = new Services(true);
  readonly #stamps = new Map<string, RunStamp>();
  readonly #changes = new Changes((paths) => {
    const names = this.#namePaths(paths);
    log(
      "warn",
      `not running again for ${names}, which changed during every run; if a script writes it, list it in \`outputs\``,
    );
  });
  /** The script files and what they read, as far as they have ever been known. */
  readonly #configuration: Set<string>;
  #succeeded = new Set<string>();
  #secrets?: Secrets;

  constructor(readonly invocation: Invocation, readonly path: string, readonly session: Session) {
    this.#configuration = new Set([path]);
    session.scope.stopped.then(() => this.#changes.watcher.close());
  }

  #namePaths(paths: string[], most?: number): string {
    const names = nameSome(paths.map(displayPath), most);
    return this.#secrets?.hide(names) ?? names;
  }

  /** Nothing, while the file is broken. It is read again if it changed before it was being watched. */
  async #plan(isFirst: boolean): Promise<Plan | undefined> {
    while (true) {
      const texts = [...this.#configuration].map((path) => [path, readIfThere(path)] as const);
      let plan: Plan | undefined;
      try {
        // A task file that runs itself is imported anew, like any other.
        const project = await loadProject(this.path, isFirst ? this.invocation.load : {});
        for (
          const path of [
            ...project.files.map(({ source }) => source.path),
            ...project.unread.map((each) => each.path),
          ]
        ) this.#configuration.add(path);
        plan = await makePlan(project, buildRequest(this.invocation, project, "run"));
        this.#secrets = plan.secrets;
        for (const path of plan.readFiles) this.#configuration.add(path);
        await syncHooks(project);
      } catch (thrown) {
        // A slip on the command line is not mended by editing a file.
        if (!(thrown instanceof VrError) || (isFirst && !thrown.diagnostics.some(({ at }) => at))) {
          throw thrown;
        }
        report(thrown.diagnostics);
      }
      await this.#changes.begin(plan, [...this.#configuration]);
      if (texts.every(([path, text]) => readIfThere(path) === text)) return plan;
    }
  }

  async #run(plan: Plan, settings: CliRunOptions, change?: Change): Promise<void> {
    const { watcher } = this.#changes;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const hint =
      "another run is queued behind this one; a script that never ends needs `service: true` and `inputs` to be restarted";
    watcher.onEvent = () => timer ??= setTimeout(() => log("info", hint), PATIENCE_MS);
    forgetImages();
    for (const { service, inputs, label } of change ? [] : plan.targets) {
      if (service && !inputs) {
        log("info", `${label} has no \`inputs\`, so edits to its code will not restart it`);
      }
    }
    const spared = change && unaffected(plan, this.#succeeded, change);
    const memory = { services: this.#services, stamps: this.#stamps, spared };
    const { outcomes } = await execute(
      plan,
      { ...settings, ...memory, force: settings.force && !change },
      this.session,
    );
    watcher.onEvent = () => {};
    clearTimeout(timer);
    this.#succeeded = new Set(
      [...outcomes].filter(([, outcome]) => isSuccess(outcome)).map(([{ key }]) => key),
    );
  }

  async loop(settings: CliRunOptions): Promise<void> {
    let scope = this.session.scope.child();
    try {
      for (let change: Change | undefined, isFirst = true; isFirst || change; isFirst = false) {
        if (change) log("info", `changed: ${this.#namePaths(change.paths, 3)}`);
        const plan = await this.#plan(isFirst);
        if (plan) {
          // What the last run left in the background.
          if (!isFirst) await scope.stop();
          scope[Symbol.dispose]();
          scope = this.session.scope.child();
          await this.#run(plan, { ...settings, scope }, change);
        } else this.#succeeded.clear();
        change = await this.#changes.duringRun();
        if (!change && !this.session.scope.isStopped) log("info", "watching for changes");
        change ??= await this.#changes.next();
      }
    } finally {
      this.#changes.watcher.close();
      await this.#services.close();
    }
  }
}

export async function watch(invocation: Invocation): Promise<number> {
  const settings = readRunOptions(invocation.flags);
  const path = await findInvokedFile(invocation);
  return await inSession(async (session) => {
    await new Watch(invocation, path, session).loop(settings);
    return session.exitCode ?? 0;
  });
}
