// Builds the task graph. It starts at the targets, visits every script that they need, and makes one task for each
// script and set of arguments.

import { collectErrors, fail, isError, type Span, unlessVrError, VrError } from "../base/errors.ts";
import { MAX_DEPTH, MAX_TASKS } from "../base/limits.ts";
import { withSlashes } from "../base/path.ts";
import { getOrCreate } from "../base/maps.ts";
import type { Scalar } from "../config/document.ts";
import { type Script, type ScriptFile, withAncestors } from "../config/project.ts";
import type { GivenArguments, Reference } from "../config/schema/definition.ts";
import {
  isPlain,
  outlineOf,
  PLACEHOLDER,
  placeholder,
  placeholdersIn,
  showText,
  type Text,
} from "../shell/placeholders.ts";
import { bindArguments, type GivenValues, suggestMany, warnOfMisspeltNames } from "./tasks/arguments.ts";
import { noteErrors, type PlanContext } from "./context.ts";
import type { Producers } from "./names/file_deps.ts";
import { findManifestDependency } from "./tasks/manifest_steps.ts";
import { mergeScriptOptions } from "./tasks/merged_options.ts";
import { NameResolver, type ResolvedName, underOwnName } from "./names/names.ts";
import { addOrdering, createCycleError } from "./ordering.ts";
import type { Arguments, Plan, SkipReason, Target, Task } from "./plan.ts";
import { withoutStandIns } from "./pruning.ts";
import { describeScript } from "./script_info.ts";
import { runsHere } from "./tasks/steps.ts";
import { addFiles, addWork, asGlob } from "./tasks/task_builder.ts";
import { type ScriptScope, Templates } from "./tasks/templates.ts";
import type { Names, WorkspaceNames } from "./names/workspace_names.ts";

/** Each of these modules is loaded only for a plan that may use it, so that a plain run starts sooner. */
export interface OptionalModules {
  fileDependencies?: typeof import("./names/file_deps.ts");
  stagedFiles?: typeof import("./tasks/staged_files.ts");
  workspaceNames?: typeof import("./names/workspace_names.ts");
  memberTargets?: typeof import("./names/member_targets.ts");
}

interface PendingTask {
  task: Task<Text>;
  templates: Templates;
  scope: ScriptScope;
  isVisited: boolean;
  isTarget: boolean;
  /** The task is a dependency that `--only` skips. */
  isSkippedByOnly: boolean;
  /** The arguments that git gave, if the task is the script of a hook. */
  gitWords?: string[];
}

/** A task that another task needs, and the place in the file that says so. */
interface Requirement {
  needed: PendingTask;
  at: Span;
}

export function isFileDependency(name: string): boolean {
  return /^\.\.?\//.test(withSlashes(name));
}

function argumentsKey({ words, values }: Arguments<Text>): string {
  return words.length + values.size === 0 ? "" : JSON.stringify([words, [...values.values()]]);
}

function failTooManyTasks(): never {
  fail(`the plan has more than the limit of ${MAX_TASKS.toLocaleString("en-US")} scripts`);
}

function expandArguments(args: GivenArguments | undefined, templates: Templates): GivenValues {
  // If a value is exactly one template and that template is a list, each of its words becomes an argument.
  const expandWords = (scalars: Scalar[]) =>
    scalars.flatMap((scalar): Text[] => {
      const expanded = templates.expand(scalar);
      return (outlineOf(expanded) === PLACEHOLDER && placeholdersIn(expanded)[0]!.words) ||
        [templates.text(scalar)];
    });
  if (args && "named" in args) {
    return { named: args.named.map(({ key, value }) => [key.text, expandWords(value)]) };
  }
  return { values: expandWords(args?.words ?? []) };
}

export class GraphBuilder {
  readonly #tasks: Task<Text>[] = [];
  readonly #names: Names;
  readonly #workspaceNames?: WorkspaceNames;
  readonly #pending = new Map<string, PendingTask>();
  readonly #scopes = new Map<Task<Text>, ScriptScope>();
  /** The targets that `--all`, `--filter` or `--affected` chose, by name. */
  readonly #chosenTargets = new Map<string, PendingTask>();
  readonly #usedFiles = new Set<ScriptFile>();
  readonly #producers?: Producers;

