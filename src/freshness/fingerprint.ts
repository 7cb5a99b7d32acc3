// A fingerprint is everything that a task's result depends on, as far as vr can see.

import { computeDigest } from "../base/digest.ts";
import { fail, type Source } from "../base/errors.ts";
import type { FoundPath } from "../files/file_set.ts";
import { lstat, stat } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { basename, relative } from "../base/path.ts";
import { actsAsLinux } from "../system/platform.ts";
import type { LaunchCache } from "../launch/launch.ts";
import { readSource } from "../base/text_file.ts";
import { commandsIn, isTracked, localKey, type Plan, type Task } from "../plan/plan.ts";
import { type Definition, describeDefinition, PARTS } from "./definition.ts";
import type { GroupScan, GroupScanner } from "./group_scanner.ts";
import { Lookups } from "./signature_list.ts";
import { contentOf, findDifferences, Scanner, signatureOf, type Snapshot } from "../files/snapshot.ts";
import { TaskState } from "../state/task_state.ts";
import type { RunRecord } from "../state/state_format.ts";
import { AUTO, type TaskFiles } from "../task_files/task_files.ts";

/** A stamp identifies a task's last run. Only a tracked script has a `key`, which is the same in every checkout. */
export interface RunStamp {
  run: string;
  key?: string;
}

/** These are the files that a task reads. A file that is also an output is scanned with the outputs. */
interface ReadFiles {
  inputs: Snapshot;
  dependencyOutputs: Snapshot;
  /** These are the outputs that the task also reads, each as an input or as the output of a dependency. */
  readOutputs: Map<string, "input" | "dependency">;
}

export interface Fingerprint extends ReadFiles {
  definition: Definition;
  outputs: Snapshot;
  /** This holds the last run of each dependency that has no outputs. */
  stamps: Map<string, RunStamp>;
  /** For a member's script, these are the other files of the workspace that it reads. */
  groupScans: GroupScan[];
  /** This holds the digests of `groupScans`, by label. */
  groupDigests: Map<string, string>;
  /** These are the files that `inputs: auto` found. */
  modules: FoundPath[];
  /** These are the signatures of the script files that functions run from, by path. They are not stored. */
  sourceSignatures: Map<string, string | undefined>;
  /** It is present if a signature list could stand for this fingerprint. */
  lookups?: Lookups;
}

export type Conditions = Pick<Fingerprint, "definition" | "stamps" | "groupDigests">;

