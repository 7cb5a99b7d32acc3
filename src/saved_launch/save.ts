// Saves the launch of a plain script, so that the launcher can repeat it without Deno. docs/performance.md describes it.

import {
  listIfExists,
  readIfExists,
  removeQuietly,
  replaceFile,
  stat,
  unlessFailing,
  which,
} from "../base/files.ts";
import { mainModule, processVariable } from "../base/host.ts";
import { basename, dirname, isInside, resolve } from "../base/path.ts";
import { userCacheFolder } from "../base/user_folders.ts";
import { MODULE_EXTENSION, PROJECT_FILES } from "../config/find.ts";
import type { Command } from "../launch/command.ts";
import { buildLaunch, isShellName, LaunchCache } from "../launch/launch.ts";
import type { Secrets } from "../launch/secrets.ts";
import { commandsIn, type Plan, stepsIn, type Task } from "../plan/plan.ts";
import { createLaunchContext } from "../run/run.ts";
import { alwaysQuote, quoteAll, RAW_BYTE } from "../shell/quoting.ts";
import { Recorder } from "./recorder.ts";

/** The launcher names the file, and it gives the name only if it could use a saved launch. */
const FILE_VARIABLE = "VR_LAUNCH_FILE";
const FORMAT = 2;
/** The launcher starts each file name with this. */
const NAME_PREFIX = `${FORMAT}%`;
const MAX_FILES = 200;

/** A task that has any other key, or a list with items, needs Deno. So a new key is safe until it is added here. */
const PLAIN_KEYS: ReadonlySet<string> = new Set<keyof Task>([
  "script",
  "name",
  "args",
  "key",
  "label",
  "cwd",
  "body",
]);

/** bash gives these variables a meaning of its own, so it cannot pass on any value for them. */
const BASH_VARIABLE =
  /^(?:BASH\w*|EPOCH\w+|vr_\w*|_|SHELLOPTS|SHLVL|POSIXLY_CORRECT|E?UID|PPID|S?RANDOM|SECONDS|LINENO|GROUPS|FUNCNAME|HISTCMD|DIRSTACK|PIPESTATUS|OPTIND)$/;

/** Returns the text that vr prints if the command fails, without the exit code. */
type DescribeCommand = (command: Command, task: Task, secrets: Secrets) => unknown;

function isPlainCommand({ call, container, envFiles, output, shell }: Command): boolean {
  return !call && !container && envFiles.length === 0 && output === "all" && shell.dialect !== "portable";
}

/** Whether a plan is one command, and depends on nothing that the recorder cannot see. */
export function isPlainPlan({ tasks, diagnostics, readFiles, readsClock, secrets, project }: Plan): boolean {
  const [task, other] = tasks;
  if (!task?.body || other || diagnostics.length + readFiles.length + secrets.list().length > 0) return false;
  const hasOtherKey = Object.entries(task).some(([key, value]) =>
    !PLAIN_KEYS.has(key) && (Array.isArray(value) && key !== "inputs" ? value.length > 0 : value)
  );
  // Part of a pattern script's name is an argument.
  return !hasOtherKey && !readsClock && !task.script.isPattern && commandsIn(task.body).length === 1 &&
    !project.files.some(({ source }) => MODULE_EXTENSION.test(source.path)) &&
    stepsIn(task.body).every((step) =>
      step.kind === "serial" || (step.kind === "command" && isPlainCommand(step))
    );
}

/** Returns the call of `vr_run`, or nothing if bash cannot start the command as Deno would. */
function renderCommand(plan: Plan, describe: DescribeCommand): string | undefined {
  const task = plan.tasks[0]!;
  const command = commandsIn(task.body)[0]!;
  const context = createLaunchContext(task, plan, new LaunchCache());
  const { program, args, env, cwd, cleanUp } = buildLaunch(command, context);
  cleanUp?.();
  const path = program.includes("/") ? which(program, "/") : which(program, env.PATH);
  if (cleanUp || !path || Object.keys(env).some((name) => !isShellName(name) || BASH_VARIABLE.test(name))) {
    return;
  }
  const assignments = Object.entries(env).map((entry) => entry.join("="));
  const failure = JSON.stringify(describe(command, task, plan.secrets));
  return `vr_run ${quoteAll([failure, cwd, ...assignments, "--", path, ...args], "sh")}`;
}

