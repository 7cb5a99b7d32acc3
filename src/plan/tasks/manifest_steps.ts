// Builds the steps of a manifest's task. The command is not vr's to read, so it runs as Deno or npm would run it.

import { fail } from "../../base/errors.ts";
import { PATH_SEPARATOR, which } from "../../base/files.ts";
import { basename, dirname } from "../../base/path.ts";
import { suggestNames } from "../../base/suggest.ts";
import type { Scalar } from "../../config/document.ts";
import { FileCache } from "../../config/file_cache.ts";
import { asObject } from "../../config/formats/manifest.ts";
import type { ManifestTask, Script, Workspace } from "../../config/project.ts";
import { withDenoOptions } from "../../deno/command_builder.ts";
import { warnOfMissedDenials } from "../../deno/missed_denials.ts";
import type { Command } from "../../launch/command.ts";
import { buildNpmEnvironment, findNpmSetup, type NpmSetup } from "../../launch/npm.ts";
import { packageBinFolders } from "../../launch/shims.ts";
import { append } from "../../shell/append.ts";
import { lex } from "../../shell/lexer.ts";
import { fill } from "../../shell/fill.ts";
import {
  asLiteral,
  asLiteralWords,
  concatText,
  isPlain,
  joinText,
  showText,
  type Text,
} from "../../shell/placeholders.ts";
import { type Dialect, quoteAll } from "../../shell/quoting.ts";
import type { Step } from "../plan.ts";
import { createCommand, expandDenoOptions, groupSteps, type StepBuildOptions, withLimits } from "./steps.ts";
import type { Templates } from "./templates.ts";

/** As for Deno, a dependency is a task of the same folder, or else one of the workspace's root. */
export function findManifestDependency(name: string, from: Script, workspace?: Workspace): Script {
  const { manifestTasks, root } = from.file;
  const findInRoot = () =>
    workspace?.packages.at(root) && workspace.get(workspace.packages.root).file.manifestTasks.get(name);
  const { name: task, path } = from.manifestTask!;
  return manifestTasks.get(name) ?? findInRoot() ??
    fail(`the task "${task}" in ${path} depends on "${name}", which is not a task`, {
      hint: suggestNames(name, [...manifestTasks.keys()], "tasks"),
    });
}

function quoteWords(words: Text[]): Text {
  return joinText(words.map((word) => concatText(" ", asLiteral(word))));
}

class ManifestSteps {
  readonly #written: Scalar;

  constructor(
    readonly task: ManifestTask,
    readonly templates: Templates,
    readonly options: StepBuildOptions,
  ) {
    this.#written = templates.scope!.script.definition.cmd as Scalar;
  }

