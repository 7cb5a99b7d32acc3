import { explainFailure, fail, unlessVrError } from "../../base/errors.ts";
import { currentFolder, dirname, resolve } from "../../base/path.ts";
import { findFirstFile, findScriptFileIn, MANIFESTS } from "../../config/find.ts";
import { readDeclarations } from "../../config/workspace/declarations.ts";
import type { Invocation } from "../invocation.ts";
import { displayPath, log } from "../ui/log.ts";
import { DENO_STARTER, NPM_STARTER, WORKSPACE_STARTER } from "./starters.ts";

function chooseStarter(folder: string): string {
  const declarations = unlessVrError(() => readDeclarations(folder)) ?? [];
  if (declarations.length > 0) return WORKSPACE_STARTER;
  return findFirstFile(folder, MANIFESTS)?.endsWith("package.json") ? NPM_STARTER : DENO_STARTER;
}

export function init({ flags }: Invocation): number {
  const path = resolve(currentFolder(), flags.file ?? "scripts.yaml");
  if (!/\.ya?ml$/.test(path)) fail("--init writes YAML, so the file's name must end in .yaml");
  // A new scripts.yaml would take precedence over a script file that has another name.
  const existing = flags.file ? undefined : findScriptFileIn(currentFolder());
  if (existing) fail(`${displayPath(existing)} already exists, so nothing was written`);
  const starter = chooseStarter(dirname(path));
  explainFailure(
    `cannot write ${displayPath(path)}`,
    () => Deno.writeTextFileSync(path, starter, { createNew: true }),
  );
  log("info", `wrote ${displayPath(path)}; try \`vr hello\``);
  return 0;
}
