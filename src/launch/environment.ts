// Reads the variables that a script file adds to a command's environment.

import { type Diagnostic, error, type Span, VrError } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import type { Host } from "../base/host.ts";
import type { Secrets } from "./secrets.ts";
import { readSource, readWithSizeLimit } from "../base/text_file.ts";
import { type Lookup, parseEnvFile } from "../config/formats/env_file.ts";
import { isPlain, showText, type Text } from "../shell/placeholders.ts";

export interface EnvFile<Value extends Text = string> {
  path: Value;
  optional: boolean;
  at: Span;
  /** It receives each value that is read from the file. */
  secrets: Secrets;
}

/** Returns an error for each required env file that does not exist. It skips files whose path is unresolved. */
export function findMissingEnvFiles(files: readonly EnvFile<Text>[]): Diagnostic[] {
  const hint = "create it, or write `{ path: ..., optional: true }`";
  return files.filter(({ path, optional }) => !optional && isPlain(path) && !stat(path))
    .map(({ path, at }) => error(`the env file ${showText(path)} does not exist`, { at, hint }));
}

/** Reads those of the files that exist. `lookup` gives the value of a `${NAME}` that no env file has set. */
export function readEnvFilesWith(
  files: readonly EnvFile<Text>[],
  lookup: Lookup<Text>,
  { pipeContents }: Pick<Host, "pipeContents">,
): Map<string, Text> {
  const values = new Map<string, Text>();
  for (const { path, secrets } of files) {
    const info = isPlain(path) && stat(path);
    if (info) {
      if (info.isFifo && !pipeContents.has(path)) pipeContents.set(path, readWithSizeLimit(path));
      parseEnvFile(readSource(path, pipeContents.get(path)), values, { inherited: lookup });
    }
    for (const [name, value] of values) if (isPlain(value)) secrets.add({ name, value, isUsed: false });
  }
  return values;
}

export function readEnvFiles(files: readonly EnvFile<Text>[], host: Host): Map<string, string> {
  const values = readEnvFilesWith(files, (name, fallback = "") => host.variable(name) || fallback, host);
  return new Map([...values].map(([name, value]) => [name, showText(value)]));
}

/** Call it as late as possible, because an earlier step may write an env file. */
export function readDeclaredEnvironment(
  { envFiles, env, host }: { envFiles: readonly EnvFile[]; env: Record<string, Text>; host: Host },
): Record<string, Text> {
  const missing = findMissingEnvFiles(envFiles);
  if (missing.length > 0) throw new VrError(missing);
  return { ...Object.fromEntries(readEnvFiles(envFiles, host)), ...env };
}

/** Reads an env file that is a pipe without blocking vr, since its writer may take long, or never come. */
export async function preloadEnvPipe(path: string, { pipeContents }: Host): Promise<void> {
  if (pipeContents.has(path) || !stat(path)?.isFifo) return;
  const bytes = await Deno.readFile(path).catch(() => undefined);
  if (bytes) pipeContents.set(path, bytes);
}
