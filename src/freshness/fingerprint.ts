// A fingerprint is everything that a task's result depends on, as far as vr can see.

import { computeDigest } from "../base/digest.ts";
import { fail, type Source } from "../base/errors.ts";
import type { FileScan } from "../files/file_scan.ts";
import { type FoundPath, type Matches, toMatches } from "../files/file_set.ts";
import { lstat, unlessFailing } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { basename, relative } from "../base/path.ts";
import { prefixOf } from "../config/project.ts";
import type { Command } from "../launch/command.ts";
import { readDeclaredEnvironment } from "../launch/environment.ts";
import { readNodeVersion } from "../launch/npm.ts";
import type { LaunchCache } from "../launch/launch.ts";
import { readSource } from "../base/text_file.ts";
import { commandsIn, isTracked, localKey, type Plan, type Task } from "../plan/plan.ts";
import { type Definition, describeDefinition, PARTS } from "./definition.ts";
import { digestGroups, type GroupScan } from "./group_digests.ts";
import type { GroupScanner } from "./group_scanner.ts";
import { contentOf, type FileState } from "../files/snapshot.ts";
import { FileTrees } from "../state/file_trees.ts";
import { TaskState } from "../state/task_state.ts";
import { readKind, readStatus } from "../system/file_status.ts";
import { AUTO, type TaskFiles } from "../task_files/task_files.ts";

/** A stamp identifies a task's last run. Only a tracked script has a `key`, which is the same in every checkout. */
export interface RunStamp {
  run: string;
  key?: string;
}

export const SKIPPED_STAMP: RunStamp = { run: "skipped", key: "skipped" };

/** The files that a task reads. A file that is also an output is scanned with the outputs. */
interface ReadFiles {
  inputs: FileScan;
  dependencyOutputs: FileScan;
  /** The outputs that the task also reads, each as an input or as the output of a dependency. */
  readOutputs: Map<string, "input" | "dependency">;
}

export interface Fingerprint extends ReadFiles {
  definition: Definition;
  outputs: FileScan;
  /** The last run of each dependency that has no outputs. */
  stamps: Map<string, RunStamp>;
  /** For a member's script, the other files of the workspace that it reads. */
  groupScans: GroupScan[];
  /** The files that `inputs: auto` found. */
  modules: FoundPath[];
  /** The signatures of the script files that functions run from, by path. They are not stored. */
  sourceSignatures: Map<string, string | undefined>;
}

export function newRunId(): string {
  return crypto.randomUUID();
}

export function changedKeys(before: Map<string, string>, after: Map<string, string>): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].filter((key) =>
    before.get(key) !== after.get(key)
  );
}

export async function saltDefinition(definition: Definition, salt: string): Promise<Map<string, string>> {
  const salted = [...definition].map(async ([label, value]) =>
    [label, await computeDigest(salt + value)] as const
  );
  return new Map(await Promise.all(salted));
}

/** The key is the same in every checkout. It starts with the dependency's name in its own file, and a NUL. */
export function stampKeyOf(dep: Task, dependent: Task): string {
  const id = shortHash(relative(dependent.cwd, dep.script.file.root) + localKey(dep));
  return `${dep.name.slice(prefixOf(dep.script).length)}\0${id}`;
}

export function runsOf(stamps: Map<string, RunStamp>): Map<string, string> {
  return new Map([...stamps].map(([name, { run }]) => [name, run]));
}

/** Returns one digest of all that a check compares with a record. `run` salts it. */
export function digestForRecord(run: string, fingerprint: Fingerprint): Promise<string> {
  const { definition, stamps, groupScans, inputs, dependencyOutputs, outputs } = fingerprint;
  const parts = [run, String(groupScans.length)];
  for (const { description } of groupScans) parts.push(description);
  for (const map of [definition, runsOf(stamps)]) {
    parts.push(String(map.size));
    map.forEach((value, key) => parts.push(key, value));
  }
  for (const scan of [inputs, dependencyOutputs, outputs]) {
    parts.push(String(scan.parts.length), scan.describe());
  }
  return computeDigest(parts.join("\0"));
}

