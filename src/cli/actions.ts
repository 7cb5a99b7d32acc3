// Chooses what vr does with a command line that has no subcommand. The code of each action is loaded when it is used.

import { fail, warning } from "../base/errors.ts";
import { currentFolder, resolve } from "../base/path.ts";
import type { Project } from "../config/project.ts";
import { ALL_MEMBERS_HINT, defaultScriptOf } from "../describe/listing.ts";
import { runScripts } from "./commands/run.ts";
import { recoverFiles } from "./commands/sync_hooks.ts";
import {
  type Action,
  ACTION_FLAGS,
  areConflicting,
  findOwnFlag,
  FLAGS,
  type Flags,
  namesOf,
} from "./flags.ts";
import { type Invocation, loadInvokedProject, readSelection } from "./invocation.ts";
import { report } from "./ui/log.ts";

/** Runs an action and returns the exit code. The project is loaded on demand, because some actions need none. */
type Handler = (invocation: Invocation, getProject: () => Promise<Project>) => Promise<number>;

type ProjectCommand = (invocation: Invocation, project: Project) => number | Promise<number>;

function withProject(importCommand: () => Promise<ProjectCommand>): Handler {
  return async (invocation, getProject) => (await importCommand())(invocation, await getProject());
}

const HANDLERS: Record<Action, Handler> = {
  run: async (invocation, getProject) => runScripts(invocation, await getProject()),
  watch: async (invocation) => (await import("./commands/watch.ts")).watch(invocation),
  audit: withProject(async () => (await import("./commands/audit.ts")).audit),
  list: withProject(async () => (await import("./commands/list.ts")).list),
  dryRun: withProject(async () => (await import("./commands/dry_run.ts")).dryRun),
  show: withProject(async () => (await import("./commands/show.ts")).show),
  tree: withProject(async () => (await import("./commands/tree.ts")).tree),
  why: withProject(async () => (await import("./commands/why.ts")).why),
  check: async (invocation) => (await import("./commands/check.ts")).checkProject(invocation),
  clean: withProject(async () => (await import("./commands/clean.ts")).clean),
  reset: async (_, getProject) => (await import("./commands/clean.ts")).reset(await getProject()),
  lsp: async () => (await import("../lsp/server.ts")).serve(),
  init: async (invocation) => (await import("./commands/init.ts")).init(invocation),
  hooks: withProject(async () => (await import("./commands/hooks.ts")).hooksCommand),
};

const ACTIONS_WITHOUT_NAMES: Action[] = ["list", "check", "reset", "init", "hooks"];

/** Besides a plain run, these put back the files of an interrupted commit. The other actions only look, or clean up. */
const RECOVERING_ACTIONS: Action[] = ["watch", "audit", "list", "hooks"];

function describeAction(action: Action): string {
  return action === "run" ? "a run" : namesOf(ACTION_FLAGS[action]).at(-1)!;
}

function checkFlags(action: Action, flags: Flags): void {
  if (flags.format && action !== "tree") fail("--format goes with --tree");
  if (flags.base !== undefined && !flags.affected) fail("--base goes with --affected");
  if (flags.parallel && !readSelection(flags)) fail("--parallel goes with --all, --filter or --affected");
  if (flags.json && action === "run") {
    fail("--json goes with --list, --dry-run, --show, --tree, --why, --check or --audit");
  }
  const given: Flags = flags.prefix === false ? { ...flags, prefix: undefined, noPrefix: true } : flags;
  for (const [key, spec] of Object.entries(FLAGS)) {
    // The parser refuses two actions, unless one stands before `run` and the other after it.
    const applies = "appliesTo" in spec
      ? spec.appliesTo.some((each) => each === action)
      : !areConflicting(key, action);
    if (applies || given[key as keyof Flags] === undefined) continue;
    report([warning(`${namesOf(spec).at(-1)} has no effect on ${describeAction(action)}`)]);
  }
}

/** With no action and no name, vr runs the default script, or else lists the scripts. */
function chooseDefaultAction({ flags, operands }: Invocation, project: Project): Action {
  if (operands.length > 0 || (!flags.json && defaultScriptOf(project) !== undefined)) return "run";
  if (flags.runner !== undefined && project.workspace) fail("name a script", { hint: ALL_MEMBERS_HINT });
  // In `vr -j lint`, the flag has taken the name as its value.
  const values = [flags.jobs, flags.trace, flags.runner, flags.denoArg, flags.filter, flags.base];
  if (values.some((value) => value !== undefined)) {
    fail("name a script", { hint: "a flag before it may have taken the name as its value" });
  }
  return flags.all || flags.affected ? "run" : "list";
}

export async function runAction(invocation: Invocation): Promise<number> {
  const { flags, operands } = invocation;
  let loaded: Promise<Project> | undefined;
  const getProject = () => {
    loaded ??= loadInvokedProject(invocation);
    return loaded;
  };
  const requestedAction = (Object.keys(ACTION_FLAGS) as (keyof typeof ACTION_FLAGS)[]).find((key) =>
    flags[key] && !(key === "dryRun" && flags.clean)
  );
  if (!requestedAction || RECOVERING_ACTIONS.includes(requestedAction)) {
    await recoverFiles(resolve(currentFolder(), flags.file));
  }
  const action = requestedAction ?? chooseDefaultAction(invocation, await getProject());
  checkFlags(action, flags);
  if (ACTIONS_WITHOUT_NAMES.includes(action) && operands.length > 0) {
    fail(`${describeAction(action)} takes no script, but "${operands[0]}" follows it`);
  }
  const flag = ["run", "watch", "audit"].includes(action) && !flags.many && findOwnFlag(operands.slice(1));
  if (flag) {
    const { handleFlagAfterName } = await import("./commands/usage.ts");
    if (await handleFlagAfterName(flag, invocation, await getProject())) return 0;
  }
  return await HANDLERS[action](invocation, getProject);
}
