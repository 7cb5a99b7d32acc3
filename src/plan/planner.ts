// Turns a project and a request into a plan. This is the second of vr's three stages.

import { type Diagnostic, isError, VrError, withoutDuplicates } from "../base/errors.ts";
import type { Command } from "../launch/command.ts";
import type { Secrets } from "../launch/secrets.ts";
import { listRunnable, type Project, withPackageProjects } from "../config/project.ts";
import type { ScriptObject } from "../config/schema/definition.ts";
import type { PackageGraph } from "../config/workspace/package_graph.ts";
import { joinText, showText, type Text } from "../shell/placeholders.ts";
import { chainTargetsInOrder } from "./ordering.ts";
import { addGitCall } from "./tasks/task_builder.ts";
import { PlanContext } from "./context.ts";
import { checkEnvFiles } from "./checks/env_file_check.ts";
import { GraphBuilder, isFileDependency, type OptionalModules } from "./graph.ts";
import { allCommandsOf, type Plan, type ProjectInfo, type Request, type Task } from "./plan.ts";
import { checkInteractiveTasks } from "./tasks/script_keys.ts";

/** Sets the label of each task. If the plan holds a script more than once, the labels include the arguments. */
function addLabels(tasks: Task<Text>[], secrets: Secrets): void {
  for (const sameName of Map.groupBy(tasks, (task) => task.name).values()) {
    for (const task of sameName) {
      const name = task.script.isPattern ? secrets.hide(task.name) : task.name;
      const words = sameName.length > 1 &&
        showText(joinText([...task.args.words, ...task.args.values.values()].flat(), ", "));
      task.label = words ? `${name}(${secrets.hide(words)})` : name;
    }
  }
}

export function describeProject(project: Project): ProjectInfo {
  const projects = withPackageProjects(project);
  return {
    host: project.host,
    root: project.main.root,
    files: projects.flatMap(({ files }) => files),
    scripts: projects.length === 1
      ? project.scripts
      : new Map(projects.flatMap(({ scripts }) => [...scripts.values()]).map((each) => [each.name, each])),
    hasUnknownMembers: project.hasUnknownMembers,
  };
}

function buildPlan(context: PlanContext, modules: OptionalModules): Plan<Text> {
  const graph = new GraphBuilder(context, modules).build();
  const { report, unresolvedVariables, readFiles, secrets } = context;
  addLabels(graph.tasks, secrets);
  const { fromGit } = context.request;
  if (fromGit) addGitCall(graph.targets, fromGit);
  // A static plan holds scripts that never run together.
  if (context.request.mode !== "static") report.push(...checkInteractiveTasks(graph.tasks));
  const needsOneJob = fromGit && !chainTargetsInOrder(graph);
  const diagnostics = secrets.hideIn(withoutDuplicates(report));
  return {
    project: describeProject(context.project),
    packageGraph: context.options.packageGraph,
    ...graph,
    needsOneJob,
    diagnostics,
    unresolvedVariables,
    readFiles,
    readsClock: context.hasReadClock,
    secrets,
  };
}

async function importOptionalModules(project: Project, { members }: Request): Promise<OptionalModules> {
  // The scripts of a workspace are not all loaded yet.
  const mayUse = (uses: (definition: ScriptObject) => unknown) =>
    project.workspace || project.scripts.values().some(({ definition }) => uses(definition));
  return {
    fileDependencies: mayUse(({ deps }) => deps?.some(({ name }) => isFileDependency(name.text)))
      ? await import("./names/file_deps.ts")
      : undefined,
    stagedFiles: mayUse(({ staged }) => staged) ? await import("./tasks/staged_files.ts") : undefined,
    workspaceNames: project.workspace && await import("./names/workspace_names.ts"),
    memberTargets: members && await import("./names/member_targets.ts"),
  };
}

async function checkPortable(commands: Command<Text>[]): Promise<Diagnostic[]> {
  const portable = commands.filter(({ shell, call }) => shell.dialect === "portable" && !call);
  if (portable.length === 0) return [];
  return (await import("./checks/portable_check.ts")).checkPortableCommands(portable);
}

