// Turns a project and a request into a plan. This is the second of vr's three stages.

import { isError, VrError, withoutDuplicates } from "../base/errors.ts";
import type { Secrets } from "../base/secrets.ts";
import { isNamespace, type Project } from "../config/project.ts";
import { joinText, showText, type Text } from "../shell/placeholders.ts";
import { PlanContext } from "./context.ts";
import { type FileDependencies, GraphBuilder, isFileDependency } from "./graph.ts";
import { commandsIn, type Plan, type ProjectInfo, type Request, type Task } from "./plan.ts";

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
  const { host, main: { root }, files, scripts } = project;
  return { host, root, files, scripts, planEveryScript: () => planEveryScript(project) };
}

function buildPlan(context: PlanContext, fileDependencies: FileDependencies | undefined): Plan<Text> {
  const graph = new GraphBuilder(context, fileDependencies).build();
  const { report, unresolvedVariables, readFiles, secrets } = context;
  addLabels(graph.tasks, secrets);
  const diagnostics = secrets.hideIn(withoutDuplicates(report));
  return {
    project: describeProject(context.project),
    ...graph,
    diagnostics,
    unresolvedVariables,
    readFiles,
    secrets,
  };
}

/** Plans as far as it can, and leaves the mistakes in the plan's diagnostics. */
export async function planWithDiagnostics(project: Project, request: Request): Promise<Plan<Text>> {
  const usesGlobs = project.scripts.values().some(({ definition }) =>
    definition.staged || definition.deps?.some(({ name }) => isFileDependency(name.text))
  );
  const fileDependencies = usesGlobs ? await import("./file_deps.ts") : undefined;
  // An `eval` runs a command. So vr first plans without it, and runs it only if that plan has no errors.
  const context = new PlanContext(project, request, false);
  let plan = buildPlan(context, fileDependencies);
  if (context.hasPostponedEval && !plan.diagnostics.some(isError)) {
    plan = buildPlan(new PlanContext(project, request, true), fileDependencies);
  }
  const commands = plan.tasks.flatMap(({ body, defer, upToDate }) => commandsIn(body, defer, upToDate));
  for (const command of commands.filter(({ addedFlags }) => addedFlags)) {
    const { checkPermissionSet } = await import("./permission_set_check.ts");
    plan.diagnostics = withoutDuplicates([...plan.diagnostics, ...await checkPermissionSet(command)]);
  }
  return plan;
}

export async function planEveryScript(project: Project): Promise<Plan<Text>> {
  const targets = [...project.scripts.values()].filter((script) => !isNamespace(script)).map(({ name }) => ({
    name,
  }));
  const plan = await planWithDiagnostics(project, { mode: "static", targets });
  return {
    ...plan,
    diagnostics: [
      ...project.unreadableImports.flatMap(({ diagnostics }) => diagnostics),
      ...plan.diagnostics,
    ],
  };
}

/** Throws if the plan has a mistake. In the `run` mode, a plan without mistakes has every value resolved. */
export async function makePlan(project: Project, request: Request & { mode: "run" }): Promise<Plan>;
export async function makePlan(project: Project, request: Request): Promise<Plan<Text>>;
export async function makePlan(project: Project, request: Request): Promise<Plan<Text>> {
  const plan = await planWithDiagnostics(project, request);
  if (plan.diagnostics.some(isError)) throw new VrError(plan.diagnostics);
  return plan;
}
