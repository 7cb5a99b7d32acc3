// Decides whether a tracked script must run. A run and `--why` both ask this, and the reasons are the decision: a
// script is fresh exactly when there are none.

import { fail, VrError } from "../base/errors.ts";
import { lstat, stat } from "../base/files.ts";
import { FileSet, type Found } from "../base/glob.ts";
import { shortHash } from "../base/hash.ts";
import { relative } from "../base/path.ts";
import { commandsIn, isTracked, localKey, type Plan, type Task } from "../plan/plan.ts";
import { type DefinitionFacts, definitionFacts } from "./definition.ts";
import { digestOf } from "../base/digest.ts";
import { AUTO, type Files, Footprint, outputsOf } from "./task_files.ts";
import { type Difference, differences, FOLDER, Scanner, type Snapshot } from "./snapshot.ts";
import { type RunRecord, TaskState } from "./state.ts";

/** A dependency's last run. Only a tracked script has a `key`, which is the same wherever it ran. */
export interface Stamp {
  run: string;
  key?: string;
}

export interface Fingerprint {
  facts: DefinitionFacts;
  inputs: Snapshot;
  supplied: Snapshot;
  outputs: Snapshot;
  stamps: Map<string, Stamp>;
  /** The files that `inputs: auto` found. */
  graph: Found[];
}

export interface Verdict {
  reasons: string[];
  footprint: Footprint;
  /** Absent where the inputs could not be read, so that no success can be recorded. */
  fingerprint?: Fingerprint;
  last?: RunRecord;
  /** For `{{ changed }}`. */
  changed: string[];
  /** Whether a result from the cache may stand in for a run. */
  mayRestore: boolean;
  problems: string[];
}

export interface Circumstances {
  force?: boolean;
  /** The variables that vr sets for the commands. */
  env: Record<string, string>;
  /** Runs the script's `upToDate`. */
  isUpToDate(): Promise<boolean>;
}

const MODULE_FACT = "Deno's version or a remote module";
const IMAGE_FACT = "its container image";
const VERBS = { added: "is new", removed: "is gone", changed: "changed" };

function describe(what: string, found: Difference[]): string[] {
  return found.map(({ path, change }) => `${what} ${path} ${VERBS[change]}`);
}

export function newRun(): string {
  return crypto.randomUUID();
}

async function salted(facts: DefinitionFacts, salt: string): Promise<Map<string, string>> {
  return new Map(
    await Promise.all(
      [...facts].map(async ([label, value]) => [label, await digestOf(salt + value)] as const),
    ),
  );
}

function changedKeys(before: Map<string, string>, after: Map<string, string>): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].filter((key) =>
    before.get(key) !== after.get(key)
  );
}

function runsIn({ stamps }: Fingerprint): Map<string, string> {
  return new Map([...stamps].map(([name, { run }]) => [name, run]));
}

export class Judge {
  readonly #scanner = new Scanner();

  /** `stamps` holds what has run, by the task's key. */
  constructor(readonly plan: Plan, readonly stamps = new Map<string, Stamp>()) {}

