// Expands `{{ ... }}`. Text that the author wrote is inserted directly. All other text becomes a placeholder, so it is
// never expanded again.

import { splitIntoBatches } from "../../base/batches.ts";
import { collectErrors, fail, type Span, warning } from "../../base/errors.ts";
import { MAX_DEPTH, MAX_FILE_BYTES } from "../../base/limits.ts";
import { asOperand, isAbsolute, relative, resolve, WINDOWS } from "../../base/path.ts";
import { suggestNames } from "../../base/suggest.ts";
import { getOrCreate } from "../../base/maps.ts";
import { type Scalar, spanOf } from "../../config/document.ts";
import { prefixOf, type Script, type ScriptFile, withImporters } from "../../config/project.ts";
import type { PathDefinition, Variable } from "../../config/schema/definition.ts";
import type { EnvFile } from "../../launch/environment.ts";
import { fill } from "../../shell/fill.ts";
import {
  asLiteral,
  asLiteralWords,
  concatText,
  fillKnown,
  isPlain,
  isSameText,
  joinText,
  outlineOf,
  placeholder,
  placeholdersIn,
  showText,
  type Text,
} from "../../shell/placeholders.ts";
import { isRestricted } from "./arguments.ts";
import { MACHINE_TEMPLATE_NAMES, type PlanContext } from "../context.ts";
import { type MergedOptions, mergeFileOptions, mergeScriptOptions } from "./merged_options.ts";
import type { Arguments } from "../plan.ts";
import { isPathTemplate, toBackslashes, withBackslashesAfterPaths } from "../path_templates.ts";
import { resolveDialect, resolvePlainRunner } from "./runners.ts";

const TEMPLATE = /(?<!\$)\{\{\s*((?:var|arg|env|self|dep|match|vr)\.[^\s{}]*|staged|changed)\s*\}\}/g;
const MISTYPED_TEMPLATE =
  /(?<!\$)\{\{\s*(?:(var|arg|dep)s\.[^\s{}]+|(?:var|arg|env|self|dep|match|vr)\.[^\s{}]+\s+[^\s{}][^{}]*)\s*\}\}/;

export const BUILT_IN_TEMPLATE_NAMES = ["root", "fileDir", "script", "cwd", ...MACHINE_TEMPLATE_NAMES];

/** The script that contains a template, with the values that belong to one task. */
export interface ScriptScope {
  script: Script;
  name: string;
  match: Text[];
  args: Arguments<Text>;
  /** The planned dependencies. A template can refer to a dependency by any of its `names`. */
  deps: { names: string[]; templates: Templates }[];
  /** The staged files that match, as absolute paths. */
  staged?: string[];
}

function failUnknown(template: string, knownNames: string[], what: string): never {
  const name = template.split(".").at(-1)!;
  fail(`unknown template {{ ${template} }}`, { hint: suggestNames(name, knownNames, what) });
}

/** Expands templates for one set of merged options. */
export class Templates {
  readonly #expanded = new Map<Scalar, Text>();

  constructor(
    readonly context: PlanContext,
    readonly file: ScriptFile,
    readonly options: MergedOptions,
    /** Absent for a variable of the file, which all scripts share. */
    readonly scope?: ScriptScope,
  ) {}

  withOptions(options: MergedOptions): Templates {
    return options === this.options ? this : new Templates(this.context, this.file, options, this.scope);
  }

  /** If the staged files are too many for a command line, this gives one set of templates for each batch of them. */
  splitByStagedFiles(): Templates[] {
    const { context, file, options, scope } = this;
    if (!scope?.staged) return [this];
    const cwd = showText(this.cwd);
    const batches = splitIntoBatches(scope.staged, (path) => relative(cwd, path));
    return batches.map((staged) => new Templates(context, file, options, { ...scope, staged }));
  }

  /** Returns the text with placeholders for its templates. Errors are added to the diagnostics of the context. */
  expand(scalar: Scalar): Text {
    if (!scalar.text.includes("{{")) return scalar.text;
    return getOrCreate(this.#expanded, scalar, () => this.#expandOnce(scalar));
  }

  #expandOnce(scalar: Scalar): Text {
    const { expanding } = this.context;
    if (expanding.includes(scalar)) {
      fail("this template refers to itself", { hint: "break the cycle of references" });
    }
    if (expanding.length >= MAX_DEPTH) {
      fail(`templates are nested deeper than the limit of ${MAX_DEPTH} levels`);
    }
    this.#warnOfMistypedTemplate(scalar);
    expanding.push(scalar);
    const text = this.#replaceTemplates(scalar);
    expanding.pop();
    return text;
  }