  #fill(text: Text, dialect: Dialect): Text {
    return fill(text, { dialect, lenient: this.templates.context.request.mode !== "portable" });
  }

  /** Returns a command of the manifest, with the Deno options that a workspace shares with the script. */
  #withOptions(text: string): Text {
    const { templates } = this;
    const changed = withDenoOptions(text, expandDenoOptions(templates, { isTarget: false }), "sh");
    if (templates.options.deny?.values().some(Boolean)) {
      templates.context.report.push(...warnOfMissedDenials(changed, "sh", this.#written));
    }
    return this.#fill(changed, "sh");
  }

  /** Makes a command that has another program run the task. */
  #delegate(program: string, words: Text[], taskText: Text): Command<Text> {
    const command = createCommand(this.#written, "", this.templates);
    const text = this.#fill(concatText(program, quoteWords(words)), command.shell.dialect);
    return { ...command, text, taskText };
  }

  buildForDeno(args: Text[]): Command<Text> {
    const { task, templates, options } = this;
    const text = this.#withOptions(task.text);
    const flags = options.isTarget ? templates.context.request.denoArgs ?? [] : [];
    if (args.some(isPlain) && lex(text, "portable").tokens.at(-1)?.kind === "redirect") {
      fail("the task ends in a redirection, so `deno task` would run its arguments as a command", {
        at: this.#written,
        hint: "move the task to the script file",
      });
    }
    // vr runs the dependencies itself, and `deno task NAME` would run them again.
    const isByName = task.dependencies.length === 0 && text === task.text && !templates.options.cwd;
    const byName = [...task.needsPath ? ["--config", basename(task.path)] : [], task.name];
    const shown = concatText(text, this.#fill(quoteWords(args), "sh"));
    return this.#delegate("deno task", [...flags, ...isByName ? byName : ["--eval", text], ...args], shown);
  }

  #buildNpmCommand(event: string, written: string, args: Text[], setup: NpmSetup): Command<Text> {
    const { shell } = setup;
    const own = event === this.task.name ? this.#withOptions(written) : written;
    const { dialect } = shell;
    const text = args.length === 0 ? own : this.#fill(append(own, asLiteralWords(args), dialect), dialect);
    const npm = buildNpmEnvironment(this.task, { event, text: written }, setup);
    const command = { ...createCommand(this.#written, text, this.templates), npm };
    // A runner's preamble is for the runner's own shell, which then starts the shell of npm.
    if (!command.preamble || shell.dialect !== "sh") return { ...command, shell, preamble: undefined };
    const outer = quoteAll([shell.program, "-c", showText(text)], command.shell.dialect);
    return { ...command, text: outer, taskText: text };
  }

  #requireProgram({ program, reason }: NonNullable<NpmSetup["delegate"]>): void {
    const { context: { request, project }, options } = this.templates;
    // With a PATH of the script's own, only the shell can tell.
    const mayHaveOwnPath = options.envFiles.length > 0 || options.env.some(({ key }) => key.text === "PATH");
    if (request.mode !== "run" || mayHaveOwnPath) return;
    const folders = [...packageBinFolders(dirname(this.task.path)), project.host.variable("PATH")];
    if (which(program, folders.join(PATH_SEPARATOR))) return;
    const { name } = this.task;
    fail(`${program} is not installed, and vr needs it to run "${name}", since this project ${reason}`);
  }

  buildForNpm(words: Text[], setup: NpmSetup): Step<Text> {
    const { task, templates } = this;
    const separatorIndex = setup.dropsAnySeparator || words[0] === "--" ? words.indexOf("--") : -1;
    const args = words.filter((_, index) => index !== separatorIndex);
    const { container } = createCommand(this.#written, "", templates);
    // The image of a default runner is known to have Deno, because that has always run the scripts there.
    if (container && !templates.options.runner) return this.buildForDeno(words);
    const shown = concatText(task.text, this.#fill(quoteWords(args), "sh"));
    const { delegate } = setup;
    // A manager runs only the command that the manifest has, and only in the package's folder.
    if (delegate && !container && !templates.options.cwd && this.#withOptions(task.text) === task.text) {
      this.#requireProgram(delegate);
      // bun takes the first `--` as the end of its own flags.
      const separator = delegate.program === "bun" && args.length > 0 ? ["--"] : [];
      const program = `${delegate.program} ${delegate.flags}`;
      return this.#delegate(program, [task.name, ...separator, ...args], shown);
    }
    if (container || templates.context.request.mode === "portable") {
      return this.#delegate("npm run --silent", [task.name, "--", ...args], shown);
    }
    const scripts = asObject(task.packageJson!.scripts);
    const events = setup.ignoresPreAndPost ? [task.name] : [`pre${task.name}`, task.name, `post${task.name}`];
    const commands = events.map((event) => {
      const text = scripts[event];
      if (typeof text !== "string" || !text.trim()) return undefined;
      return this.#buildNpmCommand(event, text, event === task.name ? args : [], setup);
    });
    return groupSteps("serial", commands);
  }
}

export function buildManifestSteps(
  task: ManifestTask,
  templates: Templates,
  options: StepBuildOptions,
): Step<Text> | undefined {
  const { context: { project, request, lookups }, scope } = templates;
  const { definition } = scope!.script;
  if (!definition.cmd) return undefined;
  const words = request.fromGit ? [] : options.words;
  const folder = dirname(task.path);
  const packages = project.workspace?.packages;
  const root = packages?.at(folder) ? packages.root.folder : folder;
  const files = packages?.files ?? new FileCache();
  const setup = task.packageJson &&
    findNpmSetup({ folder, root, host: project.host, isForced: task.needsPath, files }, lookups);
  const steps = new ManifestSteps(task, templates, options);
  return withLimits(setup ? steps.buildForNpm(words, setup) : steps.buildForDeno(words), definition);
}
