// Chooses the runner for a command.

import { fail } from "../base/errors.ts";
import { shortHash } from "../base/hash.ts";
import { isInside, WINDOWS } from "../base/path.ts";
import { offer } from "../base/suggest.ts";
import type { Command, Container } from "../command/command.ts";
import { inherited } from "../command/environment.ts";
import { runnerShell, shellOf } from "../command/shell.ts";
import type { Scalar } from "../config/document.ts";
import type { ScriptFile } from "../config/project.ts";
import type { RunnerDefinition } from "../config/runners.ts";
import type { Templates } from "./templates.ts";

export type Runner = Pick<Command, "shell" | "runner" | "preamble" | "container">;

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
    fail(`no runner named "${name}"`, { at, hint: offer(name, names(), "runners") });
}

function defaultChoice({ file, facts: { project, request } }: Templates): Choice | undefined {
  // An exported file must not take on the habits of whoever exported it.
  const configured = request.mode !== "portable" && project.configuredRunner;
  return find("default", outward(file)) ??
    (configured ? { name: "default", definition: configured, file: project.main } : undefined);
}

function choose(templates: Templates): Choice | undefined {
  const { file, facts: { request }, scope: { settings: { runner, pinRunner } } } = templates;
  const files = outward(file);
  if (!pinRunner && request.runner) return named(request.runner, files.toReversed());
  const imposed = pinRunner ? undefined : files.findLast(({ importer }) => importer?.runner)?.importer;
  if (imposed) return named(imposed.runner!.text, outward(imposed.file), imposed.runner);
  return runner ? named(runner.text, files, runner) : defaultChoice(templates);
}

function containerOf({ name, definition, file }: Choice, templates: Templates): Container | undefined {
  const { image, dockerfile, context, buildArgs = [], volumes = [], ports = [], workdir, root: asRoot } =
    definition;
  if (!image && !dockerfile) return undefined;
  const { root, isTaskTree } = file;
  // By what is written, so that a vr inside the container, with other paths and variables, finds the same.
  const id = shortHash(
    JSON.stringify([
      image,
      dockerfile,
      context,
      ...buildArgs.map(({ value }) => value),
    ].map((each) => each?.text)),
  );
  const [current, currentId, currentRoot = ""] = (inherited("VR_RUNNER") ?? "").split("\n");
  if (currentId && (root === currentRoot || isInside(currentRoot, root))) {
    if (currentId === id) return undefined;
    fail(`this needs the runner "${name}", but vr is inside the container of "${current}"`, {
      hint: "use one runner for both scripts, or make one a dependency of the other",
    });
  }
  const text = (scalar: Scalar) => templates.text(scalar);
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
    keepsImageFolder: isTaskTree,
  };
}

function shellFor(
  choice: Choice | undefined,
  { file, facts }: Templates,
): Pick<Runner, "shell" | "preamble"> {
  const { shell, preamble, image, dockerfile } = choice?.definition ?? {};
  if (shell) return { shell: runnerShell(shell), preamble };
  if (image || dockerfile) return { shell: shellOf("sh"), preamble };
  return { shell: file.isTaskTree ? runnerShell(WINDOWS ? "cmd.exe" : "bash") : facts.shell, preamble };
}

export function runnerOf(templates: Templates): Runner {
  const choice = choose(templates);
  const runner = shellFor(choice, templates);
  // `deno task` is a shell command, whatever language the runner speaks.
  if (runner.shell.isForeign && templates.scope.subject?.script.task) return shellFor(undefined, templates);
  return { ...runner, runner: choice?.name, container: choice && containerOf(choice, templates) };
}

/** For `eval`: the default runner, if that is a shell on this machine. */
export function plainRunnerOf(templates: Templates): Runner {
  const choice = defaultChoice(templates);
  const runner = shellFor(choice, templates);
  return runner.shell.isForeign || choice?.definition.image || choice?.definition.dockerfile
    ? shellFor(undefined, templates)
    : runner;
}
