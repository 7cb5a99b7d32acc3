// Converts a plan to sh functions: one for each command, group of steps and task.

import { asWarning, type Diagnostic, fail } from "../base/errors.ts";
import { shortHash } from "../base/hash.ts";
import { isAbsolute, relative, resolve } from "../base/path.ts";
import type { Command } from "../launch/command.ts";
import { findMissingEnvFiles, readEnvFilesWith } from "../launch/environment.ts";
import { suffixFor } from "../launch/shell_invocation.ts";
import { concatText, isPlain, outlineOf, placeholdersIn, type Text } from "../shell/placeholders.ts";
import { SYSTEMS } from "../config/schema/vocabulary.ts";
import { sortForOneJob } from "../plan/ordering.ts";
import {
  commandsIn,
  findReachable,
  foldersToMake,
  type Plan,
  type Step,
  type Task,
  type UnresolvedVariable,
} from "../plan/plan.ts";
import { checkUnresolvedArguments, readArguments } from "./arguments.ts";
import { checkExportedKeys } from "./script_keys.ts";
import { indented, literal, ShellValues, shExpression, variableOf } from "./values.ts";

/** sh cannot export these names, because they are not identifiers or they are read-only in bash. */
const UNEXPORTABLE = /^\d|\W|^(?:E?UID|PPID|SHELLOPTS|BASHOPTS|BASH_VERSINFO|OPTIND)$/;

/** Returns the line that leaves a function on every other system. */
function returnUnlessOn(systems: string[] | undefined): string[] {
  return systems ? [`vr_runs_on ${systems.join(" ")} || return 0`] : [];
}

function onlyOn(systems: string[] | undefined, line: string): string {
  return systems ? `! vr_runs_on ${systems.join(" ")} || ${line}` : line;
}

function bufferNameOf(task: Task<Text>): string {
  return `held-${shortHash(task.key)}`;
}

export class ShellFunctions {
  readonly definitions: string[] = [];
  readonly warnings: Diagnostic[] = [];
  embedsEnvFiles = false;
  readonly #values = new ShellValues();
  readonly #functionNames = new Map<Task<Text>, string>();

  /** `prefix` keeps the function names of different plans distinct. `callsVr` is true if a command calls `vr`. */
  constructor(readonly plan: Plan<Text>, readonly prefix: string, readonly callsVr: boolean) {}

