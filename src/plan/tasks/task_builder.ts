// Fills in one task from its script: its folder, its files and its steps.

import { collectErrors, error, unlessVrError } from "../../base/errors.ts";
import { stat } from "../../base/files.ts";
import { escapeGlob, withGlobSlashes } from "../../files/glob_text.ts";
import { relative, withSlashes } from "../../base/path.ts";
import type { PathDefinition, ScriptObject } from "../../config/schema/definition.ts";
import { type EnvFile, readEnvFiles } from "../../launch/environment.ts";
import { isPlain, mapText, placeholder, showText, type Text } from "../../shell/placeholders.ts";
import { buildManifestSteps } from "./manifest_steps.ts";
import { commandsIn, type GitCall, hasWork, isTracked, SOURCES, type Task } from "../plan.ts";
import { buildService, checkIneffectiveKeys, warnOfForeignInputs } from "./script_keys.ts";
import { buildCheck, buildSteps, type StepBuildOptions } from "./steps.ts";
import type { Templates } from "./templates.ts";

/** Escapes the known values in a glob, so that a value from outside the script file matches only itself. */
export function asGlob(text: Text): Text {
  return mapText(
    text,
    (each) => each.words ? escapeGlob(withSlashes(each.words.join(" "))) : placeholder(each),
    withGlobSlashes,
  );
}

/** Makes a tracked task depend on files that git has handed to it. The paths are absolute. */
function addFilesFromGit(task: Task<Text>, paths: string[]): void {
  if (!isTracked(task)) return;
  for (const path of paths) task.fileDeps.push(`./${escapeGlob(relative(showText(task.cwd), path))}`);
}

export function addGitCall(targets: Task<Text>[], { file, inputHash }: GitCall): void {
  for (const task of targets) {
    addFilesFromGit(task, file ? [file] : []);
    // A variable is part of the fingerprint, so a script that has seen other refs is not fresh.
    if (inputHash) { for (const { env } of commandsIn(task.body)) env.VR_HOOK_INPUT = inputHash; }
  }
}

/** Whether a script that names no inputs depends on `$sources`. */
function readsSources(task: Task<Text>, { cmd, pll, cache, service }: ScriptObject): boolean {
  if (task.inputs || task.always || service || !(cmd || pll)) return false;
  // The script of a member may read any of its files, whatever else makes it tracked.
  return isTracked(task) ? task.script.workspace !== undefined : cache === true;
}

/** Sets the inputs and outputs of a task. The task must have its dependencies already. */
export function addFiles(task: Task<Text>, templates: Templates): void {
  const { report, request, project } = templates.context;
  const { definition, file } = templates.scope!.script;
  const expandGlobs = (paths: PathDefinition[]) =>
    paths.flatMap(({ path }) =>
      collectErrors(report, () => templates.text(path) && asGlob(templates.expand(path))) || []
    );
  task.inputs = definition.inputs && expandGlobs(definition.inputs);
  const [firstInput] = definition.inputs ?? [];
  if (firstInput && task.inputs!.length === 0) {
    const hint = "give it a value, or write `inputs: []` for a script that reads no file";
    const at = firstInput.path;
    report.push(error("every input is empty, so the script would always be fresh", { at, hint }));
  }
  if (file.conventions.inheritsDependencyOutputs && task.deps.some(({ outputs }) => outputs.length > 0)) {
    task.inputs ??= [];
  }
  task.outputs = expandGlobs(definition.outputs ?? []);
  const foreign = warnOfForeignInputs(definition);
  report.push(...foreign);
  task.always = definition.always || foreign.length > 0;
  if (readsSources(task, definition)) task.inputs = [SOURCES];
  addFilesFromGit(task, task.stagedFiles ?? []);
  if (!request.onlyPaths) return;
  // The name of an output may contain a value from an env file. vr reads the env files so that it can hide such values.
  // It reads only regular files, because reading a pipe could block.
  const isRegular = ({ path }: EnvFile<Text>) => isPlain(path) && stat(path)?.isFile;
  unlessVrError(() => readEnvFiles(templates.envFiles.filter(isRegular), project.host));
}

/** Sets the steps of a task, and the options for running them. The task must have its files already. */
export function addWork(task: Task<Text>, templates: Templates, options: StepBuildOptions): void {
  const { context, options: { cache, clean } } = templates;
  const { script } = templates.scope!;
  const { definition } = script;
  task.body = script.manifestTask
    ? collectErrors(context.report, () => buildManifestSteps(script.manifestTask!, templates, options))
    : buildSteps(definition, templates, options);
  const withoutArguments = { ...options, words: [], isTarget: false };
  if (definition.defer) task.defer = buildSteps({ cmd: definition.defer }, templates, withoutArguments);
  if (definition.upToDate) {
    task.upToDate = buildCheck("upToDate", definition.upToDate, templates, withoutArguments);
  }
  if (hasWork(task)) {
    if (definition.if) task.condition = buildCheck("if", definition.if, templates, options);
    if (definition.allowFailure) task.allowsFailure = true;
  }
  if (definition.service && task.body) {
    task.service = collectErrors(context.report, () => buildService(definition, templates));
  }
  const { interactive, confirm } = definition;
  if (interactive && task.body) task.isInteractive = true;
  if (confirm) task.question = collectErrors(context.report, () => templates.text(confirm));
  // A script with no `outputs` may exist only for its side effects, and a cache hit would skip them.
  task.caches = definition.cache ?? (definition.outputs && cache);
  if (clean && task.outputs.length > 0 && !task.service) task.clean = clean;
  context.report.push(...checkIneffectiveKeys(task, script, options.isTarget && !context.isForAnyMachine));
}
