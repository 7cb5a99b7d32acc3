// Provides the values that a plan takes from outside the script file: variables, the environment, git and the machine.
// Each value is looked up only once.

import { type Diagnostic, fail, isError } from "../base/errors.ts";
import { relative, resolve } from "../base/path.ts";
import { capture, captureOutput } from "../base/program.ts";
import { Secrets } from "../launch/secrets.ts";
import { readSource } from "../base/text_file.ts";
import { homeFolder } from "../base/user_folders.ts";
import { getOrCreate } from "../base/maps.ts";
import type { Scalar } from "../config/document.ts";
import { type Project, withPackageProjects } from "../config/project.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import { type Command, isResolved } from "../launch/command.ts";
import { type EnvFile, readEnvFiles } from "../launch/environment.ts";
import { buildLaunch, LaunchCache } from "../launch/launch.ts";
import { addInheritedSecrets } from "../launch/secret_environment.ts";
import { asLiteral, concatText, isPlain, placeholder, type Text } from "../shell/placeholders.ts";
import { type Shell, shellOf, userShell } from "../shell/shell.ts";
import type { Request, Task, UnresolvedVariable } from "./plan.ts";

export const MACHINE_TEMPLATE_NAMES = ["timestamp", "timestampUnix", "home", "user", "os", "arch"];

/** Marks a task if `action` adds an error to `report`. */
export function noteErrors<T>(task: Task<Text>, report: Diagnostic[], action: () => T): T {
  const known = report.length;
  const result = action();
  if (report.length > known && report.slice(known).some(isError)) task.hasError = true;
  return result;
}

export class PlanContext {
  readonly report: Diagnostic[] = [];
  readonly unresolvedVariables = new Map<string, UnresolvedVariable>();
  readonly readFiles: string[] = [];
  /** The templates being expanded, outermost first. All scripts share it, since a cycle may span several. */
  readonly expanding: Scalar[] = [];
  readonly shell: Shell;
  readonly secrets = new Secrets((text) =>
    withPackageProjects(this.project).some(({ scripts, files }) =>
      scripts.has(text) || files.some(({ source }) => source.text.includes(text))
    )
  );
  /** An `eval` did not run, because the plan was not yet known to be free of mistakes. */
  hasPostponedEval = false;
  hasReadClock = false;
  readonly #values = new Map<string, Text>();
  readonly #envFiles = new Map<string, Map<string, string>>();
  /** What vr has found out about this machine, such as where Node is. */
  readonly lookups = new LaunchCache();
  readonly #now = new Date();
  #user?: string;

  constructor(
    readonly project: Project,
    readonly request: Request,
    readonly options: { mayEvaluate: boolean; packageGraph?: PackageGraph },
  ) {
    addInheritedSecrets(this.secrets);
    this.shell = request.mode === "portable" ? shellOf("sh") : userShell();
  }

  /** Whether the values that differ between machines stay unresolved. */
  get isForAnyMachine(): boolean {
    return this.request.mode === "static" || this.request.mode === "portable";
  }

  memoize(key: string, compute: () => Text): Text {
    return getOrCreate(this.#values, key, compute);
  }

  fromEnvFiles(name: string, files: EnvFile<Text>[]): Text | undefined {
    const { mode, omitEnvFiles } = this.request;
    if (files.length === 0 || omitEnvFiles || mode === "static") return undefined;
    const key = JSON.stringify(files.map((file) => file.path));
    const value = getOrCreate(this.#envFiles, key, () => readEnvFiles(files, this.project.host)).get(name);
    if (value === undefined) return undefined;
    if (mode === "preview") return placeholder({ unresolved: `env.${name}` });
    this.secrets.noteUse(value);
    return asLiteral(value, { isSecret: true });
  }

  fromProcess(name: string): Text | undefined {
    if (this.isForAnyMachine) return placeholder({ unresolved: `env.${name}` });
    const value = this.project.host.variable(name);
    if (value === undefined) return undefined;
    if (this.secrets.list().some((secret) => secret.name === name)) this.secrets.noteUse(value);
    return asLiteral(value);
  }

  leaveUnresolved(name: string, variable: UnresolvedVariable): Text {
    this.unresolvedVariables.set(name, variable);
    return placeholder({ unresolved: name });
  }

  read(name: string, root: string, path: Text): Text {
    if (this.isForAnyMachine || !isPlain(path)) return this.leaveUnresolved(name, { read: path, root });
    this.readFiles.push(resolve(root, path));
    return asLiteral(readSource(resolve(root, path)).text.replace(/\n$/, ""));
  }

  evaluate(name: string, command: Command<Text>): Text {
    const { mayEvaluate } = this.options;
    if (!mayEvaluate) this.hasPostponedEval = !this.isForAnyMachine;
    if (!mayEvaluate || !isPlain(command.text) || !isResolved(command)) {
      return this.leaveUnresolved(name, { eval: command });
    }
    const launch = buildLaunch(command, { name, env: {}, cache: new LaunchCache() });
    const { program, args, env, cwd, rawArguments: windowsRawArguments, cleanUp } = launch;
    const result = capture([program, ...args], {
      env,
      cwd,
      windowsRawArguments,
      stderr: command.host.stderr,
    });
    cleanUp?.();
    const output = result.stdout.replace(/(?:\r?\n)+$/, "");
    const detail = { at: command.at, hint: result.stderr || undefined };
    if (result.code !== 0) fail(`the command for {{ ${name} }} failed with exit code ${result.code}`, detail);
    if (output.includes("\0")) fail(`the command for {{ ${name} }} printed a NUL byte`, detail);
    this.secrets.noteUse(output);
    return asLiteral(output);
  }

  #readClock(): Date {
    this.hasReadClock = true;
    return this.#now;
  }

  #findUser(): string {
    const { host } = this.project;
    this.#user ??= host.variable("USER") || host.variable("USERNAME") || captureOutput(["id", "-un"]).trim();
    return this.#user;
  }

  /** Returns the value of a template such as `{{ vr.os }}`. */
  machineValue(name: string): Text {
    const isRestricted = name !== "home" && name !== "user";
    if (this.isForAnyMachine) return placeholder({ unresolved: `vr.${name}`, isRestricted });
    const values: Record<string, () => string | undefined> = {
      timestamp: () => this.#readClock().toISOString().replace(/\.\d+/, ""),
      timestampUnix: () => String(Math.floor(this.#readClock().getTime() / 1000)),
      home: homeFolder,
      user: () => this.#findUser(),
      os: () => Deno.build.os,
      arch: () => Deno.build.arch,
    };
    const value = values[name]?.() ?? fail(`{{ vr.${name} }} is not known on this machine`);
    return asLiteral(value, { isRestricted });
  }

  /** Returns the path of a folder in the project. An exported file works the path out from its own location. */
  folder(path: Text): Text {
    const { root } = this.project.main;
    if (this.request.mode !== "portable" || !isPlain(path)) return asLiteral(path);
    const fromRoot = path === root ? "" : `/${relative(root, path)}`;
    return asLiteral(concatText(placeholder({ unresolved: "vr.root" }), fromRoot));
  }
}
