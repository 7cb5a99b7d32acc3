// Decides whether a tracked script must run. A run and `--why` both ask this module. A script is fresh exactly when
// there is no reason to run it.

import { VrError } from "../base/errors.ts";
import { unlessFailing } from "../base/files.ts";
import { FileSet } from "../files/file_set.ts";
import { relative, resolve } from "../base/path.ts";
import { listFirstNames } from "../base/suggest.ts";
import { PARTS } from "./definition.ts";
import { RealNames } from "../files/real_names.ts";
import type { LaunchCache } from "../launch/launch.ts";
import { hasConditionalStep, type Plan, SOURCES, type Task } from "../plan/plan.ts";
import {
  changedKeys,
  digestForRecord,
  type Fingerprint,
  Fingerprinter,
  runsOf,
  type RunStamp,
  saltDefinition,
  stampKeyOf,
} from "./fingerprint.ts";
import { digestGroups, findChangedPaths, listGroups, matchesWholeFiles } from "./group_digests.ts";
import { type GeneratedFiles, readGeneratedFiles, Roots } from "../state/generated_files.ts";
import { type Difference, findDifferences } from "../files/snapshot.ts";
import { TaskState } from "../state/task_state.ts";
import { takeOverState } from "../state/takeover.ts";
import type { RecordHead, RunRecord } from "../state/state_format.ts";
import { AUTO, type FileSets, outputsOf, type TaskFiles } from "../task_files/task_files.ts";

/** An output that the task only edits counts as a file that it reads. */
export interface ChangesSinceSuccess {
  inputs: Difference[];
  dependencyOutputs: Difference[];
  outputs: Difference[];
  /** The labels of the parts of the definition that changed. */
  definition: string[];
  /** The names of the dependencies without outputs that have run again. */
  rerunDependencies: string[];
  /** `paths` start from the root of the workspace. The list is empty if the record does not tell. */
  groups: { label: string; paths: string[]; mayHaveLostFile: boolean }[];
}

interface Checked {
  files: TaskFiles;
  state: TaskState;
  head?: RecordHead;
  warnings: string[];
}

export interface Stale extends Checked {
  status: "stale";
  reasons: string[];
  fingerprint: Fingerprint;
  last?: RunRecord;
  /** False if a run has started since the recorded success. */
  lastRunSucceeded: boolean;
  /** Absent if no success is recorded. */
  changes?: ChangesSinceSuccess;
  /** The value of `{{ changed }}`. */
  changedInputs: string[];
  /** The value of `{{ changed }}` after cleaning. */
  allInputs: string[];
  /** Whether a cache hit may replace the run. */
  mayRestore: boolean;
}

export type Freshness =
  /** `renewed` is the record with a new digest, if the old one no longer shows that nothing has changed. */
  | Checked & { status: "fresh"; head: RecordHead; fingerprint: Fingerprint; renewed?: RunRecord }
  | Stale
  /** vr cannot see all that the task reads, so the task runs and its success is not recorded. */
  | Checked & { status: "unknown"; reasons: string[]; changedInputs: string[] };

export interface CheckOptions {
  force?: boolean;
  /** The variables that vr sets for the commands. */
  env: Record<string, string>;
  /** Runs the script's `upToDate`. */
  isUpToDate(): Promise<boolean>;
}

const VERBS = { added: "is new", removed: "is gone", changed: "changed" };

function describe(what: string, found: Difference[]): string[] {
  return found.map(({ path, change }) => `${what} ${path} ${VERBS[change]}`);
}

/** Lists the reasons to run, other than changed inputs. */
function listOtherReasons(changes: ChangesSinceSuccess | undefined): string[] {
  if (!changes) return ["no successful run is recorded"];
  return [
    ...changes.definition.map((label) => `${label} changed`),
    ...describe("the dependency's output", changes.dependencyOutputs),
    ...changes.rerunDependencies.map((name) => `the dependency ${name} has run again`),
    ...changes.groups.map(({ label, paths }) =>
      `${label} changed${paths.length > 0 ? ` (${listFirstNames(paths, 3)})` : ""}`
    ),
    ...describe("the output", changes.outputs),
  ];
}

type IsOwnOutput = (path: string) => boolean;

/** A fresh task needs no list of generated files, so the list is read on the first question. */
function findOwnOutputs({ cwd }: Task, state: TaskState): IsOwnOutput {
  const names = new RealNames();
  let history: GeneratedFiles | undefined;
  return (path) => {
    history ??= readGeneratedFiles(state, names);
    const generated = history.get(names.of(resolve(cwd, path)));
    return generated !== undefined && !generated.edited;
  };
}