function isScriptFileOrManifest(path: string, { project }: Plan): boolean {
  return PROJECT_FILES.includes(basename(path)) || project.files.some(({ source }) => source.path === path);
}

/** Launches of format 1 could hold arguments, and copies of files such as `.git/config`. */
function removeOtherFormats(): void {
  // A task file may run without the permission.
  const cache = unlessFailing(userCacheFolder);
  for (const { name } of cache ? listIfExists(`${cache}/launches`) : []) {
    if (!name.startsWith(NAME_PREFIX)) removeQuietly(`${cache}/launches/${name}`);
  }
}

function removeOldest(folder: string): void {
  const paths = listIfExists(folder).map(({ name }) => `${folder}/${name}`);
  if (paths.length < MAX_FILES) return;
  const files = paths.map((path) => ({ path, time: Number(stat(path)?.mtime) }));
  for (const { path } of files.sort((a, b) => b.time - a.time).slice(MAX_FILES / 2)) removeQuietly(path);
}

export class LaunchSaver {
  readonly #recorder = new Recorder();
  #isFinished = false;

  constructor(
    readonly path: string,
    readonly words: string[],
    readonly isOwnHook: (text: string) => boolean,
  ) {}

  /** Starts to record, if the launcher has asked for that. Call it before vr looks at anything. */
  static start(words: string[], isOwnHook: (text: string) => boolean): LaunchSaver | undefined {
    const path = processVariable(FILE_VARIABLE) ?? "";
    Deno.env.delete(FILE_VARIABLE);
    removeOtherFormats();
    return path.includes("/vr/launches/") && !words.some((word) => word.match(RAW_BYTE))
      ? new LaunchSaver(path, words, isOwnHook)
      : undefined;
  }

  #render(plan: Plan, command: string): string {
    const { tests, calls } = this.#recorder;
    const equals = (expression: string, text: string) => `${expression} == ${alwaysQuote(text, "sh")}`;
    const ofCall = [
      equals("$vr_folder", plan.project.host.cwd),
      `$vr_bundle -ef ${alwaysQuote(mainModule(), "sh")}`,
      `$vr_deno -ef ${alwaysQuote(Deno.execPath(), "sh")}`,
      `$# == ${this.words.length}`,
      ...this.words.map((word, index) => equals(`\${${index + 1}}`, word)),
    ];
    const checks = [`[[ ${[...ofCall, ...tests].join(" &&\n")} ]]`, ...calls].join(" &&\n");
    return [`# vr saved launch ${FORMAT}`, `${checks} || vr_start_deno`, "vr_begin", command, ""].join("\n");
  }

  #tryToSave(plan: Plan, describe: DescribeCommand): boolean {
    if (!isPlainPlan(plan) || isInside(plan.project.root, resolve(this.path))) return false;
    const command = renderCommand(plan, describe);
    // Any other file may hold a secret.
    for (const [path, text] of this.#recorder.texts) {
      if (!isScriptFileOrManifest(path, plan) && !this.isOwnHook(text)) return false;
    }
    // This file has a hash of the bundle, so that a new version of vr plans again.
    const build = readIfExists(resolve(dirname(mainModule()), "start/build.txt"));
    if (!this.#recorder.stop() || !command || !build) return false;
    const text = this.#render(plan, command);
    Deno.mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    removeOldest(dirname(this.path));
    replaceFile(this.path, `${text}\0${text}\0`, 0o600);
    return true;
  }

  /** Saves the launch of a plan that is about to run, or else removes an outdated one. Only the first call counts. */
  finish(plan?: Plan, describe?: DescribeCommand): void {
    if (this.#isFinished) return;
    this.#isFinished = true;
    // The run reports a mistake of the script. A cache that cannot be written only costs time.
    const isSaved = plan && describe && unlessFailing(() => this.#tryToSave(plan, describe));
    this.#recorder.stop();
    if (!isSaved && stat(this.path)?.isFile) removeQuietly(this.path);
  }
}
