// Builds the steps of a task: the final text, folder and environment of each command.

import { collectErrors, type Diagnostic, error, fail } from "../../base/errors.ts";
import { isAbsolute } from "../../base/path.ts";
import type { Callable, Scalar } from "../../config/document.ts";
import type { Reference, StepDefinition, StepObject } from "../../config/schema/definition.ts";
import { flagsIn } from "../../deno/command.ts";
import {
  computeAddedFlags,
  expandCompactForm,
  findAddedFlags,
  withDenoOptions,
} from "../../deno/command_builder.ts";
import type { DenoOptions } from "../../deno/flags.ts";
import { warnOfMissedDenials } from "../../deno/missed_denials.ts";
import type { Command } from "../../launch/command.ts";
import { append, usesPositionals } from "../../shell/append.ts";
import { fill, fillForInterpreter } from "../../shell/fill.ts";
import {
  asLiteralWords,
  concatText,
  editOutline,
  isPlain,
  outlineOf,
  placeholdersIn,
  type Text,
} from "../../shell/placeholders.ts";
import { inlinePositionals, lacksPositionals } from "../../shell/positionals.ts";
import { toFunctionArguments } from "./arguments.ts";
import { type MergedOptions, mergeOptions, type OptionValue } from "./merged_options.ts";
import { commandsIn, type Step, type Task } from "../plan.ts";
import { resolveRunner } from "./runners.ts";
import type { Templates } from "./templates.ts";

export interface StepBuildOptions {
  /** The arguments that the commands take. */
  words: Text[];
  /** The task was requested by name. Only such a task gets the Deno flags of the command line. */
  isTarget: boolean;
  /** A check can read the arguments, but they are never appended to it. */
  isCheck?: boolean;
  /** Finds the tasks that a `{ script }` step runs. */
  call(reference: Reference, templates: Templates): Task<Text>[];
}