/** Leaves out the outputs that the inputs happen to match, if the task made every one of them. */
function listAllInputs(
  { inputs: { snapshot: inputs }, outputs: { snapshot: outputs }, readOutputs }: Fingerprint,
  files: TaskFiles,
  isOwnOutput: IsOwnOutput,
): string[] {
  const shared = [...readOutputs.keys()].filter((path) =>
    outputs.has(path) && (readOutputs.get(path) === "input" || files.inputs.has(path))
  );
  return shared.every(isOwnOutput) ? [...inputs.keys()] : [...inputs.keys(), ...shared].sort();
}

/** vr warns because a typing mistake in a glob would leave the script fresh forever. */
function warnOfUnmatchedInputs({ cwd, inputs = [], label, script }: Task, found: Fingerprint): string[] {
  // An input of a shared entry may be meant for other members.
  if (script.sharedKeys.includes("inputs")) return [];
  const paths = [...found.inputs.snapshot.keys(), ...found.outputs.snapshot.keys()];
  const wanted = inputs.filter((glob) => glob !== AUTO && glob !== SOURCES && !glob.startsWith("!"));
  const unmatched = inputs.every((glob) => glob.startsWith("!")) ? inputs : wanted.filter((glob) => {
    const set = new FileSet(cwd, [glob]);
    return !paths.some((path) => set.has(path));
  });
  return unmatched.map((glob) => `the input ${glob} of ${label} matches no file in ${cwd}`);
}

export class FreshnessChecker {
  readonly fingerprinter: Fingerprinter;
  readonly roots: Roots;

  constructor(readonly plan: Plan, launchCache: LaunchCache, stamps?: Map<string, RunStamp>) {
    takeOverState(plan.project, plan.packageGraph?.packages);
    this.fingerprinter = new Fingerprinter(plan, launchCache, stamps);
    this.roots = new Roots(plan.project);
  }

