// Warns of `$NAME` and `${NAME-default}` in an env file. They stay literal, because passwords hold `$`, but other tools
// expand them.

import { type Diagnostic, unlessVrError, warning } from "../../base/errors.ts";
import { stat } from "../../base/files.ts";
import { readSource } from "../../base/text_file.ts";
import { parseEnvFile, type UnexpandedListener } from "../../config/formats/env_file.ts";
import type { Command } from "../../launch/command.ts";
import { isPlain, type Text } from "../../shell/placeholders.ts";

const MAX_WARNINGS = 10;

function checkFilesOf({ envFiles, host }: Command<Text>): Diagnostic[] {
  const warnings: Diagnostic[] = [];
  const values = new Map<string, Text>();
  const onUnexpanded: UnexpandedListener = (name, operator, locate) => {
    const isSet = values.has(name) || host.variable(name) !== undefined;
    if (warnings.length >= MAX_WARNINGS || !(isSet || operator)) return;
    // The name may be part of a password, unless it is that of a variable.
    const shown = isSet ? name : "NAME";
    const [written, known] = operator
      ? [`\${${shown}${operator}...}`, `\${${shown}} or \${${shown}:-default}`]
      : [`$${name}`, `\${${name}}`];
    const hint = `write ${known} for its value, or put the value in single quotes to keep the text`;
    warnings.push(warning(`${written} is not expanded in an env file`, { at: locate(), hint }));
  };
  // A pipe can be read only once. A mistake in a file is reported when a command reads it.
  for (const { path } of envFiles) {
    if (!isPlain(path) || !stat(path)?.isFile) continue;
    unlessVrError(() => parseEnvFile(readSource(path), values, { inherited: () => "", onUnexpanded }));
  }
  return warnings;
}

export function checkEnvFiles(commands: Command<Text>[]): Diagnostic[] {
  const keyOf = ({ envFiles }: Command<Text>) => JSON.stringify(envFiles.map(({ path }) => path));
  const byFiles = new Map(commands.map((each) => [keyOf(each), each]));
  return [...byFiles.values()].flatMap(checkFilesOf);
}
