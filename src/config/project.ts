import { type Diagnostic, error, isError, type Source, type Span } from "../base/errors.ts";
import type { Host } from "../base/host.ts";
import type { Conventions } from "./conventions.ts";
import {
  type Configuration,
  script as scriptShape,
  type ScriptObject,
  type Variable,
} from "./schema/definition.ts";
import { child, holdsKey, isNull, type Mapping, type Node, type Scalar } from "./document.ts";
import type { RunnerDefinition } from "./schema/runners.ts";
import { read } from "./schema/shape.ts";

export interface ScriptFile {
  source: Source;
  folder: string;
  /** Where its commands run: its folder, or its importer's root where the conventions say so. */
  root: string;
  /** The file that imports it, and the runner that the import imposes. */
  importer?: { file: ScriptFile; runner?: Scalar };
  conventions: Conventions;
  /** The file in which a nested `vr` call looks for a name. It is the top file among those that share a root. */
  entryPath: string;
  /** What the names of its scripts start with: empty, or `as:` for an import. */
  prefix: string;
  config: Configuration;
  variables: Map<string, Variable>;
  /** Mistakes outside its scripts, which concern all of them. */
  diagnostics: Diagnostic[];
  /** For a module file: the flags with which Deno finds its imports. */
  moduleFlags?: string[];
}

export type ImportPlacement = Pick<ScriptFile, "prefix" | "importer">;

export interface Script {
  name: string;
  file: ScriptFile;
  at: Span;
  parent?: Script;
  definition: ScriptObject;
  diagnostics: Diagnostic[];
  /** For a name with `*`, or a `/regex/`: what the whole name must match. */
  pattern?: RegExp;
  /** For a task of `deno.json` or `package.json`: that file's name, the task's text, and that of all its tasks. */
  manifestTask?: { from: string; text: string; all: string };
}

export interface Project {
  host: Host;
  main: ScriptFile;
  files: ScriptFile[];
  /** By full name, in file order. */
  scripts: Map<string, Script>;
  /** Imports that could not be read. They fail only the runs that look for a name under their prefix. */
  unreadableImports: { path: string; prefix: string; diagnostics: Diagnostic[] }[];
  /** The prefixes of modules that were not run, under which any name may exist. */
  unloadedPrefixes: string[];
  /** The default runner of the user or the machine. */
  configuredRunner?: RunnerDefinition;
}

export function escapeRegExp(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

export function wildcardSource(name: string): string {
  return name.split(/\*+/).map(escapeRegExp).join("(.*)");
}

function patternOf(script: Script, key: string): RegExp | undefined {
  const isRegExp = key.length > 2 && key.startsWith("/") && key.endsWith("/");
  if (!isRegExp && !key.includes("*") && !script.parent?.pattern) return undefined;
  const prefix = script.parent?.pattern
    ? `${script.parent.pattern.source.slice(1, -1)}:`
    : escapeRegExp(script.name.slice(0, -key.length));
  const own = isRegExp ? `(?:${key.slice(1, -1).replace(/^\^|(?<!\\)\$$/g, "")})` : wildcardSource(key);
  try {
    return new RegExp(`^${prefix}${own}$`);
  } catch (thrown) {
    const reason = (thrown as Error).message.split(": ").at(-1);
    script.diagnostics.push(error(`invalid regular expression: ${reason}`, { at: script.at }));
  }
}

/** Whether a script may name more hooks than vr could read from it. `read` is absent if vr could read nothing. */
function mayHideHook(node: Node, read: ScriptObject | undefined): boolean {
  // A key that is given twice has replaced a value that is no longer known.
  if (node.problem || child(node, "scripts")?.problem) return true;
  if (!read) return holdsKey(node, "gitHook");
  const hooks = child(node, "gitHook");
  const count = hooks?.kind === "list" ? hooks.items.length : Number(hooks !== undefined);
  return Boolean(hooks?.problem) || count !== (read.gitHook?.length ?? 0) ||
    (child(node, "scripts") !== undefined && !read.scripts);
}

/** Adds the scripts of a `scripts` map, and their children. */
export function addScripts(project: Project, scripts: Mapping, home: { file: ScriptFile; parent?: Script }) {
  const { file, parent } = home;
  for (const { key, value } of scripts.entries.values()) {
    const name = (parent ? `${parent.name}:` : file.prefix) + key.text;
    const diagnostics: Diagnostic[] = [];
    if (isNull(value)) {
      diagnostics.push(error(`"${name}" has nothing to run`, { at: key, hint: "add a command" }));
    }
    const written = isNull(value) ? undefined : read(scriptShape, value, diagnostics);
    if (mayHideHook(value, written)) {
      for (const diagnostic of diagnostics.filter(isError)) diagnostic.mayHideHook = true;
    }
    const definition = written ?? { kind: "object", at: key };
    const script: Script = { name, file, at: key, parent, definition, diagnostics };
    script.pattern = patternOf(script, key.text);
    const twin = project.scripts.get(name);
    if (twin) {
      const detail = { at: key, hint: "rename one of them", mayHideHook: mayHideHook(value, undefined) };
      twin.diagnostics.push(error(`"${name}" is defined twice`, detail));
    } else project.scripts.set(name, script);
    if (definition.scripts) addScripts(project, definition.scripts, { file, parent: script });
  }
}

/** A script and the scripts that it is nested in, outermost first. */
export function withAncestors(script: Script): Script[] {
  return script.parent ? [...withAncestors(script.parent), script] : [script];
}

/** Whether a script only holds children. */
export function isNamespace({ definition }: Script): boolean {
  return Boolean(definition.scripts && !definition.cmd && !definition.pll && !definition.deps);
}
