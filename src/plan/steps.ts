// Builds a task's steps: each command's final text, folder and environment.

import { isAbsolute } from "../base/path.ts";
import { collecting, type Diagnostic, fail } from "../base/errors.ts";
import { append, usesPositionals } from "../shell/append.ts";
import type { Command } from "../launch/command.ts";
import {
  expandCompactForm,
  findAddedFlags,
  flagsFor,
  flagsIn,
  warnOfMissedDenials,
  withDenoOptions,
} from "../deno/command.ts";
import { type DenoOptions, type FlagValue } from "../deno/flags.ts";
import { fill, fillForeign } from "../shell/fill.ts";
import { hasMarks, marksIn, outside } from "../shell/placeholders.ts";
import { quote } from "../shell/quoting.ts";
import type { Reference, StepDefinition, StepObject } from "../config/schema/definition.ts";
import type { Callable, Scalar } from "../config/document.ts";
import { typed } from "./arguments.ts";
import { commandsIn, type Step, type Task } from "./plan.ts";
import { runnerOf } from "./runners.ts";
import { merge, type MergedOptions, type OptionValue } from "./merged_options.ts";
import type { Templates } from "./templates.ts";

export interface StepBuildOptions {
  /** The words that the commands take. */
  words: string[];
  /** Whether the task was asked for by name, so takes what the command line adds. */
  isTarget: boolean;
  /** Finds the tasks that a `{ script }` step runs. */
  call(reference: Reference, templates: Templates): Task[];
}

