// Lists the templates that a script can use, for an editor.

import type { Span } from "../base/errors.ts";
import type { Script, ScriptFile } from "../config/project.ts";
import type { PathDefinition } from "../config/schema/definition.ts";
import { describeParameter } from "./help.ts";
import { BUILT_IN_TEMPLATE_NAMES } from "../plan/tasks/templates.ts";

interface TemplateInfo {
  label: string;
  detail?: string;
  /** The place where the template's value is defined. */
  at?: Span;
}

function pathTemplates(prefix: string, paths: PathDefinition[] = []): TemplateInfo[] {
  return paths.map(({ name, path }, index) => ({
    label: `${prefix}.${name ?? index}`,
    detail: path.text,
    at: path,
  }));
}

/** `findScript` looks up a dependency by the name that the script gives it. */
export function listTemplates(
  file: ScriptFile,
  script: Script | undefined,
  findScript: (name: string) => Script | undefined,
): TemplateInfo[] {
  const { args = [], inputs, outputs, deps = [], staged } = script?.definition ?? {};
  const variables = (file.config.variables ?? []).map(({ key, value }) => {
    const detail = value.kind === "scalar" ? value.text : (value.env ?? value.read ?? value.eval)?.text;
    return { label: `var.${key.text}`, detail, at: key };
  });
  const builtIn = file.conventions.templateNames ?? BUILT_IN_TEMPLATE_NAMES.map((name) => `vr.${name}`);
  const others = [
    ...builtIn,
    "env.",
    ...script?.pattern ? ["match.1"] : [],
    ...inputs ? ["changed"] : [],
    ...staged ? ["staged"] : [],
  ];
  return [
    ...variables,
    ...args.map((each) => ({ label: `arg.${each.name}`, detail: describeParameter(each), at: each.at })),
    ...pathTemplates("self.inputs", inputs),
    ...pathTemplates("self.outputs", outputs),
    ...deps.flatMap(({ name }) =>
      pathTemplates(`dep.${name.text}.outputs`, findScript(name.text)?.definition.outputs)
    ),
    ...others.map((label) => ({ label })),
  ];
}
