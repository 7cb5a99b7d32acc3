// Handles dependencies on files. It finds the script that produces a path.

import { fail } from "../../base/errors.ts";
import { stat } from "../../base/files.ts";
import { FileSet } from "../../files/file_set.ts";
import { isGlob, withGlobSlashes } from "../../files/glob_text.ts";
import { ancestorFolders, comparable, relative, resolve, WINDOWS, withSlashes } from "../../base/path.ts";
import { getOrCreate } from "../../base/maps.ts";
import {
  editOutline,
  isPlain,
  placeholder,
  placeholdersIn,
  renderText,
  type Text,
} from "../../shell/placeholders.ts";
import { escapeRegExp, isNamespace, type Project, type Script } from "../../config/project.ts";
import { bindArguments, type GivenValues } from "../tasks/arguments.ts";
import { PlanContext } from "../context.ts";
import { type ResolvedName, underOwnName } from "./names.ts";
import type { PackageScripts } from "./package_scripts.ts";
import type { Task } from "../plan.ts";
import { mergeScriptOptions } from "../tasks/merged_options.ts";
import { Templates } from "../tasks/templates.ts";

interface Producer {
  resolved: ResolvedName;
  given: GivenValues;
}

/** Expands the outputs of a script, and leaves its arguments and match groups unresolved. */
function expandOutputs(script: Script, context: PlanContext): { cwd: Text; outputs: Text[] } {
  const name = script.name;
  const args = bindArguments({ name, parameters: script.definition.args }, "any", () => "");
  const match = script.pattern
    ? name.split("*").map((_, index) => placeholder({ unresolved: `match.${index}` }))
    : [];
  const scope = { script, name, match, args, deps: [] };
  const templates = new Templates(context, script.file, mergeScriptOptions(script), scope);
  // The script may not be part of this run, so its diagnostics are discarded.
  const { report } = context;
  const before = report.length;
  try {
    return {
      cwd: templates.cwd,
      outputs: script.definition.outputs!.map(({ path }) => templates.text(path)),
    };
  } catch {
    return { cwd: script.file.root, outputs: [] };
  } finally {
    report.length = before;
  }
}

