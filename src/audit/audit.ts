// Implements `--audit`. It watches each script of a run, and keeps what it finds for the report.

import { VrError } from "../base/errors.ts";
import { getOrCreate } from "../base/maps.ts";
import { relative } from "../base/path.ts";
import { FileTree } from "../files/file_tree.ts";
import { RealNames } from "../files/real_names.ts";
import { Fingerprinter } from "../freshness/fingerprint.ts";
import { LaunchCache } from "../launch/launch.ts";
import { commandsIn, hasWork, isTracked, type Plan, type Task } from "../plan/plan.ts";
import { isSuccess, type Outcome, UNTRUSTED } from "../run/events.ts";
import type { Execute, StepContext } from "../run/steps.ts";
import type { Text } from "../shell/placeholders.ts";
import { TaskFiles } from "../task_files/task_files.ts";
import { Accesses, writeTimeOf } from "./accesses.ts";
import { EarlierFiles } from "./earlier_files.ts";
import { type Findings, hasFindings, listCovered, type Review, review } from "./findings.ts";
import { foldInputs, foldOutputs, toPattern } from "./folding.ts";
import { PathSet } from "./path_set.ts";
import { Producers } from "./producers.ts";
import { Trace } from "./strace.ts";
import { readTrace } from "./trace_reader.ts";

/** The patterns that would cover the findings. */
export interface Patterns {
  inputs: string[];
  outputs: string[];
  /** These start from the root of the workspace. */
  workspaceInputs: string[];
}

export type Verdict = { findings: Findings; patterns: Patterns } | { unwatchedBecause: string };

export class Audit {
  /** strace has failed, although it worked at the start. */
  hasFailed = false;
  readonly #verdicts = new Map<Task, Verdict>();
  readonly #fingerprinter: Fingerprinter;
  readonly #producers: Producers;
  readonly #tree = new FileTree();
  /** The traces of the scripts that are running. */
  readonly #traces = new Map<Task, Trace>();
  /** Maps each untracked script that a tracked one runs as a step to that one, whose fingerprint must cover it. */
  readonly #owners = new Map<Task, Task[]>();
  readonly #ownedSteps = new Set<Task>();
  readonly #problems = new Map<Task, string>();

  /** `everyScript` are the tasks of all scripts that could have made a file. */
  constructor(readonly plan: Plan, everyScript: Task<Text>[], readonly strace: string) {
    this.#fingerprinter = new Fingerprinter(plan, new LaunchCache());
    const root = plan.packageGraph?.packages.root.folder ?? plan.project.root;
    this.#producers = new Producers([...plan.tasks, ...everyScript], root);
    for (const task of plan.tasks.filter(isTracked)) {
      for (const part of new TaskFiles(task).parts.filter((each) => !isTracked(each))) {
        getOrCreate(this.#owners, part, () => []).push(task);
      }
    }
  }

  get root(): string {
    return this.#producers.root;
  }

  async #listPatterns(
    { files, covered }: Review,
    findings: Findings,
    accesses: Accesses,
  ): Promise<Patterns> {
    const { task, outputs } = files;
    const names = new RealNames();
    const [cwd, root] = [names.resolveFollowingLink(task.cwd), names.resolveFollowingLink(this.root)];
    const { packages } = this.plan.packageGraph ?? {};
    const isOfRoot = (path: string) =>
      packages!.ownerOf(this.root + path.slice(root.length)) === packages!.root;
    const isMember = packages && (packages.ownerOf(task.script.file.root) ?? packages.root) !== packages.root;
    const [own, ofRoot] = [isMember ? new PathSet() : findings.inputs, new PathSet()];
    if (isMember) { for (const path of findings.inputs) (isOfRoot(path) ? ofRoot : own).add(path); }
    const isWritten = (path: string) => findings.outputs.has(path) || outputs.has(relative(cwd, path));
    const isRead = (path: string) => covered.has(path) || findings.inputs.has(path);
    // A restore would undo the user's edit of such a file, unless it is an input too.
    const kept = new PathSet();
    for (const path of findings.outputs) if (accesses.hasKept(path) && !isRead(path)) kept.add(path);
    return {
      inputs: [
        ...await foldInputs(own, cwd, { isWritten, isListed: (path) => accesses.listed.has(path) }),
        ...[...kept, ...findings.lockFiles.filter((path) => !isRead(path))].map((path) =>
          toPattern(path, cwd)
        ),
      ],
      outputs: await foldOutputs(findings.outputs, cwd, {
        isRead: (path) => isRead(path) || kept.has(path),
        isEarlier: (path) => accesses.earlier.has(path),
      }),
      workspaceInputs: await foldInputs(ofRoot, root, { isWritten, isListed: () => false }),
    };
  }

