// Compares what a script did with what its fingerprint covers.

import { unlessVrError } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { basename, isAtOrInside, relative, resolve } from "../base/path.ts";
import type { FileScan } from "../files/file_scan.ts";
import { listExcluded } from "../files/glob_text.ts";
import { RealNames } from "../files/real_names.ts";
import type { Fingerprint } from "../freshness/fingerprint.ts";
import { findNotIgnored } from "../git/files.ts";
import { findRepository } from "../git/repository.ts";
import { commandsIn, findReachable, type Task } from "../plan/plan.ts";
import type { Text } from "../shell/placeholders.ts";
import { realNamesOf } from "../state/generated_files.ts";
import type { Globs } from "../task_files/source_set.ts";
import { FileSets, type TaskFiles } from "../task_files/task_files.ts";
import { LOCK_FILES } from "../task_files/workspace_files.ts";
import type { Accesses } from "./accesses.ts";
import { PathSet } from "./path_set.ts";
import { listGenerated, type Producers } from "./producers.ts";

/** The paths are real and absolute. */
export interface Findings {
  inputs: PathSet;
  /** Maps each script to the outputs of it that were read. */
  dependencies: Map<Task<Text>, string[]>;
  outputs: PathSet;
  /** No findings, but each may be a cache that stands for other files. */
  ignoredReads: string[];
  /** The lock files that the fingerprint lacks, if the script read installed packages. They are not findings. */
  lockFiles: string[];
  /** The number of files that would be findings without the `!` patterns. */
  excludedCount: number;
}

/** Each git process leaves some memory behind, so fewer paths at a time would need more. */
const PATHS_PER_QUESTION = 10_000;
const MAX_IGNORED_READS = 100;

export function hasFindings({ inputs, dependencies, outputs }: Findings): boolean {
  return inputs.size + dependencies.size + outputs.size > 0;
}

/** Lists the real names of the files whose content is in a fingerprint. Call it before the script runs. */
export function listCovered({ task, parts }: TaskFiles, fingerprint: Fingerprint): PathSet {
  const names = new RealNames();
  const covered = new PathSet();
  const add = (path: string) => covered.add(names.resolveFollowingLink(path));
  const addScan = (base: string, scan: FileScan) => {
    for (const { prefix, files } of scan.parts) {
      const folder = names.resolveFollowingLink(resolve(base, prefix));
      for (const name of files.names.split("/")) {
        if (files.links?.has(name)) add(`${folder}/${name}`);
        else covered.add(`${folder}/${name}`);
      }
    }
  };
  for (const scan of [fingerprint.inputs, fingerprint.dependencyOutputs, fingerprint.outputs]) {
    addScan(task.cwd, scan);
  }
  for (const { group, files } of fingerprint.groupScans) addScan(group.folder, files);
  for (const { envFiles, call, at } of parts.flatMap(({ body, defer }) => commandsIn(body, defer))) {
    for (const { path } of envFiles) add(path);
    if (call) add(at.source.path);
  }
  return covered;
}

/** Returns the files that a `!` pattern names. Their author has decided that they do not matter. */
function findExcluded({ task, parts }: TaskFiles, root: string): FileSets {
  const lists = parts.map((
    { cwd, inputs = [], outputs },
  ): Globs => [cwd, listExcluded([...inputs, ...outputs])]);
  return new FileSets(task.cwd, [...lists, [root, listExcluded(task.script.workspace?.inputs ?? [])]]);
}

function namesReachedFrom(task: Task<Text>): Set<string> {
  return new Set(
    findReachable([task], ({ deps, calls }) => [...deps, ...calls]).values().map(({ script }) => script.name),
  );
}

export interface Review {
  files: TaskFiles;
  covered: PathSet;
  producers: Producers;
}

