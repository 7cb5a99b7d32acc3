// Walks from the targets to all that they need, and makes one task for each script and set of arguments.

import { collecting, distinct, error, fail, isError, VrError } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import { escapeGlob } from "../base/glob_text.ts";
import { MAX_TASKS } from "../base/limits.ts";
import type { Secrets } from "../base/secrets.ts";
import { readEnvFiles } from "../launch/environment.ts";
import { hasMarks, mapMarks, mark, shown } from "../shell/placeholders.ts";
import type { GivenArguments, Reference } from "../config/schema/definition.ts";
import type { Scalar } from "../config/document.ts";
import { lineage, type Project, type ScriptFile } from "../config/project.ts";
import { bind, type Given } from "./arguments.ts";
import { PlanContext } from "./context.ts";
import { Names, type Resolved } from "./names.ts";
import { addOrdering, cycleError } from "./ordering.ts";
import { type Arguments, commandsIn, type Plan, type Request, type Task } from "./plan.ts";
import { mergeScriptOptions } from "./merged_options.ts";
import { buildCheck, buildSteps, runsHere, type StepBuildOptions } from "./steps.ts";
import { serviceOf, warnOfIneffectiveKeys } from "./script_keys.ts";
import { type Subject, Templates } from "./templates.ts";

/** What needs the glob library, which is loaded only for a project that uses it. */
type Globbing = typeof import("./file_deps.ts");

interface Instance {
  task: Task;
  templates: Templates;
  subject: Subject;
  visited: boolean;
  isTarget: boolean;
  /** A dependency under `--only`: its outputs can be named, but it does not run. */
  idle: boolean;
  /** The words that git gave, where it is a hook's script. */
  gitWords?: string[];
}

/** An instance that another needs, and where the file says so. */
type Need = [Instance, Scalar?];

function isFileDependency(name: string): boolean {
  return /^\.\.?\//.test(name);
}

/** Outside text in a glob matches only itself. */
function asGlob(text: string): string {
  return mapMarks(text, (each) => each.words ? escapeGlob(each.words.join(" ")) : mark(each));
}

function argumentsKey({ words, values }: Arguments): string {
  return words.length + values.size === 0 ? "" : JSON.stringify([words, [...values.values()]]);
}

class Planner {
  readonly tasks: Task[] = [];
  readonly names: Names;
  readonly #instances = new Map<string, Instance>();
  readonly #files = new Set<ScriptFile>();
  readonly #producers?: InstanceType<Globbing["Producers"]>;

  constructor(readonly facts: PlanContext, readonly globbing?: Globbing) {
    this.names = new Names(facts.project);
    this.#producers = globbing && new globbing.Producers(facts);
    this.#include(facts.project.main);
  }

  #include(file: ScriptFile): void {
    if (!this.#files.has(file)) this.facts.report.push(...file.diagnostics);
    this.#files.add(file);
  }

