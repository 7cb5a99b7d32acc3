// vr loads this module only for the help, a mistake or a subcommand, because loading the parser takes
// as long as starting Deno.

import { Command, CommanderError, Option } from "npm:commander@15.1.0";
import { fail } from "../base/errors.ts";
import { VERSION } from "../version.ts";
import {
  ACTION_FLAGS,
  areConflicting,
  FLAGS,
  type Flags,
  type FlagSpec,
  type FlagValues,
  HELP_GROUPS,
  SUBCOMMANDS,
} from "./flags.ts";
import { terminal } from "./ui/terminal.ts";

interface Parsed<T> {
  flags: T;
  operands: string[];
}

function buildCommand(name: string, table: Record<string, FlagSpec>): Command {
  const command = new Command(name).argument("[words...]").exitOverride()
    .helpOption("-h, --help", "print this help")
    .configureOutput({ writeOut: (text) => terminal.print("out", text), writeErr: () => {} });
  const actions = Object.keys(ACTION_FLAGS);
  const rank = ({ group = "" }: FlagSpec) => HELP_GROUPS.indexOf(group);
  const sortedFlags = Object.entries(table).sort(([, a], [, b]) => rank(a) - rank(b));
  for (const [key, { syntax, help, group = "Options:", choices, repeats }] of sortedFlags) {
    const option = new Option(syntax, help).helpGroup(group);
    if (choices) option.choices(choices);
    if (repeats) option.argParser((value: string, earlier: string[] = []) => [...earlier, value]);
    if (actions.includes(key)) option.conflicts(actions.filter((action) => areConflicting(action, key)));
    command.addOption(option);
  }
  return command;
}

/** Returns `undefined` if the user asked for the help or the version. The parser has then printed it. */
function parse<T>(command: Command, words: string[]): Parsed<T> | undefined {
  try {
    command.parse(words, { from: "user" });
    return { flags: command.opts() as T, operands: command.args };
  } catch (thrown) {
    if (!(thrown instanceof CommanderError)) throw thrown;
    if (thrown.exitCode === 0) return undefined;
    const [message = "", suggestion] = thrown.message.replace(/^error: /, "").split("\n");
    fail(message, { hint: suggestion?.replace(/^\(D(.*)\)$/, "d$1") ?? `see \`${command.name()} --help\`` });
  }
}

/** Parses flags up to the first word that is not a flag. That word and all later words become operands, unchanged. */
export function parseFlags(words: string[]): Parsed<Flags> | undefined {
  const subcommands = Object.entries(SUBCOMMANDS).map(([name, { usage, help }]) =>
    `  vr ${name} ${usage}\n      ${help}`
  );
  const command = buildCommand("vr", FLAGS).passThroughOptions()
    .version(VERSION, "-V, --version", "print vr's version")
    .usage("[FLAGS] [NAME [ARGS]...]")
    .description(
      "Runs a script of the nearest scripts.yaml, or lists them. Flags go before NAME; all after it is the script's.",
    )
    .addHelpText("after", `\nSubcommands:\n${subcommands.join("\n")}`);
  return parse(command, words);
}

export function parseSubcommand<Table extends Record<string, FlagSpec>>(
  name: string,
  words: string[],
  table?: Table,
): Parsed<FlagValues<Table>> | undefined {
  const { usage, help } = SUBCOMMANDS[name]!;
  return parse(buildCommand(`vr ${name}`, table ?? {}).usage(usage).description(help), words);
}