/** Returns the fingerprint as one digest, which is the same in another checkout. */
export async function computeCacheKey(task: Task, fingerprint: Fingerprint): Promise<string> {
  const { definition, inputs, dependencyOutputs, outputs, readOutputs, stamps, groupScans } = fingerprint;
  const contents = (files: Iterable<[string, FileState]>) =>
    [...files].map(([path, state]) => `${path}\0${contentOf(state)}`).sort();
  // A file that is both read and written counts with its content before the run.
  const rewritten = [...outputs.snapshot].filter(([path]) => readOutputs.has(path));
  const dependencies = [
    ...[...stamps].map(([name, { run, key = run }]) => `${name}\0${key}`),
    ...[...await digestGroups(groupScans)].map((entry) => entry.join("\0")),
  ].sort();
  const described = [localKey(task), [...definition].map((entry) => entry.join("\0")).sort(), dependencies];
  const files = [inputs.snapshot, dependencyOutputs.snapshot, rewritten].map(contents);
  return await computeDigest(JSON.stringify([described, ...files]));
}

function refuseUpwardLink(path: string): never {
  fail(
    `the link ${path} leads to a folder above it, so it is not followed; exclude it with "!${path}", and list the files that are read through it`,
  );
}

function listCommands(tasks: Task[]): Command[] {
  return tasks.flatMap(({ body }) => commandsIn(body));
}

/** Lists the script files that the functions of these tasks run from. */
function listFunctionSources(tasks: Task[]): Source[] {
  return tasks.flatMap(({ body, defer }) => commandsIn(body, defer)).filter(({ call }) => call)
    .map(({ at }) => at.source);
}

function readSignature(path: string): string | undefined {
  return unlessFailing(() => readStatus(path, true))?.signature;
}

/** A function runs from the file as it is at that moment, but the fingerprint has the text that vr loaded. */
function findEditedModule({ parts }: TaskFiles, { sourceSignatures }: Fingerprint): string | undefined {
  const edited = listFunctionSources(parts).find(({ path, text }) =>
    readSignature(path) !== sourceSignatures.get(path) || readSource(path).text !== text
  );
  return edited && basename(edited.path);
}

export class Fingerprinter {
  readonly trees = new FileTrees();
  #groupScanner?: GroupScanner;

  /** `stamps` holds the tasks that have run, by their keys. */
  constructor(
    readonly plan: Plan,
    readonly launchCache: LaunchCache,
    readonly stamps = new Map<string, RunStamp>(),
  ) {}

  /** Call it after a command or a wait, because any file may have changed by then. */
  forget(): void {
    this.trees.forget();
    this.#groupScanner?.forget();
  }

