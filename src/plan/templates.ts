// Expands `{{ ... }}`. The author's text is pasted; all other text becomes a mark, so is never expanded again.

import { collecting, fail, warning } from "../base/errors.ts";
import { MAX_DEPTH, MAX_FILE_BYTES } from "../base/limits.ts";
import { asOperand, isAbsolute, relative, resolve } from "../base/path.ts";
import { offer } from "../base/suggest.ts";
import type { EnvFile } from "../launch/environment.ts";
import { fill } from "../shell/fill.ts";
import { hasMarks, mark, marksIn, outside, plain } from "../shell/placeholders.ts";
import type { PathDefinition, Variable } from "../config/schema/definition.ts";
import { type Scalar, spanOf } from "../config/document.ts";
import type { Script, ScriptFile } from "../config/project.ts";
import { isClosed } from "./arguments.ts";
import { MACHINE_TEMPLATE_NAMES, type PlanContext } from "./context.ts";
import type { Arguments } from "./plan.ts";
import { plainRunnerOf } from "./runners.ts";
import { type MergedOptions, mergeFileOptions, mergeScriptOptions } from "./merged_options.ts";

const TEMPLATE = /(?<!\$)\{\{\s*((?:var|arg|env|self|dep|match|vr)\.[^\s{}]*|staged|changed)\s*\}\}/g;
const NEAR_MISS =
  /(?<!\$)\{\{\s*(?:(var|arg|dep)s\.[^\s{}]+|(?:var|arg|env|self|dep|match|vr)\.[^\s{}]+\s+[^\s{}][^{}]*)\s*\}\}/;

export const VR_TEMPLATE_NAMES = ["root", "fileDir", "script", "cwd", ...MACHINE_TEMPLATE_NAMES];

/** The script that a template stands in. */
export interface Subject {
  script: Script;
  name: string;
  match: string[];
  args: Arguments;
  /** Its planned dependencies, by the names that they go by. */
  deps: { names: string[]; templates: Templates }[];
  /** Absolute paths. */
  staged?: string[];
}

function unknown(template: string, offered: string[], what: string): never {
  const name = template.split(".").at(-1)!;
  fail(`unknown template {{ ${template} }}`, { hint: offer(name, offered, what) });
}

/** The templates that can be used with one set of merged options. */
export class Templates {
  readonly #expanded = new Map<Scalar, string>();
  /** What is being expanded now, outermost first. Shared, since a cycle may pass through several of these. */
  static readonly #open: Scalar[] = [];

  constructor(
    readonly facts: PlanContext,
    readonly file: ScriptFile,
    readonly scope: { settings: MergedOptions; subject?: Subject },
  ) {}

  within(settings: MergedOptions): Templates {
    return settings === this.scope.settings
      ? this
      : new Templates(this.facts, this.file, { ...this.scope, settings });
  }

  /** The text with marks in it. Mistakes go to the report. */
  expand(scalar: Scalar): string {
    if (!scalar.text.includes("{{")) return scalar.text;
    if (this.#expanded.has(scalar)) return this.#expanded.get(scalar)!;
    const open = Templates.#open;
    if (open.includes(scalar)) {
      fail("this template refers to itself", { hint: "break the cycle of references" });
    }
    if (open.length >= MAX_DEPTH) fail(`templates are nested deeper than the limit of ${MAX_DEPTH} levels`);
    this.#warnOfNearMiss(scalar);
    open.push(scalar);
    let size = 0;
    const text = scalar.text.replace(
      TEMPLATE,
      (written, template: string) =>
        collecting(this.facts.report, () => {
          const value = this.#value(template);
          return (size += value.length) > MAX_FILE_BYTES
            ? fail("the text grows past the limit of 16 MiB")
            : value;
        }, spanOf(scalar, written)) ?? mark({ late: template, closed: true }),
    );
    open.pop();
    this.#expanded.set(scalar, text);
    return text;
  }

  /** For text that no shell reads, and that must be known before the script starts. */
  text(scalar: Scalar): string {
    const expanded = this.expand(scalar);
    if (expanded === scalar.text) return expanded;
    if (marksIn(expanded).some(({ late }) => late === "changed")) {
      fail("{{ changed }} works only in a command or under `env`", { at: scalar });
    }
    return plain(expanded);
  }

  #warnOfNearMiss(scalar: Scalar): void {
    const [written, meant] = NEAR_MISS.exec(scalar.text) ?? [];
    const detail = {
      at: spanOf(scalar, written ?? ""),
      hint: meant ? `did you mean "${meant}."?` : "a template is one name, with no filters",
    };
    if (written) {
      this.facts.report.push(warning(`${written} is not a template, so it stays as it is`, detail));
    }
  }