const MAY_USE_PERMISSION_SET = /\s["']?(?:-[a-zA-Z]*P|--permission-set)/;

export function runsHere({ os }: MergedOptions): boolean {
  return !os || os.includes(Deno.build.os);
}

function denoOptionsOf(templates: Templates, { isTarget }: StepBuildOptions): DenoOptions {
  const { allow, deny, flags, v8Flags, unstable, denoArgs } = templates.scope.settings;
  const item = (value: Scalar | string) => {
    if (typeof value === "string") return value;
    const text = templates.expand(value);
    if (marksIn(text).some(({ words }) => words?.some((word) => word.includes(",")))) {
      fail("a value with a comma cannot go here: Deno would read it as two", { at: value });
    }
    return text;
  };
  const expand = (settings: Map<string, OptionValue>) =>
    new Map([...settings].map(([name, value]): [string, FlagValue] => {
      return [name, typeof value === "boolean" ? value : value.map(item)];
    }));
  const v8 = [...v8Flags].flatMap(([name, value]) => {
    return typeof value !== "boolean" ? [`--${name}=${item(value)}`] : value ? [`--${name}`] : [];
  });
  return {
    allow: allow && expand(allow),
    deny: deny && expand(deny),
    flags: expand(flags).set("v8-flags", v8),
    unstable,
    extra: [...denoArgs, ...isTarget ? templates.facts.request.denoArgs ?? [] : []],
  };
}

function commandAt(at: Scalar | Callable, text: string, templates: Templates): Command {
  const { facts, file, scope: { settings } } = templates;
  const { cwd, env, envFiles } = templates;
  const output = facts.request.output ?? settings.output ?? "all";
  const os = facts.isAbstract ? settings.os : undefined;
  return {
    kind: "command",
    text,
    at,
    // A function runs in vr's own Deno, whatever the runner.
    ...at.kind === "function" ? { shell: facts.shell } : runnerOf(templates),
    isTaskTree: file.isTaskTree,
    params: [],
    root: file.root,
    cwd,
    cwdAt: settings.cwd,
    cwdIsFixed: settings.cwd && isAbsolute(templates.text(settings.cwd)),
    env,
    envFiles,
    output,
    os,
  };
}

function functionCommand(callable: Callable, templates: Templates, context: StepBuildOptions): Command {
  const { script, args, match } = templates.scope.subject!;
  const options = denoOptionsOf(templates, context);
  // A function may do anything, unless `allow` or a permission set confines it.
  if (!flagsIn(options.extra).some(({ name }) => name === "permission-set")) {
    options.allow ??= new Map([["all", true]]);
  }
  options.flags.delete("watch");
  const { flags, extra: given } = flagsFor("run", options);
  const replaces = (found: string) =>
    flags.some(({ name }) => found.replace("no-config", "config").startsWith(`--${name}`));
  const extra = [...script.file.moduleFlags!.filter((flag) => !replaces(flag)), ...given];
  const { route, code } = callable;
  const input = { args: typed(script.definition.args, args), match };
  const call = { file: script.file.source.path, route, code, flags, extra, ...input, asks: false };
  const usesSet = given.some((word) => MAY_USE_PERMISSION_SET.test(` ${word}`));
  const addedFlags = usesSet ? [...flags, ...flagsIn(given)].map(({ name }) => name) : undefined;
  return { ...commandAt(callable, `function ${route.join(".")}`, templates), call, addedFlags };
}

/** A command whose text still lacks its arguments, which wait until the whole script has been seen. */
interface Draft {
  command: Command;
  written: Scalar;
  templates: Templates;
}

function finish({ command, written, templates }: Draft, words: string[], context: StepBuildOptions): void {
  const { dialect } = command.shell;
  const { mode } = templates.facts.request;
  if (command.shell.isForeign) return void (command.text = fillForeign(command.text));
  const isVerbatim = command.isTaskTree;
  let text = isVerbatim ? command.text : expandCompactForm(command.text, dialect);
  if (words.length > 0) {
    // Arguments that are not known yet may turn out to be none.
    const mayBeNone = words.every(hasMarks) && words.flatMap(marksIn).every(({ list }) => list);
    const refusals: Diagnostic[] = [];
    const appended = () => append(text, words.map((word) => outside(word)).join(" "), dialect);
    text = mayBeNone ? collecting(refusals, appended) ?? text : appended();
    command.refusesArguments = refusals[0]?.message;
  }
  if (!isVerbatim && text.startsWith("deno")) {
    const before = text;
    text = withDenoOptions(text, denoOptionsOf(templates, context), dialect);
    if (text !== before && MAY_USE_PERMISSION_SET.test(text)) {
      command.addedFlags = findAddedFlags(before, text, dialect);
    }
  }
  if (templates.scope.settings.deny?.values().some(Boolean)) {
    templates.facts.report.push(...warnOfMissedDenials(text, dialect, written));
  }
  if (marksIn(text).some(({ secret }) => secret)) command.redacted = written.text;
  command.text = fill(text, { dialect, lenient: mode !== "portable" });
}

function group(kind: "serial" | "parallel", members: (Step | undefined)[]): Step {
  const steps = members.filter((step) => step !== undefined);
  return steps.length === 1 ? steps[0]! : { kind, steps };
}

type Work = Pick<StepObject, "cmd" | "pll" | "timeout" | "retries"> & Partial<Pick<StepObject, "script">>;

/** The steps of `work`, whose own options are already in `outer`. */
export function buildSteps(work: Work, outer: Templates, context: StepBuildOptions): Step | undefined {
  const { facts } = outer;
  const { script, args } = outer.scope.subject!;
  const drafts: Draft[] = [];

  function contents(object: Work, templates: Templates): Step | undefined {
    const { cmd, pll, timeout, retries = 0 } = object;
    const step = pll
      ? group("parallel", pll.map((member) => build(member, templates)))
      : cmd
      ? build(cmd, templates)
      : object.script && call({ name: object.script, args: (object as StepObject).args }, templates);
    return step && (timeout || retries) ? { kind: "guard", step, timeout, retries } : step;
  }

  function call(reference: Reference, templates: Templates): Step | undefined {
    const { settings } = templates.scope;
    if (!facts.isAbstract && !runsHere(settings)) return undefined;
    const os = facts.isAbstract ? settings.os : undefined;
    return group("serial", context.call(reference, templates).map((task) => ({ kind: "call", task, os })));
  }

  function build(step: StepDefinition, templates: Templates): Step | undefined {
    if (Array.isArray(step)) return group("serial", step.map((member) => build(member, templates)));
    if (step.kind === "object") {
      return contents(step, templates.within(merge(templates.scope.settings, step)));
    }
    if (!facts.isAbstract && !runsHere(templates.scope.settings)) return undefined;
    return collecting(facts.report, () => {
      if (step.kind === "function") return functionCommand(step, templates, context);
      const command = commandAt(step, templates.expand(step).trim(), templates);
      if (script.task) {
        command.text += ` ${quote(script.name.slice(script.file.prefix.length), command.shell.dialect)}`;
      }
      drafts.push({ command, written: step, templates });
      return command;
    }, step);
  }

  const body = contents(work, outer);
  const { words } = context;
  const fromGit = context.isTarget && facts.request.fromGit;
  // Declared arguments are never appended, but a command may still name them by position.
  const params = fromGit || !script.definition.args ? words : [...args.values.values()].flat();
  const isPositional = fromGit || params.length > 0 && drafts.some(({ command, written }) => {
        return !command.shell.isForeign &&
          collecting(facts.report, () => usesPositionals(command.text, command.shell.dialect), written);
      });
  for (const draft of drafts) {
    // Another language has no command line to append to, so it gets the words as its own arguments.
    if (isPositional || draft.command.shell.isForeign) {
      Object.assign(draft.command, { params: isPositional ? params : words, fromGit });
    }
    collecting(facts.report, () => finish(draft, isPositional ? [] : words, context), draft.written);
  }
  return body;
}

/** An `upToDate`: only its answer counts, so what it prints is dropped. */
export function buildCheck(
  cmd: StepDefinition,
  templates: Templates,
  context: StepBuildOptions,
): Step | undefined {
  const step = buildSteps({ cmd }, templates, context);
  for (const command of commandsIn(step)) {
    command.output = "err";
    if (command.call) command.call.asks = true;
  }
  return step;
}
