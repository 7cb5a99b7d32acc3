// Finds the Deno in a command's text, and puts the generated flags in.

import { ACCEPTED, denoFlags, type DenoOptions, type Flag, permissionOf } from "./flags.ts";
import { ASSIGNMENT, lex, type Token } from "../command/lexer.ts";
import { mapMarks, mark, outside, plain } from "../command/marks.ts";
import { type Dialect, escapeDouble, quote, quoteAll } from "../command/shell.ts";

export const SOURCE_FILE = /\.(?:[cm]?[jt]s|[jt]sx)$/;

const LONG_NAMES: Record<string, string> = {
  A: "allow-all",
  R: "allow-read",
  W: "allow-write",
  N: "allow-net",
  E: "allow-env",
  S: "allow-sys",
  I: "allow-import",
  L: "log-level",
  c: "config",
  g: "global",
  n: "name",
  o: "output",
  q: "quiet",
  r: "reload",
  importmap: "import-map",
  "frozen-lockfile": "frozen",
};

/** Flags whose value may be the next word. */
const VALUED = new Set(
  ("config import-map cert lock log-level location seed ext preload require conditions port host filter name root " +
    "output outdir target include exclude icon reporter junit-path format platform packages external " +
    "min-dep-age node-modules-linker inspect-publish-uid retry repeats shard").split(" "),
);

/** After these subcommands' first operand, the words belong to the program. */
const PASSES_ON = new Set(["run", "serve", "watch", "x", "eval", "task", "compile"]);

export interface DenoCall {
  subcommand: string;
  /** The subcommand's word; absent in `deno x.ts`, which means `run`. */
  named?: Token;
  flags: (Flag & { token?: Token })[];
  operands: string[];
}

