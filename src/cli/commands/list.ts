import { asWarning, isError, VrError } from "../../base/errors.ts";
import { basename } from "../../base/path.ts";
import type { Parameter } from "../../config/schema/parameters.ts";
import { loadNearbyPackages, type Project, withPackageProjects } from "../../config/project.ts";
import type { ListedScript } from "../../describe/listing.ts";
import { findMistakes } from "../../describe/mistakes.ts";
import { listWorkspaceScripts } from "../../describe/workspace_listing.ts";
import { formatUsageWord, isOptional } from "../../plan/tasks/arguments.ts";
import { findFirstFile, TURBO_FILES } from "../../config/find.ts";
import { SUBCOMMAND_NAMES } from "../flags.ts";
import type { Invocation } from "../invocation.ts";
import { displayPath, formatCount, log, report } from "../ui/log.ts";
import { paint, printJson, printLines, terminal } from "../ui/terminal.ts";
import { syncHooks } from "./sync_hooks.ts";

const MAX_NAME_WIDTH = 36;

export function toOneLine(text: string): string {
  return text.replace(/[\s\0-\x1f]+/g, " ").trim();
}

export function listPublicScripts(project: Project): ListedScript[] {
  return listWorkspaceScripts(project).filter(({ isPrivate }) => !isPrivate);
}

export function parameterToJson(parameter: Parameter) {
  const { name, type, rest, exported, min, max, desc, choices } = parameter;
  const defaults = parameter.default?.map(({ text }) => text);
  const required = !isOptional(parameter);
  const values = { default: rest ? defaults : defaults?.[0], choices: choices?.map(({ text }) => text) };
  return { name, type, required, ...values, min, max, rest, exported, desc };
}

function scriptToJson(script: ListedScript) {
  return {
    name: script.name,
    desc: script.summary,
    group: script.group ?? null,
    gitHooks: script.gitHooks,
    args: script.parameters?.map(parameterToJson) ?? [],
    deps: script.dependencyNames,
    pattern: script.isPattern,
    file: script.at.source.path,
    member: script.from?.name,
  };
}

function headingOf({ from, manifestTask, group }: ListedScript, { main }: Project): string {
  if (from) return from.path === "." ? "From the workspace's root" : `Member ${from.path}`;
  if (manifestTask) return `From ${basename(manifestTask.path)}`;
  return group ?? `Scripts in ${displayPath(main.source.path)}`;
}

function formatListing(scripts: ListedScript[], project: Project, broken: Set<string>): string[] {
  const columns = terminal.isTerminal("out") ? terminal.size().columns : Infinity;
  const formatUsage = ({ name, parameters = [] }: ListedScript) =>
    [name, ...parameters.map(formatUsageWord)].join(" ");
  const width = scripts.map((script) => formatUsage(script).length)
    .filter((length) => length <= MAX_NAME_WIDTH)
    .reduce((a, b) => Math.max(a, b), 0);
  const formatRow = (script: ListedScript) => {
    const notes = [
      ...script.gitHooks,
      ...script.isDefault ? ["default"] : [],
      ...SUBCOMMAND_NAMES.includes(script.name) ? [`vr run ${script.name}`] : [],
      ...broken.has(script.fullName) ? ["broken"] : [],
    ].map((note) => ` [${note}]`).join("");
    const usage = formatUsage(script).padEnd(width);
    const summaryWidth = Math.max(10, columns - usage.length - notes.length - 5);
    const summary = toOneLine(script.summary);
    const truncated = summary.length > summaryWidth ? `${summary.slice(0, summaryWidth - 1)}…` : summary;
    const name = paint("cyan", script.name, "out") + usage.slice(script.name.length);
    return `  ${name}  ${truncated}${paint("yellow", notes, "out")}`.trimEnd();
  };
  const rank = ({ from, manifestTask, group }: ListedScript) => {
    if (from) return from.path === project.workspace?.current?.path ? -1 : 3;
    if (manifestTask) return 2;
    return group ? 1 : 0;
  };
  const sorted = scripts.toSorted((a, b) => rank(a) - rank(b));
  return [...Map.groupBy(sorted, (script) => headingOf(script, project))]
    .flatMap(([heading, members]) => ["", paint("bold", `${heading}:`, "out"), ...members.map(formatRow)])
    .slice(1);
}

export async function list({ flags }: Invocation, project: Project): Promise<number> {
  loadNearbyPackages(project);
  await syncHooks(project);
  const { diagnostics } = project.main;
  if (diagnostics.some(isError)) throw new VrError(diagnostics);
  const projects = withPackageProjects(project);
  const files = projects.flatMap(({ files, unreadableImports }) => [...files, ...unreadableImports]);
  report([
    ...files.flatMap((each) => each.diagnostics),
    ...project.workspace?.listErrors().map(asWarning) ?? [],
  ]);
  const scripts = listPublicScripts(project);
  // Only the text marks the broken scripts.
  const { count: mistakes, broken } = await findMistakes(project, { plans: !flags.json });
  if (flags.json) printJson({ scripts: scripts.map(scriptToJson) });
  else printLines(formatListing(scripts, project, broken));
  if (mistakes > 0) {
    log("warn", `the scripts have ${formatCount(mistakes, "mistake")}; \`vr --check\` shows where`);
  }
  const { folder, config, translation } = project.main;
  const turboFile = !translation && !config.workspace && !flags.json && findFirstFile(folder, TURBO_FILES);
  if (turboFile && !project.workspace?.current) {
    const name = displayPath(turboFile);
    log(
      "info",
      `vr can use the settings of ${name}: run \`vr --file ${name} --all NAME\`, or \`vr --init\` to translate it`,
    );
  }
  if (scripts.length === 0) {
    const { source: { path }, isManifest } = project.main;
    const key = isManifest && basename(path) !== "package.json" ? "tasks" : "scripts";
    const subject = project.workspace ? "the workspace" : displayPath(path);
    log("warn", `${subject} has no scripts to list; they go under \`${key}:\``);
  }
  return 0;
}
