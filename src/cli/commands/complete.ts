// What may come next on a command line. It runs nothing of the project's, and gives a module file only read access.

import { homeFolder } from "../../base/user_folders.ts";
import { lex } from "../../shell/lexer.ts";
import type { Parameter } from "../../config/schema/parameters.ts";
import type { Project } from "../../config/project.ts";
import { listRunners } from "../../plan/listing.ts";
import { describeScript } from "../../plan/script_info.ts";
import { GIT_HOOKS } from "../../config/schema/vocabulary.ts";
import { splitWords } from "../../plan/arguments.ts";
import { describeParameter } from "../../plan/help.ts";
import { Names } from "../../plan/names.ts";
import { COMPLETION_SCRIPTS } from "./completion_scripts.ts";
import { EXPORT_FLAGS, FLAGS, type FlagSpec, namesOf, SUBCOMMANDS } from "../flags.ts";
import { loadInvokedProject } from "../invocation.ts";
import { listPublicScripts, oneLine } from "./list.ts";
import { LOG_LEVELS } from "../ui/log.ts";

type Candidate = [word: string, description?: string];

const BUILT_IN: FlagSpec[] = [{ syntax: "--help", help: "print the help" }, {
  syntax: "--version",
  help: "print the version",
}];

const bare = (words: readonly string[]) => words.map((word): Candidate => [word]);

function scriptCandidates(project: Project | undefined): Candidate[] {
  return (project ? listPublicScripts(project) : []).filter(({ isPattern }) => !isPattern).map((
    script,
  ) => [script.name, script.summary]);
}

function valuesOf(parameter: Parameter | undefined): string[] {
  return parameter?.choices?.map(({ text }) => text) ?? (parameter?.type === "bool" ? ["true", "false"] : []);
}

function argumentCandidates(parameters: Parameter[], before: string[], current: string): Candidate[] {
  const declared = (word = "") => parameters.find(({ name }) => name === word.replace(/^--/, ""));
  const awaited = before.at(-1)?.startsWith("--") ? declared(before.at(-1)) : undefined;
  if (awaited && awaited.type !== "bool") return bare(valuesOf(awaited));
  const [, key] = /^([^=]+)=/.exec(current) ?? [];
  if (key) return bare(valuesOf(declared(key)).map((value) => `${key}=${value}`));
  const { named, values } = splitWords(parameters, before);
  const open = parameters.filter(({ name, rest }) => rest || !named.some(([given]) => given === name));
  const next = open[values.length] ?? open.find(({ rest }) => rest);
  const flags = open.filter((parameter, index) => index >= values.length || parameter.rest)
    .map((parameter): Candidate => [`--${parameter.name}`, describeParameter(parameter)]);
  if (current.startsWith("-")) return flags;
  if (valuesOf(next).length > 0) return valuesOf(next).map((value) => [value, next!.desc ?? next!.name]);
  return next?.type === "path" ? [] : flags;
}

function projectFor(flags: Map<string, string>): Promise<Project | undefined> {
  return loadInvokedProject({
    flags: { file: flags.get("--file")?.replace(/^~(?=\/)/, homeFolder() ?? "~") },
    operands: [],
    load: { modules: "confined" },
  })
    .catch(() => undefined);
}

async function candidates(before: string[], current: string): Promise<Candidate[]> {
  let specs: FlagSpec[] = [...Object.values(FLAGS), ...BUILT_IN];
  const given = new Map<string, string>();
  const operands: string[] = [];
  let subcommand: string | undefined;
  for (let index = 0; index < before.length; index++) {
    const word = before[index]!;
    if (word.startsWith("-") && (operands.length === 0 || subcommand === "export")) {
      const [name = "", attached] = word.split(/=(.*)/s);
      const spec = specs.find((each) => namesOf(each).includes(name));
      const needsNext = spec?.syntax.includes("<") && attached === undefined;
      if (needsNext && ++index === before.length) {
        if (namesOf(spec!).includes("--runner")) {
          const project = await projectFor(given);
          return bare(project ? listRunners({ files: [project.main] }) : []);
        }
        return bare(name === "--log-level" ? LOG_LEVELS : spec!.choices ?? []);
      }
      if (spec) given.set(namesOf(spec).at(-1)!, attached ?? before[index]!);
    } else if (
      !subcommand && operands.length === 0 && !given.has("--many") && Object.hasOwn(SUBCOMMANDS, word)
    ) {
      subcommand = word;
      if (word === "export") specs = Object.values(EXPORT_FLAGS);
    } else operands.push(word);
  }
  if (subcommand === "completions") return operands.length === 0 ? bare([...COMPLETION_SCRIPTS.keys()]) : [];
  if (subcommand === "upgrade" || subcommand === "run-hook") {
    return bare(subcommand === "run-hook" && !operands[0] ? GIT_HOOKS : []);
  }
  if (current.startsWith("-") && (operands.length === 0 || subcommand === "export")) {
    const valued = specs.find((spec) => current.startsWith(`${namesOf(spec).at(-1)}=`));
    if (valued) return bare((valued.choices ?? []).map((choice) => `${namesOf(valued).at(-1)}=${choice}`));
    return specs.map((spec) => [namesOf(spec).at(-1)!, spec.help]);
  }
  const project = await projectFor(given);
  const takesNames = subcommand === "export" || given.has("--many") || given.has("--clean");
  if (takesNames || operands.length === 0) {
    const words = Object.entries(SUBCOMMANDS).filter(([name]) =>
      name !== "run-hook" && !subcommand && !takesNames
    );
    return [...scriptCandidates(project), ...words.map(([name, { help }]): Candidate => [name, help])];
  }
  const [found] = project ? new Names(project).find(operands[0]!) : [];
  const parameters = found && describeScript(found.script).parameters;
  return parameters ? argumentCandidates(parameters, operands.slice(1), current) : [];
}

/** `replaced` is given by bash: the end of the line that it will replace, with text that it inserts as it is. */
export async function complete(line: string, replaced?: string): Promise<string[]> {
  const words = (lex(line, "sh").commands.findLast(([first]) => first!.start < line.length) ?? []).slice(1);
  const last = words.at(-1)?.end === line.length ? words.pop() : undefined;
  const current = last?.value ?? "";
  const found = await candidates(words.map(({ value }) => value), current).catch(() => []);
  const matching = [...new Map(found.toReversed() as [string, string][])].reverse()
    .filter(([word]) => word.startsWith(current) && !/[\0-\x1f]/.test(word));
  if (replaced === undefined) {
    return matching.map(([word, description = ""]) => `${word}\t${oneLine(description)}`);
  }
  const kept = line.slice(last?.start ?? line.length, line.length - replaced.length);
  const quote = /["']$/.exec(kept)?.[0];
  const special = quote === "'" ? /'/g : quote ? /["$`\\]/g : /[^\p{L}\p{N}_./:=@%+,-]/gu;
  const keptLength = lex(kept, "sh").tokens[0]?.value.length ?? 0;
  return matching.map(([word]) => word.slice(keptLength).replace(special, quote === "'" ? "'\\''" : "\\$&"));
}