  constructor(readonly context: PlanContext, readonly modules: OptionalModules) {
    const { project, options, report } = context;
    this.#workspaceNames = project.workspace &&
      new modules.workspaceNames!.WorkspaceNames(project, project.workspace, options.packageGraph, report);
    this.#names = this.#workspaceNames ?? new NameResolver(project);
    const { fileDependencies } = modules;
    this.#producers = fileDependencies &&
      new fileDependencies.Producers(context, this.#workspaceNames?.scripts);
    this.#useFile(project.main);
  }

  /** An error in a file that is outside its scripts affects only the plans that use the file. */
  #useFile(file: ScriptFile): void {
    if (!this.#usedFiles.has(file)) this.context.report.push(...file.diagnostics);
    this.#usedFiles.add(file);
  }

  #findOrCreate(resolved: ResolvedName<Text>, given: GivenValues, isSkippedByOnly = false): PendingTask {
    const { script, name, match } = resolved;
    // A second run would lack the user's arguments, such as `--pretend`.
    const givesNothing = given !== "any" && "values" in given && given.values.length === 0;
    const chosen = givesNothing && this.#chosenTargets.get(name);
    if (chosen) return chosen;
    const options = mergeScriptOptions(script);
    const templatesFor = (args: Arguments<Text>) =>
      new Templates(this.context, script.file, options, { script, name, match, args, deps: [] });
    // A script with errors accepts any arguments, because its own errors help more than an error about arguments.
    const args = bindArguments(
      { name, parameters: script.definition.args },
      script.diagnostics.some(isError) ? "any" : given,
      (text, earlier) => templatesFor(earlier).text(text),
    );
    const key = name + argumentsKey(args);
    // A task that `--only` skips has its own key, so it is not reused when a target or a step needs the same task.
    const ownKey = isSkippedByOnly ? `\0${key}` : key;
    const known = this.#pending.get(key) ?? this.#pending.get(ownKey);
    if (known) return known;
    const lists = { deps: [], after: [], calls: [], outputs: [], fileDeps: [] };
    const task: Task<Text> = {
      script: describeScript(script, this.context.project.workspace),
      name,
      args,
      key,
      label: name,
      cwd: "",
      ...lists,
    };
    const templates = templatesFor(args);
    const scope = templates.scope!;
    const pending = { task, templates, scope, isVisited: false, isTarget: false, isSkippedByOnly };
    this.#pending.set(ownKey, pending);
    this.#scopes.set(task, scope);
    return pending;
  }

  #findReferenced({ name, args }: Reference, templates: Templates, isSkippedByOnly = false): PendingTask[] {
    return collectErrors(this.context.report, () => {
      const written = templates.text(name);
      if (!isPlain(written)) {
        if (this.context.request.mode !== "portable") return [];
        fail("an exported file cannot choose a script by a value that it learns as it runs");
      }
      const given = expandArguments(args, templates);
      const found = this.#names.resolve(written, templates.scope, name);
      if (found.length > MAX_TASKS) failTooManyTasks();
      return found.map((resolved) => this.#findOrCreate(resolved, given, isSkippedByOnly));
    }, name) ?? [];
  }

  #findDependencies({ task, templates, scope }: PendingTask, reference: Reference): PendingTask[] {
    const { only } = this.context.request;
    if (!isFileDependency(reference.name.text)) return this.#findReferenced(reference, templates, only);
    return collectErrors(this.context.report, () => {
      task.fileDeps.push(asGlob(templates.expand(reference.name)));
      const producers = this.#producers!.find(templates.text(reference.name), task, scope.script);
      return producers.map(({ resolved, given }) => this.#findOrCreate(resolved, given, only));
    }, reference.name) ?? [];
  }

