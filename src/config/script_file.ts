// Reads one script file, in any format.

import { type Diagnostic, fail, type Source, VrError } from "../base/errors.ts";
import type { Host } from "../base/host.ts";
import { basename, dirname } from "../base/path.ts";
import { readSource } from "../base/text_file.ts";
import { isAtLeast, VERSION } from "../version.ts";
import { type Conventions, NATIVE_CONVENTIONS } from "./conventions.ts";
import { configuration, minVersion } from "./schema/definition.ts";
import { child, mappingAt, type Node } from "./document.ts";
import {
  isScriptModule,
  MANIFESTS,
  MODULE_EXTENSION,
  PNPM_WORKSPACE,
  SCRIPT_FILES,
  TASK_TREE_FILES,
  TURBO_FILES,
} from "./find.ts";
import type { ImportPlacement, ScriptFile } from "./project.ts";
import { read } from "./schema/shape.ts";
import type { FileCache } from "./file_cache.ts";
import { parseJson } from "./formats/json.ts";
import { isManifest } from "./formats/manifest_tasks.ts";
import { parseYaml } from "./formats/yaml.ts";

export interface LoadOptions {
  host?: Host;
  /** A `trusted` module file has all permissions. A `confined` one can only read. A `refused` one is not loaded. */
  modules?: "trusted" | "confined" | "refused";
  /** Maps a path to the text that vr uses in place of the file on disk, such as an unsaved editor buffer. */
  buffers?: ReadonlyMap<string, string>;
  /** The configuration of a task file that was run directly. vr does not need to import that file again. */
  running?: { path: string; config: unknown };
  /** The folder that decides which member of a workspace the user is in. By default, it is the file's folder. */
  start?: string;
}

type Parsed = Partial<Pick<ScriptFile, "moduleFlags" | "conventions" | "isManifest" | "translation">> & {
  document: Node;
};

export interface LoadContext extends LoadOptions {
  host: Host;
  files: FileCache;
  /** Absent only for a file that `isPlainFile` accepts. */
  parsers?: typeof import("./optional_parsers.ts");
  /** Present if the main file is in a format that is translated as a whole repository. */
  translate?(source: Source, files: FileCache, report: Diagnostic[]): Parsed;
}

type FileOptions = LoadContext & ImportPlacement;

/** Whether a file is YAML or JSON in a format that its name tells. */
export function isPlainFile(path: string): boolean {
  return [...SCRIPT_FILES, ...MANIFESTS, PNPM_WORKSPACE].includes(basename(path)) &&
    !MODULE_EXTENSION.test(path);
}

/** A YAML file is in Task Tree's format if its importer is, or if its name or its keys show that. */
function findConventions(source: Source, document: Node, { importer, parsers }: FileOptions): Conventions {
  if (importer?.file.conventions.translate) return importer.file.conventions;
  const name = basename(source.path);
  const hasOnlyTasks = !SCRIPT_FILES.includes(name) && child(document, "tasks") &&
    !child(document, "scripts");
  if (!TASK_TREE_FILES.includes(name) && !hasOnlyTasks) return NATIVE_CONVENTIONS;
  return parsers!.TASK_TREE_CONVENTIONS;
}

function parseYamlFile(source: Source, report: Diagnostic[], placement: FileOptions): Parsed {
  const written = parseYaml(source);
  const conventions = findConventions(source, written, placement);
  const isImported = placement.importer?.file.conventions === conventions;
  return { document: conventions.translate?.(written, report, isImported) ?? written, conventions };
}

function parse(source: Source, report: Diagnostic[], options: FileOptions): Parsed {
  // This file only marks the root of a workspace. Its keys are pnpm's.
  if (basename(source.path) === PNPM_WORKSPACE) return { document: mappingAt({ source, start: 0, end: 0 }) };
  if (TURBO_FILES.includes(basename(source.path))) {
    if (options.importer) {
      fail(`${basename(source.path)} cannot be imported`, { hint: "`vr --init` translates it" });
    }
    return options.translate!(source, options.files, report);
  }
  if (MODULE_EXTENSION.test(source.path)) {
    if (options.modules === "refused") fail(`${basename(source.path)} is a module, which is not run here`);
    if (options.importer && !isScriptModule(source.path)) {
      fail(`${basename(source.path)} has no default export, so it is not a script file`);
    }
    return options.parsers!.loadModule(source, options);
  }
  if (!/\.jsonc?$/.test(source.path)) return parseYamlFile(source, report, options);
  const whole = parseJson(source, report);
  if (!isManifest(source.path, whole)) return { document: whole };
  return { document: child(whole, "velociraptor") ?? mappingAt(whole), isManifest: true };
}

/** A file with commands of vr's own is read strictly, because a replaced byte would change them. */
function readScriptFile(path: string, files: FileCache): Source {
  const source = [...MANIFESTS, PNPM_WORKSPACE].includes(basename(path)) ? files.readSource(path) : undefined;
  return source && !source.text.includes('"velociraptor"') ? source : readSource(path);
}

/** It comes before all other checks, because a file for a newer vr may look wrong to this one. */
function checkMinVersion(document: Node): void {
  const written = child(document, "minVersion");
  const oldest = written && read(minVersion, written, []);
  if (!oldest || isAtLeast(VERSION, oldest.text)) return;
  const hint = "run `vr upgrade`, or update the package that brings vr";
  fail(`this file needs vr ${oldest.text} or later, and this is ${VERSION}`, { at: oldest, hint });
}

/** Reads one file. It throws if the file cannot be parsed. Other mistakes go to the file's `diagnostics`. */
export function loadFile(path: string, options: FileOptions): ScriptFile {
  const { prefix, importer } = options;
  const buffer = options.buffers?.get(path);
  const source = buffer === undefined ? readScriptFile(path, options.files) : { path, text: buffer };
  const diagnostics: Diagnostic[] = [];
  const { document, conventions = NATIVE_CONVENTIONS, ...format } = parse(source, diagnostics, options);
  checkMinVersion(document);
  const config = read(configuration, document, diagnostics);
  if (!config) throw new VrError(diagnostics);
  const variables = new Map(config.variables?.map(({ key, value }) => [key.text, value]));
  const folder = dirname(path);
  const rootOwner = importer?.file.conventions.importsShareRoot ? importer.file : undefined;
  const paths = { folder, root: rootOwner?.root ?? folder, entryPath: rootOwner?.entryPath ?? path };
  const contents = { config, variables, diagnostics, manifestTasks: new Map() };
  return { source, ...paths, ...format, ...contents, prefix, importer, conventions };
}

/** Stands in for a module file that vr may not run. */
export function createEmptyFile(path: string, prefix: string): ScriptFile {
  const folder = dirname(path);
  const contents = { config: {}, variables: new Map(), diagnostics: [], manifestTasks: new Map() };
  const paths = { folder, root: folder, entryPath: path };
  return { source: { path, text: "" }, ...paths, ...contents, prefix, conventions: NATIVE_CONVENTIONS };
}
