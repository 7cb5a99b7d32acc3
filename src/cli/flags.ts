// The actions, flags and subcommands of the command line. The parser, the help, tab completion and the `Flags` type all
// come from these tables.

import { OUTPUT_MODES } from "../config/schema/vocabulary.ts";
import { LOG_LEVELS } from "./ui/log.ts";

export interface FlagSpec {
  /** The flag as the help shows it, such as `-j, --jobs <count>`. */
  syntax: string;
  help: string;
  /** The heading that the help lists the flag under. */
  group?: string;
  choices?: readonly string[];
  repeats?: boolean;
}

const RUNNING = "Running:";
const WORKSPACES = "Workspaces:";
const OUTPUT = "Output:";
const LOOKING = "Looking:";
const SETTING_UP = "Setting up and clearing up:";

/** Each of these flags makes vr do something other than a plain run, so they exclude each other. */
export const ACTION_FLAGS = {
  watch: { syntax: "-w, --watch", help: "run again whatever a change affects", group: RUNNING },
  audit: {
    syntax: "--audit",
    help: "run, and report the files that the scripts use without declaring them",
    group: RUNNING,
  },
  list: { syntax: "-l, --list", help: "list the scripts", group: LOOKING },
  dryRun: {
    syntax: "-n, --dry-run",
    help: "print the final commands, or what --clean would do, and change nothing",
    group: LOOKING,
  },
  show: { syntax: "--show", help: "print the script after merging", group: LOOKING },
  tree: { syntax: "--tree", help: "print the dependencies of a script, or of all", group: LOOKING },
  why: { syntax: "--why", help: "say what would run, and why", group: LOOKING },
  check: { syntax: "--check", help: "report every mistake in the file", group: LOOKING },
  clean: {
    syntax: "--clean",
    help: "delete the declared outputs of the named scripts, or of all",
    group: SETTING_UP,
  },
  reset: { syntax: "--reset", help: "forget all earlier runs", group: SETTING_UP },
  lsp: { syntax: "--lsp", help: "be a language server on stdio", group: SETTING_UP },
  init: { syntax: "--init", help: "write a starter scripts.yaml", group: SETTING_UP },
  hooks: {
    syntax: "--hooks <action>",
    help: "manage git hooks by hand",
    group: SETTING_UP,
    choices: ["install", "uninstall", "status"],
  },
} as const satisfies Record<string, FlagSpec>;

export type Action = "run" | keyof typeof ACTION_FLAGS;

/** vr does one action at a time, but `--dry-run` may go with `--clean`. */
export function areConflicting(action: string, other: string): boolean {
  return action !== other && [action, other].sort().join() !== "clean,dryRun";
}

const RUN_ACTIONS = ["run", "watch", "audit"] as const;
const PLAN_ACTIONS = [...RUN_ACTIONS, "dryRun", "show", "tree", "why"] as const;
const PROJECT_ACTIONS = [...PLAN_ACTIONS, "list", "check", "clean", "reset", "hooks"] as const;