function flagsOf(word: string): Flag[] {
  const [, dashes, names = "", value] = /^(--?)([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  const flags: Flag[] = [];
  const letters = dashes === "-" ? [...names] : [names];
  for (const [index, letter] of letters.entries()) {
    const name = Object.hasOwn(LONG_NAMES, letter) ? LONG_NAMES[letter]! : letter;
    const attached = letters.slice(index + 1).join("");
    if (attached && VALUED.has(name)) return [...flags, { name, value: attached }];
    flags.push({ name, value: attached ? undefined : value });
  }
  return flags;
}

/** Reads the words of a simple command that starts with `deno`. */
export function readDenoCall([deno, ...words]: Token[]): DenoCall | undefined {
  if (deno?.value !== "deno") return undefined;
  const call: DenoCall = { subcommand: "", flags: [], operands: [] };
  for (let index = 0; index < words.length; index++) {
    const token = words[index]!;
    const word = plain(token.value);
    if (word === "--") break;
    if (/^-./.test(word)) {
      call.flags.push(...flagsOf(word).map((flag) => ({ ...flag, token })));
      const last = call.flags.at(-1);
      const next = words[index + 1] && plain(words[index + 1]!.value);
      if (last && last.value === undefined && VALUED.has(last.name) && next && !next.startsWith("-")) {
        last.value = next;
        index++;
      }
    } else if (!call.subcommand && !SOURCE_FILE.test(word)) {
      Object.assign(call, { subcommand: word, named: token });
    } else {
      call.subcommand ||= "run";
      call.operands.push(word);
      if (PASSES_ON.has(call.subcommand)) break;
    }
  }
  return Object.hasOwn(ACCEPTED, call.subcommand) ? call : undefined;
}

/** Puts `deno run` before a command that starts with a source file. */
export function expandCompactForm(text: string, dialect: Dialect): string {
  if (!/\.[cm]?[jt]s/.test(text)) return text;
  const [first] = lex(text, dialect).tokens;
  if (first?.kind !== "word" || first.start !== 0 || ASSIGNMENT.test(text)) return text;
  const word = plain(first.value);
  return SOURCE_FILE.test(word) && !word.startsWith("-") ? `deno run ${text}` : text;
}

/** `$NAME` in an option's value. Velociraptor let the shell expand these, and files rely on it. */
export const VARIABLE = /\$(?:\{([A-Za-z_]\w*)\}|([A-Za-z_]\w*))/g;

function variableIn(dialect: Dialect, name: string): string {
  return { sh: `\${${name}}`, fish: `$${name}""`, powershell: `\${env:${name}}`, cmd: `%${name}%` }[dialect];
}

function renderFlag({ name, value }: Flag, dialect: Dialect): string {
  if (value === undefined) return `--${name}`;
  if (!/[$\0]/.test(value)) {
    // PowerShell passes quotes in the middle of a flag on to the program.
    return dialect === "powershell"
      ? quote(`--${name}=${value}`, dialect)
      : `--${name}=${quote(value, dialect)}`;
  }
  const inner = mapMarks(value, mark, (text) =>
    text.split(VARIABLE).map((part, index) => {
      return index % 3 === 0 ? escapeDouble(part, dialect) : part ? variableIn(dialect, part) : "";
    }).join(""));
  return dialect === "powershell" ? `"--${name}=${inner}"` : `--${name}="${inner}"`;
}

export function flagsIn(words: readonly string[]): Flag[] {
  return words.filter((word) => /^-./.test(word)).flatMap(flagsOf);
}

/** Older versions of Deno refuse these when they are given twice. */
const GIVEN_ONCE = /-(?:net|env|sys|run|import)$/;

/** The scopes in a word that is nothing but this permission with scopes. */
function scopesIn(word: string, { name }: Flag): string | undefined {
  const [flag, other] = flagsIn([word]);
  return permissionOf(name) && flag?.name === name && !other ? flag.value : undefined;
}

/**
 * The generated flags and what is left of `denoArgs`. Deno narrows a bare permission to any scoped one beside it, for
 * `deny` too, so a scoped one goes into the generated flag.
 */
export function flagsFor(subcommand: string, options: DenoOptions, own: Flag[] = []) {
  const generated = denoFlags(subcommand, options, [...own, ...flagsIn(options.extra)]);
  const flags = generated.map((flag): Flag => {
    const scopes = options.extra.flatMap((word) => scopesIn(word, flag) || []).map((each) => outside(each));
    return flag.value === undefined ? flag : { ...flag, value: [flag.value, ...scopes].join(",") };
  });
  return { flags, extra: options.extra.filter((word) => !flags.some((flag) => scopesIn(word, flag))) };
}

/** Adds the options' flags to a command that starts with `deno`. */
export function withDenoOptions(text: string, options: DenoOptions, dialect: Dialect): string {
  if (!/^deno\s/.test(text)) return text;
  const words = lex(text, dialect).commands[0] ?? [];
  const call = readDenoCall(words);
  if (!call) return text;
  const { flags, extra } = flagsFor(call.subcommand, options, call.flags);
  const pending = new Set(flags);
  for (const word of new Set(call.flags.map(({ token }) => token!).reverse())) {
    const flag = flags.find((each) => scopesIn(plain(word.value), each));
    if (!flag || word.start < (call.named?.end ?? 0)) continue;
    const [before, after] = [text.slice(0, word.start), text.slice(word.end)];
    if (flag.value === undefined) text = before.replace(/ $/, "") + after;
    else if (GIVEN_ONCE.test(flag.name) && dialect !== "powershell" && pending.delete(flag)) {
      text = text.slice(0, word.end) + renderFlag(flag, dialect).replace(`--${flag.name}=`, ",") + after;
    }
  }
  const added = [...[...pending].map((flag) => renderFlag(flag, dialect)), quoteAll(extra, dialect)].filter(
    Boolean,
  );
  if (added.length === 0) return text;
  const at = (call.named ?? words[0]!).end;
  return `${text.slice(0, at)} ${call.named ? "" : "run "}${added.join(" ")}${text.slice(at)}`;
}