  async #scanGroups({ task, parts }: TaskFiles): Promise<GroupScan[]> {
    const { packageGraph, project } = this.plan;
    if (project.hasUnknownMembers) fail("vr cannot see the members of its workspace");
    // A service without `inputs` watches its own files, as a development server does.
    if (!packageGraph || (task.service && !task.inputs)) return [];
    if (!this.#groupScanner) {
      const { GroupScanner } = await import("./group_scanner.ts");
      const tree = await this.trees.open({ root: packageGraph.packages.root.folder });
      this.#groupScanner ??= new GroupScanner(packageGraph, tree);
    }
    return await this.#groupScanner.scanFor(parts);
  }

  async #findStamp(task: Task): Promise<RunStamp> {
    const known = this.stamps.get(task.key);
    if (known) return known;
    const last = isTracked(task) ? (await TaskState.of(task)).read() : undefined;
    if (last?.head && last.isTrusted) return last.head;
    return task.skipped && task.skipped.kind !== "only" ? SKIPPED_STAMP : { run: "unknown" };
  }

  async #collectDependencyStamps({ task, dependencies }: TaskFiles): Promise<Map<string, RunStamp>> {
    const stamps = new Map<string, RunStamp>();
    const withoutOutputs = dependencies.filter(({ outputs, body, skipped, always }) =>
      outputs.length === 0 && !always && (body || skipped)
    );
    for (const dep of withoutOutputs) stamps.set(stampKeyOf(dep, task), await this.#findStamp(dep));
    return stamps;
  }

  rescanOutputs(files: TaskFiles): Promise<FileScan> {
    this.forget();
    return this.#scanOutputs(files);
  }

  async #scanOutputs(files: TaskFiles): Promise<FileScan> {
    const tree = await this.trees.open(files.task.script.file);
    return await tree.scan(files.task.cwd, files.outputs.walk({ tree, followLinks: true, folders: true }));
  }

  async #scanReadFiles(files: TaskFiles, modules: FoundPath[]): Promise<ReadFiles> {
    const { task: { cwd }, inputs, outputs, dependencyOutputs } = files;
    const tree = await this.trees.open(files.task.script.file);
    const readOutputs: ReadFiles["readOutputs"] = new Map();
    const withoutOutputs = (matches: Matches, route: "input" | "dependency"): Matches => {
      if (!outputs.canMatchInside(matches.prefix)) return matches;
      const isPlain = (name: string) => !outputs.has(matches.prefix + name);
      for (const name of [...matches.files, ...matches.links]) {
        if (!isPlain(name)) readOutputs.set(matches.prefix + name, route);
      }
      const [files, links, folders] = [matches.files, matches.links, matches.folders].map((names) =>
        names.filter(isPlain)
      );
      return { ...matches, files: files!, links: links!, folders: folders! };
    };
    const scan = (route: "input" | "dependency", found: Matches[]) =>
      tree.scan(cwd, found.map((each) => withoutOutputs(each, route)));
    const options = { tree, followLinks: true, onUpwardLink: refuseUpwardLink };
    return {
      inputs: await scan("input", [...inputs.walk(options), ...toMatches(modules)]),
      dependencyOutputs: await scan("dependency", dependencyOutputs.walk({ ...options, folders: true })),
      readOutputs,
    };
  }

  /** Returns the files of `inputs: auto`, and adds its other findings to `definition`. */
  async #findModules({ parts, task }: TaskFiles, definition: Definition): Promise<FoundPath[]> {
    const autoParts = parts.filter((part) => part.inputs?.includes(AUTO));
    if (autoParts.length === 0) return [];
    const { readModuleGraph } = await import("../modules/module_graph.ts");
    const graph = readModuleGraph(listCommands(autoParts));
    definition.set(PARTS.modules, graph.versions.join("\n"));
    return graph.files.map((path) => ({
      path: relative(task.cwd, path),
      kind: lstat(path)?.isSymlink ? "link" : "file",
    }));
  }

  async #addImages({ parts }: TaskFiles, definition: Definition): Promise<void> {
    const containers = listCommands(parts).flatMap(({ container }) => container ?? []);
    if (containers.length === 0) return;
    const { describeImage } = await import("../launch/container_engine.ts");
    const images = await Promise.all(containers.map((each) => describeImage(each, this.launchCache)));
    definition.set(PARTS.image, images.join(" "));
  }

  #addNodeVersions({ parts }: TaskFiles, definition: Definition): void {
    const commands = listCommands(parts.filter(({ script }) => script.manifestTask?.packageJson));
    const versions = commands.filter(({ container }) => !container).flatMap((command) => {
      const path = String(readDeclaredEnvironment(command).PATH ?? command.host.variable("PATH"));
      return this.launchCache.get(
        ["node version", path],
        () => readNodeVersion(path, this.plan.project.root),
      ) ?? [];
    });
    if (versions.length > 0) definition.set(PARTS.node, [...new Set(versions)].join());
  }

  /** `env` holds the variables that vr sets for the commands. It throws if vr cannot see all that the task reads. */
  async take(files: TaskFiles, env: Record<string, string>): Promise<Fingerprint> {
    // The folder may exist only inside a container.
    if (!unlessFailing(() => readKind(files.task.cwd, true))) {
      fail(`its inputs start from ${files.task.cwd}, which does not exist`);
    }
    const definition = describeDefinition(files, this.plan.project.host, env);
    const modules = await this.#findModules(files, definition);
    await this.#addImages(files, definition);
    this.#addNodeVersions(files, definition);
    const stamps = await this.#collectDependencyStamps(files);
    const read = await this.#scanReadFiles(files, modules);
    const sourceSignatures = new Map(
      listFunctionSources(files.parts).map(({ path }) => [path, readSignature(path)]),
    );
    return {
      definition,
      modules,
      stamps,
      sourceSignatures,
      ...read,
      groupScans: await this.#scanGroups(files),
      outputs: await this.#scanOutputs(files),
    };
  }

  /**
   * Names something that changed after the fingerprint was taken. An edit that was undone counts too, because the run
   * may have seen it.
   */
  async findChangeSince(
    files: TaskFiles,
    fingerprint: Fingerprint,
    env: Record<string, string>,
  ): Promise<string | undefined> {
    this.forget();
    const { inputs, dependencyOutputs } = await this.#scanReadFiles(files, fingerprint.modules);
    const changed = fingerprint.inputs.findChange(inputs) ??
      fingerprint.dependencyOutputs.findChange(dependencyOutputs);
    return changed ??
      await this.#groupScanner?.findChangeSince(fingerprint.groupScans, files.task.cwd) ??
      findEditedModule(files, fingerprint) ??
      changedKeys(fingerprint.definition, describeDefinition(files, this.plan.project.host, env))
        .find((label) => label !== PARTS.modules && label !== PARTS.image && label !== PARTS.node);
  }
}