  /** A path from the root. With late marks in it, it stays relative. */
  path(scalar: Scalar): string {
    const text = this.text(scalar);
    return hasMarks(text) ? text : resolve(this.file.root, text);
  }

  get cwd(): string {
    const { cwd } = this.scope.settings;
    return cwd ? this.path(cwd) : this.file.root;
  }

  get envFiles(): EnvFile[] {
    if (this.facts.request.omitEnvFiles) return [];
    const { settings } = this.scope;
    return settings.envFiles.map(({ path, optional = false }, index) => {
      // A path such as `.env.{{ env.MODE }}` sees only the files before it.
      const earlier = this.within({ ...settings, envFiles: settings.envFiles.slice(0, index) });
      return { path: earlier.path(path), optional, at: path, secrets: this.facts.secrets };
    });
  }

  /** The last of the `env` entries for a name. It sees those before it, so `PATH` can extend itself. */
  #declared(name: string): string | undefined {
    const { settings } = this.scope;
    const index = settings.env.findLastIndex(({ key }) => key.text === name);
    const value = settings.env[index]?.value;
    if (!value?.text.includes("{{")) return value?.text;
    return this.within({ ...settings, env: settings.env.slice(0, index) }).expand(value);
  }

  #exported(): [string, string][] {
    const { script, args } = this.scope.subject ?? {};
    return (script?.definition.args ?? []).filter(({ name, exported }) => exported && args?.values.has(name))
      .map(({ name }) => [name, [args!.values.get(name)!].flat().join(" ")]);
  }

  /** The inline environment: `env`, then exported arguments, then `-e`. */
  get env(): Record<string, string> {
    const entries = this.scope.settings.env.map(({ key, value }): [string, string] => [key.text, value.text]);
    const declared = [...new Map(entries)].map(([name, text]) => {
      return [name, text.includes("{{") ? plain(this.#declared(name)!) : text];
    });
    return Object.fromEntries([
      ...declared,
      ...this.#exported(),
      ...Object.entries(this.facts.request.env ?? {}),
    ]);
  }

  #environment(name: string): string | undefined {
    const given = new Map([...this.#exported(), ...Object.entries(this.facts.request.env ?? {})]).get(name);
    const declared = given ?? this.#declared(name);
    if (declared === undefined) {
      return this.facts.fromEnvFiles(name, this.envFiles) ?? this.facts.fromProcess(name);
    }
    return outside(declared);
  }

  #value(template: string): string {
    const [family, ...rest] = template.split(".");
    const name = rest.join(".");
    if (family === "var") return this.#variable(name);
    if (family === "env") {
      if (!/^[A-Za-z_]\w*$/.test(name)) fail(`"${name}" is not the name of an environment variable`);
      const hint = `set it, or declare a variable with { env: ${name}, default: ... }`;
      return this.#environment(name) ?? fail(`the environment variable ${name} is not set`, { hint });
    }
    if (family === "vr" && name !== "script") {
      if (MACHINE_TEMPLATE_NAMES.includes(name)) return this.facts.machine(name);
      if (!VR_TEMPLATE_NAMES.includes(name)) unknown(template, VR_TEMPLATE_NAMES, "names under vr");
      return this.facts.folder(
        name === "root" ? this.facts.project.main.root : name === "cwd" ? this.cwd : this.file.folder,
      );
    }
    const subject = this.scope.subject ??
      fail(`{{ ${template} }} belongs to a script, and this is shared by all`);
    if (family === "vr") return outside(subject.name, { closed: !subject.script.pattern });
    if (family === "arg") return this.#argument(subject, name);
    if (family === "match") {
      const value = /^\d+$/.test(name) ? subject.match[Number(name)] : undefined;
      return outside(value ?? unknown(template, Object.keys(subject.match), "matches"));
    }
    if (family === "self") {
      return this.#pathOf(this, template, /^(inputs|outputs)\.(.+)$/.exec(name)?.slice(1));
    }
    if (family === "dep") return this.#outputOf(subject, template);
    if (family === "changed") {
      if (!subject.script.definition.inputs) fail("{{ changed }} needs `inputs` on the script");
      return mark({ late: "changed", list: true });
    }
    if (!subject.script.definition.staged) fail("{{ staged }} needs `staged` on the script");
    const words = subject.staged?.map((path) => asOperand(relative(this.cwd, path)));
    return mark(words ? { words, list: true } : { late: "staged", list: true });
  }

  #argument({ script, args }: Subject, name: string): string {
    const value = args.values.get(name) ?? unknown(`arg.${name}`, [...args.values.keys()], "arguments");
    const closed = isClosed(script.definition.args!.find((parameter) => parameter.name === name)!);
    if (!Array.isArray(value)) return outside(value, { closed });
    return value.some(hasMarks)
      ? value.map((word) => outside(word)).join(" ")
      : mark({ words: value, list: true, closed });
  }

  #outputOf({ deps }: Subject, template: string): string {
    const [, script = "", name = ""] = /^dep\.(.+)\.outputs\.(.+)$/.exec(template) ??
      fail(`unknown template {{ ${template} }}`, { hint: "write {{ dep.SCRIPT.outputs.NAME }}" });
    const found = new Set(
      deps.filter(({ names }) => names.includes(script)).map(({ templates }) => templates),
    );
    if (found.size === 0) {
      const hint = offer(script, [...new Set(deps.map(({ names }) => names[0]!))], "dependencies");
      fail(`"${script}" is not among the dependencies that {{ ${template} }} can see`, { hint });
    }
    const paths = new Set(
      [...found].map((templates) => this.#pathOf(templates, template, ["outputs", name])),
    );
    if (paths.size > 1) fail(`"${script}" is a dependency more than once, so {{ ${template} }} is ambiguous`);
    return [...paths][0]!;
  }

  /** A declared input or output, as seen from this folder. */
  #pathOf(owner: Templates, template: string, [side, name]: string[] = []): string {
    if (!name) {
      fail(`unknown template {{ ${template} }}`, { hint: "write self.inputs.NAME or self.outputs.NAME" });
    }
    const { script } = owner.scope.subject!;
    const declared: PathDefinition[] = script.definition[side as "inputs" | "outputs"] ?? [];
    const found = declared.find((each, index) => each.name === name || String(index) === name) ??
      unknown(template, declared.map((each, index) => each.name ?? String(index)), side!);
    const home = owner.within(mergeScriptOptions(script));
    const path = home.expand(found.path);
    // Inside `cwd` itself there is no folder yet to see the path from.
    const { cwd } = this.scope.settings;
    if (isAbsolute(plain(path)) || (owner === this && cwd === home.scope.settings.cwd)) return path;
    if (home.cwd === this.cwd) return path;
    if (hasMarks(this.cwd)) return `${this.facts.folder(home.cwd)}/${path}`;
    return `${
      outside(
        hasMarks(home.cwd)
          ? `${relative(this.cwd, home.file.root)}/${home.cwd}`
          : relative(this.cwd, home.cwd),
      )
    }/${path}`;
  }

  #variable(name: string): string {
    const { facts, file } = this;
    const variable = file.variables.get(name) ??
      unknown(`var.${name}`, [...file.variables.keys()], "variables");
    if (variable.kind === "scalar") return this.expand(variable);
    // One value serves the whole file, so it sees only the file's options, less what might depend on it.
    const settings = mergeFileOptions(file.config);
    const isFixed = (text: Scalar) => !text.text.includes("{{");
    const env = settings.env.filter(({ value }) => isFixed(value));
    const envFiles = settings.envFiles.filter(({ path }) => isFixed(path));
    const shared = new Templates(facts, file, { settings: { ...settings, env, envFiles, cwd: undefined } });
    const id = `var.${file.prefix}${name}`;
    return facts.once(id, () => shared.#source(id, variable));
  }

  #source(id: string, variable: Exclude<Variable, Scalar>): string {
    const { facts, file: { folder: root } } = this;
    if (variable.read) return facts.read(id, root, this.text(variable.read));
    if (variable.eval) {
      const { shell, preamble } = plainRunnerOf(this);
      const text = fill(this.expand(variable.eval), { dialect: shell.dialect, lenient: true });
      const envFiles = this.envFiles.map((file) => ({ ...file, optional: true }));
      const place = { preamble, root, cwd: root, env: this.env, envFiles };
      return facts.evaluate(id, {
        kind: "command",
        text,
        at: variable.eval,
        shell,
        params: [],
        output: "all",
        ...place,
      });
    }
    const name = variable.env!.text;
    const value = this.#environment(name);
    const fallback = () => variable.default && this.expand(variable.default);
    if (facts.isAbstract && value === facts.fromProcess(name)) {
      return facts.late(id, { env: name, default: fallback() });
    }
    const hint = `set it, or give the variable a default`;
    return value ?? fallback() ??
      fail(`the environment variable ${name} is not set`, { at: variable.env, hint });
  }
}