  /** A new file in a folder that another script of the plan shares is no reason to run, unless the task reads it. */
  #findOutputChanges({ task, parts }: TaskFiles, last: RunRecord, fingerprint: Fingerprint): Difference[] {
    let others: FileSets | undefined;
    return findDifferences(last.outputs, fingerprint.outputs.snapshot).filter(({ path, change }) => {
      if (change !== "added" || fingerprint.readOutputs.has(path)) return true;
      others ??= outputsOf(this.plan.tasks.filter((each) => !parts.includes(each)), task.cwd);
      return !others.has(path);
    });
  }

  async #compareGroups(last: RunRecord, { groupScans }: Fingerprint): Promise<ChangesSinceSuccess["groups"]> {
    const digests = await digestGroups(groupScans);
    const pathsHashOf = (digest = "") => digest.split(" ")[0];
    const groups: ChangesSinceSuccess["groups"] = [];
    for (const label of changedKeys(last.groupDigests, digests)) {
      const earlier = last.groupDigests.get(label);
      if (await matchesWholeFiles(groupScans, label, earlier)) continue;
      groups.push({
        label,
        paths: findChangedPaths(groupScans, label, last.groupListings.get(label))
          .map((path) => relative(this.plan.packageGraph!.packages.root.folder, path)),
        mayHaveLostFile: earlier !== undefined && pathsHashOf(earlier) !== pathsHashOf(digests.get(label)),
      });
    }
    return groups;
  }

  async #compare(
    { files, last }: { files: TaskFiles; last: RunRecord },
    fingerprint: Fingerprint,
    isOwnOutput: IsOwnOutput,
  ): Promise<ChangesSinceSuccess> {
    const labelOf = (key: string) =>
      files.dependencies.find((dep) => stampKeyOf(dep, files.task) === key)?.label ?? key.split("\0")[0]!;
    // A record of format 1 stays as good as it was, although it cannot tell Node's version.
    const isKnown = (label: string) => label !== PARTS.node || last.digest !== undefined;
    const changes: ChangesSinceSuccess = {
      inputs: findDifferences(last.inputs, fingerprint.inputs.snapshot),
      dependencyOutputs: findDifferences(last.dependencyOutputs, fingerprint.dependencyOutputs.snapshot),
      outputs: [],
      definition: changedKeys(last.definition, await saltDefinition(fingerprint.definition, last.run)).filter(
        isKnown,
      ),
      rerunDependencies: changedKeys(last.dependencyRuns, runsOf(fingerprint.stamps)).map(labelOf),
      groups: await this.#compareGroups(last, fingerprint),
    };
    for (const difference of this.#findOutputChanges(files, last, fingerprint)) {
      const { path } = difference;
      const isFolder = (fingerprint.outputs.snapshot.get(path) ?? last.outputs.get(path))!.kind === "folder";
      const isInput = fingerprint.readOutputs.get(path) === "input" || files.inputs.has(path);
      if (!(isInput || files.dependencyOutputs.has(path)) || isOwnOutput(path)) {
        changes.outputs.push(difference);
      } else if (!isInput) changes.dependencyOutputs.push(difference);
      else if (!isFolder) changes.inputs.push(difference);
      else if (difference.change !== "added") changes.outputs.push(difference);
    }
    return changes;
  }

  async check(files: TaskFiles, { force, env, isUpToDate }: CheckOptions): Promise<Freshness> {
    const { task } = files;
    const state = await TaskState.of(task);
    const { head, isTrusted, readRecord } = state.read();
    const warnings: string[] = [];
    const checked = { files, state, head, warnings };
    let fingerprint: Fingerprint;
    try {
      fingerprint = await this.fingerprinter.take(files, env);
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      warnings.push(`${task.label} cannot be skipped: ${thrown.message}`);
      return {
        ...checked,
        status: "unknown",
        reasons: [thrown.message],
        changedInputs: unlessFailing(() => files.inputs.list())?.map(({ path }) => path) ?? [],
      };
    }

    const warnOfInputs = () => warnings.push(...warnOfUnmatchedInputs(task, fingerprint));
    const fresh = (head: RecordHead, renewed?: RunRecord): Freshness => {
      if (fingerprint.inputs.isEmpty) warnOfInputs();
      return { ...checked, status: "fresh", head, fingerprint, renewed };
    };
    const isConditional = hasConditionalStep(task);
    const mayBeFresh = head && isTrusted && !force && !task.upToDate && !isConditional;
    if (mayBeFresh && head.digest === await digestForRecord(head.run, fingerprint)) return fresh(head);

    const last = readRecord();
    if (isTrusted && !last) {
      warnings.push(`the state of ${task.label} is damaged or unknown, so it runs again`);
    }
    const isOwnOutput = findOwnOutputs(task, state);
    const changes = last && await this.#compare({ files, last }, fingerprint, isOwnOutput);
    const others = [
      ...force ? ["--force was given"] : [],
      ...isConditional ? ["it has a step with `if`, so it always runs"] : listOtherReasons(changes),
    ];
    const reasons = [...describe("the input", changes?.inputs ?? []), ...others];
    if (last && !isTrusted && !isConditional) reasons.push("its last run was not recorded as a success");
    // `upToDate` runs last, and only if its answer can avoid a run.
    const failsCheck = task.upToDate && (reasons.length === 0 || (!force && task.caches)) &&
      !await isUpToDate();
    if (failsCheck) reasons.push("its upToDate check failed");
    if (last && reasons.length === 0) {
      // Whether a new file among the outputs matters depends on the rest of the plan, so no digest may stand for it.
      const hasNewOutput = fingerprint.outputs.snapshot.size > last.outputs.size;
      const digest = hasNewOutput ? last.digest : await digestForRecord(last.run, fingerprint);
      if (digest === last.digest) return fresh(last);
      return fresh(last, {
        ...last,
        digest,
        definition: await saltDefinition(fingerprint.definition, last.run),
        groupDigests: await digestGroups(fingerprint.groupScans),
        groupListings: listGroups(fingerprint.groupScans),
      });
    }
    warnOfInputs();

    // If anything other than inputs changed, the earlier results for the unchanged files are no longer valid. The list
    // also must not be empty, because a tool that gets no file might wait for its stdin.
    const edited = changes?.inputs.filter(({ change }) => change !== "removed").map(({ path }) => path) ?? [];
    const needsAll = others.length > 0 || failsCheck || edited.length === 0;
    const allInputs = listAllInputs(fingerprint, files, isOwnOutput);
    return {
      ...checked,
      status: "stale",
      reasons,
      fingerprint,
      last,
      lastRunSucceeded: isTrusted && last !== undefined,
      changes,
      changedInputs: needsAll ? allInputs : edited.sort(),
      allInputs,
      mayRestore: !force && !failsCheck && !isConditional,
    };
  }
}
