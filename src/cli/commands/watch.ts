import { listFirstNames } from "../../base/suggest.ts";
import type { Secrets } from "../../launch/secrets.ts";
import { loadProject } from "../../config/load.ts";
import type { Plan } from "../../plan/plan.ts";
import type { Session } from "../../run/session.ts";
import { type WatchEvent, WatchLoop, type WatchStages } from "../../watch/loop.ts";
import {
  findInvokedFile,
  type Invocation,
  type InvokedPlan,
  loadOptionsOf,
  planWhole,
} from "../invocation.ts";
import { displayPath, log, report } from "../ui/log.ts";
import { paint } from "../ui/terminal.ts";
import { hasWatchKeys, listenToWatchKeys } from "../ui/watch_keys.ts";
import { execute, readRunOptions, runInSession } from "./run.ts";
import { syncHooks } from "./sync_hooks.ts";

function reportEvent(event: WatchEvent, { secrets, session }: { secrets?: Secrets; session: Session }): void {
  const listPaths = (paths: string[], limit?: number) => {
    const names = listFirstNames(paths.map(displayPath), limit);
    return secrets?.hide(names) ?? names;
  };
  switch (event.type) {
    case "rerun":
      log("info", paint("bold", `──── ${new Date().toTimeString().slice(0, 8)} ────`));
      if (event.paths.length > 0) log("info", `changed: ${listPaths(event.paths, 3)}`);
      return;
    case "loop": {
      const reason = "which changed during every run; if a script writes it, list it in `outputs`";
      return log("warn", `not running again for ${listPaths(event.paths)}, ${reason}`);
    }
    case "errors":
      return report(event.diagnostics);
    case "serviceWithoutInputs":
      return log("info", `${event.task.label} has no \`inputs\`, so edits to its code will not restart it`);
    case "unreadable":
      return log("warn", `not watching ${listPaths([event.folder])}, which vr may not read`);
    case "queued":
      return log(
        "info",
        "another run is queued behind this one; a script that never ends needs `service: true` and `inputs` to be restarted",
      );
    case "waiting":
      return log("info", `watching for changes${hasWatchKeys(session) ? "; r runs again, q quits" : ""}`);
  }
}

export async function watch(invocation: Invocation): Promise<number> {
  const options = readRunOptions(invocation.flags);
  const path = findInvokedFile(invocation);
  let latest: InvokedPlan<Plan> | undefined;
  return await runInSession(async (session) => {
    const stages: WatchStages = {
      // After the first run, a task file that runs itself is imported again like any other module.
      load: (isFirst) =>
        loadProject(path, { ...loadOptionsOf(invocation), ...!isFirst && { running: undefined } }),
      async plan(project) {
        latest = await planWhole(invocation, project, "run");
        await syncHooks(project);
        return latest.whole;
      },
      // The whole plan is watched, because an edit can reach a script that was not affected before.
      execute: (_, runOptions) => execute(latest!.narrow(), { ...runOptions, trace: options.trace }, session),
      onEvent: (event) => reportEvent(event, { secrets: latest?.whole.secrets, session }),
      listenToUser: (runAgain) => listenToWatchKeys(session, runAgain),
    };
    await new WatchLoop(path, stages, session).run(options);
    return session.exitCode ?? 0;
  });
}
