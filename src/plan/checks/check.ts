// Finds the errors and warnings of a project without running anything. `--check` and editors use it.

import { asWarning, collectErrors, type Diagnostic, warning, withoutDuplicates } from "../../base/errors.ts";
import type { Scalar } from "../../config/document.ts";
import {
  escapeRegExp,
  loadNearbyPackages,
  type Project,
  type Script,
  type ScriptFile,
  withPackageProjects,
} from "../../config/project.ts";
import type { Options } from "../../config/schema/options.ts";
import { checkDenoFlags } from "../../deno/migration.ts";
import { findMissingEnvFiles } from "../../launch/environment.ts";
import { placeholder, type Text } from "../../shell/placeholders.ts";
import { checkValue } from "../tasks/arguments.ts";
import { checkOverlappingOutputs } from "./overlap_check.ts";
import { allCommandsOf } from "../plan.ts";
import { planEveryScript } from "../planner.ts";
import { createNames } from "../names/workspace_names.ts";

function checkSelfReferences({ env }: Options): Diagnostic[] {
  return (env || []).flatMap(({ key: { text: name }, value }) => {
    if (!new RegExp(`\\$\\{?${escapeRegExp(name)}\\b`).test(value.text)) return [];
    return warning(`$${name} is not expanded under \`env\``, { at: value, hint: `write {{ env.${name} }}` });
  });
}

function unlessTemplate({ text }: Scalar): Text {
  return text.includes("{{") ? placeholder({ unresolved: text }) : text;
}

function checkDefaults({ definition }: Script, report: Diagnostic[]): void {
  for (const parameter of definition.args ?? []) {
    for (const value of [...parameter.choices ?? [], ...parameter.default ?? []]) {
      collectErrors(report, () => checkValue(parameter, unlessTemplate(value), unlessTemplate), value);
    }
  }
}

function checkHooks({ definition, at }: Script): Diagnostic[] {
  if (!definition.gitHook?.includes("push-to-checkout")) return [];
  const hint =
    'the script must update the files itself, as `git read-tree -u -m HEAD "$1"` does; to run after a push, use post-receive';
  return [warning("a script on push-to-checkout replaces git's own checkout", { at, hint })];
}

function checkTopLevelCache({ config }: ScriptFile, entries: Script[]): Diagnostic[] {
  const lacking = entries.filter(({ definition }) => definition.cache === undefined);
  const named = lacking.find(({ definition, name }) => definition.outputs && !name.includes(":")) ??
    (lacking.length === entries.length ? entries[0] : undefined);
  if (!config.cache || !named) return [];
  const message = "the top-level `cache: true` has no effect on the members";
  return [warning(message, { at: named.at, hint: "add `cache: true` to this entry" })];
}

/** Warns of settings that reach no member. Only a check from the root sees all the members. */
function checkWorkspace({ main, workspace }: Project, scripts: Script[]): Diagnostic[] {
  if (workspace?.current || !main.config.workspace) return [];
  if (!workspace?.packages.members.length) {
    const hint = "list them under `workspace.members`, or in deno.json, package.json or pnpm-workspace.yaml";
    return [warning("the workspace has no members", { hint })];
  }
  if (workspace.projects.some(({ unloadedPrefixes }) => unloadedPrefixes.length > 0)) return [];
  const used = new Set(scripts.flatMap(({ layers = [] }) => layers));
  const unused = [...workspace.sharedScripts.values()].filter(({ definition }) => !used.has(definition));
  const hint = "correct the name, or add a `cmd`";
  return [
    ...unused.map(({ name, at }) =>
      warning(`no member has a script that "${name}" applies to`, { at, hint })
    ),
    ...checkTopLevelCache(main, [...workspace.sharedScripts.values()]),
  ];
}

export async function check(project: Project): Promise<Diagnostic[]> {
  loadNearbyPackages(project);
  const projects = withPackageProjects(project);
  const files = projects.flatMap((each) => each.files);
  const scripts = projects.flatMap((each) => [...each.scripts.values()]);
  const shared = [...project.workspace?.sharedScripts.values() ?? []];
  const plan = await planEveryScript(project);
  const report = [...files, ...scripts, ...shared, plan].flatMap((each) => each.diagnostics);
  for (const script of scripts) checkDefaults(script, report);
  report.push(
    ...scripts.flatMap(checkHooks),
    ...files.flatMap(({ config }) => checkSelfReferences(config)),
    ...scripts.flatMap(({ definition }) => checkSelfReferences(definition)),
    ...checkWorkspace(project, scripts),
  );
  const runners = files.flatMap(({ config }) => config.runners ?? []);
  const runnerErrors = runners.flatMap(({ value }) => value.errorsOnUse);
  report.push(...runnerErrors.filter((each) => !report.includes(each)).map(asWarning));
  report.push(...checkOverlappingOutputs(plan));
  const defaultName = project.main.config.default;
  if (defaultName) collectErrors(report, () => createNames(project).resolve(defaultName.text), defaultName);
  const commands = plan.tasks.flatMap(allCommandsOf);
  for (const { text, shell, call, envFiles, at, npm } of commands) {
    report.push(...findMissingEnvFiles(envFiles).map(asWarning));
    if (call || npm || shell.isInterpreter) continue;
    report.push(...collectErrors(report, () => checkDenoFlags(text, shell.dialect, at as Scalar), at) ?? []);
  }
  return withoutDuplicates(report);
}
