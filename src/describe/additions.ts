// Says where in the script files some new items of `inputs`, `outputs` and `deps` belong. Each list comes out whole, so that
// it can replace the one that is written.

import { getOrCreate } from "../base/maps.ts";
import type { Node, Scalar } from "../config/document.ts";
import { asObject, type Json, toPlainData } from "../config/formats/manifest.ts";
import {
  listRunnable,
  type Project,
  type Script,
  type ScriptFile,
  withAncestors,
  withPackageProjects,
} from "../config/project.ts";
import type { ScriptObject } from "../config/schema/definition.ts";
import { localName, type ScriptId } from "../plan/script_info.ts";

type Key = "deps" | "inputs" | "outputs";

function listWritten(definition: ScriptObject, key: Key): unknown[] {
  const texts = (scalars: Scalar[]) => scalars.map(({ text }) => text);
  if (key !== "deps") {
    return (definition[key] ?? []).map(({ name, path }) => name ? { [name]: path.text } : path.text);
  }
  return (definition.deps ?? []).map(({ name, args }) => {
    if (!args) return name.text;
    return {
      [name.text]: "words" in args
        ? texts(args.words)
        : Object.fromEntries(args.named.map(({ key, value }) => [key.text, texts(value)])),
    };
  });
}

/** New items go before the first exclusion, so that a new folder does not undo it. */
function insert(list: unknown[], items: string[]): void {
  const at = list.findIndex((each) => typeof each === "string" && each.startsWith("!"));
  const rest = list.splice(at === -1 ? list.length : at);
  const known = new Set([...list, ...rest]);
  for (const each of [...items.filter((item) => !known.has(item)), ...rest]) list.push(each);
}

/** Returns the file that takes vr's keys, and the keys above them there. */
function locateKeys({ source, folder, config, isManifest, translation }: ScriptFile): [string, string[]] {
  if (translation || !Object.keys(config).length) return [`${folder}/scripts.yaml`, []];
  return [source.path, isManifest ? ["velociraptor"] : []];
}

export class Additions {
  /** The keys are the paths of script files. */
  readonly files = new Map<string, Json>();
  readonly #scripts: Map<string, Script>;

  constructor(readonly project: Project) {
    this.#scripts = new Map(
      listRunnable(withPackageProjects(project)).map((script) => [script.name, script]),
    );
  }

  #open(file: ScriptFile, keys: string[]): Json {
    const [path, outerKeys] = locateKeys(file);
    return [...outerKeys, ...keys].reduce<Json>((outer, key) => {
      if (!Object.hasOwn(outer, key)) Object.defineProperty(outer, key, { value: {}, enumerable: true });
      return asObject(outer[key]);
    }, getOrCreate(this.files, path, () => ({})));
  }

  get #rootFile(): ScriptFile {
    const workspace = this.project.workspace!;
    return workspace.settingsFile ?? workspace.get(workspace.packages.root).file;
  }

  /** Returns the map that has the last word on a key of a script. */
  #placeOf(script: Script, key: Key): Json {
    const { workspace } = this.project;
    const { layers = [script.definition], manifestTask, file } = script;
    const entries = [...workspace?.sharedScripts.values() ?? []].filter(({ definition }) =>
      layers.includes(definition)
    );
    const own = layers.length > entries.length && (!manifestTask || manifestTask.hasEntry)
      ? layers.at(-1)
      : undefined;
    const owner = workspace?.packages.ownerOf(file.root);
    const isShared = own
      ? !own[key] && entries.some(({ definition }) => definition[key])
      : entries.length > 0 || (owner && owner !== workspace!.packages.root);
    if (isShared) {
      const name = localName(script);
      const specific = entries.findLast((entry) =>
        entry.name.endsWith(`:${name}`) && !/^:|\*/.test(entry.name)
      );
      return this.#open(this.#rootFile, [
        "workspace",
        "scripts",
        specific?.name ?? `${workspace!.packages.nameOf(owner!)}:${name}`,
      ]);
    }
    if (!own) return this.#open(file, ["scripts", localName(script)]);
    const top = file.conventions.translate ? "tasks" : "scripts";
    const place = this.#open(
      file,
      withAncestors(script).flatMap(({ at, parent }) => [parent ? "scripts" : top, (at as Scalar).text]),
    );
    // A script that is only a command must become a map.
    const written = own.at as Node;
    if (written.kind === "scalar" || written.kind === "list") place.cmd = toPlainData(written);
    return place;
  }

  /** Returns the name by which one script can depend on another. */
  nameOf(dependency: ScriptId, { file }: ScriptId): string {
    if (dependency.file === file) return localName(dependency);
    const packages = this.project.workspace?.packages;
    const owner = packages?.ownerOf(dependency.file.root);
    const isInOtherPackage = owner && owner !== packages!.ownerOf(file.root) &&
      owner.folder === dependency.file.root;
    return isInOtherPackage
      ? `${dependency.prefix ?? `${packages!.nameOf(owner)}:`}${localName(dependency)}`
      : dependency.name;
  }

  addToScript({ name }: ScriptId, key: Key, items: string[]): void {
    const script = this.#scripts.get(name);
    if (!script) return;
    const place = this.#placeOf(script, key);
    place[key] ??= listWritten(script.definition, key);
    insert(place[key] as unknown[], items);
  }

  addWorkspaceInputs(items: string[]): void {
    const place = this.#open(this.#rootFile, ["workspace"]);
    place.inputs ??= this.project.workspace!.settings.inputs?.map(({ text }) => text) ?? [];
    insert(place.inputs as unknown[], items);
  }
}