const MAY_USE_PERMISSION_SET = /\s["']?(?:-[a-zA-Z]*P|--permission-set)/;

export function runsHere({ os }: MergedOptions): boolean {
  return !os || os.includes(Deno.build.os);
}

export function expandDenoOptions(
  templates: Templates,
  { isTarget, isCheck }: Pick<StepBuildOptions, "isTarget" | "isCheck">,
): DenoOptions {
  const { allow, deny, flags, v8Flags, unstable, denoArgs } = templates.options;
  const expandItem = (value: Scalar | string): Text => {
    if (typeof value === "string") return value;
    const text = templates.expand(value);
    if (placeholdersIn(text).some(({ words }) => words?.some((word) => word.includes(",")))) {
      fail("a value with a comma cannot go here: Deno would read it as two", { at: value });
    }
    return text;
  };
  const expandValue = (value: OptionValue) => typeof value === "boolean" ? value : value.map(expandItem);
  const expandAll = (values: Map<string, OptionValue>) =>
    new Map([...values].map(([name, value]) => [name, expandValue(value)]));
  const v8 = [...v8Flags].flatMap(([name, value]): Text[] => {
    if (typeof value !== "boolean") return [concatText(`--${name}=`, expandItem(value))];
    return value ? [`--${name}`] : [];
  });
  return {
    allow: allow && expandAll(allow),
    deny: deny && expandAll(deny),
    flags: expandAll(flags).set("v8-flags", v8),
    unstable,
    extra: [...denoArgs, ...isTarget && !isCheck ? templates.context.request.denoArgs ?? [] : []],
  };
}

export function createCommand(at: Scalar | Callable, text: Text, templates: Templates): Command<Text> {
  const { context, file, options, cwd, env, envFiles } = templates;
  return {
    kind: "command",
    text,
    at,
    host: context.project.host,
    // A function runs in vr's own Deno, whatever the runner is.
    ...at.kind === "function" ? { shell: context.shell } : resolveRunner(templates),
    alias: file.conventions.commandAlias,
    params: [],
    root: file.root,
    cwd,
    cwdAt: options.cwd,
    cwdIsFixed: options.cwd && isAbsolute(outlineOf(templates.text(options.cwd))),
    env,
    envFiles,
    output: context.request.output ?? options.output ?? "all",
    os: context.isForAnyMachine ? options.os : undefined,
  };
}

function createFunctionCommand(
  callable: Callable,
  templates: Templates,
  build: StepBuildOptions,
): Command<Text> {
  const { script, args, match } = templates.scope!;
  const options = expandDenoOptions(templates, build);
  // A function gets all permissions, unless `allow` or a permission set restricts it.
  const usesSet = flagsIn(options.extra).some(({ name }) => name === "permission-set");
  if (!usesSet) options.allow ??= new Map([["all", true]]);
  options.flags.delete("watch");
  const { flags, extra: given } = computeAddedFlags("run", options);
  const isReplaced = (word: string) =>
    flags.some(({ name }) => word.replace("no-config", "config").startsWith(`--${name}`));
  const file = templates.fileOf(callable);
  const extra = [...file.moduleFlags!.filter((word) => !isReplaced(word)), ...given];
  const { route, code } = callable;
  const input = { args: toFunctionArguments(script.definition.args, args), match };
  return {
    ...createCommand(callable, `function ${route.join(".")}`, templates),
    call: { file: file.source.path, route, code, flags, extra, ...input },
    addedFlags: usesSet ? [...flags, ...flagsIn(given)].map(({ name }) => name) : undefined,
  };
}

/** A command that does not have its arguments yet. How they are passed depends on all the commands of the script. */
interface DraftCommand {
  command: Command<Text>;
  written: Scalar;
  templates: Templates;
}

function appendArguments(command: Command<Text>, words: Text[]): void {
  if (words.length === 0) return;
  const appended = () => append(command.text, asLiteralWords(words), command.shell.dialect);
  // An unresolved list of arguments may turn out to be empty, so the error is postponed until the list is known.
  const mayBeEmpty = !words.some(isPlain) && words.flatMap(placeholdersIn).every(({ isList }) => isList);
  const errors: Diagnostic[] = [];
  command.text = mayBeEmpty ? collectErrors(errors, appended) ?? command.text : appended();
  command.refusesArguments = errors[0]?.message;
}

function addDenoFlags({ command, templates }: DraftCommand, build: StepBuildOptions): void {
  const { text: before, shell: { dialect } } = command;
  if (!/^deno/i.test(outlineOf(before))) return;
  command.text = withDenoOptions(before, expandDenoOptions(templates, build), dialect);
  if (command.text !== before && MAY_USE_PERMISSION_SET.test(outlineOf(command.text))) {
    command.addedFlags = findAddedFlags(before, command.text, dialect);
  }
}

function finishCommand(draft: DraftCommand, words: Text[], build: StepBuildOptions): void {
  const { command, written, templates: { context, file, options } } = draft;
  const { dialect, isInterpreter } = command.shell;
  if (isInterpreter) {
    command.text = fillForInterpreter(command.text);
    return;
  }
  const { rewritesCommands } = file.conventions;
  if (lacksPositionals(dialect) && !context.isForAnyMachine) {
    command.text = inlinePositionals(command.text, command.params, dialect);
  }
  if (rewritesCommands) command.text = expandCompactForm(command.text, dialect);
  appendArguments(command, words);
  if (rewritesCommands) addDenoFlags(draft, build);
  if (options.deny?.values().some(Boolean)) {
    context.report.push(...warnOfMissedDenials(command.text, dialect, written));
  }
  if (placeholdersIn(command.text).some(({ isSecret }) => isSecret)) command.redacted = written.text;
  if (dialect === "portable") command.unfilledText = command.text;
  command.text = fill(command.text, { dialect, lenient: context.request.mode !== "portable" });
}

/**
 * Passes the arguments to the commands of a script. If any command uses a positional parameter such as `$1`, they are
 * passed as positional parameters. Otherwise they are appended.
 */
function finishCommands(
  drafts: DraftCommand[],
  { context, scope }: Templates,
  build: StepBuildOptions,
): void {
  const { script, args } = scope!;
  const { words } = build;
  const fromGit = build.isTarget && Boolean(context.request.fromGit);
  // Declared arguments are never appended, but a command may still use them as positional parameters.
  const params = fromGit || !script.definition.args ? words : [...args.values.values()].flat();
  const hasPositionals = ({ command: { text, shell }, written }: DraftCommand) =>
    !shell.isInterpreter &&
    collectErrors(context.report, () => usesPositionals(text, shell.dialect), written);
  const isPositional = fromGit || (params.length > 0 && drafts.some(hasPositionals));
  for (const draft of drafts) {
    // An interpreter has no command line to append to, so it gets the words as its own arguments.
    if (isPositional || draft.command.shell.isInterpreter) {
      Object.assign(draft.command, { params: isPositional ? params : words, fromGit });
    }
    const appended = isPositional || build.isCheck ? [] : words;
    collectErrors(context.report, () => finishCommand(draft, appended, build), draft.written);
  }
}

export function groupSteps(kind: "serial" | "parallel", members: (Step<Text> | undefined)[]): Step<Text> {
  const steps = members.filter((step) => step !== undefined);
  return steps.length === 1 ? steps[0]! : { kind, steps };
}

type Work = Pick<StepObject, "cmd" | "pll" | "script" | "timeout" | "retries">;

/** Adds the time limit and the retries of a script or a step. */
export function withLimits(step: Step<Text>, { timeout, retries = 0 }: Work): Step<Text> {
  return timeout || retries ? { kind: "guard", step, timeout, retries } : step;
}

/** Builds the steps of `work`. Its own options are already merged into `outer`. */
export function buildSteps(work: Work, outer: Templates, options: StepBuildOptions): Step<Text> | undefined {
  const { context } = outer;
  const drafts: DraftCommand[] = [];

  function buildWork(object: Work, templates: Templates): Step<Text> | undefined {
    const { cmd, pll } = object;
    let step: Step<Text> | undefined;
    if (pll) step = groupSteps("parallel", pll.map((member) => buildStep(member, templates)));
    else if (cmd) step = buildStep(cmd, templates);
    else if (object.script) {
      step = buildCall({ name: object.script, args: (object as StepObject).args }, templates);
    }
    return step && withLimits(step, object);
  }

  function buildObject(object: StepObject, templates: Templates): Step<Text> | undefined {
    const step = buildWork(object, templates);
    if (!step || !(object.if || object.allowFailure)) return step;
    const condition = object.if && buildCheck("if", object.if, templates, options);
    // Like a command, a condition for another system leaves its step out.
    if (object.if && !condition) return undefined;
    return { kind: "optional", step, condition, allowsFailure: object.allowFailure };
  }

  function buildCall(reference: Reference, templates: Templates): Step<Text> | undefined {
    if (!context.isForAnyMachine && !runsHere(templates.options)) return undefined;
    const os = context.isForAnyMachine ? templates.options.os : undefined;
    // A call that does not pass the staged files on gives the same tasks for each batch.
    const tasks = new Set(templates.splitByStagedFiles().flatMap((batch) => options.call(reference, batch)));
    return groupSteps("serial", [...tasks].map((task) => ({ kind: "call", task, os })));
  }

  function buildCommand(written: Scalar, templates: Templates): Step<Text> {
    const batches = templates.splitByStagedFiles().map((batch) => {
      const text = editOutline(batch.expandCommand(written), (outline) => outline.trim());
      return { command: createCommand(written, text, batch), written, templates: batch };
    });
    const describe = ({ command: { text, env } }: DraftCommand) => JSON.stringify([text, env]);
    const [first, second] = batches;
    const needed = second && describe(first!) === describe(second) ? [first!] : batches;
    drafts.push(...needed);
    return groupSteps("serial", needed.map(({ command }) => command));
  }

  function buildStep(step: StepDefinition, templates: Templates): Step<Text> | undefined {
    if (Array.isArray(step)) return groupSteps("serial", step.map((member) => buildStep(member, templates)));
    if (step.kind === "object") {
      return buildObject(step, templates.withOptions(mergeOptions(templates.options, step)));
    }
    if (!context.isForAnyMachine && !runsHere(templates.options)) return undefined;
    const build = () =>
      step.kind === "function"
        ? createFunctionCommand(step, templates, options)
        : buildCommand(step, templates);
    return collectErrors(context.report, build, step);
  }

  const body = buildWork(work, outer);
  finishCommands(drafts, outer, options);
  return body;
}

/** Builds an `if` or an `upToDate`. Only its exit code counts, so its stdout is dropped. */
export function buildCheck(
  check: "if" | "upToDate",
  cmd: StepDefinition,
  templates: Templates,
  options: StepBuildOptions,
): Step<Text> | undefined {
  const step = buildSteps({ cmd }, templates, { ...options, isCheck: true });
  for (const command of commandsIn(step)) {
    Object.assign(command, { output: "err", check });
    if (check === "if" && placeholdersIn(command.text).some(({ unresolved }) => unresolved === "changed")) {
      const hint = "a script with `inputs` already runs only after a change";
      templates.context.report.push(error("an `if` cannot read {{ changed }}", { at: command.at, hint }));
    }
  }
  return step;
}
