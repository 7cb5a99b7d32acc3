import { type Diagnostic, error, isError, type Source, type Span } from "../base/errors.ts";
import type { Host } from "../base/host.ts";
import type { Conventions } from "./conventions.ts";
import {
  type Configuration,
  script as scriptShape,
  type ScriptObject,
  sharedScript,
  type Variable,
  type WorkspaceSettings,
} from "./schema/definition.ts";
import { child, containsKey, isNull, type Mapping, type Node, type Scalar } from "./document.ts";
import type { RunnerDefinition } from "./schema/runners.ts";
import { read } from "./schema/shape.ts";
import type { Json } from "./formats/manifest.ts";
import type { PackageGraph } from "./workspace/package_graph.ts";
import type { Package, Packages } from "./workspace/packages.ts";

/** The prefix of the root's scripts, as in `//:lint`. No folder can have this name. */
export const ROOT_PREFIX = "//:";

export interface ScriptFile {
  source: Source;
  folder: string;
  /** The folder that its commands run in. It is `folder`, or the importer's root if `importsShareRoot` is set. */
  root: string;
  /** The root of the workspace, if `root` is one of its members. The file's state is kept there. */
  workspaceRoot?: string;
  /** The file that imports this one, and the runner that the import sets for this file's scripts. */
  importer?: { file: ScriptFile; runner?: Scalar };
  conventions: Conventions;
  /** The file in which a nested `vr` call looks for a name. It is the top file among those that share a root. */
  entryPath: string;
  /** The prefix of its scripts' names. It is empty for the main file, and has the form `name:` for an import. */
  prefix: string;
  config: Configuration;
  variables: Map<string, Variable>;
  /** The mistakes that are outside any script. They affect every script in the file. */
  diagnostics: Diagnostic[];
  /** The flags that Deno needs to resolve the imports of a module file. */
  moduleFlags?: string[];
  /** The file is a manifest, whose `velociraptor` key holds the configuration. */
  isManifest?: boolean;
  /** Present if the file is a translation. */
  translation?: { readFiles: string[]; leftOut: string[] };
  /** The tasks of the manifests in its folder, by their own names. It also has those that a script hides. */
  manifestTasks: Map<string, Script>;
}

/** A task of `deno.json`, or a script of `package.json`. */
export interface ManifestTask {
  name: string;
  path: string;
  /** The command. Empty for a task that has only dependencies. */
  text: string;
  /** The names under `dependencies`. They mean other tasks of manifests, as they do for Deno. */
  dependencies: string[];
  /** The JSON text of all the tasks in the file. */
  all: string;
  /** The whole manifest, if it is a `package.json`. */
  packageJson?: Json;
  /** `deno task NAME` would run a task of another manifest in the folder, or find none. */
  needsPath: boolean;
  /** An entry of the script file adds keys to the task. */
  hasEntry?: boolean;
}

export type ImportPlacement = Pick<ScriptFile, "prefix" | "importer">;

export interface Script {
  name: string;
  file: ScriptFile;
  at: Span;
  parent?: Script;
  definition: ScriptObject;
  diagnostics: Diagnostic[];
  /** If the name has a `*` or is a `/regex/`, a requested name must match this pattern in full. */
  pattern?: RegExp;
  manifestTask?: ManifestTask;
  /**
   * If a workspace shares settings with the script, these are the shared entries and then the script's own keys.
   * `definition` has them all, with the last value of each key.
   */
  layers?: ScriptObject[];
  /** The keys whose values come from a shared entry. */
  sharedKeys?: ("inputs" | "outputs")[];
  /** An entry with `cmd: []` has given it to a member. It only stands for its dependencies. */
  isStandIn?: boolean;
  /** It replaces the prefix of the file, if the root has a script of that name. */
  prefix?: string;
}

export function prefixOf({ prefix, file }: { prefix?: string; file: Pick<ScriptFile, "prefix"> }): string {
  return prefix ?? file.prefix;
}