  #define(body: string[], { comment = "", subshell = false, redirect = "" } = {}): string {
    const name = `${this.prefix}_${this.definitions.length + 1}`;
    const head = comment ? [`# ${comment.replace(/[\0-\x1f]/g, " ")}`] : [];
    const [open, close] = subshell ? "()" : "{}";
    this.definitions.push([...head, `${name}() ${open}`, ...indented(body), close + redirect].join("\n"));
    return name;
  }

  #fromRoot(path: string): string {
    const relativePath = relative(this.plan.project.root, path);
    return `"$vr_root"${relativePath === "." ? "" : `/${literal(relativePath)}`}`;
  }

  #renderEnter({ root, cwd, cwdIsFixed }: Pick<Command<Text>, "root" | "cwd" | "cwdIsFixed">): string {
    if (!isPlain(cwd)) return `vr_enter ${this.#fromRoot(root)} ${this.#values.word(cwd)}`;
    return `vr_enter ${cwdIsFixed ? literal(cwd) : this.#fromRoot(cwd)}`;
  }

  #collectEnvironment({ envFiles, env }: Command<Text>): [string, Text][] {
    if (envFiles.some(({ path }) => !isPlain(path))) fail("the name of an env file is known only as it runs");
    const hint = "the exported file will lack its values";
    this.warnings.push(...findMissingEnvFiles(envFiles).map((each) => asWarning({ ...each, hint })));
    const lookup = (name: string, fallback: Text = "") =>
      shExpression(
        fallback ? `"\${${name}:-$(printf %s ${this.#values.word(fallback)})}"` : `"\${${name}-}"`,
      );
    const fromFiles = readEnvFilesWith(envFiles, lookup, this.plan.project.host);
    this.embedsEnvFiles ||= fromFiles.size > 0;
    return [...new Map([...fromFiles, ...Object.entries(env)])];
  }

  #renderInvocation(
    { text, shell, preamble, params, container, root }: Command<Text>,
    task?: Task<Text>,
  ): string[] {
    if (container) fail(`its runner "${container.name}" is a container`);
    const { program, dialect, args, isInterpreter, isNamed } = shell;
    if (dialect !== "sh") fail(`its runner's shell is ${program}, which is not of the sh family`);
    const code = this.#values.command(concatText(preamble ? `${preamble.trimEnd()}\n` : "", text));
    const named = program.includes("/") && !isAbsolute(program)
      ? this.#fromRoot(resolve(root, program))
      : literal(program);
    const start = isNamed
      ? [named, ...(args ?? []).map(literal)]
      : [outlineOf(text).includes("GIT_ARGS") ? "bash" : '"$vr_shell"'];
    const name = params.length > 0 && !isInterpreter ? [literal(task!.name)] : [];
    if (!args || args.at(-1) === "-c") return [...start, ...args ? [] : ["-c"], code, ...name];
    if (!task) fail("an `eval` cannot run from a file");
    return [...start, `"$(vr_script_file ${literal(suffixFor(shell))} ${code})"`];
  }

  /** Returns the lines that replace the shell process with the command, through `exec`. */
  #renderLaunch(command: Command<Text>, task?: Task<Text>): string[] {
    if (command.call) fail("it is a function, which only Deno can run");
    const values = this.#values;
    const environment = this.#collectEnvironment(command);
    const assignments = (unexportable: boolean) =>
      environment.filter(([name]) => UNEXPORTABLE.test(name) === unexportable)
        .map(([name, value]) => `${unexportable ? literal(`${name}=`) : `${name}=`}${values.word(value)}`);
    const [exported, unexportable] = [assignments(false), assignments(true)];
    if (this.callsVr && task) {
      exported.push(
        `VR_EXPORT_ROOT=${this.#fromRoot(command.root)} VR_EXPORT_PREFIX=${literal(task.script.file.prefix)}`,
      );
    }
    const isList = (word: Text) => placeholdersIn(word).some(({ isList }) => isList);
    const params = command.params.map((word) => {
      return isList(word) ? 'eval "set -- \\"\\$@\\" $vr_words"' : `set -- "$@" ${values.word(word)}`;
    });
    const invocation = [
      ...unexportable.length > 0 ? ["env", ...unexportable] : [],
      ...this.#renderInvocation(command, task),
    ];
    const bufferPath = `"$vr_tmp"/${task && bufferNameOf(task)}`;
    const redirect = {
      all: "",
      // The scripts run one after another, so the output of each is in one piece anyway.
      group: "",
      out: " 2>/dev/null",
      err: " >/dev/null",
      none: " >/dev/null 2>&1",
      "on-err": ` >>${bufferPath}.out 2>>${bufferPath}.err`,
    };
    return [
      `set -- ${invocation.join(" ")}`,
      ...params,
      this.#renderEnter(command),
      ...exported.length > 0 ? [`export ${exported.join(" ")}`] : [],
      `vr_set_path ${this.#fromRoot(command.root)}`,
      `exec "$@"${redirect[command.output]}`,
    ];
  }

  #defineStep(step: Step<Text>, task: Task<Text>): string {
    const members = (steps: Step<Text>[]) => steps.map((each) => this.#defineStep(each, task));
    switch (step.kind) {
      case "command":
        return this.#define([...returnUnlessOn(step.os), ...this.#renderLaunch(step, task)], {
          subshell: true,
          redirect: " 2>&6 6>&-",
        });
      case "serial":
        return this.#define([members(step.steps).join(" && ") || ":"]);
      case "parallel":
        return this.#define([`vr_parallel ${step.steps.length} ${members(step.steps).join(" ")}`]);
      case "call":
        return this.#define([...returnUnlessOn(step.os), ...this.#renderWithDependencies(step.task)]);
      case "optional":
        return this.#defineOptional(this.#defineStep(step.step, task), step, task);
      case "guard": {
        let name = this.#defineStep(step.step, task);
        if (step.timeout) {
          const seconds = step.timeout / 1000;
          const sleep = `sleep ${seconds} 2>/dev/null || [ -n "$vr_stop" ] || sleep ${Math.ceil(seconds)}`;
          const timer = this.#define([sleep, "return 124"]);
          name = this.#define([`vr_parallel 1 ${name} ${timer}`]);
        }
        return step.retries ? this.#define([`vr_retry ${step.retries} ${name}`]) : name;
      }
    }
  }

  /** Puts the `if` and the `allowFailure` of a step or a task around a function. */
  #defineOptional(
    name: string,
    owner: Pick<Task<Text>, "condition" | "allowsFailure">,
    task: Task<Text>,
  ): string {
    const { condition, allowsFailure } = owner;
    const subject = literal(owner === task ? task.label : `a step of ${task.label}`);
    if (condition) {
      const check = `vr_if ${subject} ${this.#defineStep(condition, task)} ${name}`;
      name = this.#define([...returnUnlessOn(commandsIn(condition)[0]!.os), check]);
    }
    if (!allowsFailure) return name;
    return this.#define([`vr_allow_failure ${subject} ${bufferNameOf(task)} ${name}`]);
  }

  #defineTask(task: Task<Text>): string {
    const { body, defer } = task;
    let work = body ? this.#defineStep(body, task) : ":";
    if (defer) {
      const steps = defer.kind === "serial" ? defer.steps : [defer];
      const cleanUps = steps.map((step) => this.#defineStep(step, task));
      work = this.#define([`vr_defer ${work} ${cleanUps.join(" ")}`]);
    }
    if (commandsIn(body, defer).some(({ output }) => output === "on-err")) {
      work = `vr_hold ${bufferNameOf(task)} ${work}`;
    }
    const folders = foldersToMake(task).map((folder) => this.#values.word(folder));
    const place = { root: task.script.file.root, cwd: task.cwd };
    const prepareLaunch = folders.length > 0
      ? [`(${this.#renderEnter(place)} && mkdir -p -- ${folders.join(" ")}) || return`]
      : [];
    const name = this.#define([...returnUnlessOn(task.os), ...prepareLaunch, work], { comment: task.label });
    return this.#defineOptional(name, task, task);
  }

  /**
   * Returns a word that identifies a task. If the task has arguments, the exported file computes the word as it runs,
   * because two tasks with unresolved arguments may turn out to be the same.
   */
  #renderKey(task: Task<Text>): string {
    const words = [...task.args.words, ...task.args.values.values()].flat();
    if (words.length === 0) return shortHash(task.name);
    return `"$(vr_key ${[task.name, ...words].map((word) => this.#values.word(word)).join(" ")})"`;
  }

  /**
   * Returns the lines that run a task after its dependencies. The calls are a flat list, and not nested, because a
   * shell's call stack is small.
   */
  #renderWithDependencies(task: Task<Text>): string[] {
    const needed = findReachable(task.deps, (each) => each.deps);
    const variesBySystem = [task, ...needed].some((each) => each.os);
    const lines = sortForOneJob(this.plan.tasks.filter((each) => needed.has(each))).map((each) => {
      const call = `vr_once ${this.#functionNames.get(each)} ${this.#renderKey(each)} || return`;
      return variesBySystem ? onlyOn(systemsNeeding(each, task), call) : call;
    });
    const name = this.#functionNames.get(task)!;
    const isShared = this.plan.tasks.some(({ deps }) => deps.includes(task));
    return [...lines, isShared ? `vr_call ${name} ${this.#renderKey(task)}` : name];
  }

  #renderVariable(id: string, variable: UnresolvedVariable): string[] {
    const name = variableOf(id);
    if ("eval" in variable) {
      const command = this.#define(this.#renderLaunch(variable.eval), { subshell: true });
      return [`${name}=$(${command} </dev/null) || vr_fail ${literal(`the command for ${id} failed`)}`];
    }
    if ("read" in variable) {
      const path = this.#values.word(variable.read);
      const read = `cd ${this.#fromRoot(variable.root)} && tr -d '\\r' <${path} && echo .`;
      return [`${name}=$(${read}) || exit 2`, `${name}=\${${name}%.}`, `${name}=\${${name}%"\n"}`];
    }
    const fallback = variable.default === undefined
      ? `vr_fail 'the environment variable ${variable.env} is not set'`
      : `${name}=${this.#values.word(variable.default)}`;
    if (!/^[A-Za-z_]\w*$/.test(variable.env)) fail(`sh cannot read the variable "${variable.env}"`);
    return [`if [ -n "\${${variable.env}+set}" ]; then ${name}=$${variable.env}; else ${fallback}; fi`];
  }

  /** Defines the functions of the tasks, and returns the lines that run the target. */
  #renderWork(target: Task<Text>): string[] {
    const { tasks } = this.plan;
    const { body, defer, outputs, condition, allowsFailure } = target;
    const isAlone = tasks.length === 1 && !(defer || condition || allowsFailure) && outputs.length === 0 &&
      !this.callsVr;
    // If the plan is a single command, that command replaces the shell process, and so it receives signals directly.
    if (isAlone && body?.kind === "command" && body.output !== "on-err" && !body.os && !body.shell.args) {
      return this.#renderLaunch(body, target);
    }
    for (const task of tasks) this.#functionNames.set(task, this.#defineTask(task));
    const run = this.#define([
      ...this.callsVr ? ["vr_stand_in"] : [],
      ...this.#renderWithDependencies(target),
    ]);
    return [`vr_supervise ${run}`];
  }

  /** Defines the function that does what `vr NAME "$@"` does, and returns its name. */
  defineEntry(): string {
    const { tasks, targets, unresolvedVariables } = this.plan;
    const target = targets[0]!;
    for (const task of tasks) this.warnings.push(...checkExportedKeys(task, task === target));
    const work = this.#renderWork(target);
    const refusal = commandsIn(target.body).find((command) => command.refusesArguments)?.refusesArguments;
    const argumentParsing = readArguments(target, this.#values);
    const checks = tasks.filter((task) => task !== target).flatMap((task) =>
      checkUnresolvedArguments(task, this.#values)
    );
    const questions = tasks.flatMap(({ question, os }) =>
      question ? onlyOn(os, `vr_confirm ${this.#values.word(question)}`) : []
    );
    const variables = [...unresolvedVariables].flatMap(([id, variable]) =>
      this.#renderVariable(id, variable)
    );
    const takesWords = target.script.parameters ||
      this.definitions.concat(work).some((text) => /vr_words|vr_joined/.test(text));
    return this.#define([
      ...returnUnlessOn(target.os),
      ...this.callsVr ? [`vr_note_call ${literal(target.name)} "$@"`] : [],
      ...refusal ? [`[ $# -eq 0 ] || vr_fail ${literal(refusal)}`] : [],
      ...this.#values.renderSetUp(),
      ...variables,
      ...takesWords ? argumentParsing : [],
      ...checks,
      ...questions,
      ...work,
    ], { comment: `vr ${target.name}` });
  }
}

/**
 * Lists the systems on which `from` needs `task`, or returns `undefined` if it does on all of them. A script between
 * the two may be skipped on some systems.
 */
function systemsNeeding(task: Task<Text>, from: Task<Text>): string[] | undefined {
  const needsOn = (system: string) =>
    findReachable([from], (each) => !each.os || each.os.includes(system) ? each.deps : []).has(task);
  return SYSTEMS.every(needsOn) ? undefined : SYSTEMS.filter(needsOn);
}