  #instance({ script, name, match }: Resolved, given: Given, idle = false): Instance {
    const settings = mergeScriptOptions(script);
    const subjectWith = (args: Arguments): Subject => ({ script, name, match, args, deps: [] });
    const templatesFor = (subject: Subject) => new Templates(this.facts, script.file, { settings, subject });
    // A broken script's own mistakes say more than a complaint about its arguments would.
    const parameters = script.definition.args;
    const args = bind(
      { name, parameters },
      script.diagnostics.some(isError) ? "any" : given,
      (text, earlier) => {
        return templatesFor(subjectWith(earlier)).text(text);
      },
    );
    const key = name + argumentsKey(args);
    const known = this.#instances.get(key) ?? (idle ? this.#instances.get(`\0${key}`) : undefined);
    if (known) return known;
    const subject = subjectWith(args);
    const task: Task = {
      script,
      name,
      args,
      key,
      label: name,
      cwd: "",
      deps: [],
      after: [],
      calls: [],
      outputs: [],
      fileDeps: [],
    };
    const instance = {
      task,
      subject,
      templates: templatesFor(subject),
      visited: false,
      isTarget: false,
      idle,
    };
    this.#instances.set(idle ? `\0${key}` : key, instance);
    return instance;
  }

  #given(args: GivenArguments | undefined, templates: Templates): Given {
    // A template that is a list, standing alone, gives each of its words.
    const words = (scalars: Scalar[]) =>
      scalars.flatMap((scalar) => {
        const whole = /^\0([^\0]*)\0$/.exec(templates.expand(scalar))?.[1];
        return (whole && JSON.parse(whole).words as string[] | undefined) || [templates.text(scalar)];
      });
    if (args && "named" in args) {
      return { named: args.named.map(({ key, value }) => [key.text, words(value)]) };
    }
    return { values: words(args?.words ?? []) };
  }

  #referenced({ name, args }: Reference, templates: Templates, idle = false): Instance[] {
    const { subject } = templates.scope;
    return collecting(this.facts.report, () => {
      const written = templates.text(name);
      if (hasMarks(written)) {
        if (this.facts.request.mode !== "portable") return [];
        fail("an exported file cannot choose a script by a value that it learns as it runs");
      }
      const given = this.#given(args, templates);
      const found = this.names.resolve(written, subject, name);
      if (found.length > MAX_TASKS) this.#tooMany();
      return found.map((resolved) => this.#instance(resolved, given, idle));
    }, name) ?? [];
  }

  #tooMany(): never {
    fail(`the plan has more than the limit of ${MAX_TASKS.toLocaleString("en-US")} scripts`);
  }

  #dependencies({ task, templates }: Instance, reference: Reference): Instance[] {
    const idle = this.facts.request.only;
    if (!isFileDependency(reference.name.text)) return this.#referenced(reference, templates, idle);
    return collecting(this.facts.report, () => {
      task.fileDeps.push(asGlob(templates.expand(reference.name)));
      const makers = this.#producers!.of(templates.text(reference.name), task);
      return makers.map(({ resolved, given }) => this.#instance(resolved, given, idle));
    }, reference.name) ?? [];
  }

  /** Yields what must be planned first. A generator, so that a long chain needs no deep stack. */
  *#build(instance: Instance): Generator<Need> {
    const { task, subject, templates } = instance;
    const { facts } = this;
    const { definition, file } = task.script;
    this.#include(file);
    for (const script of lineage(task.script)) facts.report.push(...script.diagnostics);
    const { settings } = templates.scope;
    if (facts.isAbstract) task.os = settings.os;
    else if (!runsHere(settings)) return void (task.skipped = `it is only for ${settings.os!.join(", ")}`);
    task.cwd = collecting(facts.report, () => templates.cwd) ?? file.root;
    if (definition.staged && !facts.isAbstract && !facts.request.onlyPaths) {
      const matching = () => this.globbing!.matching(task.cwd, definition.staged!, facts.staged(file.root));
      subject.staged = collecting(facts.report, matching, task.script.at) ?? [];
      if (subject.staged.length === 0) return void (task.skipped = "no staged file matches");
    }

    const deps = new Set<Task>();
    const named: Subject["deps"] = [];
    for (const reference of definition.deps ?? []) {
      for (const dep of this.#dependencies(instance, reference)) {
        deps.add(dep.task);
        named.push({ names: [dep.task.name, reference.name.text], templates: dep.templates });
        yield [dep, reference.name];
      }
    }
    [task.deps, subject.deps] = [[...deps], named];

    const globs = (paths: { path: Scalar }[]) =>
      paths.flatMap(({ path }) =>
        collecting(facts.report, () => templates.text(path) && asGlob(templates.expand(path))) || []
      );
    task.inputs = definition.inputs && globs(definition.inputs);
    const [firstInput] = definition.inputs ?? [];
    if (firstInput && task.inputs!.length === 0) {
      const hint = "give it a value, or write `inputs: []` for a script that reads no file";
      facts.report.push(
        error("every input is empty, so the script would always be fresh", { at: firstInput.path, hint }),
      );
    }
    // A task of Task Tree's inherits its dependencies' outputs as inputs, so they make it tracked.
    if (file.isTaskTree && task.deps.some(({ outputs }) => outputs.length > 0)) task.inputs ??= [];
    task.outputs = globs(definition.outputs ?? []);
    // A command may have put a value from an env file into the name of an output. Reading a pipe could block.
    if (facts.request.onlyPaths) {
      collecting([], () => readEnvFiles(templates.envFiles.filter(({ path }) => stat(path)?.isFile)));
    }
    if (instance.idle || facts.request.onlyPaths) return void (task.skipped = "--only");

    const calls: Need[] = [];
    const context: StepBuildOptions = {
      words: instance.gitWords ?? task.args.words,
      isTarget: instance.isTarget,
      call: (reference, within) =>
        this.#referenced(reference, within).map((called) => {
          calls.push([called, reference.name]);
          return called.task;
        }),
    };
    task.body = buildSteps(definition, templates, context);
    const aside = { ...context, words: [], isTarget: false };
    if (definition.defer) task.defer = buildSteps({ cmd: definition.defer }, templates, aside);
    if (definition.upToDate) task.upToDate = buildCheck(definition.upToDate, templates, aside);
    if (definition.service && task.body) {
      task.service = collecting(facts.report, () => serviceOf(definition, templates));
    }
    // A script with no `outputs` may work through side effects, which a cache hit would leave out.
    task.caches = definition.cache ?? (definition.outputs && settings.cache);
    if (settings.clean && task.outputs.length > 0 && !task.service) task.clean = settings.clean;
    facts.report.push(...warnOfIneffectiveKeys(task, instance.isTarget && !facts.isAbstract));
    task.calls = [...new Set(calls.map(([called]) => called.task))];
    yield* calls;
  }

  #visit(root: Instance): void {
    const stack: { instance: Instance; needs: Generator<Need> }[] = [];
    // By name alone: with no conditions in a file, a script that needs itself never ends, whatever the arguments.
    const open = new Map<string, number>();
    const enter = (instance: Instance) => {
      instance.visited = true;
      open.set(instance.task.name, stack.length);
      stack.push({ instance, needs: this.#build(instance) });
    };
    // `--check` plans each script twice: for any arguments, and as a dependency.
    const limit = this.facts.request.mode === "static" ? 2 * MAX_TASKS : MAX_TASKS;
    if (!root.visited) enter(root);
    while (stack.length > 0) {
      if (this.#instances.size > limit) this.#tooMany();
      const { instance, needs } = stack.at(-1)!;
      const { done, value } = needs.next();
      if (done) {
        stack.pop();
        open.delete(instance.task.name);
        this.tasks.push(instance.task);
        continue;
      }
      const [needed, at] = value;
      const depth = open.get(needed.task.name);
      if (depth !== undefined) {
        this.facts.report.push(
          cycleError([...stack.slice(depth).map((frame) => frame.instance.task), needed.task], at),
        );
      } else if (!needed.visited) enter(needed);
    }
  }

  #targetsOf({ name, words }: Request["targets"][number]): Instance[] {
    const { request, project } = this.facts;
    // Looked at by its own name, a pattern script stands for any match.
    const script = request.mode === "static" && !words ? project.scripts.get(name) : undefined;
    const groups = script?.pattern ? new RegExp(`${script.pattern.source}|`).exec("")!.length : 0;
    const match = Array.from({ length: groups }, (_, index) => mark({ late: `match.${index}` }));
    return (script ? [{ script, name, match }] : this.names.resolve(name)).map((resolved) => {
      const parameters = resolved.script.definition.args;
      const forParameters = parameters?.at(-1)?.rest ? words : words?.slice(0, parameters?.length ?? 0);
      const unknown: Given = parameters || request.mode === "portable" ? "any" : { words: [] };
      const given: Given = !words ? unknown : request.fromGit ? { values: forParameters! } : { words };
      const instance = this.#instance(resolved, given);
      return Object.assign(instance, { isTarget: true, gitWords: request.fromGit ? words : undefined });
    });
  }

  plan(): Plan {
    const { request, report, project, lateVariables, readFiles, secrets } = this.facts;
    const targets = request.targets.flatMap((target) =>
      collecting(report, () => this.#targetsOf(target)) ?? []
    );
    collecting(report, () => targets.forEach((target) => this.#visit(target)));
    const graph = { tasks: this.tasks, targets: [...new Set(targets.map(({ task }) => task))] };
    addOrdering(graph, this.names, report);
    label(this.tasks, secrets);
    return {
      project,
      ...graph,
      diagnostics: secrets.hideIn(distinct(report)),
      lateVariables,
      readFiles,
      secrets,
    };
  }
}

function label(tasks: Task[], secrets: Secrets): void {
  for (const same of Map.groupBy(tasks, (task) => task.name).values()) {
    for (const task of same) {
      const name = task.script.pattern ? secrets.hide(task.name) : task.name;
      const words = same.length > 1 &&
        shown([...task.args.words, ...task.args.values.values()].flat().join(", "));
      task.label = words ? `${name}(${secrets.hide(words)})` : name;
    }
  }
}

/** Plans as far as it can, and leaves the mistakes in the plan's diagnostics. */
export async function planWithDiagnostics(project: Project, request: Request): Promise<Plan> {
  const usesGlobs = [...project.scripts.values()].some(({ definition }) => {
    return definition.staged || definition.deps?.some(({ name }) => isFileDependency(name.text));
  });
  const globbing = usesGlobs ? await import("./file_deps.ts") : undefined;
  // No `eval` runs until the plan is known to be sound without it.
  const facts = new PlanContext(project, request, false);
  let plan = new Planner(facts, globbing).plan();
  if (facts.postponed && !plan.diagnostics.some(isError)) {
    plan = new Planner(new PlanContext(project, request, true), globbing).plan();
  }
  const commands = plan.tasks.flatMap(({ body, defer, upToDate }) => commandsIn(body, defer, upToDate));
  for (const command of commands.filter(({ addedFlags }) => addedFlags)) {
    const { checkPermissionSet } = await import("./permission_set_check.ts");
    plan.diagnostics = distinct([...plan.diagnostics, ...await checkPermissionSet(command)]);
  }
  return plan;
}

export async function makePlan(project: Project, request: Request): Promise<Plan> {
  const plan = await planWithDiagnostics(project, request);
  if (plan.diagnostics.some(isError)) throw new VrError(plan.diagnostics);
  return plan;
}
