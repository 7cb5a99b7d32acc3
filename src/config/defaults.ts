// Finds the default runner in configuration files. The user's configuration has precedence over the system's.

import { asWarning, collectErrors, type Diagnostic, isError } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import type { Conventions } from "./conventions.ts";
import { readSource } from "../base/text_file.ts";
import { child } from "./document.ts";
import type { ScriptFile } from "./project.ts";
import { runner, type RunnerDefinition } from "./schema/runners.ts";
import { read } from "./schema/shape.ts";
import { parseYaml } from "./formats/yaml.ts";

function readRunner(path: string, { translate }: Conventions, report: Diagnostic[]) {
  const written = parseYaml(readSource(path));
  const document = translate?.(written, report, false) ?? written;
  const node = child(child(document, "runners"), "default");
  const found = node && read(runner, node, report);
  report.push(...found?.errorsOnUse ?? []);
  return found;
}

/** If a file is invalid, vr reports a warning and tries the next file. */
export function findConfiguredRunner(main: ScriptFile): RunnerDefinition | undefined {
  const paths = main.conventions.runnerConfigFiles(main.root);
  for (const path of paths.filter((each) => stat(each))) {
    const report: Diagnostic[] = [];
    const found = collectErrors(report, () => readRunner(path, main.conventions, report));
    main.diagnostics.push(...report.map(asWarning));
    if (found && !report.some(isError)) return found;
  }
}
