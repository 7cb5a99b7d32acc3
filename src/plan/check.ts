// Finds the errors and warnings of a project without running anything. `--check` and editors use it.

import { asWarning, collectErrors, type Diagnostic, warning, withoutDuplicates } from "../base/errors.ts";
import type { Scalar } from "../config/document.ts";
import { escapeRegExp, type Project, type Script } from "../config/project.ts";
import type { Options } from "../config/schema/options.ts";
import { checkDenoFlags } from "../deno/migration.ts";
import { findMissingEnvFiles } from "../launch/environment.ts";
import { checkValue } from "./arguments.ts";
import { NameResolver } from "./names.ts";
import { checkOverlappingOutputs } from "./overlap_check.ts";
import { commandsIn } from "./plan.ts";
import { planEveryScript } from "./planner.ts";

function checkSelfReferences({ env }: Options): Diagnostic[] {
  return (env || []).filter(({ key, value }) =>
    new RegExp(`\\$\\{?${escapeRegExp(key.text)}\\b`).test(value.text)
  )
    .map(({ key, value }) =>
      warning(`$${key.text} is not expanded under \`env\``, {
        at: value,
        hint: `write {{ env.${key.text} }}`,
      })
    );
}

function checkDefaults({ definition }: Script, report: Diagnostic[]): void {
  for (const parameter of definition.args ?? []) {
    for (const value of [...parameter.choices ?? [], ...parameter.default ?? []]) {
      if (!value.text.includes("{{")) collectErrors(report, () => checkValue(parameter, value.text), value);
    }
  }
}

export async function check(project: Project): Promise<Diagnostic[]> {
  const scripts = [...project.scripts.values()];
  const plan = await planEveryScript(project);
  const report = [...project.files, ...scripts, plan].flatMap((each) => each.diagnostics);
  for (const script of scripts) checkDefaults(script, report);
  report.push(
    ...[...project.files.map(({ config }) => config), ...scripts.map(({ definition }) => definition)].flatMap(
      checkSelfReferences,
    ),
  );
  report.push(...checkOverlappingOutputs(plan));
  const defaultName = project.main.config.default;
  if (defaultName) {
    collectErrors(report, () => new NameResolver(project).resolve(defaultName.text), defaultName);
  }
  const commands = plan.tasks.flatMap(({ body, defer }) => commandsIn(body, defer));
  for (const { text, shell, call, envFiles, at } of commands) {
    report.push(...findMissingEnvFiles(envFiles).map(asWarning));
    if (call || shell.isInterpreter) continue;
    report.push(...collectErrors(report, () => checkDenoFlags(text, shell.dialect, at as Scalar), at) ?? []);
  }
  return withoutDuplicates(report);
}
