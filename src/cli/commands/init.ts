import { type Diagnostic, explainFailure, fail, isError, unlessVrError, VrError } from "../../base/errors.ts";
import { basename, currentFolder, dirname, resolve } from "../../base/path.ts";
import { readSource } from "../../base/text_file.ts";
import { FileCache } from "../../config/file_cache.ts";
import { findFirstFile, findScriptFileIn, MANIFESTS, TURBO_FILES } from "../../config/find.ts";
import { tasksIn } from "../../config/formats/manifest_tasks.ts";
import { readDeclarations } from "../../config/workspace/declarations.ts";
import { type Invocation, logLeftOut } from "../invocation.ts";
import { displayPath, log, report } from "../ui/log.ts";
import { DENO_STARTER, findFreeName, NPM_STARTER, withFreeNames, WORKSPACE_STARTER } from "./starters.ts";

function chooseStarter(folder: string): string {
  const declarations = unlessVrError(() => readDeclarations(folder)) ?? [];
  if (declarations.length > 0) return WORKSPACE_STARTER;
  return findFirstFile(folder, MANIFESTS)?.endsWith("package.json") ? NPM_STARTER : DENO_STARTER;
}

function listTaskNames(folder: string): Set<string> {
  const files = new FileCache();
  return new Set(MANIFESTS.flatMap((name) => {
    const manifest = unlessVrError(() => files.readManifest(`${folder}/${name}`));
    return Object.keys(tasksIn(name, manifest));
  }));
}

async function translate(path: string): Promise<string> {
  const { translateTurbo } = await import("../../config/formats/turbo/translate.ts");
  const { formatTranslation } = await import("./translation_text.ts");
  const diagnostics: Diagnostic[] = [];
  const translation = translateTurbo(readSource(path), new FileCache(), diagnostics);
  if (diagnostics.some(isError)) throw new VrError(diagnostics);
  report(diagnostics);
  logLeftOut(path, translation.leftOut);
  return formatTranslation(translation, basename(path));
}

export async function init({ flags }: Invocation): Promise<number> {
  const path = resolve(currentFolder(), flags.file ?? "scripts.yaml");
  if (!/\.ya?ml$/.test(path)) fail("--init writes YAML, so the file's name must end in .yaml");
  // A new scripts.yaml would take precedence over a script file that has another name.
  const existing = flags.file ? undefined : findScriptFileIn(currentFolder());
  if (existing) fail(`${displayPath(existing)} already exists, so nothing was written`);
  const turboFile = findFirstFile(dirname(path), TURBO_FILES);
  const taken = listTaskNames(dirname(path));
  const starter = turboFile ? await translate(turboFile) : withFreeNames(chooseStarter(dirname(path)), taken);
  explainFailure(
    `cannot write ${displayPath(path)}`,
    () => Deno.writeTextFileSync(path, starter, { createNew: true }),
  );
  const next = turboFile
    ? ` from ${basename(turboFile)}; \`vr\` lists the scripts`
    : `; try \`vr ${findFreeName("hello", taken)}\``;
  log("info", `wrote ${displayPath(path)}${next}`);
  return 0;
}
