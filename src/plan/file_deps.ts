// Dependencies on files: which script makes a path, and which files match a script's globs.

import { fail } from "../base/errors.ts";
import { stat } from "../base/files.ts";
import { FileSet } from "../base/file_set.ts";
import { isGlob } from "../base/glob_text.ts";
import { relative, resolve, upward } from "../base/path.ts";
import { editOutline, isPlain, placeholder, renderText, type Text } from "../shell/placeholders.ts";
import { escapeRegExp, isNamespace, type Script } from "../config/project.ts";
import { bindArguments, type GivenValues } from "./arguments.ts";
import type { PlanContext } from "./context.ts";
import type { ResolvedName } from "./names.ts";
import type { Task } from "./plan.ts";
import { mergeScriptOptions } from "./merged_options.ts";
import { Templates } from "./templates.ts";

export interface Producer {
  resolved: ResolvedName;
  given: GivenValues;
}

/** Those of `paths` that `globs` match. A glob with no `/` matches at any depth, as in `.gitignore`. */
export function matching(folder: string, globs: string[], paths: string[]): string[] {
  const set = new FileSet(
    folder,
    globs.map((glob) => glob.includes("/") ? glob : glob.replace(/^!?/, "$&**/")),
  );
  return paths.filter((path) => set.has(relative(folder, path)));
}

export class Producers {
  readonly #context: PlanContext;
  /** Scripts whose outputs are all plain paths, by each path. */
  readonly #byPath = new Map<string, Script[]>();
  readonly #others: ((path: string) => Producer | undefined)[] = [];
  #indexed = false;

  constructor(context: PlanContext) {
    this.#context = context;
  }

  /** A script's outputs, with its arguments and matches left open. */
  #outputsOf(script: Script): { cwd: Text; outputs: Text[] } {
    const name = script.name;
    const args = bindArguments({ name, parameters: script.definition.args }, "any", () => "");
    const match = script.pattern
      ? name.split("*").map((_, index) => placeholder({ unresolved: `match.${index}` }))
      : [];
    const scope = { script, name, match, args, deps: [] };
    const templates = new Templates(this.#context, script.file, mergeScriptOptions(script), scope);
    // Mistakes in a script that is only being looked at are not this run's.
    const { report } = this.#context;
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

  #index(): void {
    this.#indexed = true;
    for (const script of this.#context.project.scripts.values()) {
      if (!script.definition.outputs || isNamespace(script)) continue;
      const { cwd, outputs } = this.#outputsOf(script);
      if (!isPlain(cwd)) continue;
      for (const output of outputs.filter((each) => !isPlain(each))) {
        this.#others.push(inferring(script, editOutline(output, (outline) => resolve(cwd, outline))));
      }
      const fixed = script.pattern ? [] : outputs.filter(isPlain);
      if (fixed.some((output) => isGlob(output) || output.startsWith("!"))) {
        const set = new FileSet(cwd, fixed);
        this.#others.push((path) => set.has(relative(cwd, path)) ? plainProducer(script) : undefined);
        continue;
      }
      for (const path of fixed.map((output) => resolve(cwd, output))) {
        this.#byPath.set(path, [...this.#byPath.get(path) ?? [], script]);
      }
    }
  }

  /** What makes a file. None does for a source file, which must then exist. */
  of(written: Text, task: Task<Text>): Producer[] {
    if (!isPlain(written) || !isPlain(task.cwd)) {
      if (this.#context.request.mode !== "portable") return [];
      fail("an exported file cannot choose a file's maker by a value that it learns as it runs");
    }
    if (!this.#indexed) this.#index();
    const path = resolve(task.cwd, written);
    const isOther = (producer?: Producer): producer is Producer =>
      producer !== undefined && producer.resolved.name !== task.name;
    const listed = (at: string) => (this.#byPath.get(at) ?? []).map(plainProducer).filter(isOther);
    // A script that names the file itself comes before one whose glob or folder happens to hold it.
    let producers = listed(path);
    if (producers.length === 0) {
      producers = [
        ...[...upward(path)].flatMap(listed),
        ...this.#others.map((each) => each(path)),
      ].filter(isOther);
    }
    const names = [...new Set(producers.map(({ resolved }) => resolved.name))];
    if (names.length > 1) {
      fail(`${written} is an output of ${names.join(" and ")}`, { hint: "depend on one by name" });
    }
    if (producers.length === 0 && !stat(path)) {
      fail(`${written} does not exist, and no script has it in \`outputs\``, { hint: "check the path" });
    }
    return producers.slice(0, 1);
  }
}

function plainProducer(script: Script): Producer {
  return { resolved: { script, name: script.name, match: [] }, given: { values: [] } };
}

/** For an output such as `dist/{{ arg.target }}.js`: reads the arguments, or the match, off a path. */
function inferring(script: Script, output: Text): (path: string) => Producer | undefined {
  const names: string[] = [];
  const source = renderText(output, ({ unresolved = "" }) => {
    if (names.includes(unresolved)) return `\\${names.indexOf(unresolved) + 1}`;
    names.push(unresolved);
    return "(.+?)";
  }, escapeRegExp);
  return (path) => {
    const groups = new RegExp(`^${source}$`).exec(path)?.slice(1);
    if (!groups) return undefined;
    let stars = 0;
    const name = script.pattern
      ? script.name.replace(/\*+/g, () => groups[names.indexOf(`match.${++stars}`)] ?? "*")
      : script.name;
    const match = script.pattern ? script.pattern.exec(name) : [];
    const named = names.flatMap((valueName, index): [string, string[]][] => {
      return valueName.startsWith("arg.") ? [[valueName.slice(4), [groups[index]!]]] : [];
    });
    const fits = named.every(([argument, [value]]) => {
      const { choices } = script.definition.args!.find((parameter) => parameter.name === argument)!;
      return choices?.some((choice) => choice.text === value) ?? true;
    });
    if (!match || !fits) return undefined;
    return {
      resolved: { script, name, match: [...match] },
      given: named.length > 0 ? { named } : { values: [] },
    };
  };
}
