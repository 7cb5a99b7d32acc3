import { isError, VrError } from "../../base/errors.ts";
import type { Parameter } from "../../config/schema/parameters.ts";
import { isNamespace, lineage, type Project, type Script } from "../../config/project.ts";
import { summaryOf } from "../../config/summary.ts";
import { isOptional, placeholder } from "../../plan/arguments.ts";
import { RESERVED } from "../flags.ts";
import type { Invocation } from "../invocation.ts";
import { count, displayPath, log, report } from "../ui/log.ts";
import { paint, printJson, printLines, terminal } from "../ui/terminal.ts";

const WIDEST_NAME = 36;

export function oneLine(text: string): string {
  return text.replace(/[\s\0-\x1f]+/g, " ").trim();
}

export function listed(project: Project): Script[] {
  return [...project.scripts.values()]
    .filter((script) =>
      !isNamespace(script) && !lineage(script).some(({ definition }) => definition.private)
    );
}

function groupOf(script: Script): string | undefined {
  return lineage(script).findLast(({ definition }) => definition.group)?.definition.group;
}

export function parameterJson(parameter: Parameter) {
  const { name, type, rest, exported, min, max, desc, choices } = parameter;
  const defaults = parameter.default?.map(({ text }) => text);
  const required = !isOptional(parameter);
  const values = { default: rest ? defaults : defaults?.[0], choices: choices?.map(({ text }) => text) };
  return { name, type, required, ...values, min, max, rest, exported, desc };
}

function scriptJson(script: Script) {
  const { gitHook = [], args = [], deps = [] } = script.definition;
  return {
    name: script.name,
    desc: summaryOf(script),
    group: groupOf(script) ?? null,
    gitHooks: gitHook,
    args: args.map(parameterJson),
    deps: deps.map(({ name }) => name.text),
    pattern: script.pattern !== undefined,
    file: script.at.source.path,
  };
}

function lines(scripts: Script[], project: Project): string[] {
  const columns = terminal.isTerminal("out") ? terminal.size().columns : Infinity;
  const callOf = ({ name, definition }: Script) =>
    [name, ...(definition.args ?? []).map(placeholder)].join(" ");
  const width = scripts.map((script) => callOf(script).length).reduce(
    (a, b) => b > WIDEST_NAME ? a : Math.max(a, b),
    0,
  );
  const row = (script: Script) => {
    const notes = [
      ...script.definition.gitHook ?? [],
      ...project.main.config.default?.text === script.name ? ["default"] : [],
      ...RESERVED.includes(script.name) ? [`vr run ${script.name}`] : [],
      ...script.diagnostics.some(isError) ? ["broken"] : [],
    ].map((note) => ` [${note}]`).join("");
    const call = callOf(script).padEnd(width);
    const room = Math.max(10, columns - call.length - notes.length - 5);
    const summary = oneLine(summaryOf(script));
    const cut = summary.length > room ? `${summary.slice(0, room - 1)}…` : summary;
    const name = paint("cyan", script.name, "out") + call.slice(script.name.length);
    return `  ${name}  ${cut}${paint("yellow", notes, "out")}`.trimEnd();
  };
  const rank = (script: Script) => script.task ? 2 : groupOf(script) ? 1 : 0;
  const headingOf = (script: Script) =>
    script.task
      ? `From ${script.task.from}`
      : groupOf(script) ?? `Scripts in ${displayPath(project.main.source.path)}`;
  return [...Map.groupBy(scripts.toSorted((a, b) => rank(a) - rank(b)), headingOf)]
    .flatMap(([heading, members]) => ["", paint("bold", `${heading}:`, "out"), ...members.map(row)]).slice(1);
}

export function list({ flags }: Invocation, project: Project): number {
  const { diagnostics } = project.main;
  if (diagnostics.some(isError)) throw new VrError(diagnostics);
  report([...project.files, ...project.unread].flatMap((each) => each.diagnostics));
  const scripts = listed(project);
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
