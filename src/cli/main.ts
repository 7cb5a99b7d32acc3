import { asWarning, collectErrors, type Diagnostic, error, fail, VrError } from "../base/errors.ts";
import { Host } from "../base/host.ts";
import { withPermissionCause } from "../base/permissions.ts";
import type { LoadOptions } from "../config/load.ts";
import { isUneditedHook } from "../hooks/status.ts";
import { translateAliasCall } from "../launch/shims.ts";
import { LaunchSaver } from "../saved_launch/save.ts";
import { isDenoAtLeast, MIN_DENO_VERSION, VERSION } from "../version.ts";
import { readCommonFlags } from "./common_flags.ts";
import { type Flags, SUBCOMMAND_NAMES } from "./flags.ts";
import { type Invocation, loadInvokedProject } from "./invocation.ts";
import { isLogged, log, report, setLogLevel } from "./ui/log.ts";
import { readExactArguments } from "./raw_args.ts";
import { runAction } from "./actions.ts";
import { terminal } from "./ui/terminal.ts";

const ERROR_EXIT_CODE = 2;

/** Flags can stand both before and after `run`. One that repeats keeps its values from both places. */
function mergeFlags(earlier: Flags, later: Flags): Flags {
  const repeated = Object.entries(earlier).flatMap(([name, values]) => {
    const more = later[name as keyof Flags];
    return Array.isArray(values) && Array.isArray(more) ? [[name, [...values, ...more]]] : [];
  });
  return { ...earlier, ...later, ...Object.fromEntries(repeated) };
}

/** Returns `undefined` if the user asked for the help or the version. The parser has then printed it. */
async function readFlags(words: string[], earlier: Flags = {}) {
  if (!words[0]?.startsWith("-")) return { flags: earlier, operands: words };
  const parsed = readCommonFlags(words) ?? (await import("./flag_parser.ts")).parseFlags(words);
  return parsed && { flags: mergeFlags(earlier, parsed.flags), operands: parsed.operands };
}

async function runSubcommand(name: string, invocation: Invocation): Promise<number> {
  const unexpectedFlag = Object.keys(invocation.flags).find((flag) => flag !== "file" && flag !== "logLevel");
  const hint = `to use a script called ${name}, write \`run ${name}\``;
  if (unexpectedFlag) fail(`\`vr ${name}\` takes only --file and --log-level before it`, { hint });
  if (name === "run-hook") return await (await import("./commands/run_hook.ts")).runHook(invocation);
  if (invocation.operands[0] !== "--complete") {
    // A shell's start-up file calls `vr completions` in any folder, so that command must not run a module script file.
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

function checkDenoVersion(): void {
  if (isDenoAtLeast(MIN_DENO_VERSION)) return;
  fail(`vr needs Deno ${MIN_DENO_VERSION} or later, and this is ${Deno.version.deno}`, {
    hint: "run `deno upgrade`, or install vr with npm, which brings its own Deno",
  });
}

async function runCommandLine(words: string[], load: LoadOptions, saver?: LaunchSaver): Promise<number> {
  const level = Deno.env.get("VR_LOG");
  const problems: Diagnostic[] = [];
  if (level) collectErrors(problems, () => setLogLevel(level, "VR_LOG"));
  report(problems.map(asWarning));

  if (words[0] === "--version" || words[0] === "-V") {
    terminal.print("out", `${VERSION}\n`);
    return 0;
  }
  // Only vr's own shell code calls these two.
  if (words[0] === "--portable-file-command") {
    return (await import("./commands/portable_files.ts")).runFileCommand(words.slice(1));
  }
  if (words[0] === "--saved-launch-event") {
    return await (await import("./commands/saved_launch_event.ts")).handleSavedLaunchEvent(words.slice(1));
  }
  let parsed = await readFlags(words);
  const subcommand = parsed?.flags.many || parsed?.flags.clean
    ? undefined
    : SUBCOMMAND_NAMES.find((word) => word === parsed?.operands[0]);
  if (parsed && subcommand === "run") {
    parsed = await readFlags(parsed.operands.slice(1), parsed.flags);
    if (parsed?.operands.length === 0 && !parsed.flags.list) {
      const { scripts } = await loadInvokedProject({ ...parsed, load });
      if (!scripts.has("run")) fail("`vr run` needs a script's name", { hint: "`vr` lists them" });
      parsed.operands = ["run"];
    }
  }
  if (!parsed) return 0;
  if (parsed.flags.logLevel) setLogLevel(parsed.flags.logLevel, "--log-level");
  if (!subcommand || subcommand === "run") return await runAction({ ...parsed, load, saver });
  return await runSubcommand(subcommand, { flags: parsed.flags, operands: parsed.operands.slice(1), load });
}

/** Runs vr's command line, and returns the exit code. */
export async function main(args: string[], { host, running }: LoadOptions = {}): Promise<number> {
  let saver: LaunchSaver | undefined;
  try {
    checkDenoVersion();
    host ??= new Host();
    const words = readExactArguments(args);
    saver = LaunchSaver.start(words, isUneditedHook);
    return await runCommandLine(translateAliasCall(words), { host, running }, saver);
  } catch (thrown) {
    const hint = "VR_LOG=debug shows where this happened";
    const message = thrown instanceof Error ? thrown.message : String(thrown);
    report(withPermissionCause(thrown instanceof VrError ? thrown.diagnostics : [error(message, { hint })]));
    if (isLogged("debug") && thrown instanceof Error) log("debug", thrown.stack ?? "");
    return ERROR_EXIT_CODE;
  } finally {
    saver?.finish();
    await terminal.flush();
  }
}
