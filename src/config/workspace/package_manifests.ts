// Reads what the manifests of a package say about its names, its dependencies and its exports.

import { collectErrors, type Diagnostic } from "../../base/errors.ts";
import { readIfExists } from "../../base/files.ts";
import { dirname, resolve } from "../../base/path.ts";
import type { FileCache } from "../file_cache.ts";
import { DENO_CONFIGS, findFirstFile } from "../find.ts";
import { asObject, type Json, stringsIn } from "../formats/manifest.ts";

export interface DeclaredDependency {
  name: string;
  /** What follows the name in `package.json`, such as `^1.0.0` or `workspace:*`. */
  version: string;
  isDev: boolean;
  isPeer: boolean;
}

/** An entry of an import map. A target that is a path is absolute. */
export type ImportMapping = [specifier: string, target: string];

export interface PackageManifests {
  denoJson?: string;
  packageJson?: string;
  /** The names under which other packages import this one. */
  names: string[];
  version?: string;
  dependencies: DeclaredDependency[];
  imports: ImportMapping[];
  /** The files that other packages can import, relative to the folder. A `*` in one can match slashes. */
  entryPoints: string[];
  /** The globs of `files` in `package.json`. The package's code may read these as it runs. */
  shippedFiles: string[];
  /** Without `exports` in its `package.json`, others can import any file of the package. */
  exposesEveryFile: boolean;
  /** The modules that `deno.json` has Deno load for all of the package's files, as specifiers. */
  configuredModules: string[];
  /** The main modules of the `deno` commands in its tasks. */
  taskModules: string[];
  /** Deno finds the files of this package itself, so they show in the module graph of an importer. */
  hasDenoExports: boolean;
  /** The errors in the manifests. The other fields are incomplete if there are any. */
  errors: Diagnostic[];
}

const DEPENDENCY_KEYS = ["dependencies", "optionalDependencies", "peerDependencies", "devDependencies"];
const ENTRY_POINT_KEYS = ["exports", "main", "module", "browser", "types", "typings", "bin"];

/** The first word of a `deno` command that names a package or a source file is its main module. */
const MAIN_MODULE =
  /\bdeno(?: +[^\s;&|>]+)*? +["']?((?:jsr:|npm:|@)[^\s"';&|]+|[^-\s"';&|>][^\s"';&|]*\.[cm]?[jt]sx?\b)/g;

/** The name in a broken manifest usually survives, and it tells which runs need that manifest. */
function recoverName(path: string): Json {
  return { name: /"name"\s*:\s*"([^"]+)"/.exec(readIfExists(path) ?? "")?.[1] };
}

function stringsWithin(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value ? Object.values(value).flatMap(stringsWithin) : [];
}

function listMappings({ imports, scopes }: Json, folder: string): ImportMapping[] {
  return [imports, ...Object.values(asObject(scopes))].flatMap((map) => Object.entries(asObject(map)))
    .flatMap(([specifier, value]) =>
      stringsIn(value).map((target): ImportMapping => [
        specifier,
        /^\.{0,2}\//.test(target) ? resolve(folder, target) + (target.endsWith("/") ? "/" : "") : target,
      ])
    );
}

function listConfiguredModules({ compilerOptions, lint }: Json): string[] {
  const { jsxImportSource, jsxImportSourceTypes, types } = asObject(compilerOptions);
  const runtimes = stringsIn([jsxImportSource, jsxImportSourceTypes]).map((name) => `${name}/jsx-runtime`);
  return [...runtimes, ...stringsWithin([types, asObject(lint).plugins])];
}

export function readPackageManifests(folder: string, files: FileCache): PackageManifests {
  const errors: Diagnostic[] = [];
  const read = (path?: string) =>
    path ? collectErrors(errors, () => files.readManifest(path)) ?? recoverName(path) : {};
  const denoJson = files.findFirst(folder, DENO_CONFIGS);
  const packageJson = files.findFirst(folder, ["package.json"]);
  const [deno, npm] = [read(denoJson), read(packageJson)];
  const importMaps = stringsIn(deno.importMap).flatMap((path) => findFirstFile(folder, [path]) ?? []);
  const exported = stringsWithin([deno.exports, ...ENTRY_POINT_KEYS.map((key) => npm[key])]);
  return {
    denoJson,
    packageJson,
    names: [...new Set(stringsIn([deno.name, npm.name]))],
    version: stringsIn(npm.version)[0],
    dependencies: DEPENDENCY_KEYS.flatMap((key) =>
      Object.entries(asObject(npm[key])).map(([name, version]) => ({
        name,
        version: String(version),
        isDev: key === "devDependencies",
        isPeer: key === "peerDependencies",
      }))
    ),
    imports: [
      ...listMappings(deno, folder),
      ...importMaps.flatMap((path) => listMappings(read(path), dirname(path))),
    ],
    entryPoints: packageJson && !npm.exports && !npm.main ? [...exported, "index"] : exported,
    shippedFiles: stringsIn(npm.files).filter((glob) => !glob.startsWith("!")).map((glob) =>
      glob.replace(/^\//, "")
    ),
    exposesEveryFile: Boolean(packageJson) && !npm.exports,
    configuredModules: listConfiguredModules(deno),
    taskModules: stringsWithin(deno.tasks).flatMap((text) =>
      [...text.matchAll(MAIN_MODULE)].map(([, name]) => name!)
    ),
    hasDenoExports: deno.exports !== undefined,
    errors,
  };
}
