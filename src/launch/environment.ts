import { type Diagnostic, error, type Span, VrError } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import type { Secrets } from "../base/secrets.ts";
import { readSource } from "../base/text_file.ts";
import { type Lookup, parseEnvFile } from "../config/formats/env_file.ts";

export interface EnvFile {
  path: string;
  optional: boolean;
  at: Span;
  /** It receives each value that is read from the file. */
  secrets: Secrets;
}

/** A variable of vr's own environment. One that is not UTF-8 passes to commands untouched, but cannot be read. */
export function inherited(name: string): string | undefined {
  try {
    return Deno.env.get(name);
  } catch {
    return undefined;
  }
}

export function missingEnvFiles(files: readonly EnvFile[]): Diagnostic[] {
  const hint = "create it, or write `{ path: ..., optional: true }`";
  return files.filter(({ path, optional }) => !optional && !stat(path))
    .map(({ path, at }) => error(`the env file ${path} does not exist`, { at, hint }));
}

const fromProcess: Lookup = (name, fallback = "") => inherited(name) || fallback;

/** The variables of those files that exist. */
export function readEnvFiles(files: readonly EnvFile[], lookup = fromProcess): Map<string, string> {
  const values = new Map<string, string>();
  for (const { path, secrets } of files) {
    if (stat(path)) parseEnvFile(readSource(path), values, lookup);
    for (const [name, value] of values) secrets.add({ name, value, isUsed: false });
  }
  return values;
}

/** What the script file and the command line add to the environment. Read late: an earlier step may write a file. */
export function declaredEnvironment(
  { envFiles, env }: { envFiles: readonly EnvFile[]; env: Record<string, string> },
): Record<string, string> {
  const missing = missingEnvFiles(envFiles);
  if (missing.length > 0) throw new VrError(missing);
  return { ...Object.fromEntries(readEnvFiles(envFiles)), ...env };
}