async function checkSyntaxAndFlags(commands: Command<Text>[]): Promise<Diagnostic[]> {
  const found: Diagnostic[] = [];
  for (const command of commands.filter(({ addedFlags }) => addedFlags)) {
    found.push(...(await import("./checks/permission_set_check.ts")).checkPermissionSet(command));
  }
  return [...found, ...await checkPortable(commands)];
}

/** Adds the diagnostics that need the final commands. */
async function checkCommands(plan: Plan<Text>, { unresolvedVariables }: PlanContext): Promise<void> {
  const commandsByTask = new Map(plan.tasks.map((task) => [task, allCommandsOf(task)]));
  const found = checkEnvFiles(
    [...commandsByTask.values()].flat().filter(({ envFiles }) => envFiles.length > 0),
  );
  for (const [task, commands] of commandsByTask) {
    const own = await checkSyntaxAndFlags(commands);
    if (own.some(isError)) task.hasError = true;
    found.push(...own);
  }
  const evals = [...unresolvedVariables.values()].flatMap((each) => "eval" in each ? each.eval : []);
  found.push(...await checkPortable(evals));
  if (found.length > 0) {
    plan.diagnostics = withoutDuplicates([...plan.diagnostics, ...plan.secrets.hideIn(found)]);
  }
}

/** Plans as far as it can, and leaves the mistakes in the plan's diagnostics. */
export async function planWithDiagnostics(
  project: Project,
  request: Request,
  packageGraph = project.workspace?.createGraph(),
): Promise<Plan<Text>> {
  const modules = await importOptionalModules(project, request);
  const attempt = async (mayEvaluate: boolean) => {
    const context = new PlanContext(project, request, { mayEvaluate, packageGraph });
    const plan = buildPlan(context, modules);
    await checkCommands(plan, context);
    return { plan, context };
  };
  // An `eval` runs a command. So vr first plans without it, and runs it only if that plan has no errors.
  const first = await attempt(false);
  const needsEval = first.context.hasPostponedEval && !first.plan.diagnostics.some(isError);
  return (needsEval ? await attempt(true) : first).plan;
}

/** Plans scripts for any arguments, and runs nothing. By default, they are those of all the packages that are loaded. */
export async function planEveryScript(
  project: Project,
  projects = withPackageProjects(project),
  packageGraph?: PackageGraph,
): Promise<Plan<Text>> {
  const targets = listRunnable(projects)
    .map((script) => ({ name: script.name, script }));
  const unreadable = projects.flatMap(({ unreadableImports }) => unreadableImports);
  const earlier = [
    ...unreadable.flatMap(({ diagnostics }) => diagnostics),
    ...project.workspace?.listErrors() ?? [],
  ];
  const plan = await planWithDiagnostics(project, { mode: "static", targets }, packageGraph);
  return { ...plan, diagnostics: [...earlier, ...plan.diagnostics] };
}

export async function withReaders(
  plan: Plan<Text>,
  project: Project,
  around: Project[],
): Promise<Plan<Text>> {
  const readers = await planEveryScript(project, around, plan.packageGraph);
  return { ...plan, project: readers.project, readers };
}

/** Throws if the plan has a mistake. In the `run` mode, a plan without mistakes has every value resolved. */
export async function makePlan(project: Project, request: Request & { mode: "run" }): Promise<Plan>;
export async function makePlan(project: Project, request: Request): Promise<Plan<Text>>;
export async function makePlan(project: Project, request: Request): Promise<Plan<Text>> {
  const plan = await planWithDiagnostics(project, request);
  if (plan.diagnostics.some(isError)) throw new VrError(plan.diagnostics);
  const cleaning = new Set(plan.tasks.filter(({ clean }) => clean).map(({ script }) => script.file));
  if (request.mode !== "run" || cleaning.size === 0) return plan;
  const cleans = (each: Project) => each === project || each.files.some((file) => cleaning.has(file));
  return await withReaders(plan, project, withPackageProjects(project).filter(cleans));
}