  /** Like `expand`, for shell text. cmd reads `/` as the start of a flag, so there a path template gets backslashes. */
  expandCommand(scalar: Scalar): Text {
    const isForCmd = WINDOWS && resolveDialect(this) === "cmd";
    return isForCmd
      ? this.#replaceTemplates(withBackslashesAfterPaths(scalar), toBackslashes)
      : this.expand(scalar);
  }

  /** Returns the file that a text is written in. The shared settings of a member's script are in the root's file. */
  fileOf({ source }: Span): ScriptFile {
    const settingsFile = this.context.project.workspace?.settingsFile;
    return source === settingsFile?.source ? settingsFile : this.file;
  }

  #replaceTemplates(scalar: Scalar, adaptPath = (path: Text) => path): Text {
    const parts: Text[] = [];
    let offset = 0;
    let size = 0;
    for (const { 0: written, 1: template = "", index } of scalar.text.matchAll(TEMPLATE)) {
      const value = collectErrors(this.context.report, () => {
        const value = this.#resolveTemplate(template, this.fileOf(scalar));
        size += showText(value).length;
        if (size > MAX_FILE_BYTES) fail("the text grows past the limit of 16 MiB");
        return isPathTemplate(template) ? adaptPath(value) : value;
      }, spanOf(scalar, written));
      parts.push(scalar.text.slice(offset, index));
      parts.push(value ?? placeholder({ unresolved: template, isRestricted: true }));
      offset = index + written.length;
    }
    return joinText([...parts, scalar.text.slice(offset)]);
  }

  /** Expands text that no shell reads, and that must be known before the script starts. */
  text(scalar: Scalar): Text {
    const expanded = this.expand(scalar);
    if (placeholdersIn(expanded).some(({ unresolved }) => unresolved === "changed")) {
      fail("{{ changed }} works only in a command or under `env`", { at: scalar });
    }
    return fillKnown(expanded);
  }

  #warnOfMistypedTemplate(scalar: Scalar): void {
    const [written, intended] = MISTYPED_TEMPLATE.exec(scalar.text) ?? [];
    if (!written) return;
    const hint = intended ? `did you mean "${intended}."?` : "a template is one name, with no filters";
    const at = spanOf(scalar, written);
    this.context.report.push(warning(`${written} is not a template, so it stays as it is`, { at, hint }));
  }

  /** Resolves a path against the root. If the path contains an unresolved value, it stays relative. */
  path(scalar: Scalar): Text {
    const text = this.text(scalar);
    return isPlain(text) ? resolve(this.file.root, text) : text;
  }

  get cwd(): Text {
    return this.options.cwd ? this.path(this.options.cwd) : this.file.root;
  }

  get envFiles(): EnvFile<Text>[] {
    const { options, context } = this;
    if (context.request.omitEnvFiles) return [];
    return options.envFiles.map(({ path, optional = false }, index) => {
      // A path such as `.env.{{ env.MODE }}` sees only the files before it.
      const earlier = this.withOptions({ ...options, envFiles: options.envFiles.slice(0, index) });
      return { path: earlier.path(path), optional, at: path, secrets: context.secrets };
    });
  }

  /** Expands the last `env` entry for a name. It sees the entries before it, so that `PATH` can extend itself. */
  #expandDeclaredVariable(name: string): Text | undefined {
    const { options } = this;
    const index = options.env.findLastIndex(({ key }) => key.text === name);
    const value = options.env[index]?.value;
    if (!value?.text.includes("{{")) return value?.text;
    return this.withOptions({ ...options, env: options.env.slice(0, index) }).expand(value);
  }

  /** Lists the variables that take precedence over `env`: exported arguments, and then those of `-e`. */
  #overridingVariables(): [string, Text][] {
    const { script, args } = this.scope ?? {};
    const exported = (script?.definition.args ?? [])
      .filter(({ name, exported }) => exported && args?.values.has(name))
      .map(({ name }): [string, Text] => [name, joinText([args!.values.get(name)!].flat(), " ")]);
    return [...exported, ...Object.entries(this.context.request.env ?? {})];
  }

  /** The variables that the script file and the command line set, without those of env files. */
  get env(): Record<string, Text> {
    const written = new Map(this.options.env.map(({ key, value }) => [key.text, value.text]));
    const valueOf = (name: string, text: string) =>
      text.includes("{{") ? fillKnown(this.#expandDeclaredVariable(name)!) : text;
    const declared = [...written].map(([name, text]) => [name, valueOf(name, text)]);
    return Object.fromEntries([...declared, ...this.#overridingVariables()]);
  }

  /** Looks a variable up in the script file, the command line and the env files. */
  #findOwnVariable(name: string): Text | undefined {
    const declared = new Map(this.#overridingVariables()).get(name) ?? this.#expandDeclaredVariable(name);
    return declared === undefined ? this.context.fromEnvFiles(name, this.envFiles) : asLiteral(declared);
  }

  #resolveTemplate(template: string, file: ScriptFile): Text {
    const [family, ...rest] = template.split(".");
    const name = rest.join(".");
    if (family === "var") return this.#resolveVariable(name, file);
    if (family === "env") return this.#resolveEnvironmentVariable(name);
    if (family === "vr" && name !== "script") return this.#resolveBuiltIn(name, file);
    const scope = this.scope ?? fail(`{{ ${template} }} belongs to a script, and this is shared by all`);
    const { definition, pattern } = scope.script;
    switch (family) {
      case "vr": {
        // The name is the same whether vr starts in the script's member or elsewhere.
        const { prefix } = withImporters(this.file).at(-1)!;
        const name = scope.script.file.prefix + scope.name.slice(prefixOf(scope.script).length);
        return asLiteral(name.slice(prefix.length), { isRestricted: !pattern });
      }
      case "arg":
        return this.#resolveArgument(scope, name);
      case "match": {
        const value = /^\d+$/.test(name) ? scope.match[Number(name)] : undefined;
        return asLiteral(value ?? failUnknown(template, Object.keys(scope.match), "matches"));
      }
      case "self":
        return this.#resolveDeclaredPath(this, template, /^(inputs|outputs)\.(.+)$/.exec(name)?.slice(1));
      case "dep":
        return this.#resolveDependencyOutput(scope, template);
      case "changed":
        if (!definition.inputs) fail("{{ changed }} needs `inputs` on the script");
        return placeholder({ unresolved: "changed", isList: true });
      default: {
        if (!definition.staged) fail("{{ staged }} needs `staged` on the script");
        const words = scope.staged?.map((path) => asOperand(relative(showText(this.cwd), path)));
        return placeholder(words ? { words, isList: true } : { unresolved: "staged", isList: true });
      }
    }
  }

  #resolveEnvironmentVariable(name: string): Text {
    if (!/^[A-Za-z_]\w*$/.test(name)) fail(`"${name}" is not the name of an environment variable`);
    const hint = `set it, or declare a variable with { env: ${name}, default: ... }`;
    return this.#findOwnVariable(name) ?? this.context.fromProcess(name) ??
      fail(`the environment variable ${name} is not set`, { hint });
  }

  #resolveBuiltIn(name: string, file: ScriptFile): Text {
    const { context } = this;
    if (MACHINE_TEMPLATE_NAMES.includes(name)) return context.machineValue(name);
    if (!BUILT_IN_TEMPLATE_NAMES.includes(name)) {
      failUnknown(`vr.${name}`, BUILT_IN_TEMPLATE_NAMES, "names under vr");
    }
    if (name === "root") return context.folder(withImporters(file).at(-1)!.root);
    return context.folder(name === "cwd" ? this.cwd : file.folder);
  }

  #resolveArgument({ script, args }: ScriptScope, name: string): Text {
    const value = args.values.get(name) ?? failUnknown(`arg.${name}`, [...args.values.keys()], "arguments");
    const parameter = script.definition.args!.find((each) => each.name === name)!;
    const traits = { isRestricted: isRestricted(parameter) };
    if (!Array.isArray(value)) return asLiteral(value, traits);
    if (value.every(isPlain)) return placeholder({ words: value, isList: true, ...traits });
    return asLiteralWords(value);
  }

  #resolveDependencyOutput({ deps }: ScriptScope, template: string): Text {
    const [, script = "", name = ""] = /^dep\.(.+)\.outputs\.(.+)$/.exec(template) ??
      fail(`unknown template {{ ${template} }}`, { hint: "write {{ dep.SCRIPT.outputs.NAME }}" });
    const found = new Set(deps.filter(({ names }) => names.includes(script)).map((dep) => dep.templates));
    const [path, ...others] = [...found].map((templates) =>
      this.#resolveDeclaredPath(templates, template, ["outputs", name])
    );
    if (path === undefined) {
      const hint = suggestNames(script, [...new Set(deps.map(({ names }) => names[0]!))], "dependencies");
      fail(`"${script}" is not among the dependencies that {{ ${template} }} can see`, { hint });
    }
    if (others.some((other) => !isSameText(other, path))) {
      fail(`"${script}" is a dependency more than once, so {{ ${template} }} is ambiguous`);
    }
    return path;
  }

  /** Returns an input or output that `owner` declares, as a path from the `cwd` of these templates. */
  #resolveDeclaredPath(owner: Templates, template: string, [listName, name]: string[] = []): Text {
    if (!name) {
      fail(`unknown template {{ ${template} }}`, { hint: "write self.inputs.NAME or self.outputs.NAME" });
    }
    const { script } = owner.scope!;
    const declared: PathDefinition[] = script.definition[listName as "inputs" | "outputs"] ?? [];
    const found = declared.find((each, index) => each.name === name || String(index) === name) ??
      failUnknown(template, declared.map((each, index) => each.name ?? String(index)), listName!);
    const ownerTemplates = owner.withOptions(mergeScriptOptions(script));
    const path = ownerTemplates.expand(found.path);
    if (isAbsolute(outlineOf(fillKnown(path)))) return path;
    // While `cwd` itself is being expanded, there is no folder yet to start the path from.
    if (owner === this && this.options.cwd === ownerTemplates.options.cwd) return path;
    const [from, to] = [this.cwd, ownerTemplates.cwd];
    if (isSameText(from, to)) return path;
    if (!isPlain(from)) return concatText(this.context.folder(to), "/", path);
    const relativePath = isPlain(to)
      ? relative(from, to)
      : concatText(`${relative(from, ownerTemplates.file.root)}/`, to);
    return concatText(asLiteral(relativePath), "/", path);
  }

  #resolveVariable(name: string, file: ScriptFile): Text {
    const { context } = this;
    const variable = file.variables.get(name) ??
      failUnknown(`var.${name}`, [...file.variables.keys()], "variables");
    if (variable.kind === "scalar") return this.expand(variable);
    // All scripts of the file share one value. So the variable sees only the file's options, and not the options that
    // might depend on it.
    const options = mergeFileOptions(file.config);
    const hasNoTemplate = (text: Scalar) => !text.text.includes("{{");
    const env = options.env.filter(({ value }) => hasNoTemplate(value));
    const envFiles = options.envFiles.filter(({ path }) => hasNoTemplate(path));
    const shared = new Templates(context, file, { ...options, env, envFiles, cwd: undefined });
    const id = `var.${file.prefix}${name}`;
    return context.memoize(id, () => shared.#computeVariable(id, variable));
  }

  #computeVariable(id: string, variable: Exclude<Variable, Scalar>): Text {
    const { context } = this;
    if (variable.read) return context.read(id, this.file.folder, this.text(variable.read));
    if (variable.eval) return this.#evaluate(id, variable.eval);
    const name = variable.env!.text;
    const own = this.#findOwnVariable(name);
    const fallback = () => variable.default && this.expand(variable.default);
    if (context.isForAnyMachine && (own === undefined || isSameText(own, context.fromProcess(name)!))) {
      return context.leaveUnresolved(id, { env: name, default: fallback() });
    }
    const hint = "set it, or give the variable a default";
    return own ?? context.fromProcess(name) ?? fallback() ??
      fail(`the environment variable ${name} is not set`, { at: variable.env, hint });
  }

  #evaluate(id: string, written: Scalar): Text {
    const { context, file: { folder } } = this;
    const { shell, preamble } = resolvePlainRunner(this);
    return context.evaluate(id, {
      kind: "command",
      text: fill(this.expand(written), { dialect: shell.dialect, lenient: true }),
      at: written,
      host: context.project.host,
      shell,
      preamble,
      params: [],
      output: "all",
      root: folder,
      cwd: folder,
      env: this.env,
      envFiles: this.envFiles.map((file) => ({ ...file, optional: true })),
    });
  }
}