  async #stampOf(task: Task): Promise<Stamp> {
    const known = this.stamps.get(task.key);
    if (known) return known;
    const { record, trusted } = isTracked(task)
      ? (await TaskState.of(task)).read()
      : { record: undefined, trusted: false };
    if (record && trusted) return record;
    return task.skipped && task.skipped !== "--only"
      ? { run: "skipped", key: "skipped" }
      : { run: "unknown" };
  }

  scanOutputs({ outputs, task }: Footprint, earlier?: Snapshot): Promise<Snapshot> {
    return this.#scanner.scan(task.cwd, outputs.list({ followLinks: true, folders: true }), earlier);
  }

  /** All that the script reads. Its own outputs are not among them, even where a glob takes them in. */
  async scanInputs(footprint: Footprint, graph: Found[], earlier?: Pick<Fingerprint, "inputs" | "supplied">) {
    const { task: { cwd }, inputs, outputs, supplied } = footprint;
    const foreign = (files: Found[]) =>
      outputs.sets.length === 0 ? files : files.filter(({ path }) => !outputs.has(path));
    return {
      inputs: await this.#scanner.scan(cwd, foreign([...inputs.list(), ...graph]), earlier?.inputs),
      supplied: await this.#scanner.scan(
        cwd,
        foreign(supplied.list({ followLinks: true, folders: true })),
        earlier?.supplied,
      ),
    };
  }

  /** The files of `inputs: auto`, whose other findings go into `facts`. */
  async moduleFiles({ parts, task }: Footprint, facts: DefinitionFacts): Promise<Found[]> {
    const asking = parts.filter((part) => part.inputs?.includes(AUTO));
    if (asking.length === 0) return [];
    const graph = await (await import("./auto_inputs.ts")).moduleGraph(
      asking.flatMap(({ body }) => commandsIn(body)),
    );
    facts.set(MODULE_FACT, graph.facts.join("\n"));
    return graph.files.map((path) => ({
      path: relative(task.cwd, path),
      kind: lstat(path)?.isSymlink ? "link" : "file",
    }));
  }

  async fingerprint(
    footprint: Footprint,
    env: Record<string, string>,
    last?: RunRecord,
  ): Promise<Fingerprint> {
    const { task, parts, suppliers } = footprint;
    // As for a folder that exists only inside a container.
    if (!stat(task.cwd)) fail(`its inputs start from ${task.cwd}, which does not exist`);
    const facts = definitionFacts(parts, env);
    const graph = await this.moduleFiles(footprint, facts);
    const containers = parts.flatMap(({ body }) => commandsIn(body)).flatMap(({ container }) =>
      container ?? []
    );
    if (containers.length > 0) {
      const { imageOf } = await import("../command/container.ts");
      facts.set(IMAGE_FACT, (await Promise.all(containers.map((container) => imageOf(container)))).join(" "));
    }
    const stamps = new Map<string, Stamp>();
    for (
      const dep of suppliers.filter(({ outputs, body, skipped }) => outputs.length === 0 && (body || skipped))
    ) {
      const name = dep.name.slice(dep.script.file.prefix.length);
      stamps.set(
        `${name}\0${shortHash(relative(task.cwd, dep.script.file.root) + localKey(dep))}`,
        await this.#stampOf(dep),
      );
    }
    const read = await this.scanInputs(footprint, graph, last);
    return { facts, graph, stamps, ...read, outputs: await this.scanOutputs(footprint, last?.outputs) };
  }

  /** What is no longer as it was when the fingerprint was taken. An edit that was undone counts: a run may have seen it. */
  async movedSince(
    footprint: Footprint,
    fingerprint: Fingerprint,
    env: Record<string, string>,
  ): Promise<string | undefined> {
    const { inputs, supplied } = await this.scanInputs(footprint, fingerprint.graph, fingerprint);
    const [moved] = [
      ...differences(fingerprint.inputs, inputs, true),
      ...differences(fingerprint.supplied, supplied, true),
    ];
    const facts = definitionFacts(footprint.parts, env);
    return moved?.path ??
      changedKeys(fingerprint.facts, facts).find((label) => label !== MODULE_FACT && label !== IMAGE_FACT);
  }

  /** Tells whether a path is among another script's outputs. Their globs are built only once it is asked. */
  sharedWithOthers({ task, parts }: Footprint): (path: string) => boolean {
    let others: Files | undefined;
    return (path) =>
      (others ??= outputsOf(this.plan.tasks.filter((each) => !parts.includes(each)), task.cwd)).has(path);
  }

  /** A file that another script put into a shared folder is that script's. */
  #outputChanges(footprint: Footprint, before: Snapshot, after: Snapshot): Difference[] {
    const isShared = this.sharedWithOthers(footprint);
    return differences(before, after).filter(({ path, change }) => change !== "added" || !isShared(path));
  }

  async judge(task: Task, state: TaskState, { force, env, isUpToDate }: Circumstances): Promise<Verdict> {
    const footprint = new Footprint(task);
    const { record: last, trusted, damaged } = state.read();
    const problems = damaged ? [`the state of ${task.label} is damaged or unknown, so it runs again`] : [];
    let fingerprint: Fingerprint;
    try {
      fingerprint = await this.fingerprint(footprint, env, last);
    } catch (thrown) {
      if (!(thrown instanceof VrError)) throw thrown;
      problems.push(`${task.label} cannot be skipped: ${thrown.message}`);
      const changed = listedFiles(footprint);
      return { reasons: [thrown.message], footprint, last, changed, mayRestore: false, problems };
    }

    const inputChanges = last ? differences(last.inputs, fingerprint.inputs) : [];
    const others = !last ? ["no successful run is recorded"] : [
      ...changedKeys(last.facts, await salted(fingerprint.facts, last.run)).map((label) =>
        `${label} changed`
      ),
      ...describe("the dependency's output", differences(last.supplied, fingerprint.supplied)),
      ...changedKeys(last.runs, runsIn(fingerprint)).map((key) =>
        `the dependency ${key.split("\0")[0]} has run again`
      ),
      ...describe("the output", this.#outputChanges(footprint, last.outputs, fingerprint.outputs)),
    ];
    if (force) others.unshift("--force was given");
    const reasons = [...describe("the input", inputChanges), ...others];
    if (last && !trusted) reasons.push("its last run was not recorded as a success");
    let mayRestore = !force;
    // Asked last, and only where the answer can spare a run.
    if (task.upToDate && (reasons.length === 0 || (mayRestore && task.caches)) && !await isUpToDate()) {
      others.push("its upToDate check failed");
      reasons.push(others.at(-1)!);
      mayRestore = false;
    }
    // When more than inputs changed, earlier work on the other files no longer holds. And with no file at all, a
    // tool might wait on its stdin.
    const edited = inputChanges.filter(({ change }) => change !== "removed").map(({ path }) => path);
    const changed = others.length > 0 || edited.length === 0 ? [...fingerprint.inputs.keys()] : edited;
    // A slip in a pattern would leave the script fresh for ever.
    if (reasons.length > 0 || fingerprint.inputs.size === 0) {
      problems.push(...unmatchedInputs(task, fingerprint));
    }
    return { reasons, footprint, fingerprint, last, changed, mayRestore, problems };
  }

  /** The fingerprint as one digest, which is the same in another checkout. */
  keyOf(
    { task, inputs: declared }: Footprint,
    { facts, inputs, supplied, outputs, stamps }: Fingerprint,
  ): Promise<string> {
    const contents = (files: Iterable<[string, string[]]>) =>
      [...files].map(([path, [content]]) => `${path}\0${content}`).sort();
    // A file that is both read and written, as by a formatter, counts as it was before the run.
    const rewritten = [...outputs].filter(([path, [content]]) => content !== FOLDER && declared.has(path));
    const dependencies = [...stamps].map(([name, { run, key = run }]) => `${name}\0${key}`).sort();
    const described = [localKey(task), [...facts].map((fact) => fact.join("\0")).sort(), dependencies];
    return digestOf(JSON.stringify([described, contents(inputs), contents(supplied), contents(rewritten)]));
  }

  async recordOf(
    { footprint: { task }, fingerprint, last }: Verdict & { fingerprint: Fingerprint },
    { key, outputs }: { key: string; outputs: Snapshot },
  ): Promise<RunRecord> {
    const run = newRun();
    const earlier = new Set(last?.created);
    const created = [...outputs.keys()].filter((path) => earlier.has(path) || !fingerprint.outputs.has(path));
    const { inputs, supplied, facts } = fingerprint;
    return {
      run,
      key,
      folder: relative(task.script.file.root, task.cwd),
      facts: await salted(facts, run),
      runs: runsIn(fingerprint),
      inputs,
      supplied,
      outputs,
      created,
    };
  }
}

function listedFiles({ inputs }: Footprint): string[] {
  try {
    return inputs.list().map(({ path }) => path);
  } catch {
    return [];
  }
}

function unmatchedInputs({ cwd, inputs = [], label }: Task, found: Fingerprint): string[] {
  const paths = [...found.inputs.keys(), ...found.outputs.keys()];
  const wanted = inputs.filter((glob) => glob !== AUTO && !glob.startsWith("!"));
  const unmatched = inputs.every((glob) => glob.startsWith("!")) ? inputs : wanted.filter((glob) => {
    const set = new FileSet(cwd, [glob]);
    return !paths.some((path) => set.has(path));
  });
  return unmatched.map((glob) => `the input ${glob} of ${label} matches no file in ${cwd}`);
}
