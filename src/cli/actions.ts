// Chooses what vr does with a command line that has no subcommand. The code of each action is loaded when it is used.

import { fail, warning } from "../base/errors.ts";
import type { Project } from "../config/project.ts";
import { defaultScriptOf } from "../plan/listing.ts";
import { runScripts } from "./commands/run.ts";
import { type Action, ACTION_FLAGS, type Flags, namesOf, OPTION_FLAGS } from "./flags.ts";
import { type Invocation, loadInvokedProject } from "./invocation.ts";
import { report } from "./ui/log.ts";

interface Handler {
  takesNames: boolean;
  /** `project` loads the project, which not every action needs. It returns the exit code. */
  run(invocation: Invocation, project: () => Promise<Project>): Promise<number>;
}

const HANDLERS: Record<Action, Handler> = {
  run: { takesNames: true, run: async (call, project) => await runScripts(call, await project()) },
  watch: { takesNames: true, run: async (call) => await (await import("./commands/watch.ts")).watch(call) },
  list: {
    takesNames: false,
    run: async (call, project) => await (await import("./commands/list.ts")).list(call, await project()),
  },
  dryRun: {
    takesNames: true,
    run: async (call, project) => await (await import("./commands/dry_run.ts")).dryRun(call, await project()),
  },
  show: {
    takesNames: true,
    run: async (call, project) => await (await import("./commands/show.ts")).show(call, await project()),
  },
  tree: {
    takesNames: true,
    run: async (call, project) => await (await import("./commands/tree.ts")).tree(call, await project()),
  },
  why: {
    takesNames: true,
    run: async (call, project) => await (await import("./commands/why.ts")).why(call, await project()),
  },
  check: {
    takesNames: false,
    run: async (call) => await (await import("./commands/check.ts")).checkProject(call),
  },
  clean: {
    takesNames: true,
    run: async (call, project) => await (await import("./commands/clean.ts")).clean(call, await project()),
  },
  reset: {
    takesNames: false,
    run: async (_, project) => (await import("./commands/clean.ts")).reset(await project()),
  },
  lsp: { takesNames: true, run: async () => await (await import("../lsp/server.ts")).serve() },
  init: { takesNames: false, run: async (call) => await (await import("./commands/init.ts")).init(call) },
  hooks: {
    takesNames: false,
    run: async ({ flags }, project) =>
      (await import("./commands/hooks.ts")).hooksCommand(flags.hooks, await project()),
  },
};

function describeAction(action: Action): string {
  return action === "run" ? "a run" : namesOf(ACTION_FLAGS[action]).at(-1)!;
}

function checkFlags(action: Action, flags: Flags): void {
  if (flags.format && action !== "tree") fail("--format goes with --tree");
  if (flags.json && action === "run") {
    fail("--json goes with --list, --dry-run, --show, --tree, --why or --check");
  }
  const given: Flags = flags.prefix === false ? { ...flags, prefix: undefined, noPrefix: true } : flags;
  for (const [key, spec] of Object.entries(OPTION_FLAGS)) {
    if (given[key as keyof Flags] === undefined || spec.appliesTo.some((each) => each === action)) continue;
    report([warning(`${namesOf(spec).at(-1)} has no effect on ${describeAction(action)}`)]);
  }
}

/** With no action and no name, vr runs the default script, or else lists the scripts. */
function chooseDefaultAction({ flags, operands }: Invocation, project: Project): Action {
  if (operands.length > 0 || (!flags.json && defaultScriptOf(project) !== undefined)) return "run";
  // In `vr -j lint`, the flag has taken the name as its value.
  if ([flags.jobs, flags.trace, flags.runner, flags.denoArg].some((value) => value !== undefined)) {
    fail("name a script", { hint: "a flag before it may have taken the name as its value" });
  }
  return "list";
}

export async function runAction(invocation: Invocation): Promise<number> {
  const { flags, operands } = invocation;
  let loaded: Promise<Project> | undefined;
  const project = () => {
    loaded ??= loadInvokedProject(invocation);
    return loaded;
  };
  const named = (Object.keys(ACTION_FLAGS) as (keyof typeof ACTION_FLAGS)[]).find((key) => flags[key]);
  const action = named ?? chooseDefaultAction(invocation, await project());
  checkFlags(action, flags);
  const { takesNames, run } = HANDLERS[action];
  if (!takesNames && operands.length > 0) {
    fail(`${describeAction(action)} takes no script, but "${operands[0]}" follows it`);
  }
  return await run(invocation, project);
}
