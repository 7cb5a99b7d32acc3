// Chooses the runner for a command.

import { fail } from "../base/errors.ts";
import { shortHash } from "../base/hash.ts";
import { isInside } from "../base/path.ts";
import { suggestNames } from "../base/suggest.ts";
import type { Command, Container } from "../launch/command.ts";
import type { Text } from "../shell/placeholders.ts";
import { runnerShell, shellOf } from "../shell/shell.ts";
import type { Scalar } from "../config/document.ts";
import type { Script, ScriptFile } from "../config/project.ts";
import type { RunnerDefinition } from "../config/schema/runners.ts";
import type { PlanContext } from "./context.ts";
import type { MergedOptions } from "./merged_options.ts";

export type Runner = Pick<Command<Text>, "shell" | "runner" | "preamble" | "container">;

/** Where a command stands, and how text is expanded there. */
interface RunnerContext {
  context: PlanContext;
  file: ScriptFile;
  options: MergedOptions;
  scope?: { script: Script };
  text(scalar: Scalar): Text;
}

interface Choice {
  name: string;
  definition: RunnerDefinition;
  /** Its paths start from this file's root. */
  file: ScriptFile;
}

/** A file, then the files that import it. */
function outward(file: ScriptFile | undefined): ScriptFile[] {
  return file ? [file, ...outward(file.importer?.file)] : [];
}

function find(name: string, files: ScriptFile[]): Choice | undefined {
  for (const file of files) {
    const definition = file.config.runners?.find(({ key }) => key.text === name)?.value;
    if (definition) return { name, definition, file };
  }
}

function named(name: string, files: ScriptFile[], at?: Scalar): Choice {
  const names = () => files.flatMap(({ config }) => config.runners?.map(({ key }) => key.text) ?? []);
  return find(name, files) ??
    fail(`no runner named "${name}"`, { at, hint: suggestNames(name, names(), "runners") });
}

function defaultChoice({ file, context: { project, request } }: RunnerContext): Choice | undefined {
  // An exported file must not take on the habits of whoever exported it.
  const configured = request.mode !== "portable" && project.configuredRunner;
  return find("default", outward(file)) ??
    (configured ? { name: "default", definition: configured, file: project.main } : undefined);
}

function choose(site: RunnerContext): Choice | undefined {
  const { file, context: { request }, options: { runner, pinRunner } } = site;
  const files = outward(file);
  if (!pinRunner && request.runner) return named(request.runner, files.toReversed());
  const imposed = pinRunner ? undefined : files.findLast(({ importer }) => importer?.runner)?.importer;
  if (imposed) return named(imposed.runner!.text, outward(imposed.file), imposed.runner);
  return runner ? named(runner.text, files, runner) : defaultChoice(site);
}

function containerOf({ name, definition, file }: Choice, site: RunnerContext): Container<Text> | undefined {
  const { image, dockerfile, context, buildArgs = [], volumes = [], ports = [], workdir, root: asRoot } =
    definition;
  if (!image && !dockerfile) return undefined;
  const { root, conventions } = file;
  // By what is written, so that a vr inside the container, with other paths and variables, finds the same.
  const id = shortHash(
    JSON.stringify([
      image,
      dockerfile,
      context,
      ...buildArgs.map(({ value }) => value),
    ].map((each) => each?.text)),
  );
  const [current, currentId, currentRoot = ""] = (site.context.project.host.variable("VR_RUNNER") ?? "")
    .split("\n");
  if (currentId && (root === currentRoot || isInside(currentRoot, root))) {
    if (currentId === id) return undefined;
    fail(`this needs the runner "${name}", but vr is inside the container of "${current}"`, {
      hint: "use one runner for both scripts, or make one a dependency of the other",
    });
  }
  const text = (scalar: Scalar) => site.text(scalar);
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

function shellFor(
  choice: Choice | undefined,
  { file: { conventions: { defaultShell } }, context }: RunnerContext,
): Pick<Runner, "shell" | "preamble"> {
  const { shell, preamble, image, dockerfile } = choice?.definition ?? {};
  if (shell) return { shell: runnerShell(shell), preamble };
  if (image || dockerfile) return { shell: shellOf("sh"), preamble };
  return { shell: defaultShell ? runnerShell(defaultShell) : context.shell, preamble };
}

export function resolveRunner(site: RunnerContext): Runner {
  const choice = choose(site);
  const runner = shellFor(choice, site);
  // `deno task` is a shell command, whatever language the runner speaks.
  if (runner.shell.isInterpreter && site.scope?.script.manifestTask) return shellFor(undefined, site);
  return { ...runner, runner: choice?.name, container: choice && containerOf(choice, site) };
}

/** For `eval`: the default runner, if that is a shell on this machine. */
export function resolvePlainRunner(site: RunnerContext): Runner {
  const choice = defaultChoice(site);
  const runner = shellFor(choice, site);
  return runner.shell.isInterpreter || choice?.definition.image || choice?.definition.dockerfile
    ? shellFor(undefined, site)
    : runner;
}