/** Flags that modify an action. vr prints a warning if the action is not in the flag's `appliesTo`. */
const OPTION_FLAGS = {
  file: {
    syntax: "--file <path>",
    help: "use this script file",
    group: RUNNING,
    appliesTo: [...PROJECT_ACTIONS, "init"],
  },
  env: {
    syntax: "-e, --env <NAME=value>",
    help: "set an environment variable",
    group: RUNNING,
    repeats: true,
    appliesTo: PLAN_ACTIONS,
  },
  denoArg: {
    syntax: "--deno-arg <flag>",
    help: "add a flag to the script's Deno commands",
    group: RUNNING,
    repeats: true,
    appliesTo: PLAN_ACTIONS,
  },
  runner: {
    syntax: "-r, --runner <name>",
    help: "use this runner for every script that does not pin its own",
    group: RUNNING,
    appliesTo: PLAN_ACTIONS,
  },
  many: {
    syntax: "-m, --many",
    help: "take every word as a script, and run them in one graph",
    group: RUNNING,
    appliesTo: [...PLAN_ACTIONS, "clean"],
  },
  all: {
    syntax: "-a, --all",
    help: "run the script in every member that has it, in the order of their dependencies",
    group: WORKSPACES,
    appliesTo: [...PLAN_ACTIONS, "clean"],
  },
  filter: {
    syntax: "--filter <pattern>",
    help: "the same, in the members that match: web, @acme/*, ./apps/*, web..., ...lib, !docs",
    group: WORKSPACES,
    repeats: true,
    appliesTo: [...PLAN_ACTIONS, "clean"],
  },
  affected: {
    syntax: "--affected",
    help: "the same, where a change since the base branch reaches",
    group: WORKSPACES,
    appliesTo: PLAN_ACTIONS,
  },
  base: {
    syntax: "--base <ref>",
    help: "what --affected compares with (default: the main branch)",
    group: WORKSPACES,
    appliesTo: PLAN_ACTIONS,
  },
  parallel: {
    syntax: "--parallel",
    help: "do not put the chosen members in order",
    group: WORKSPACES,
    appliesTo: PLAN_ACTIONS,
  },
  ifPresent: {
    syntax: "--if-present",
    help: "do not fail if no chosen member has the script",
    group: WORKSPACES,
    appliesTo: PLAN_ACTIONS,
  },
  jobs: {
    syntax: "-j, --jobs <count>",
    help: "how many scripts run at once (default: the cores)",
    group: RUNNING,
    appliesTo: RUN_ACTIONS,
  },
  keepGoing: {
    syntax: "-k, --keep-going",
    help: "after a failure, finish all that does not depend on it",
    group: RUNNING,
    appliesTo: RUN_ACTIONS,
  },
  yes: {
    syntax: "-y, --yes",
    help: "answer yes to the questions of `confirm`",
    group: RUNNING,
    appliesTo: RUN_ACTIONS,
  },
  only: { syntax: "--only", help: "skip dependencies", group: RUNNING, appliesTo: PLAN_ACTIONS },
  allFiles: {
    syntax: "--all-files",
    help: "run a script with `staged` on every matching file that git tracks",
    group: RUNNING,
    appliesTo: [...RUN_ACTIONS, "dryRun", "why"],
  },
  force: {
    syntax: "-f, --force",
    help: "run even what is fresh; with --clean, remove outputs that no run made",
    group: RUNNING,
    appliesTo: [...RUN_ACTIONS, "why", "clean"],
  },
  output: {
    syntax: "--output <mode>",
    help: "which output of commands to show",
    group: OUTPUT,
    choices: OUTPUT_MODES,
    appliesTo: [...RUN_ACTIONS, "show"],
  },
  logs: {
    syntax: "--logs <which>",
    help: "show the stored logs of fresh scripts too, or only new output",
    group: OUTPUT,
    choices: ["all", "new"],
    appliesTo: RUN_ACTIONS,
  },
  prefix: {
    syntax: "--prefix",
    help: "label every line with its script",
    group: OUTPUT,
    appliesTo: RUN_ACTIONS,
  },
  // The parser stores this one as `prefix: false`.
  noPrefix: { syntax: "--no-prefix", help: "label no line", group: OUTPUT, appliesTo: RUN_ACTIONS },
  trace: {
    syntax: "--trace <file>",
    help: "write the run as Chrome trace events",
    group: OUTPUT,
    appliesTo: RUN_ACTIONS,
  },
  logLevel: {
    syntax: "--log-level <level>",
    help: `how much vr says: ${LOG_LEVELS.join(", ")}`,
    group: OUTPUT,
    appliesTo: [...PROJECT_ACTIONS, "init", "lsp"],
  },
  format: {
    syntax: "--format <format>",
    help: "how --tree draws",
    group: LOOKING,
    choices: ["text", "mermaid", "dot"],
    appliesTo: ["tree"],
  },
  json: {
    syntax: "--json",
    help: "print JSON, with --list, --dry-run, --show, --tree, --why, --check or --audit",
    group: LOOKING,
    appliesTo: ["list", "dryRun", "show", "tree", "why", "check", "audit"],
  },
  stdio: {
    syntax: "--stdio",
    help: "does nothing; some editors add it after --lsp",
    group: SETTING_UP,
    appliesTo: ["lsp"],
  },
} as const satisfies Record<string, FlagSpec & { appliesTo: readonly Action[] }>;

/** The key of each flag is its long name in camel case, which is where the parser puts its value. */
export const FLAGS = { ...ACTION_FLAGS, ...OPTION_FLAGS };

export const HELP_GROUPS = [RUNNING, WORKSPACES, OUTPUT, LOOKING, SETTING_UP];

type ValueOf<Spec> = Spec extends { choices: readonly (infer Choice)[] } ? Choice
  : Spec extends { repeats: true } ? string[]
  : Spec extends { syntax: `${string}<${string}` } ? string
  : boolean;

/** The type of the parsed values for a table of flags. */
export type FlagValues<Table> = { -readonly [Name in keyof Table]?: ValueOf<Table[Name]> };

export type Flags = FlagValues<typeof FLAGS>;

export const EXPORT_FLAGS = {
  outDir: { syntax: "-o, --out-dir <dir>", help: "where the files go, from the root (default: bin)" },
  omitEnvFiles: { syntax: "--omit-env-files", help: "leave out the values of env files" },
} as const satisfies Record<string, FlagSpec>;

/** Lists the names of a flag, such as `-j` and `--jobs`. The long one is last. */
export function namesOf({ syntax }: FlagSpec): string[] {
  return syntax.match(/(?<![\w<])--?[\w-]+/g) ?? [];
}

export const HELP_FLAGS = ["--help", "-h"];

/** Finds a word before `--` that is one of vr's flags, also as `--jobs=2` or `-nf`. */
export function findOwnFlag(words: string[]): string | undefined {
  const end = words.includes("--") ? words.indexOf("--") : undefined;
  const given = words.slice(0, end).filter((word) => word.startsWith("-"));
  if (given.length === 0) return undefined;
  const names = [...Object.values(FLAGS).flatMap(namesOf), ...HELP_FLAGS, "--version", "-V"];
  return given.find((word) => HELP_FLAGS.includes(word)) ??
    given.find((word) => names.includes(word.startsWith("--") ? word.split("=")[0]! : word.slice(0, 2)));
}

/** Velociraptor's subcommands. Every other word can be the name of a script. */
export const SUBCOMMANDS: Record<string, { usage: string; help: string }> = {
  run: { usage: "[FLAGS] NAME [ARGS]...", help: "run a script, even one named like a subcommand" },
  export: {
    usage: "[NAMES]... [-o DIR] [--omit-env-files]",
    help: "write scripts as sh files that need no vr",
  },
  completions: { usage: "bash|zsh|fish", help: "print a shell's tab completion" },
  upgrade: { usage: "[VERSION]", help: "install vr again from where it came from" },
  "run-hook": { usage: "HOOK [ARGS]...", help: "run the scripts on a git hook" },
};

export const SUBCOMMAND_NAMES = Object.keys(SUBCOMMANDS);
