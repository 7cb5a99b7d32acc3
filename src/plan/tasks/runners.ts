// Chooses the runner for a command.

import { fail, VrError } from "../../base/errors.ts";
import { shortHash } from "../../base/hash.ts";
import { isAtOrInside } from "../../base/path.ts";
import { suggestNames } from "../../base/suggest.ts";
import type { Command, Container } from "../../launch/command.ts";
import type { Text } from "../../shell/placeholders.ts";
import type { Dialect } from "../../shell/quoting.ts";
import { runnerShell, shellOf } from "../../shell/shell.ts";
import type { Scalar } from "../../config/document.ts";
import { listRunnerNames, type Script, type ScriptFile, withImporters } from "../../config/project.ts";
import type { RunnerDefinition } from "../../config/schema/runners.ts";
import type { PlanContext } from "../context.ts";
import type { MergedOptions } from "./merged_options.ts";

export type Runner = Pick<Command<Text>, "shell" | "runner" | "preamble" | "container">;

/** The file and options that apply to a command, and the function that expands its templates. */
interface RunnerContext {
  context: PlanContext;
  file: ScriptFile;
  options: MergedOptions;
  scope?: { script: Script };
  text(scalar: Scalar): Text;
}

interface RunnerChoice {
  name: string;
  definition: RunnerDefinition;
  /** The paths of the runner are relative to the root of this file. */
  file: ScriptFile;
}

function findRunner(name: string, files: ScriptFile[]): RunnerChoice | undefined {
  for (const file of files) {
    const definition = file.config.runners?.find(({ key }) => key.text === name)?.value;
    if (definition) return { name, definition, file };
  }
}

function requireRunner(name: string, files: ScriptFile[], at?: Scalar): RunnerChoice {
  return findRunner(name, files) ??
    fail(`no runner named "${name}"`, { at, hint: suggestNames(name, listRunnerNames(files), "runners") });
}

function chooseDefaultRunner(
  { file, context: { project, request } }: RunnerContext,
): RunnerChoice | undefined {
  // An exported file must not depend on the default runner of the user or machine that exported it.
  const configured = request.mode !== "portable" && project.configuredRunner;
  return findRunner("default", withImporters(file)) ??
    (configured ? { name: "default", definition: configured, file: project.main } : undefined);
}

function chooseRunner(runnerContext: RunnerContext): RunnerChoice | undefined {
  const { file, context: { request, project }, options: { runner, pinRunner } } = runnerContext;
  // A member can name a runner of the workspace's root.
  const settingsFile = project.workspace?.settingsFile;
  const files = [...new Set([...withImporters(file), ...withImporters(settingsFile)])];
  if (!pinRunner && request.runner) {
    return requireRunner(request.runner, [...new Set([project.main, ...files.toReversed()])]);
  }
  const importer = files.findLast(({ importer }) => importer?.runner)?.importer;
  if (!pinRunner && importer?.runner) {
    return requireRunner(importer.runner.text, withImporters(importer.file), importer.runner);
  }
  return runner ? requireRunner(runner.text, files, runner) : chooseDefaultRunner(runnerContext);
}

function buildContainer(
  { name, definition, file }: RunnerChoice,
  runnerContext: RunnerContext,
): Container<Text> | undefined {
  const { image, dockerfile, context, buildArgs = [], volumes = [], ports = [], workdir, root: asRoot } =
    definition;
  if (!image && !dockerfile) return undefined;
  const { root, conventions } = file;
  // The id is a hash of the text before templates are expanded. So a vr inside the container computes the same id,
  // although its paths and variables differ.
  const written = [image, dockerfile, context, ...buildArgs.map(({ value }) => value)];
  const id = shortHash(JSON.stringify(written.map((each) => each?.text)));
  const { host } = runnerContext.context.project;
  const [current, currentId, currentRoot = ""] = (host.variable("VR_RUNNER") ?? "").split("\n");
  if (currentId && isAtOrInside(currentRoot, root)) {
    if (currentId === id) return undefined;
    fail(`this needs the runner "${name}", but vr is inside the container of "${current}"`, {
      hint: "use one runner for both scripts, or make one a dependency of the other",
    });
  }
  const text = (scalar: Scalar) => runnerContext.text(scalar);
  return {
    name,
    id,
    root,
    image: image && text(image),
    build: dockerfile && {
      dockerfile: text(dockerfile),
      context: context ? text(context) : ".",
      args: Object.fromEntries(buildArgs.map(({ key, value }) => [key.text, text(value)])),
    },
    volumes: volumes.map(text),
    ports: ports.map(text),
    workdir: workdir && text(workdir),
    asRoot,
    keepsImageFolder: conventions.startsInImageFolder || undefined,
  };
}

function chooseShell(
  choice: RunnerChoice | undefined,
  { file: { conventions: { defaultShell } }, context }: RunnerContext,
): Pick<Runner, "shell" | "preamble"> {
  const { shell, preamble, image, dockerfile, errorsOnUse = [] } = choice?.definition ?? {};
  if (errorsOnUse.length > 0) throw new VrError(errorsOnUse);
  if (shell) return { shell: runnerShell(shell), preamble };
  if (image || dockerfile) return { shell: shellOf("sh"), preamble };
  return { shell: defaultShell ? runnerShell(defaultShell) : context.shell, preamble };
}

export function resolveRunner(runnerContext: RunnerContext): Runner {
  const choice = chooseRunner(runnerContext);
  const runner = chooseShell(choice, runnerContext);
  // `deno task` is a shell command, so it needs a shell even if the runner is an interpreter.
  if (runner.shell.isInterpreter && runnerContext.scope?.script.manifestTask) {
    return chooseShell(undefined, runnerContext);
  }
  return { ...runner, runner: choice?.name, container: choice && buildContainer(choice, runnerContext) };
}

/** Chooses the runner for an `eval`. It uses the default runner only if that is a shell on this machine. */
export function resolvePlainRunner(runnerContext: RunnerContext): Runner {
  const choice = chooseDefaultRunner(runnerContext);
  const runner = chooseShell(choice, runnerContext);
  return runner.shell.isInterpreter || choice?.definition.image || choice?.definition.dockerfile
    ? chooseShell(undefined, runnerContext)
    : runner;
}

/** Returns the dialect of a command, without expanding the templates of its container. */
export function resolveDialect(runnerContext: RunnerContext): Dialect {
  return chooseShell(chooseRunner(runnerContext), runnerContext).shell.dialect;
}