/** The scripts of a package are those of `file` and of the files that it imports. */
export interface LoadedPackage {
  project: Project;
  file: ScriptFile;
}

/** The packages around a project. Each is loaded only when a run needs it, as a project of its own. */
export interface Workspace {
  packages: Packages;
  /** The member that the user started vr in. */
  current?: Package;
  /** The root's script file, if it has the `workspace` key. */
  settingsFile?: ScriptFile;
  settings: WorkspaceSettings;
  /** The entries of `workspace.scripts`, as scripts of the root's file. */
  sharedScripts: ReadonlyMap<string, Script>;
  /** The projects that were loaded for packages so far. */
  projects: Project[];
  /** Never throws for a mistake in a package. */
  load(packages: Package[]): void;
  /** Loads the package if need be, and throws if it has a mistake. */
  get(each: Package): LoadedPackage;
  /** Lists the errors of the packages that could not be loaded. */
  listErrors(): Diagnostic[];
  /** The graph reads manifests and sources as it needs them, so each plan gets a new one. */
  createGraph(): PackageGraph;
}

export interface Project {
  host: Host;
  main: ScriptFile;
  files: ScriptFile[];
  /** Maps each full name to its script, in the order in which the files define them. */
  scripts: Map<string, Script>;
  /** Imports that could not be read. They fail only the runs that look for a name under their prefix. */
  unreadableImports: { path: string; prefix: string; diagnostics: Diagnostic[] }[];
  /** The prefixes of the module files that vr did not run. Any name with such a prefix may be a script. */
  unloadedPrefixes: string[];
  /** The default runner from the user's or the system's configuration. */
  configuredRunner?: RunnerDefinition;
  /** Only the project that vr was run on has this. */
  workspace?: Workspace;
  /** A file that may list the members of a workspace could not be read. */
  hasUnknownMembers?: boolean;
  /** The packages that `imports` name but that the workspace loads, by the prefix of the import. */
  importedPackages: Map<string, Package>;
}

/** Lists a project, and the projects that were loaded for the packages of its workspace. */
export function withPackageProjects(project: Project): Project[] {
  return [project, ...project.workspace?.projects ?? []];
}

/** Lists the scripts of some projects, without those that only group others. */
export function listRunnable(projects: Project[]): Script[] {
  return projects.flatMap(({ scripts }) => [...scripts.values()]).filter((script) => !isNamespace(script));
}

export function listRunnerNames(files: ScriptFile[]): string[] {
  return files.flatMap(({ config }) => config.runners?.map(({ key }) => key.text) ?? []);
}

export function loadEveryPackage({ workspace }: Project): void {
  workspace?.load([workspace.packages.root, ...workspace.packages.members]);
}

/** Loads the packages that an action on the whole project covers: all at the root, and else the member and the root. */
export function loadNearbyPackages(project: Project): void {
  const { workspace } = project;
  if (workspace?.current) workspace.load([workspace.current, workspace.packages.root]);
  else loadEveryPackage(project);
}