/** Matches every path that an output could hold, whatever its unresolved values and its wildcards stand for. */
function outlinePattern(cwd: Text, output: Text): RegExp {
  const toPath = (text: Text) => withSlashes(renderText(text, () => "\0"));
  const written = toPath(output);
  // A value at the start may be an absolute path.
  const path = written.startsWith("\0") ? written : resolve(toPath(cwd), written);
  const parts = path.replace(/[*?[{].*|\0.*\/\.\.?\/.*/s, "\0").replace(/\/$/, "").split("\0");
  return new RegExp(`^${parts.map(escapeRegExp).join(".*")}(?:/|$)`, "is");
}

/** Indexes the outputs of the scripts of one project. */
class ProducerIndex {
  readonly #context: PlanContext;
  /** Maps each output path to its scripts. It holds only scripts that have no glob among their fixed outputs. */
  readonly #byPath = new Map<string, Script[]>();
  readonly #matchers: ((path: string) => Producer | undefined)[] = [];
  /** The outputs of these scripts need an `eval`. It runs only if a path may be among them. */
  readonly #postponed = new Map<Script, RegExp[]>();
  readonly #addedLate = new Set<Script>();

  constructor(context: PlanContext, project: Project) {
    this.#context = context;
    const preview = new PlanContext(context.project, context.request, { mayEvaluate: false });
    for (const script of project.scripts.values()) {
      if (!script.definition.outputs || isNamespace(script)) continue;
      const { cwd, outputs } = expandOutputs(script, preview);
      const needsEval = !context.isForAnyMachine && [cwd, ...outputs].flatMap(placeholdersIn)
        .some(({ unresolved = "" }) => preview.unresolvedVariables.has(unresolved));
      if (needsEval) this.#postponed.set(script, outputs.map((output) => outlinePattern(cwd, output)));
      else this.#add(script);
    }
  }

  #add(script: Script): void {
    const { cwd, outputs } = expandOutputs(script, this.#context);
    if (!isPlain(cwd)) return;
    for (const output of outputs.filter((each) => !isPlain(each))) {
      const absolute = editOutline(output, (outline) => resolve(cwd, outline));
      this.#matchers.push(createOutputMatcher(script, absolute));
    }
    const fixed = script.pattern ? [] : outputs.filter(isPlain);
    if (fixed.some((output) => isGlob(output) || output.startsWith("!"))) {
      const set = new FileSet(cwd, fixed.map(withGlobSlashes));
      this.#matchers.push((path) => set.has(relative(cwd, path)) ? plainProducer(script) : undefined);
      return;
    }
    for (const path of fixed) {
      getOrCreate(this.#byPath, comparable(resolve(cwd, path)), () => []).push(script);
    }
  }

  /** Lists the scripts whose outputs need an `eval`, and may hold an absolute path. */
  listPostponed(path: string): Script[] {
    return [...this.#postponed].flatMap(([script, patterns]) =>
      patterns.some((pattern) => pattern.test(path)) ? [script] : []
    );
  }

  /** Lists the scripts, other than `task`, that have an absolute path among their outputs. */
  find(path: string, task: Task<Text>): Producer[] {
    for (const script of this.listPostponed(path).filter((each) => !this.#addedLate.has(each))) {
      this.#addedLate.add(script);
      this.#add(script);
    }
    const isOther = (producer?: Producer): producer is Producer =>
      producer !== undefined && producer.resolved.name !== task.name;
    const producersAt = (at: string) =>
      (this.#byPath.get(comparable(at)) ?? []).map(plainProducer).filter(isOther);
    // A script that names the file itself takes precedence over one whose glob or folder only contains it.
    const exact = producersAt(path);
    if (exact.length > 0) return exact;
    return [...[...ancestorFolders(path)].flatMap(producersAt), ...this.#matchers.map((each) => each(path))]
      .filter(isOther);
  }
}

export class Producers {
  readonly #indexes = new Map<Project, ProducerIndex>();

  constructor(readonly context: PlanContext, readonly packageScripts?: PackageScripts) {}

  #findIn(project: Project, path: string, task: Task<Text>): Producer[] {
    const index = getOrCreate(this.#indexes, project, () => new ProducerIndex(this.context, project));
    return index.find(path, task);
  }

  /** With the `workspace` key, the package that holds a file may produce it. */
  #findInOwner(path: string, task: Task<Text>): Producer[] {
    const { workspace } = this.context.project;
    const owner = workspace?.settingsFile && workspace.packages.ownerOf(path);
    return owner ? this.#findIn(workspace.get(owner).project, path, task) : [];
  }

  /** Whether an `eval` that has not run yet may show that a path is an output. */
  #awaitsEval(path: string): boolean {
    return this.context.hasPostponedEval &&
      this.#indexes.values().some((index) => index.listPostponed(path).length > 0);
  }

  /** Finds the script that produces a file. The list is empty for a source file, which must then exist. */
  find(written: Text, task: Task<Text>, { file }: Script): Producer[] {
    if (!isPlain(written) || !isPlain(task.cwd)) {
      if (this.context.request.mode !== "portable") return [];
      fail("an exported file cannot choose a file's maker by a value that it learns as it runs");
    }
    const path = resolve(task.cwd, written);
    const own = this.#findIn(this.packageScripts?.projectOf(file) ?? this.context.project, path, task);
    const producers = own.length > 0 ? own : this.#findInOwner(path, task);
    const names = [...new Set(producers.map(({ resolved }) => resolved.name))];
    if (names.length > 1) {
      fail(`${written} is an output of ${names.join(" and ")}`, { hint: "depend on one by name" });
    }
    if (producers.length === 0 && !stat(path) && !this.#awaitsEval(path)) {
      fail(`${written} does not exist, and no script has it in \`outputs\``, { hint: "check the path" });
    }
    return producers.slice(0, 1);
  }
}

function plainProducer(script: Script): Producer {
  return { resolved: underOwnName(script), given: { values: [] } };
}

/**
 * Returns a function that matches a path against an output such as `dist/{{ arg.target }}.js`, and infers the script's
 * arguments or match groups from the path.
 */
function createOutputMatcher(script: Script, output: Text): (path: string) => Producer | undefined {
  const names: string[] = [];
  const source = renderText(output, ({ unresolved = "" }) => {
    if (names.includes(unresolved)) return `\\${names.indexOf(unresolved) + 1}`;
    names.push(unresolved);
    return "(.+?)";
  }, escapeRegExp);
  return (path) => {
    const groups = new RegExp(`^${source}$`, WINDOWS ? "i" : "").exec(path)?.slice(1);
    if (!groups) return undefined;
    let stars = 0;
    const fillStar = () => {
      stars++;
      return groups[names.indexOf(`match.${stars}`)] ?? "*";
    };
    const name = script.pattern ? script.name.replace(/\*+/g, fillStar) : script.name;
    const match = script.pattern ? script.pattern.exec(name) : [];
    const named = names.flatMap((valueName, index): [string, string[]][] => {
      return valueName.startsWith("arg.") ? [[valueName.slice(4), [groups[index]!]]] : [];
    });
    const matchesChoices = named.every(([argument, [value]]) => {
      const { choices } = script.definition.args!.find((parameter) => parameter.name === argument)!;
      return choices?.some((choice) => choice.text === value || choice.text.includes("{{")) ?? true;
    });
    if (!match || !matchesChoices) return undefined;
    const given = named.length > 0 ? { named } : { values: [] };
    return { resolved: { script, name, match: [...match] }, given };
  };
}