  #findManifestDependencies(script: Script): PendingTask[] {
    const { project, report, request } = this.context;
    return (script.manifestTask?.dependencies ?? []).flatMap((name) =>
      collectErrors(report, () => {
        const found = findManifestDependency(name, script, project.workspace);
        return this.#findOrCreate(underOwnName(found), { values: [] }, request.only);
      }) ?? []
    );
  }

  /** Sets the folder and the staged files of a task, or returns why the task does not run. */
  #prepare({ task, scope, templates }: PendingTask): SkipReason | undefined {
    const { context } = this;
    const { definition: { staged }, file, at } = scope.script;
    const { os } = templates.options;
    if (context.isForAnyMachine) task.os = os;
    else if (!runsHere(templates.options)) return { kind: "other system", systems: os! };
    task.cwd = collectErrors(context.report, () => templates.cwd) ?? file.root;
    if (!staged || context.isForAnyMachine || context.request.onlyPaths) return undefined;
    const { findStagedFiles } = this.modules.stagedFiles!;
    const findMatching = () => findStagedFiles(staged, showText(task.cwd), file.root, context);
    task.stagedFiles = collectErrors(context.report, findMatching, at) ?? [];
    scope.staged = task.stagedFiles;
    if (task.stagedFiles.length > 0) return undefined;
    return { kind: "no matching file", among: context.request.candidateFiles?.kind ?? "staged" };
  }

  *#addDependencies(pending: PendingTask): Generator<Requirement> {
    const deps = new Set<Task<Text>>();
    const named: ScriptScope["deps"] = [];
    const { scope } = pending;
    for (const needed of this.#findManifestDependencies(scope.script)) {
      deps.add(needed.task);
      yield { needed, at: scope.script.at };
    }
    const written = scope.script.definition.deps ?? [];
    for (const reference of this.#workspaceNames?.passThroughMissing(written, scope) ?? written) {
      for (const needed of this.#findDependencies(pending, reference)) {
        deps.add(needed.task);
        named.push({ names: [needed.task.name, reference.name.text], templates: needed.templates });
        yield { needed, at: reference.name };
      }
    }
    pending.task.deps = [...deps];
    pending.scope.deps = named;
  }

  /** Builds the steps of a task, and returns the tasks that they call. */
  #addSteps({ task, templates, isTarget, gitWords }: PendingTask): Requirement[] {
    const calls: Requirement[] = [];
    const call = (reference: Reference, within: Templates) =>
      this.#findReferenced(reference, within).map((needed) => {
        calls.push({ needed, at: reference.name });
        return needed.task;
      });
    addWork(task, templates, { words: gitWords ?? task.args.words, isTarget, call });
    task.calls = [...new Set(calls.map(({ needed }) => needed.task))];
    return calls;
  }

  /**
   * Yields each task that must be planned first. It is a generator, so that a long chain of dependencies cannot
   * overflow the call stack.
   */
  *#build(pending: PendingTask): Generator<Requirement> {
    const { task, scope: { script }, templates } = pending;
    this.#useFile(script.file);
    if (script.layers) this.#useFile(this.context.project.workspace!.settingsFile!);
    for (const each of withAncestors(script)) this.context.report.push(...each.diagnostics);
    task.skipped = this.#prepare(pending);
    if (task.skipped) return;
    yield* this.#addDependencies(pending);
    addFiles(task, templates);
    if (script.isStandIn) return;
    if (pending.isSkippedByOnly || this.context.request.onlyPaths) task.skipped = { kind: "only" };
    else yield* this.#addSteps(pending);
  }

  #visit(root: PendingTask): void {
    const stack: { task: Task<Text>; requirements: Generator<Requirement> }[] = [];
    // A script can need itself with other arguments, and still end. So only the same arguments prove a cycle.
    const depthsByName = new Map<string, number[]>();
    const enter = (pending: PendingTask) => {
      pending.isVisited = true;
      getOrCreate(depthsByName, pending.task.name, () => []).push(stack.length);
      stack.push({ task: pending.task, requirements: this.#build(pending) });
    };
    // `--check` plans each script twice: once for any arguments, and once as a dependency.
    const limit = this.context.request.mode === "static" ? 2 * MAX_TASKS : MAX_TASKS;
    if (!root.isVisited) enter(root);
    while (stack.length > 0) {
      if (this.#pending.size > limit) failTooManyTasks();
      const { task, requirements } = stack.at(-1)!;
      const { done, value } = noteErrors(task, this.context.report, () => requirements.next());
      if (done) {
        stack.pop();
        depthsByName.get(task.name)!.pop();
        this.#tasks.push(task);
        continue;
      }
      const { needed, at } = value;
      const depths = depthsByName.get(needed.task.name) ?? [];
      const cycleFrom = (depth: number) =>
        createCycleError([...stack.slice(depth).map((each) => each.task), needed.task], at);
      const start = depths.find((depth) => stack[depth]!.task.key === needed.task.key);
      // Arguments that keep changing can branch without end, so the search stops at the first such cycle.
      if (depths.length >= (start === undefined ? MAX_DEPTH : 2)) {
        throw new VrError([cycleFrom(start ?? depths.at(-1)!)]);
      }
      if (start !== undefined) {
        this.context.report.push(cycleFrom(start));
        task.hasError = true;
      } else if (!needed.isVisited) enter(needed);
    }
  }

  #resolveTarget({ name, script }: Target): ResolvedName<Text>[] {
    const { mode, members, ifPresent } = this.context.request;
    if (script && mode === "static") return [{ script, name, match: unresolvedMatch(script) }];
    if (script) return [{ script, name, match: [...script.pattern?.exec(name) ?? []] }];
    // The tool that a translation comes from takes a single package for a workspace.
    if (members && (this.#workspaceNames || !(members.isOptional || this.context.project.main.translation))) {
      const { findMemberTargets, requireWorkspace } = this.modules.memberTargets!;
      const selection = { ...members, isOptional: members.isOptional || ifPresent };
      const found = findMemberTargets(name, selection, requireWorkspace(this.#names));
      if (found.length > 0 || !members.isOptional) return found;
    }
    if (ifPresent && this.#names.find(name).length === 0) return [];
    // A pattern script is shown under its own name.
    const own = mode === "static" ? this.context.project.scripts.get(name) : undefined;
    return own?.pattern ? this.#resolveTarget({ name, script: own }) : this.#names.resolve(name);
  }

  #findTargets(target: Target): PendingTask[] {
    const { request } = this.context;
    const { words } = target;
    return this.#resolveTarget(target).map((resolved) => {
      const pending = this.#findOrCreate(resolved, this.#targetArguments(resolved.script, words));
      pending.isTarget = true;
      if (request.members) this.#chosenTargets.set(resolved.name, pending);
      pending.gitWords = request.fromGit ? words : undefined;
      return pending;
    });
  }

  #targetArguments({ definition: { args: parameters } }: Script, words: string[] | undefined): GivenValues {
    const { mode, fromGit } = this.context.request;
    if (!words) return parameters || mode === "portable" ? "any" : { words: [] };
    if (!fromGit) {
      if (parameters) this.context.report.push(...warnOfMisspeltNames(parameters, words));
      return { words };
    }
    // Git may give more arguments than the script declares.
    return { values: parameters?.at(-1)?.rest ? words : words.slice(0, parameters?.length ?? 0) };
  }

  /** Whether a word of the command line, as it is written, is the name of a script. */
  #isScriptName(word: string): boolean {
    const find = () =>
      this.context.request.members ? this.#resolveTarget({ name: word }) : this.#names.find(word);
    const found = word.includes("*") ? [] : unlessVrError(find) ?? [];
    return found.some(({ script, name }) => !script.pattern && name.endsWith(word));
  }

  build(): Pick<Plan<Text>, "tasks" | "targets"> {
    const { request, report } = this.context;
    const groups = request.targets.map((target) =>
      collectErrors(report, () => this.#findTargets(target)) ?? []
    );
    const targets = groups.flat();
    collectErrors(report, () => targets.forEach((target) => this.#visit(target)));
    for (const [at, target] of request.fromGit ? [] : request.targets.entries()) {
      const tasks = groups[at]!.map(({ task }) => task);
      report.push(...suggestMany(target, tasks, (word) => this.#isScriptName(word)));
    }
    const isStandIn = (task: Task<Text>) => Boolean(this.#scopes.get(task)!.script.isStandIn);
    const graph = withoutStandIns({
      tasks: this.#tasks,
      targets: [...new Set(targets.map(({ task }) => task))],
    }, isStandIn);
    addOrdering(graph, this.#names, this.#scopes, report);
    const names = this.#workspaceNames;
    if (!names || request.members?.isParallel || report.some(isError)) return graph;
    for (const group of groups) {
      const tasks = group.map(({ task }) => task).filter((task) => !isStandIn(task));
      collectErrors(report, () => this.modules.memberTargets?.addMemberOrder(tasks, graph.tasks, names));
    }
    return graph;
  }
}

/** Returns a placeholder for each match group, for a pattern script that is planned under its own name. */
function unresolvedMatch({ pattern }: Script): Text[] {
  const groups = pattern ? new RegExp(`${pattern.source}|`).exec("")!.length : 0;
  return Array.from({ length: groups }, (_, index) => placeholder({ unresolved: `match.${index}` }));
}