  #listEarlierFiles({ script }: Task): EarlierFiles {
    const names = new RealNames();
    this.#tree.forget();
    return new EarlierFiles(
      [this.root, script.file.root].map((root) => names.resolveFollowingLink(root)),
      this.#tree,
    );
  }

  #withTrace(context: StepContext, owner: Task): StepContext {
    const wrapLaunch: StepContext["wrapLaunch"] = (launch, { container }) => {
      if (container) this.#problems.set(owner, "it runs in a container");
      return container ? launch : this.#traces.get(owner)!.wrap(launch);
    };
    return { ...context, wrapLaunch };
  }

  async #judge(files: TaskFiles, trace: Trace, covered: PathSet, accesses: Accesses): Promise<Verdict> {
    const { task } = files;
    const { commandCount, unknownLine } = await readTrace(trace.path, task.cwd, accesses);
    if (commandCount < trace.commandCount || unknownLine !== undefined) {
      this.hasFailed = true;
      const cause = unknownLine === undefined
        ? trace.complaint ?? "it missed a command"
        : `vr cannot read its line ${unknownLine.slice(0, 200)}`;
      return { unwatchedBecause: `strace failed: ${cause}` };
    }
    accesses.finish();
    const facts = { files, covered, producers: this.#producers };
    const findings = await review(accesses, facts);
    return { findings, patterns: await this.#listPatterns(facts, findings, accesses) };
  }

  /** Runs a script's commands. A tracked script with findings gets an outcome that is neither recorded nor cached. */
  async watch(context: StepContext, execute: Execute): Promise<Outcome> {
    const { task } = context;
    const owner = this.#owners.get(task)?.findLast((each) => this.#traces.has(each));
    if (owner) {
      this.#ownedSteps.add(task);
      return await execute(this.#withTrace(context, owner));
    }
    const files = new TaskFiles(task, { includeSteps: isTracked(task) });
    let covered = new PathSet();
    try {
      this.#fingerprinter.forget();
      covered = listCovered(files, await this.#fingerprinter.take(files, context.launchContext.env));
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      this.#problems.set(task, thrown.message);
    }
    const earlier = this.#listEarlierFiles(task);
    using trace = new Trace(this.strace);
    const accesses = new Accesses(earlier, writeTimeOf(trace.path));
    this.#traces.set(task, trace);
    const outcome = await execute(this.#withTrace(context, task)).finally(() => this.#traces.delete(task));
    const problem = isSuccess(outcome) ? this.#problems.get(task) : "it did not succeed";
    const verdict = problem
      ? { unwatchedBecause: problem }
      : await this.#judge(files, trace, covered, accesses);
    this.#verdicts.set(task, verdict);
    const isSound = "findings" in verdict ? !hasFindings(verdict.findings) : problem !== undefined;
    return isSound || outcome.status !== "ran" ? outcome : UNTRUSTED;
  }

  /** Lists what is known of each script that has commands, in the order of the plan. */
  listVerdicts(): [Task, Verdict][] {
    const tasks = this.plan.tasks.filter((task) =>
      hasWork(task) &&
      (this.#verdicts.has(task)
        ? isTracked(task) || commandsIn(task.body, task.defer).length > 0
        : !this.#ownedSteps.has(task))
    );
    return tasks.map((
      task,
    ) => [
      task,
      this.#verdicts.get(task) ?? { unwatchedBecause: task.service ? "it is a service" : "it did not run" },
    ]);
  }
}