/** Lists a file, then the file that imports it, and so on up to the main file of its project. */
export function withImporters(file: ScriptFile | undefined): ScriptFile[] {
  return file ? [file, ...withImporters(file.importer?.file)] : [];
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

export function wildcardToRegExpSource(name: string): string {
  return name.split(/\*+/).map(escapeRegExp).join("(.*)");
}

export function wildcardToRegExp(name: string): RegExp {
  return new RegExp(`^${wildcardToRegExpSource(name)}$`, "s");
}

function compilePattern(script: Script, key: string): RegExp | undefined {
  const isRegExp = key.length > 2 && key.startsWith("/") && key.endsWith("/");
  if (!isRegExp && !key.includes("*") && !script.parent?.pattern) return undefined;
  const prefix = script.parent?.pattern
    ? `${script.parent.pattern.source.slice(1, -1)}:`
    : escapeRegExp(script.name.slice(0, -key.length));
  const own = isRegExp
    ? `(?:${key.slice(1, -1).replace(/^\^|(?<!\\)\$$/g, "")})`
    : wildcardToRegExpSource(key);
  try {
    return new RegExp(`^${prefix}${own}$`);
  } catch (thrown) {
    const reason = (thrown as Error).message.split(": ").at(-1);
    script.diagnostics.push(error(`invalid regular expression: ${reason}`, { at: script.at }));
  }
}

/** Whether a script may list more git hooks than vr could read. `parsed` is absent if vr could read nothing. */
export function mayHideHook(node: Node, parsed: ScriptObject | undefined): boolean {
  // A key that is given twice has replaced a value that is no longer known.
  if (node.problem || child(node, "scripts")?.problem) return true;
  if (!parsed) return containsKey(node, "gitHook");
  const hooks = child(node, "gitHook");
  const count = hooks?.kind === "list" ? hooks.items.length : Number(hooks !== undefined);
  return Boolean(hooks?.problem) || count !== (parsed.gitHook?.length ?? 0) ||
    (child(node, "scripts") !== undefined && !parsed.scripts);
}

/** Adds the scripts of a `scripts` map, and their children. */
export function addScripts(project: Project, scripts: Mapping, owner: { file: ScriptFile; parent?: Script }) {
  const { file, parent } = owner;
  for (const { key, value } of scripts.entries.values()) {
    const name = (parent ? `${parent.name}:` : file.prefix) + key.text;
    const diagnostics: Diagnostic[] = [];
    if (isNull(value)) {
      diagnostics.push(error(`"${name}" has nothing to run`, { at: key, hint: "add a command" }));
    }
    const hasTask = file.manifestTasks.has(name.slice(file.prefix.length));
    const written = isNull(value)
      ? undefined
      : read(hasTask ? sharedScript : scriptShape, value, diagnostics);
    if (mayHideHook(value, written)) {
      for (const diagnostic of diagnostics.filter(isError)) diagnostic.mayHideHook = true;
    }
    const definition = written ?? { kind: "object", at: key };
    const script: Script = { name, file, at: key, parent, definition, diagnostics };
    script.pattern = compilePattern(script, key.text);
    if (definition.if && isNamespace(script)) {
      const detail = { at: definition.if, hint: "put it on each of them" };
      diagnostics.push(error("nested scripts do not inherit `if`", detail));
    }
    const existing = project.scripts.get(name);
    if (existing) {
      const detail = { at: key, hint: "rename one of them", mayHideHook: mayHideHook(value, undefined) };
      existing.diagnostics.push(error(`"${name}" is defined twice`, detail));
    } else project.scripts.set(name, script);
    if (definition.scripts) addScripts(project, definition.scripts, { file, parent: script });
  }
}

/** Whether an entry takes its command from elsewhere, if there is one. An entry that only gathers `deps` does not. */
export function onlyAddsKeys(entry: ScriptObject): boolean {
  const keysOfCommand = ["inputs", "outputs", "cache", "service", "always", "if", "allowFailure"] as const;
  return !entry.cmd && !entry.pll && (!entry.deps || keysOfCommand.some((key) => entry[key] !== undefined));
}

/** Lists a script and the scripts that it is nested in, outermost first. */
export function withAncestors(script: Script): Script[] {
  return script.parent ? [...withAncestors(script.parent), script] : [script];
}

/** Lists the definitions whose keys apply to a script, from its outermost parent's shared entries to its own. */
export function listLayers(script: Script): ScriptObject[] {
  return withAncestors(script).flatMap((each) => each.layers ?? [each.definition]);
}

/** Whether a script only groups nested scripts, and has nothing to run itself. */
export function isNamespace({ definition }: Script): boolean {
  return Boolean(definition.scripts && !definition.cmd && !definition.pll && !definition.deps);
}
