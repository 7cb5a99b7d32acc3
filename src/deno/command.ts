// Reads the words of a `deno` command: its subcommand, flags and operands.

import { comparable } from "../base/path.ts";
import type { Token } from "../shell/lexer.ts";
import { type Flag, FLAGS_BY_SUBCOMMAND } from "./flags.ts";

export const SOURCE_FILE = /\.(?:[cm]?[jt]s|[jt]sx)$/;

const LONG_NAMES: Record<string, string> = {
  A: "allow-all",
  R: "allow-read",
  W: "allow-write",
  N: "allow-net",
  E: "allow-env",
  S: "allow-sys",
  I: "allow-import",
  P: "permission-set",
  L: "log-level",
  c: "config",
  g: "global",
  n: "name",
  o: "output",
  q: "quiet",
  r: "reload",
  u: "update-snapshots",
  h: "help",
  importmap: "import-map",
  "frozen-lockfile": "frozen",
};

/** Flags whose value may be the next word. */
const FLAGS_WITH_VALUE = new Set(
  ("config import-map cert lock log-level location seed ext preload require conditions port host filter name root " +
    "output outdir target include exclude icon reporter junit-path format platform packages external " +
    "min-dep-age node-modules-linker inspect-publish-uid retry repeats shard import coverage-threshold related " +
    "engine app-name category-docs symbol-redirect-map default-symbol-map").split(" "),
);

/** With these subcommands, the words after the first operand are arguments of the program, and not of Deno. */
const SUBCOMMANDS_WITH_PROGRAM_ARGS = new Set(["run", "serve", "watch", "x", "eval", "task", "compile"]);

export interface DenoCall {
  subcommand: string;
  /** The token of the subcommand. It is absent in `deno x.ts`, which means `deno run x.ts`. */
  named?: Token;
  flags: (Flag & { token?: Token })[];
  operands: string[];
}

function parseFlagWord(word: string): Flag[] {
  const [, dashes, names = "", value] = /^(--?)([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  const flags: Flag[] = [];
  const letters = dashes === "-" ? [...names] : [names];
  for (const [index, letter] of letters.entries()) {
    const name = Object.hasOwn(LONG_NAMES, letter) ? LONG_NAMES[letter]! : letter;
    const attached = letters.slice(index + 1).join("");
    if (attached && FLAGS_WITH_VALUE.has(name)) return [...flags, { name, value: attached }];
    flags.push({ name, value: attached ? undefined : value });
  }
  return flags;
}

export function isDenoName(word = ""): boolean {
  return comparable(word) === "deno" || /^deno\.exe$/i.test(word);
}

/** Reads the words of a simple command that starts with `deno`. */
export function readDenoCall([deno, ...words]: Token[]): DenoCall | undefined {
  if (!isDenoName(deno?.value)) return undefined;
  const call: DenoCall = { subcommand: "", flags: [], operands: [] };
  for (let index = 0; index < words.length; index++) {
    const token = words[index]!;
    const word = token.shown;
    if (word === "--") break;
    if (/^-./.test(word)) {
      call.flags.push(...parseFlagWord(word).map((flag) => ({ ...flag, token })));
      const last = call.flags.at(-1);
      const next = words[index + 1]?.shown;
      const takesValue = last && last.value === undefined && FLAGS_WITH_VALUE.has(last.name);
      if (takesValue && next && !next.startsWith("-")) {
        last.value = next;
        index++;
      }
    } else if (!call.subcommand && !SOURCE_FILE.test(word) && !/[/\\:]/.test(token.value)) {
      Object.assign(call, { subcommand: word, named: token });
    } else {
      call.subcommand ||= "run";
      call.operands.push(word);
      if (SUBCOMMANDS_WITH_PROGRAM_ARGS.has(call.subcommand)) break;
    }
  }
  return Object.hasOwn(FLAGS_BY_SUBCOMMAND, call.subcommand) ? call : undefined;
}

/** Reads the flags among some words, such as those of `denoArgs`. */
export function flagsIn(words: readonly string[]): Flag[] {
  return words.filter((word) => /^-./.test(word)).flatMap(parseFlagWord);
}
