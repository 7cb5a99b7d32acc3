import { isError, VrError } from "../../base/errors.ts";
import type { Parameter } from "../../config/schema/parameters.ts";
import type { Project } from "../../config/project.ts";
import { type ListedScript, listScripts } from "../../plan/listing.ts";
import { isOptional, usageWord } from "../../plan/arguments.ts";
import { SUBCOMMAND_NAMES } from "../flags.ts";
import type { Invocation } from "../invocation.ts";
import { count, displayPath, log, report } from "../ui/log.ts";
import { paint, printJson, printLines, terminal } from "../ui/terminal.ts";
import { syncHooks } from "./sync_hooks.ts";

const WIDEST_NAME = 36;

export function oneLine(text: string): string {
  return text.replace(/[\s\0-\x1f]+/g, " ").trim();
}

export function listPublicScripts(project: Project): ListedScript[] {
  return listScripts(project).filter(({ isPrivate }) => !isPrivate);
}

export function parameterJson(parameter: Parameter) {
  const { name, type, rest, exported, min, max, desc, choices } = parameter;
  const defaults = parameter.default?.map(({ text }) => text);
  const required = !isOptional(parameter);
  const values = { default: rest ? defaults : defaults?.[0], choices: choices?.map(({ text }) => text) };
  return { name, type, required, ...values, min, max, rest, exported, desc };
}

function scriptJson(script: ListedScript) {
  return {
    name: script.name,
    desc: script.summary,
    group: script.group ?? null,
    gitHooks: script.gitHooks,
    args: script.parameters?.map(parameterJson) ?? [],
    deps: script.dependencyNames,
    pattern: script.isPattern,
    file: script.at.source.path,
  };
}

function lines(scripts: ListedScript[], project: Project): string[] {
  const columns = terminal.isTerminal("out") ? terminal.size().columns : Infinity;
  const callOf = ({ name, parameters = [] }: ListedScript) => [name, ...parameters.map(usageWord)].join(" ");
  const width = scripts.map((script) => callOf(script).length).reduce(
    (a, b) => b > WIDEST_NAME ? a : Math.max(a, b),
    0,
  );
  const row = (script: ListedScript) => {
    const notes = [
      ...script.gitHooks,
      ...script.isDefault ? ["default"] : [],
      ...SUBCOMMAND_NAMES.includes(script.name) ? [`vr run ${script.name}`] : [],
      ...script.isBroken ? ["broken"] : [],
    ].map((note) => ` [${note}]`).join("");
    const call = callOf(script).padEnd(width);
    const room = Math.max(10, columns - call.length - notes.length - 5);
    const summary = oneLine(script.summary);
    const cut = summary.length > room ? `${summary.slice(0, room - 1)}…` : summary;
    const name = paint("cyan", script.name, "out") + call.slice(script.name.length);
    return `  ${name}  ${cut}${paint("yellow", notes, "out")}`.trimEnd();
  };
  const rank = (script: ListedScript) => script.manifestTask ? 2 : script.group ? 1 : 0;
  const headingOf = (script: ListedScript) =>
    script.manifestTask
      ? `From ${script.manifestTask.from}`
      : script.group ?? `Scripts in ${displayPath(project.main.source.path)}`;
  return [...Map.groupBy(scripts.toSorted((a, b) => rank(a) - rank(b)), headingOf)]
    .flatMap(([heading, members]) => ["", paint("bold", `${heading}:`, "out"), ...members.map(row)]).slice(1);
}

export async function list({ flags }: Invocation, project: Project): Promise<number> {
  await syncHooks(project);
  const { diagnostics } = project.main;
  if (diagnostics.some(isError)) throw new VrError(diagnostics);
  report([...project.files, ...project.unreadableImports].flatMap((each) => each.diagnostics));
  const scripts = listPublicScripts(project);
  if (flags.json) printJson({ scripts: scripts.map(scriptJson) });
  else printLines(lines(scripts, project));
  const mistakes = [...project.scripts.values()].flatMap((script) => script.diagnostics).length;
  if (mistakes > 0) log("warn", `the scripts have ${count(mistakes, "mistake")}; \`vr --check\` shows where`);
  if (scripts.length === 0) {
    log(
      "warn",
      `${displayPath(project.main.source.path)} has no scripts to list; they go under \`scripts:\``,
    );
  }
  return 0;
}