/** Only a program can tell the modules of `auto`, the id of an image, or the answer of `upToDate`. */
export function dependsOnlyOnGlobs({ task, parts }: TaskFiles): boolean {
  return !task.upToDate &&
    !parts.some(({ inputs, body }) =>
      inputs?.includes(AUTO) || commandsIn(body).some(({ container }) => container)
    );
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

/** In a record, the key of a group of workspace files ends with this. */
export const GROUP_SUFFIX = "\0files";

export function dependencyRunsOf(
  { stamps, groupDigests }: Pick<Fingerprint, "stamps" | "groupDigests">,
): Map<string, string> {
  return new Map([
    ...[...stamps].map(([name, { run }]) => [name, run] as const),
    ...[...groupDigests].map(([label, digest]) => [label + GROUP_SUFFIX, digest] as const),
  ]);
}

/** Returns the fingerprint as one digest, which is the same in another checkout. */
export function computeCacheKey(task: Task, fingerprint: Fingerprint): Promise<string> {
  const { definition, inputs, dependencyOutputs, outputs, readOutputs, stamps, groupDigests } = fingerprint;
  const contents = (files: Snapshot) =>
    [...files].map(([path, state]) => `${path}\0${contentOf(state)}`).sort();
  // A file that is both read and written counts with its content before the run.
  const rewritten = new Map([...outputs].filter(([path]) => readOutputs.has(path)));
  const dependencies = [
    ...[...stamps].map(([name, { run, key = run }]) => `${name}\0${key}`),
    ...[...groupDigests].map((entry) => entry.join("\0")),
  ].sort();
  const described = [localKey(task), [...definition].map((entry) => entry.join("\0")).sort(), dependencies];
  return computeDigest(
    JSON.stringify([described, contents(inputs), contents(dependencyOutputs), contents(rewritten)]),
  );
}

function refuseUpwardLink(path: string): never {
  fail(
    `the link ${path} leads to a folder above it, so it is not followed; exclude it with "!${path}", and list the files that are read through it`,
  );
}

/** Lists the script files that the functions of these tasks run from. */
function listFunctionSources(tasks: Task[]): Source[] {
  return tasks.flatMap(({ body, defer }) => commandsIn(body, defer)).filter(({ call }) => call)
    .map(({ at }) => at.source);
}

function readSignature(path: string): string | undefined {
  const info = stat(path);
  return info && signatureOf(info);
}

/** A function runs from the file as it is at that moment, but the fingerprint has the text that vr loaded. */
function findEditedModule({ parts }: TaskFiles, { sourceSignatures }: Fingerprint): string | undefined {
  const edited = listFunctionSources(parts).find(({ path, text }) =>
    readSignature(path) !== sourceSignatures.get(path) || readSource(path).text !== text
  );
  return edited && basename(edited.path);
}

export class Fingerprinter {
  readonly #scanner = new Scanner();
  #groupScanner?: GroupScanner;

  /** `stamps` holds the tasks that have run, by their keys. */
  constructor(
    readonly plan: Plan,
    readonly launchCache: LaunchCache,
    readonly stamps = new Map<string, RunStamp>(),
  ) {}

  noteFilesMayHaveChanged(): void {
    this.#groupScanner?.invalidate();
  }

  saveScans(): void {
    this.#groupScanner?.save();
  }

  async #scanGroups({ task, parts }: TaskFiles): Promise<Pick<Fingerprint, "groupScans" | "groupDigests">> {
    const { packageGraph, project } = this.plan;
    if (project.hasUnknownMembers) fail("vr cannot see the members of its workspace");
    // A service without `inputs` watches its own files, as a development server does.
    if (!packageGraph || (task.service && !task.inputs)) return { groupScans: [], groupDigests: new Map() };
    if (!this.#groupScanner) {
      const { createGroupScanner } = await import("./group_scanner.ts");
      this.#groupScanner ??= createGroupScanner(packageGraph, this.#scanner);
    }
    const groupScans = await this.#groupScanner.scanFor(parts);
    return { groupScans, groupDigests: await this.#groupScanner.summarize(groupScans) };
  }

  async #findStamp(task: Task): Promise<RunStamp> {
    const known = this.stamps.get(task.key);
    if (known) return known;
    const last = isTracked(task) ? (await TaskState.of(task)).read() : undefined;
    if (last?.record && last.isTrusted) return last.record;
    return task.skipped && task.skipped.kind !== "only"
      ? { run: "skipped", key: "skipped" }
      : { run: "unknown" };
  }

  async #collectDependencyStamps({ task, dependencies }: TaskFiles): Promise<Map<string, RunStamp>> {
    const stamps = new Map<string, RunStamp>();
    const withoutOutputs = dependencies.filter(({ outputs, body, skipped }) =>
      outputs.length === 0 && (body || skipped)
    );
    for (const dep of withoutOutputs) {
      const name = dep.name.slice(dep.script.file.prefix.length);
      const id = shortHash(relative(task.cwd, dep.script.file.root) + localKey(dep));
      stamps.set(`${name}\0${id}`, await this.#findStamp(dep));
    }
    return stamps;
  }

  scanOutputs({ outputs, task }: TaskFiles, earlier?: Snapshot, lookups?: Lookups): Promise<Snapshot> {
    const found = outputs.list({ followLinks: true, folders: true, onLookup: lookups?.add });
    return this.#scanner.scan(task.cwd, found, earlier);
  }

  async #scanReadFiles(
    { task: { cwd }, inputs, outputs, dependencyOutputs }: TaskFiles,
    modules: FoundPath[],
    { earlier, lookups }: { earlier?: Pick<ReadFiles, "inputs" | "dependencyOutputs">; lookups?: Lookups },
  ): Promise<ReadFiles> {
    const readOutputs: ReadFiles["readOutputs"] = new Map();
    const scan = (route: "input" | "dependency", files: FoundPath[], known?: Snapshot) => {
      const { shared = [], plain = [] } = outputs.sets.length === 0
        ? { plain: files }
        : Object.groupBy(files, ({ path }) => outputs.has(path) ? "shared" : "plain");
      for (const { path, kind } of shared) if (kind !== "folder") readOutputs.set(path, route);
      return this.#scanner.scan(cwd, plain, known);
    };
    const options = { followLinks: true, onUpwardLink: refuseUpwardLink, onLookup: lookups?.add };
    return {
      inputs: await scan("input", [...inputs.list(options), ...modules], earlier?.inputs),
      dependencyOutputs: await scan(
        "dependency",
        dependencyOutputs.list({ ...options, folders: true }),
        earlier?.dependencyOutputs,
      ),
      readOutputs,
    };
  }

  /** Returns the files of `inputs: auto`, and adds its other findings to `definition`. */
  async #findModules({ parts, task }: TaskFiles, definition: Definition): Promise<FoundPath[]> {
    const autoParts = parts.filter((part) => part.inputs?.includes(AUTO));
    if (autoParts.length === 0) return [];
    const { readModuleGraph } = await import("../modules/module_graph.ts");
    const graph = await readModuleGraph(autoParts.flatMap(({ body }) => commandsIn(body)));
    definition.set(PARTS.modules, graph.versions.join("\n"));
    return graph.files.map((path) => ({
      path: relative(task.cwd, path),
      kind: lstat(path)?.isSymlink ? "link" : "file",
    }));
  }

  async #addImages({ parts }: TaskFiles, definition: Definition): Promise<void> {
    const containers = parts.flatMap(({ body }) => commandsIn(body)).flatMap(({ container }) =>
      container ?? []
    );
    if (containers.length === 0) return;
    const { describeImage } = await import("../launch/container_engine.ts");
    definition.set(
      PARTS.image,
      (await Promise.all(containers.map((container) => describeImage(container, this.launchCache)))).join(
        " ",
      ),
    );
  }

  /** Takes the parts of a fingerprint that a signature list does not cover. */
  async takeConditions(files: TaskFiles, env: Record<string, string>): Promise<Conditions> {
    const definition = describeDefinition(files, this.plan.project.host, env);
    return {
      definition,
      stamps: await this.#collectDependencyStamps(files),
      ...await this.#scanGroups(files),
    };
  }

  /** `env` holds the variables that vr sets for the commands. It throws if vr cannot see all that the task reads. */
  async take(files: TaskFiles, env: Record<string, string>, last?: RunRecord): Promise<Fingerprint> {
    // The folder may exist only inside a container.
    if (!stat(files.task.cwd)) fail(`its inputs start from ${files.task.cwd}, which does not exist`);
    const definition = describeDefinition(files, this.plan.project.host, env);
    const modules = await this.#findModules(files, definition);
    await this.#addImages(files, definition);
    const stamps = await this.#collectDependencyStamps(files);
    const lookups = last && dependsOnlyOnGlobs(files) && actsAsLinux() ? new Lookups() : undefined;
    const read = await this.#scanReadFiles(files, modules, { earlier: last, lookups });
    const sourceSignatures = new Map(
      listFunctionSources(files.parts).map(({ path }) => [path, readSignature(path)]),
    );
    return {
      definition,
      modules,
      stamps,
      sourceSignatures,
      ...read,
      ...await this.#scanGroups(files),
      outputs: await this.scanOutputs(files, last?.outputs, lookups),
      lookups,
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
    const { inputs, dependencyOutputs } = await this.#scanReadFiles(files, fingerprint.modules, {
      earlier: fingerprint,
    });
    const [changed] = [
      ...findDifferences(fingerprint.inputs, inputs, { countWrites: true }),
      ...findDifferences(fingerprint.dependencyOutputs, dependencyOutputs, { countWrites: true }),
    ];
    return changed?.path ??
      await this.#groupScanner?.findChangeSince(fingerprint.groupScans, files.task.cwd) ??
      findEditedModule(files, fingerprint) ??
      changedKeys(fingerprint.definition, describeDefinition(files, this.plan.project.host, env))
        .find((label) => label !== PARTS.modules && label !== PARTS.image);
  }
}
