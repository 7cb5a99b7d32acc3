// The command line's flags and subcommands, for the parser, the help and completion.

import { OUTPUT_MODES, type OutputMode } from "../config/schema/vocabulary.ts";
import { LOG_LEVELS } from "./ui/log.ts";

export interface Flags {
  file?: string;
  env?: string[];
  denoArg?: string[];
  jobs?: string;
  keepGoing?: boolean;
  only?: boolean;
  force?: boolean;
  watch?: boolean;
  runner?: string;
  lsp?: boolean;
  trace?: string;
  why?: boolean;
  reset?: boolean;
  clean?: boolean;
  many?: boolean;
  output?: OutputMode;
  prefix?: boolean;
  logLevel?: string;
  list?: boolean;
  dryRun?: boolean;
  show?: boolean;
  tree?: boolean;
  format?: "text" | "mermaid" | "dot";
  check?: boolean;
  json?: boolean;
  init?: boolean;
  hooks?: "install" | "uninstall" | "status";
}

export interface FlagSpec {
  /** As in the help: `-j, --jobs <count>`. */
  syntax: string;
  help: string;
  choices?: readonly string[];
  repeats?: boolean;
  /** It says what vr does in place of a plain run, so it excludes the others that do. */
  isAction?: boolean;
}

export const FLAGS: Record<string, FlagSpec[]> = {
  "Running:": [
    { syntax: "--file <path>", help: "use this script file" },
    { syntax: "-e, --env <NAME=value>", help: "set an environment variable", repeats: true },
    { syntax: "--deno-arg <flag>", help: "add a flag to the script's Deno commands", repeats: true },
    { syntax: "-r, --runner <name>", help: "use this runner for every script that does not pin its own" },
    { syntax: "-m, --many", help: "take every word as a script, and run them in one graph" },
    { syntax: "-j, --jobs <count>", help: "how many scripts run at once (default: the cores)" },
    { syntax: "-k, --keep-going", help: "after a failure, finish all that does not depend on it" },
    { syntax: "--only", help: "skip dependencies" },
    { syntax: "-f, --force", help: "run even what is fresh; with --clean, delete outputs that no run made" },
    { syntax: "-w, --watch", help: "run again whatever a change affects", isAction: true },
  ],
  "Output:": [
    { syntax: "--output <mode>", help: "which output of commands to show", choices: OUTPUT_MODES },
    { syntax: "--prefix", help: "label every line with its script" },
    { syntax: "--no-prefix", help: "label no line" },
    { syntax: "--trace <file>", help: "write the run as Chrome trace events" },
    { syntax: "--log-level <level>", help: `how much vr says: ${LOG_LEVELS.join(", ")}` },
  ],
  "Looking:": [
    { syntax: "-l, --list", help: "list the scripts", isAction: true },
    { syntax: "-n, --dry-run", help: "print the final commands, and run nothing", isAction: true },
    { syntax: "--show", help: "print the script after merging", isAction: true },
    { syntax: "--tree", help: "print the script's dependencies", isAction: true },
    { syntax: "--format <format>", help: "how --tree draws", choices: ["text", "mermaid", "dot"] },
    { syntax: "--why", help: "say what would run, and why", isAction: true },
    { syntax: "--check", help: "report every mistake in the file", isAction: true },
    { syntax: "--json", help: "print JSON, with --list, --dry-run, --show, --tree, --why or --check" },
  ],
  "Setting up and clearing up:": [
    {
      syntax: "--clean",
      help: "delete the declared outputs of the named scripts, or of all",
      isAction: true,
    },
    { syntax: "--reset", help: "forget all earlier runs", isAction: true },
    { syntax: "--lsp", help: "be a language server on stdio", isAction: true },
    { syntax: "--stdio", help: "does nothing; some editors add it after --lsp" },
    { syntax: "--init", help: "write a starter scripts.yaml", isAction: true },
    {
      syntax: "--hooks <action>",
      help: "manage git hooks by hand",
      choices: ["install", "uninstall", "status"],
      isAction: true,
    },
  ],
};

export const EXPORT_FLAGS: FlagSpec[] = [
  { syntax: "-o, --out-dir <dir>", help: "where the files go, from the root (default: bin)" },
  { syntax: "--omit-env-files", help: "leave out the values of env files" },
];

/** Velociraptor's words. Every other word is free to be a script's name. */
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

export const RESERVED = Object.keys(SUBCOMMANDS);
