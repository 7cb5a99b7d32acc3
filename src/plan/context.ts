// What a plan takes from outside the file: variables, the environment, git and the machine. Each is asked once.

import { type Diagnostic, fail } from "../base/errors.ts";
import { relative, resolve } from "../base/path.ts";
import { homeFolder } from "../base/user_folders.ts";
import { capture, outputOf } from "../base/program.ts";
import { Secrets } from "../base/secrets.ts";
import { readSource } from "../base/text_file.ts";
import type { Command } from "../launch/command.ts";
import { type EnvFile, inherited, readEnvFiles } from "../launch/environment.ts";
import { launchOf } from "../launch/launch.ts";
import { hasMarks, mark, outside } from "../shell/placeholders.ts";
import { addInheritedSecrets } from "../launch/secret_environment.ts";
import { type Shell, shellOf, userShell } from "../shell/shell.ts";
import type { Project } from "../config/project.ts";
import type { LateVariable, Request } from "./plan.ts";

export const MACHINE_TEMPLATE_NAMES = ["timestamp", "timestampUnix", "home", "user", "os", "arch"];

export class PlanContext {
  readonly report: Diagnostic[] = [];
  readonly lateVariables = new Map<string, LateVariable>();
  readonly readFiles: string[] = [];
  readonly shell: Shell;
  /** Set where an `eval` was left out, because the plan had not yet been found free of mistakes. */
  postponed = false;
  readonly #values = new Map<string, string>();
  readonly #envFiles = new Map<string, Map<string, string>>();
  readonly #now = new Date();

  readonly secrets = new Secrets((text) =>
    this.project.scripts.has(text) || this.project.files.some(({ source }) => source.text.includes(text))
  );

  constructor(readonly project: Project, readonly request: Request, readonly mayEvaluate: boolean) {
    addInheritedSecrets(this.secrets);
    this.shell = request.mode === "portable" ? shellOf("sh") : userShell();
  }

  /** Whether what differs between machines is left for later. */
  get isAbstract(): boolean {
    return this.request.mode === "static" || this.request.mode === "portable";
  }

  once(key: string, compute: () => string): string {
    if (!this.#values.has(key)) this.#values.set(key, compute());
    return this.#values.get(key)!;
  }

  /** A variable from the env files, as a mark. */
  fromEnvFiles(name: string, files: EnvFile[]): string | undefined {
    const { mode, omitEnvFiles } = this.request;
    if (files.length === 0 || omitEnvFiles || mode === "static") return undefined;
    const key = JSON.stringify(files.map((file) => file.path));
    if (!this.#envFiles.has(key)) this.#envFiles.set(key, readEnvFiles(files));
    const value = this.#envFiles.get(key)!.get(name);
    if (value === undefined) return undefined;
    if (mode === "preview") return mark({ late: `env.${name}` });
    this.secrets.noteUse(value);
    return outside(value, { secret: true });
  }

  fromProcess(name: string): string | undefined {
    if (this.isAbstract) return mark({ late: `env.${name}` });
    const value = inherited(name);
    if (value === undefined) return undefined;
    if (this.secrets.list().some((secret) => secret.name === name)) this.secrets.noteUse(value);
    return outside(value);
  }

  late(name: string, variable: LateVariable): string {
    this.lateVariables.set(name, variable);
    return mark({ late: name });
  }

  read(name: string, root: string, path: string): string {
    if (this.isAbstract || hasMarks(path)) return this.late(name, { read: path, root });
    this.readFiles.push(resolve(root, path));
    return outside(readSource(resolve(root, path)).text.replace(/\n$/, ""));
  }

  evaluate(name: string, command: Command): string {
    if (!this.mayEvaluate) this.postponed = !this.isAbstract;
    if (!this.mayEvaluate || hasMarks(command.text)) return this.late(name, { eval: command });
    const { program, args, env, cwd, rawArguments, cleanUp } = launchOf(command, { name, env: {} });
    const result = capture([program, ...args], {
      env,
      cwd,
      windowsRawArguments: rawArguments,
      stderr: "inherit",
    });
    cleanUp?.();
    const output = result.stdout.replace(/(?:\r?\n)+$/, "");
    if (result.code !== 0) {
      fail(`the command for {{ ${name} }} failed with exit code ${result.code}`, { at: command.at });
    }
    if (hasMarks(output)) fail(`the command for {{ ${name} }} printed a NUL byte`, { at: command.at });
    this.secrets.noteUse(output);
    return outside(output);
  }

  machine(name: string): string {
    const closed = name !== "home" && name !== "user";
    if (this.isAbstract) return mark({ late: `vr.${name}`, closed });
    const facts: Record<string, () => string | undefined> = {
      timestamp: () => this.#now.toISOString().replace(/\.\d+/, ""),
      timestampUnix: () => String(Math.floor(this.#now.getTime() / 1000)),
      home: homeFolder,
      user: () =>
        inherited("USER") || inherited("USERNAME") || this.once("user", () => outputOf(["id", "-un"]).trim()),
      os: () => Deno.build.os,
      arch: () => Deno.build.arch,
    };
    return outside(facts[name]?.() ?? fail(`{{ vr.${name} }} is not known on this machine`), { closed });
  }

  /** A folder of the project, which an exported file finds from its own place. */
  folder(path: string): string {
    const { root } = this.project.main;
    if (this.request.mode !== "portable" || hasMarks(path)) return outside(path);
    return outside(mark({ late: "vr.root" }) + (path === root ? "" : `/${relative(root, path)}`));
  }

  /** The staged files that still exist, as absolute paths. */
  staged(root: string): string[] {
    const list = this.once(`staged\0${root}`, () => {
      const git = (...args: string[]) => outputOf(["git", ...args], { cwd: root });
      const top = resolve(root, git("rev-parse", "--show-cdup").trim());
      const names = git("diff", "--cached", "--name-only", "--no-relative", "--diff-filter=d", "-z");
      return names.split("\0").filter(Boolean).map((name) => resolve(top, name)).join("\0");
    });
    return list.split("\0").filter(Boolean);
  }
}
