// Finds the candidates for tab completion. It runs none of the project's commands, and a module script file gets only
// read access.

import { homeFolder } from "../../base/user_folders.ts";
import { listBranches } from "../../git/changed.ts";
import { lex } from "../../shell/lexer.ts";
import type { Parameter } from "../../config/schema/parameters.ts";
import { listRunnerNames, loadEveryPackage, type Project } from "../../config/project.ts";
import { describeScript } from "../../plan/script_info.ts";
import { GIT_HOOKS } from "../../config/schema/vocabulary.ts";
import { splitWords } from "../../plan/tasks/arguments.ts";
import { describeParameter } from "../../describe/help.ts";
import { createNames } from "../../plan/names/workspace_names.ts";
import { type Candidate, listMemberCandidates, listMemberScriptCandidates } from "./complete_members.ts";
import { COMPLETION_SCRIPTS } from "./completion_scripts.ts";
import { EXPORT_FLAGS, FLAGS, type FlagSpec, namesOf, SUBCOMMANDS } from "../flags.ts";
import { loadInvokedProject } from "../invocation.ts";
import { listPublicScripts, toOneLine } from "./list.ts";
import { LOG_LEVELS } from "../ui/log.ts";

const BUILT_IN_FLAGS: FlagSpec[] = [
  { syntax: "--help", help: "print the help" },
  { syntax: "--version", help: "print the version" },
];

const toCandidates = (words: readonly string[]) => words.map((word): Candidate => [word]);

function listScriptCandidates(project: Project | undefined): Candidate[] {
  const scripts = project ? listPublicScripts(project) : [];
  return scripts.filter(({ isPattern }) => !isPattern).map((script) => [script.name, script.summary]);
}

function listChoices(parameter: Parameter | undefined): string[] {
  return parameter?.choices?.map(({ text }) => text) ?? (parameter?.type === "bool" ? ["true", "false"] : []);
}

function listArgumentCandidates(parameters: Parameter[], before: string[], current: string): Candidate[] {
  const findParameter = (word = "") => parameters.find(({ name }) => name === word.replace(/^--/, ""));
  const pendingParameter = before.at(-1)?.startsWith("--") ? findParameter(before.at(-1)) : undefined;
  if (pendingParameter && pendingParameter.type !== "bool") {
    return toCandidates(listChoices(pendingParameter));
  }
  const [, key] = /^([^=]+)=/.exec(current) ?? [];
  if (key) return toCandidates(listChoices(findParameter(key)).map((value) => `${key}=${value}`));
  const { named, values } = splitWords(parameters, before);
  const unfilled = parameters.filter(({ name, rest }) => rest || !named.some(([given]) => given === name));
  const next = unfilled[values.length] ?? unfilled.find(({ rest }) => rest);
  const flags = unfilled.filter((parameter, index) => index >= values.length || parameter.rest)
    .map((parameter): Candidate => [`--${parameter.name}`, describeParameter(parameter)]);
  if (current.startsWith("-")) return flags;
  const choices = listChoices(next);
  if (choices.length > 0) return choices.map((value) => [value, next!.desc ?? next!.name]);
  return next?.type === "path" ? [] : flags;
}

async function tryLoadProject(given: Map<string, string>): Promise<Project | undefined> {
  const file = given.get("--file")?.replace(/^~(?=\/)/, homeFolder() ?? "~");
  const project = await loadInvokedProject({ flags: { file }, operands: [], load: { modules: "confined" } })
    .catch(() => undefined);
  if (project) loadEveryPackage(project);
  return project;
}

