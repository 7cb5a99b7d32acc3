// Translates a Task Tree recipe into a script file, node by node, so that each mistake keeps its position. A key that
// vr has no equivalent for is an error, because ignoring it would change what the recipe means.

import { type Diagnostic, error, warning } from "../../base/errors.ts";
import { MAX_DEPTH, MAX_FILE_BYTES } from "../../base/limits.ts";
import { WINDOWS } from "../../base/path.ts";
import { configFolders } from "../../base/user_folders.ts";
import type { Conventions } from "../conventions.ts";
import { suggestNames } from "../../base/suggest.ts";
import { child, type Entry, isNull, type Mapping, mappingAt, type Node, stringAt } from "../document.ts";

const TEMPLATE_NAMES: Record<string, string> = {
  project_root: "root",
  recipe_dir: "fileDir",
  task_name: "script",
  working_dir: "cwd",
  timestamp: "timestamp",
  timestamp_unix: "timestampUnix",
  user_home: "home",
  user_name: "user",
};

const unchangedKeys = (...keys: string[]) => Object.fromEntries(keys.map((key) => [key, key]));

// vr's names for Task Tree's keys. Recipes that use `environments` write `env` for `run_in`.
const TASK_KEYS = {
  ...unchangedKeys("desc", "cmd", "deps", "inputs", "outputs", "args", "private"),
  working_dir: "cwd",
  run_in: "runner",
  env: "runner",
  pin_runner: "pinRunner",
  task_output: "output",
};
const RUNNER_KEYS = {
  ...unchangedKeys("shell", "preamble", "args", "dockerfile", "context", "volumes", "ports"),
  working_dir: "workdir",
  run_as_root: "root",
};
const IMPORT_KEYS = { ...unchangedKeys("file", "as"), run_in: "runner", env: "runner" };
const FILE_KEYS = ["tasks", "variables", "imports", "runners", "environments"];
const VARIABLE = /\{\{\s*var\.([^\s{}]+)\s*\}\}/g;
const SHELLS = ["bash", "sh", "zsh", "fish", "cmd.exe", "powershell"];

function setEntry(mapping: Mapping, key: string, value: Node): void {
  mapping.entries.set(key, { key: stringAt(mapping.entries.get(key)?.key ?? value, key), value });
}

function mapValues(node: Node, change: (value: Node, entry: Entry) => Node): Node {
  if (node.kind !== "mapping") return node;
  const entries = new Map(node.entries);
  for (const [name, entry] of node.entries) {
    entries.set(name, { ...entry, value: change(entry.value, entry) });
  }
  return { ...node, entries };
}

function mapItems(node: Node, change: (item: Node) => Node): Node {
  return node.kind === "list" ? { ...node, items: node.items.map(change) } : node;
}

function translateTemplates(node: Node, report: Diagnostic[]): Node {
  const translateChild = (each: Node) => translateTemplates(each, report);
  if (node.kind !== "scalar") return mapItems(mapValues(node, translateChild), translateChild);
  const text = node.text.replace(/\{\{\s*tt\.(\w*)\s*\}\}/g, (written, name: string) => {
    if (Object.hasOwn(TEMPLATE_NAMES, name)) return `{{ vr.${TEMPLATE_NAMES[name]} }}`;
    const hint = suggestNames(name, Object.keys(TEMPLATE_NAMES), "names under tt");
    report.push(error(`unknown template ${written}`, { at: node, hint }));
    return written;
  });
  return { ...node, text };
}

function renameKeys(node: Mapping, keys: Record<string, string>, report: Diagnostic[]): Mapping {
  const result = mappingAt(node);
  for (const { key, value } of node.entries.values()) {
    const name = Object.hasOwn(keys, key.text) ? keys[key.text] : undefined;
    if (name && !isNull(value)) result.entries.set(name, { key: stringAt(key, name), value });
    else if (!name && !key.text.startsWith("x-")) {
      const hint = suggestNames(key.text, Object.keys(keys), "keys");
      report.push(error(`vr does not read "${key.text}" in a Task Tree file`, { at: key, hint }));
    }
  }
  return result;
}

/** Fills in the variables that are plain text. It is for the keys that vr reads before it plans. */
type FillVariables = (node: Node) => Node;

function createVariableFiller(variables: Node | undefined): FillVariables {
  const filled = new Map<string, string>();
  const fill = (text: string, depth = 0): string => {
    let size = 0;
    return text.replace(VARIABLE, (written, name: string) => {
      const value = child(variables, name);
      if (value?.kind !== "scalar" || depth >= MAX_DEPTH) return written;
      if (!filled.has(name)) {
        // A variable that refers to itself stays as it is written, and the planner reports it.
        filled.set(name, written);
        filled.set(name, fill(value.text, depth + 1));
      }
      size += filled.get(name)!.length;
      return size > MAX_FILE_BYTES ? written : filled.get(name)!;
    });
  };
  return (node) => node.kind === "scalar" ? { ...node, text: fill(node.text) } : node;
}

function translateArgument(node: Node, fillVariables: FillVariables): Node {
  return mapValues(node, (settings, { key }) => {
    if (settings.kind !== "mapping") return settings;
    const copy = { ...settings, entries: new Map(settings.entries) };
    const choices = child(copy, "choices");
    if (choices) setEntry(copy, "choices", mapItems(choices, fillVariables));
    // An exported argument (`$name`) is always a string, whatever its default looks like.
    if (key.text.startsWith("$")) setEntry(copy, "type", stringAt(key, "str"));
    return copy;
  });
}

