// Finds the packages of a turbo repository, and works out what each task means in each of them.

import { fail, type Source } from "../../../base/errors.ts";
import { getOrCreate } from "../../../base/maps.ts";
import { dirname } from "../../../base/path.ts";
import type { FileCache } from "../../file_cache.ts";
import { TURBO_FILES } from "../../find.ts";
import { readDeclarations } from "../../workspace/declarations.ts";
import { findPackages, type Package, type Packages } from "../../workspace/packages.ts";
import { asObject, type Json } from "../manifest.ts";
import { type Findings, readTurboSettings, type TurboSettings, type TurboTask } from "./settings.ts";

export const ROOT_NAME = "//";
const INHERITED = "$TURBO_EXTENDS$";

export interface TurboPackage {
  place: Package;
  /** The name in `package.json`, or `ROOT_NAME`. */
  name: string;
  manifest: Json;
  scripts: Json;
  settings?: TurboSettings;
}

/** Splits `web#build`. A plain name has no package. */
export function splitTaskId(id: string): { owner?: string; name: string } {
  const at = id.indexOf("#");
  return at === -1 ? { name: id } : { owner: id.slice(0, at), name: id.slice(at + 1) };
}

export function hasScript({ scripts }: TurboPackage, name: string): boolean {
  return Object.hasOwn(scripts, name) && typeof scripts[name] === "string" && scripts[name].trim() !== "";
}

/** A list replaces the inherited one, unless it asks for it. */
function mergeTask(
  inherited: TurboTask | undefined,
  { extends: inherits, ...own }: TurboTask,
): TurboTask | undefined {
  if (inherits === false && Object.keys(own).length === 0) return undefined;
  const merged: Json = inherits === false ? {} : { ...inherited };
  for (const [key, value] of Object.entries(own)) {
    merged[key] = Array.isArray(value)
      ? value.flatMap((each) => each === INHERITED ? merged[key] ?? [] : each)
      : value;
  }
  return merged;
}

export class TurboRepository {
  readonly settings: TurboSettings;
  readonly packages: Packages;
  readonly root: TurboPackage;
  /** The root is never among them. */
  readonly members: TurboPackage[];
  /** The names of all tasks, without their packages. */
  readonly taskNames: string[];
  readonly readFiles: string[] = [];
  readonly #byName: Map<string, TurboPackage>;
  readonly #chains = new Map<TurboPackage, TurboSettings[]>();

  constructor(source: Source, files: FileCache, findings: Findings) {
    const folder = dirname(source.path);
    this.settings = readTurboSettings(source, findings);
    if (this.settings.extends?.length) {
      fail(`${source.path} extends another file, so it belongs to one package`, {
        hint: "use the turbo.json of the root",
      });
    }
    this.packages = findPackages(folder, readDeclarations(folder), files);
    const readPackage = (place: Package): TurboPackage => {
      const isRoot = place === this.packages.root;
      const manifestPath = files.findFirst(place.folder, ["package.json"]);
      const manifest = manifestPath ? files.readManifest(manifestPath) : {};
      const path = isRoot ? undefined : files.findFirst(place.folder, TURBO_FILES);
      this.readFiles.push(...isRoot ? [] : TURBO_FILES.map((name) => `${place.folder}/${name}`));
      const settings = path ? readTurboSettings(files.readSource(path), findings) : undefined;
      const name = isRoot ? ROOT_NAME : String(manifest.name ?? place.path);
      return { place, name, manifest, scripts: asObject(manifest.scripts), settings };
    };
    this.root = readPackage(this.packages.root);
    this.members = this.packages.members.filter((each) => each !== this.packages.root).map(readPackage);
    this.#byName = new Map([this.root, ...this.members].map((each) => [each.name, each]));
    const keys = [this.settings, ...this.members.flatMap(({ settings }) => settings ?? [])]
      .flatMap(({ tasks }) => [...tasks.keys()]);
    this.taskNames = [...new Set(keys.map((key) => splitTaskId(key).name))];
  }

  find(name: string): TurboPackage | undefined {
    return this.#byName.get(name);
  }

  /** Lists the files that apply to a package, in order. As in turbo, each file brings the root's with it again. */
  #chainOf(start: TurboPackage): TurboSettings[] {
    const visit = (each: TurboPackage, trail: TurboPackage[]): TurboSettings[] => {
      const subject = `the turbo.json of ${each.place.path}`;
      if (trail.includes(each)) fail(`${subject} extends itself`);
      if (!each.settings) return [this.settings];
      const extended = (each.settings.extends ?? [ROOT_NAME]).map((name) =>
        this.find(name) ?? fail(`${subject} extends "${name}", which is not a package`)
      );
      return [...extended.flatMap((next) => visit(next, [...trail, each])), each.settings];
    };
    return getOrCreate(this.#chains, start, () => visit(start, []));
  }

  #listLayers(each: TurboPackage, name: string): TurboTask[] {
    const usesGeneral = this.members.length === 0 || this.packages.memberAt(each.place.folder);
    return this.#chainOf(each).flatMap(({ tasks }) =>
      (tasks === this.settings.tasks ? tasks.get(`${each.name}#${name}`) : undefined) ??
        (usesGeneral && tasks.get(name) || [])
    );
  }

  /** Whether `extends: false` has taken a task away from a package. */
  isExcluded(each: TurboPackage, name: string): boolean {
    return this.#listLayers(each, name).length > 0 && !this.resolve(each, name);
  }

  /** Returns nothing if the task is not defined for the package. */
  resolve(each: TurboPackage, name: string): TurboTask | undefined {
    return this.#listLayers(each, name).reduce(mergeTask, undefined);
  }
}