async function findCandidates(before: string[], current: string): Promise<Candidate[]> {
  let specs: FlagSpec[] = [...Object.values(FLAGS), ...BUILT_IN_FLAGS];
  const given = new Map<string, string>();
  const filters: string[] = [];
  const operands: string[] = [];
  let subcommand: string | undefined;
  for (let index = 0; index < before.length; index++) {
    const word = before[index]!;
    if (word.startsWith("-") && (operands.length === 0 || subcommand === "export")) {
      const [name = "", inlineValue] = word.split(/=(.*)/s);
      const spec = specs.find((each) => namesOf(each).includes(name));
      const takesNextWord = spec?.syntax.includes("<") && inlineValue === undefined;
      if (takesNextWord) index++;
      if (takesNextWord && index === before.length) {
        if (namesOf(spec!).includes("--runner")) {
          const project = await tryLoadProject(given);
          return toCandidates(project ? listRunnerNames([project.main]) : []);
        }
        if (name === "--filter") return listMemberCandidates(await tryLoadProject(given), current);
        if (name === "--base") return toCandidates(listBranches());
        return toCandidates(name === "--log-level" ? LOG_LEVELS : spec!.choices ?? []);
      }
      if (name === "--filter") filters.push(inlineValue ?? before[index]!);
      if (spec) given.set(namesOf(spec).at(-1)!, inlineValue ?? before[index]!);
    } else if (
      !subcommand && operands.length === 0 && !given.has("--many") && Object.hasOwn(SUBCOMMANDS, word)
    ) {
      subcommand = word;
      if (word === "export") specs = Object.values(EXPORT_FLAGS);
    } else {
      operands.push(word);
    }
  }
  if (subcommand === "completions") {
    return operands.length === 0 ? toCandidates([...COMPLETION_SCRIPTS.keys()]) : [];
  }
  if (subcommand === "upgrade") return [];
  if (subcommand === "run-hook") return operands[0] ? [] : toCandidates(GIT_HOOKS);
  if (current.startsWith("-") && (operands.length === 0 || subcommand === "export")) {
    const flagWithValue = specs.find((spec) => current.startsWith(`${namesOf(spec).at(-1)}=`));
    if (flagWithValue === FLAGS.filter) {
      const members = listMemberCandidates(await tryLoadProject(given), current.slice("--filter=".length));
      return members.map(([word, description]) => [`--filter=${word}`, description]);
    }
    if (flagWithValue) {
      const { choices = [] } = flagWithValue;
      return choices.map((choice) => [`${namesOf(flagWithValue).at(-1)}=${choice}`]);
    }
    return specs.map((spec) => [namesOf(spec).at(-1)!, spec.help]);
  }
  const project = await tryLoadProject(given);
  const takesNames = subcommand === "export" || given.has("--many") || given.has("--clean");
  const choosesMembers = ["--all", "--filter", "--affected"].some((flag) => given.has(flag));
  if (project?.workspace && choosesMembers) {
    return takesNames || operands.length === 0 ? listMemberScriptCandidates(project, filters) : [];
  }
  if (takesNames || (subcommand && operands.length === 0)) return listScriptCandidates(project);
  if (operands.length === 0) {
    const words = Object.entries(SUBCOMMANDS).filter(([name]) => name !== "run-hook");
    return [...listScriptCandidates(project), ...words.map(([name, { help }]): Candidate => [name, help])];
  }
  const [found] = project ? createNames(project).find(operands[0]!) : [];
  const parameters = found && describeScript(found.script).parameters;
  return parameters ? listArgumentCandidates(parameters, operands.slice(1), current) : [];
}

/** Escapes a word for bash. `quote` is the quote that is open where bash inserts the word, if there is one. */
function escapeForBash(word: string, quote: string | undefined): string {
  if (quote === "'") return word.replace(/'/g, "'\\''");
  return word.replace(quote ? /["$`\\]/g : /[^\p{L}\p{N}_./:=@%+,-]/gu, "\\$&");
}

/**
 * Lists the completions of `line`. Only bash passes `replaced`, which is the end of the line that it will replace. bash
 * inserts a completion unchanged, so vr escapes it and leaves out the part of the word that stays on the line.
 */
export async function complete(line: string, replaced?: string): Promise<string[]> {
  const words = (lex(line, "sh").commands.findLast(([first]) => first!.start < line.length) ?? []).slice(1);
  const last = words.at(-1)?.end === line.length ? words.pop() : undefined;
  const current = last?.value ?? "";
  const found = await findCandidates(words.map(({ value }) => value), current);
  const matching = [...new Map(found.toReversed() as [string, string][])].reverse()
    .filter(([word]) => word.startsWith(current) && !/[\0-\x1f]/.test(word));
  if (replaced === undefined) {
    return matching.map(([word, description = ""]) => `${word}\t${toOneLine(description)}`);
  }
  const kept = line.slice(last?.start ?? line.length, line.length - replaced.length);
  const quote = /["']$/.exec(kept)?.[0];
  const keptLength = lex(kept, "sh").tokens[0]?.value.length ?? 0;
  return matching.map(([word]) => escapeForBash(word.slice(keptLength), quote));
}