function translateTask(
  { key, value: node }: Entry,
  fillVariables: FillVariables,
  report: Diagnostic[],
): Node {
  if (/[.*]/.test(key.text)) report.push(error("a task's name cannot hold `.` or `*`", { at: key }));
  if (node.kind !== "mapping") return node;
  const script = renameKeys(node, TASK_KEYS, report);
  const [args, inputs, output, desc] = ["args", "inputs", "output", "desc"].map((key) => child(script, key));
  if (desc) setEntry(script, "desc", fillVariables(desc));
  // `args` is always set, even to an empty list, so that vr never appends arguments to the command.
  if (args) {
    const list: Node = args.kind === "list" ? args : { ...args, kind: "list", items: [args] };
    setEntry(script, "args", mapItems(list, (item) => translateArgument(item, fillVariables)));
  } else setEntry(script, "args", { ...node, kind: "list", items: [] });
  if (output?.kind === "scalar") setEntry(script, "output", stringAt(output, output.text.toLowerCase()));
  const escapeAuto = (item: Node) =>
    item.kind === "scalar" && item.text === "auto" ? stringAt(item, "./auto") : item;
  // In Task Tree, an empty list of inputs is the same as no list, so the task always runs.
  if (inputs?.kind === "list" && inputs.items.length === 0) script.entries.delete("inputs");
  else if (inputs) setEntry(script, "inputs", mapItems(escapeAuto(inputs), escapeAuto));
  return script;
}

function translateRunner(node: Node, fillVariables: FillVariables): Node {
  if (node.kind !== "mapping") return node;
  const report: Diagnostic[] = [];
  const result = renameKeys(node, RUNNER_KEYS, report);
  const [shell, args] = [child(result, "shell"), child(result, "args")];
  result.entries.delete("args");
  if (shell?.kind === "mapping") {
    const { entries } = renameKeys(shell, { cmd: "shell", preamble: "preamble" }, report);
    result.entries.delete("shell");
    for (const [name, entry] of entries) result.entries.set(name, entry);
    const program = entries.get("shell")?.value;
    if (program?.kind === "scalar" && !SHELLS.includes(program.text)) {
      const hint = `write [${program.text}]`;
      report.push(error(`"${program.text}" is not one of Task Tree's shells`, { at: program, hint }));
    }
  }
  // Task Tree's older syntax has `shell: bash` next to `args: [-c]`.
  if (args?.kind === "list" && shell?.kind === "scalar" && !child(result, "dockerfile")) {
    setEntry(result, "shell", { ...args, items: [shell, ...args.items] });
  } else if (args?.kind === "mapping" && child(result, "dockerfile")) setEntry(result, "buildArgs", args);
  else if (args) {
    const message = "vr reads `args` on a runner only as the flags of its shell, or as build arguments";
    report.push(error(message, { at: args }));
  }
  const written = child(result, "preamble");
  const preamble = written && fillVariables(written);
  if (preamble) setEntry(result, "preamble", preamble);
  if (preamble?.kind === "scalar" && preamble.text.match(VARIABLE)) {
    report.push(error("a preamble can use only variables that are plain text", { at: preamble }));
  }
  return { ...result, errorsOnUse: report };
}

/** If `isImported` is set, the recipe uses the default runner of the file that imports it. */
function translate(recipe: Node, report: Diagnostic[], isImported: boolean): Node {
  const source = translateTemplates(recipe, report);
  if (source.kind !== "mapping") return source;
  for (const { key } of source.entries.values()) {
    if (FILE_KEYS.includes(key.text) || /^(?:x-|\$schema$)/.test(key.text)) continue;
    const hint = suggestNames(key.text, FILE_KEYS, "keys");
    report.push(warning(`unknown key "${key.text}"`, { at: key, hint }));
  }
  const result = mappingAt(source);
  const [tasks, variables, imports] = FILE_KEYS.map((key) => child(source, key));
  const fillVariables = createVariableFiller(variables);
  if (tasks) {
    setEntry(result, "scripts", mapValues(tasks, (_, entry) => translateTask(entry, fillVariables, report)));
  }
  if (variables) setEntry(result, "variables", variables);
  const translateImport = (item: Node) =>
    item.kind === "mapping" ? renameKeys(item, IMPORT_KEYS, report) : item;
  if (imports) setEntry(result, "imports", mapItems(imports, translateImport));
  const written = child(source, "runners") ?? child(source, "environments");
  if (!written) return result;
  const runners = mapValues(written, (node) => translateRunner(node, fillVariables));
  setEntry(result, "runners", runners);
  const alias = child(runners, "default");
  if (runners.kind !== "mapping" || !alias) return result;
  const named = alias.kind === "scalar" && alias.text !== "default" ? child(runners, alias.text) : alias;
  if (!named) {
    const hint = `runners: ${[...runners.entries.keys()].join(", ")}`;
    report.push(error("the default names no runner", { at: alias, hint }));
  }
  if (named && !isImported) setEntry(runners, "default", named);
  else runners.entries.delete("default");
  return result;
}

/**
 * Task Tree recipes make nested calls with `tt`. Its flags differ from vr's, so only a few are accepted. For example,
 * `tt --clean` must not delete outputs.
 */
const TT_FLAGS = ["-f", "--force", "-l", "--list"];

export const TASK_TREE_CONVENTIONS: Conventions = {
  nameSeparator: ".",
  defaultShell: WINDOWS ? "cmd.exe" : "bash",
  rewritesCommands: false,
  makesOutputFolders: false,
  inheritsDependencyOutputs: true,
  runsInOrder: true,
  importsShareRoot: true,
  startsInImageFolder: true,
  commandAlias: { name: "tt", flags: TT_FLAGS },
  templateNames: Object.keys(TEMPLATE_NAMES).map((name) => `tt.${name}`),
  runnerConfigFiles: (
    root,
  ) => [`${root}/.tasktree-config.yml`, ...configFolders("tasktree").map((folder) => `${folder}/config.yml`)],
  translate,
};
