import { asWarning, collecting, type Diagnostic, error, fail, reasonOf, VrError } from "../base/errors.ts";
import type { LoadOptions } from "../config/load.ts";
import { OLDEST_DENO } from "../version.ts";
import { type Flags, RESERVED } from "./flags.ts";
import { type Invocation, loadInvokedProject } from "./invocation.ts";
import { log, logs, report, setLogLevel } from "./ui/log.ts";
import { exactArguments } from "./raw_args.ts";
import { runScripts } from "./commands/run.ts";
import { syncHooks } from "./commands/sync_hooks.ts";
import { terminal } from "./ui/terminal.ts";

const OWN_ERROR = 2;

/** Nothing, when the help or the version has been printed. */
async function readFlags(words: string[], earlier: Flags = {}) {
  if (!words[0]?.startsWith("-")) return { flags: earlier, operands: words };
  const parsed = (await import("./flag_parser.ts")).parseFlags(words);
  return parsed && { flags: { ...earlier, ...parsed.flags }, operands: parsed.operands };
}

function takesNoName(flag: string, { operands }: Invocation): void {
  if (operands.length > 0) fail(`${flag} takes no script, but "${operands[0]}" follows it`);
}

async function act(invocation: Invocation): Promise<number> {
  const { flags, operands } = invocation;
  if (flags.format && !flags.tree) fail("--format goes with --tree");
  for (const flag of ["init", "check", "list", "hooks", "reset"] as const) {
    if (flags[flag]) takesNoName(`--${flag}`, invocation);
  }
  if (flags.lsp) return await (await import("../lsp/server.ts")).serve();
  if (flags.init) return await (await import("./commands/init.ts")).init(invocation);
  if (flags.check) return await (await import("./commands/check.ts")).checkProject(invocation);
  if (flags.watch) return await (await import("./commands/watch.ts")).watch(invocation);
  const project = await loadInvokedProject(invocation);
  if (flags.hooks) return (await import("./commands/hooks.ts")).hooksCommand(flags.hooks, project);
  if (flags.reset) return (await import("./commands/clean.ts")).reset(project);
  if (flags.clean) return await (await import("./commands/clean.ts")).clean(invocation, project);
  if (flags.why) return await (await import("./commands/why.ts")).why(invocation, project);
  if (flags.dryRun) return await (await import("./commands/dry_run.ts")).dryRun(invocation, project);
  if (flags.show) return await (await import("./commands/show.ts")).show(invocation, project);
  if (flags.tree) return await (await import("./commands/tree.ts")).tree(invocation, project);
  if (flags.list || (operands.length === 0 && (flags.json || !project.main.config.default))) {
    // `vr -j lint` has given the name to the flag.
    const [stray] = ["jobs", "trace", "runner", "denoArg"].filter((flag) => flag in flags);
    if (stray && !flags.list) {
      fail("name a script", { hint: "a flag before it may have taken the name as its value" });
    }
    await syncHooks(project);
    return (await import("./commands/list.ts")).list(invocation, project);
  }
  if (flags.json) fail("--json goes with --list, --dry-run, --show, --tree, --why or --check");
  return await runScripts(invocation, project);
}

async function runSubcommand(name: string, invocation: Invocation): Promise<number> {
  const [stray] = Object.keys(invocation.flags).filter((flag) => flag !== "file" && flag !== "logLevel");
  const hint = `to use a script called ${name}, write \`run ${name}\``;
  if (stray) fail(`\`vr ${name}\` takes only --file and --log-level before it`, { hint });
  if (name === "run-hook") return await (await import("./commands/run_hook.ts")).runHook(invocation);
  if (invocation.operands[0] !== "--complete") {
    // A shell's start-up file calls `vr completions`, which must not run a module that happens to be there.
    const modules = name === "completions" ? "refused" : "confined";
    const project = await loadInvokedProject({ ...invocation, load: { ...invocation.load, modules } })
      .catch(() => undefined);
    if (project?.scripts.has(name)) {
      log("warn", `\`vr ${name}\` is a subcommand; your script runs with \`vr run ${name}\``);
    }
  }
  if (name === "export") return await (await import("./commands/export.ts")).exportCommand(invocation);
  if (name === "upgrade") return (await import("./commands/upgrade.ts")).upgrade(invocation);
  return await (await import("./commands/completions.ts")).completions(invocation);
}

function checkDeno(): void {
  const rank = (version: string) => version.split(".").reduce((sum, part) => 1000 * sum + parseInt(part), 0);
  if (rank(Deno.version.deno.split(/[-+]/)[0]!) >= rank(OLDEST_DENO)) return;
  fail(`vr needs Deno ${OLDEST_DENO} or later, and this is ${Deno.version.deno}`, {
    hint: "run `deno upgrade`, or install vr with npm, which brings its own Deno",
  });
}

async function dispatch(words: string[], load: LoadOptions): Promise<number> {
  const level = Deno.env.get("VR_LOG");
  const problems: Diagnostic[] = [];
  if (level) collecting(problems, () => setLogLevel(level, "VR_LOG"));
  report(problems.map(asWarning));

  let parsed = await readFlags(words);
  const subcommand = parsed?.flags.many || parsed?.flags.clean
    ? undefined
    : RESERVED.find((word) => word === parsed?.operands[0]);
  if (parsed && subcommand === "run") {
    parsed = await readFlags(parsed.operands.slice(1), parsed.flags);
    if (parsed?.operands.length === 0 && !parsed.flags.list) {
      const { scripts } = await loadInvokedProject({ ...parsed, load });
      parsed.operands = scripts.has("run")
        ? ["run"]
        : fail("`vr run` needs a script's name", { hint: "`vr` lists them" });
    }
  }
  if (!parsed) return 0;
  if (parsed.flags.logLevel) setLogLevel(parsed.flags.logLevel, "--log-level");
  if (!subcommand || subcommand === "run") return await act({ ...parsed, load });
  return await runSubcommand(subcommand, { flags: parsed.flags, operands: parsed.operands.slice(1), load });
}

/** Runs vr's command line, and returns the exit code. */
export async function main(args: string[], load: LoadOptions = {}): Promise<number> {
  try {
    checkDeno();
    return await dispatch(exactArguments(args), load);
  } catch (thrown) {
    const hint = "VR_LOG=debug shows where this happened";
    report(
      thrown instanceof VrError
        ? thrown.diagnostics
        : [error(thrown instanceof Error ? thrown.message : reasonOf(thrown), { hint })],
    );
    if (logs("debug") && thrown instanceof Error) log("debug", thrown.stack ?? "");
    return OWN_ERROR;
  } finally {
    await terminal.drained();
  }
}