/** Takes the reads of other scripts' outputs out of `reads`, unless they are in order. */
async function findMissingDependencies(
  reads: PathSet,
  { files, covered, producers }: Review,
  toOwnPath: (real: string) => string,
) {
  const earlier = namesReachedFrom(files.task);
  const isLater = new Map<Task<Text>, boolean>();
  const suspects = new Map<string, Task<Text>[]>();
  for (const path of reads) {
    const found = producers.find(toOwnPath(path));
    // Only the outputs of a direct dependency are sure to be in the fingerprint.
    if (covered.has(path) && found.some(({ script }) => earlier.has(script.name))) continue;
    const possible = found.filter((each) =>
      !getOrCreate(isLater, each, () => namesReachedFrom(each).has(files.task.script.name))
    );
    if (possible.length > 0) suspects.set(path, possible);
  }
  const names = new RealNames();
  const generated = new Map<Task<Text>, Set<string>>();
  const visible = await findNotIgnored([...suspects.keys()].filter((path) => covered.has(path)));
  const missing: [Task<Text>, string][] = [];
  for (const [path, possible] of suspects) {
    const writer = possible.find((each) =>
      getOrCreate(generated, each, () => listGenerated(each, names)).has(path)
    );
    // The outputs of a shared entry often match a source in some members.
    if (!writer && visible.has(path)) continue;
    reads.delete(path);
    missing.push([writer ?? possible[0]!, path]);
  }
  const byName = Map.groupBy(missing, ([task]) => task.script.name).values();
  return new Map(byName.map((pairs) => [pairs[0]![0], pairs.map(([, path]) => path)]));
}

/** Leaves out env files and the outputs of other scripts, which are ignored and are no cache. */
async function findIgnoredReads(
  reads: PathSet,
  { files, producers }: Review,
  toOwnPath: (real: string) => string,
): Promise<string[]> {
  const own = new Set(files.parts.map(({ script }) => script.name));
  const mayBeCache = (path: string) =>
    !basename(path).startsWith(".env") &&
    producers.find(toOwnPath(path)).every(({ script }) => own.has(script.name));
  const ignored: string[] = [];
  const paths = Iterator.from(reads);
  for (let left = reads.size; left > 0 && ignored.length < MAX_IGNORED_READS; left -= PATHS_PER_QUESTION) {
    const batch = Array.from({ length: Math.min(left, PATHS_PER_QUESTION) }, () => paths.next().value!);
    const visible = await findNotIgnored(batch);
    ignored.push(...batch.filter((path) => !visible.has(path) && mayBeCache(path)));
  }
  return ignored.slice(0, MAX_IGNORED_READS);
}

/** It takes over the sets of `accesses`. */
export async function review({ reads, writes, hasReadPackages }: Accesses, facts: Review): Promise<Findings> {
  const { files, covered, producers: { root } } = facts;
  const { cwd } = files.task;
  const names = new RealNames();
  const realRoot = names.resolveFollowingLink(root);
  const toOwnPath = (real: string) =>
    realRoot !== root && isAtOrInside(realRoot, real) ? root + real.slice(realRoot.length) : real;
  const excluded = findExcluded(files, root);
  // A pattern may reach a file through a link.
  const outputs = realNamesOf(cwd, unlessVrError(() => files.outputs.list()) ?? [], names);
  const isOutput = (real: string) => outputs.has(real) || files.outputs.has(relative(cwd, toOwnPath(real)));
  const isExcluded = (real: string) => excluded.has(relative(cwd, toOwnPath(real)));
  const ignoredReads = findRepository(root) ? await findIgnoredReads(reads, facts, toOwnPath) : [];
  for (const paths of [reads, writes]) paths.keepIf((path) => !isOutput(path));
  let excludedCount = 0;
  for (const path of writes) if (isExcluded(path)) excludedCount++;
  for (const path of reads) if (!covered.has(path) && !writes.has(path) && isExcluded(path)) excludedCount++;
  for (const paths of [reads, writes]) paths.keepIf((path) => !isExcluded(path));
  const dependencies = await findMissingDependencies(reads, facts, toOwnPath);
  reads.keepIf((path) => !covered.has(path));
  const lockFiles = LOCK_FILES.map((name) => `${realRoot}/${name}`).filter((path) =>
    hasReadPackages && stat(path) && !covered.has(names.resolveFollowingLink(path)) && !isExcluded(path)
  );
  return { inputs: reads, dependencies, outputs: writes, ignoredReads, lockFiles, excludedCount };
}
