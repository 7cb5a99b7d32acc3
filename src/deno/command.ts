// Finds the Deno in a command's text, and puts the generated flags in.

import { type Diagnostic, fail, type Span, warning } from "../base/errors.ts";
import {
  ACCEPTED,
  denoFlags,
  type DenoOptions,
  type Flag,
  fullDenials,
  permissionOf,
  takesPermissions,
} from "./flags.ts";
import { ASSIGNMENT, lex, type Token } from "../shell/lexer.ts";
import { mapMarks, mark, outside, plain } from "../shell/placeholders.ts";
import { type Dialect, escapeDouble, quote, quoteAll } from "../shell/quoting.ts";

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
const VALUED = new Set(
  ("config import-map cert lock log-level location seed ext preload require conditions port host filter name root " +
    "output outdir target include exclude icon reporter junit-path format platform packages external " +
    "min-dep-age node-modules-linker inspect-publish-uid retry repeats shard import coverage-threshold related " +
    "engine app-name category-docs symbol-redirect-map default-symbol-map").split(" "),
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
    } else if (!call.subcommand && !SOURCE_FILE.test(word) && !/[/:]/.test(word)) {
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
 * Returns a test for the scoped flags that must be left out. Deno narrows a bare permission to any scoped flag beside
 * it, and it lets a scoped `--allow-*` win over a bare `--deny-*`. Both would undo what the options say.
 */
function findOverridden(options: DenoOptions, own: Flag[], generated: Flag[]): (flag: Flag) => boolean {
  const bare = (flags: Flag[]) => flags.filter(({ value }) => value === undefined).map(({ name }) => name);
  const extra = flagsIn(options.extra);
  const added = new Set([...generated, ...extra].map(({ name }) => permissionOf(name)));
  const denials = [
    ...fullDenials(options).map((permission) => `deny-${permission}`),
    ...bare(extra).filter((name) => name.startsWith("deny-")),
    // Two flags that both stand in the command are the author's own affair, and `--check` warns of them.
    ...bare(own).filter((name) => name.startsWith("deny-") && added.has(permissionOf(name))),
  ];
  const names = new Set([
    ...bare(generated),
    ...denials.flatMap((name) => [name, name.replace("deny", "allow")]),
  ]);
  return ({ name, value }) => value !== undefined && permissionOf(name) !== undefined && names.has(name);
}

export interface AddedFlags {
  flags: Flag[];
  /** The words of `denoArgs` that are still needed. */
  extra: string[];
  /** Whether a flag of the command must be removed. */
  isOverridden(flag: Flag): boolean;
}

/** Returns what the options add to `deno SUBCOMMAND`, which already has the flags `own`. */
export function flagsFor(subcommand: string, options: DenoOptions, own: Flag[] = []): AddedFlags {
  const generated = denoFlags(subcommand, options, [...own, ...flagsIn(options.extra)]);
  const isOverridden = takesPermissions(subcommand, own)
    ? findOverridden(options, own, generated)
    : () => false;
  const words = options.extra.filter((word) => !isOverriddenWord(word, isOverridden));
  // A scope in `denoArgs` joins the generated flag.
  const flags = generated.filter((flag) => !isOverridden(flag)).map((flag): Flag => {
    const scopes = words.flatMap((word) => scopesIn(word, flag) || []).map((each) => outside(each));
    return flag.value === undefined ? flag : { ...flag, value: [flag.value, ...scopes].join(",") };
  });
  return { flags, extra: words.filter((word) => !flags.some((flag) => scopesIn(word, flag))), isOverridden };
}

function isOverriddenWord(word: string, isOverridden: (flag: Flag) => boolean): boolean {
  const flags = flagsIn([word]);
  if (flags.length > 1 && flags.some(isOverridden)) {
    fail(`${word} gives a scope to a permission that the options set in full`, {
      hint: "write each flag by itself",
    });
  }
  return flags.some(isOverridden);
}

/** Adds the options' flags to a command that starts with `deno`. */
export function withDenoOptions(text: string, options: DenoOptions, dialect: Dialect): string {
  if (!/^deno\s/.test(text)) return text;
  const words = lex(text, dialect).commands[0] ?? [];
  const call = readDenoCall(words);
  if (!call) return text;
  const { flags, extra, isOverridden } = flagsFor(call.subcommand, options, call.flags);
  const pending = new Set(flags);
  for (const word of new Set(call.flags.map(({ token }) => token!).reverse())) {
    if (word.start < (call.named?.end ?? 0)) continue;
    const flag = flags.find((each) => scopesIn(plain(word.value), each));
    const [before, after] = [text.slice(0, word.start), text.slice(word.end)];
    if (isOverriddenWord(plain(word.value), isOverridden)) text = before.replace(/ $/, "") + after;
    else if (flag && GIVEN_ONCE.test(flag.name) && dialect !== "powershell" && pending.delete(flag)) {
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

/** Lists the names of the flags that `withDenoOptions` added or changed. */
export function findAddedFlags(before: string, after: string, dialect: Dialect): string[] {
  const read = (text: string) => readDenoCall(lex(text, dialect).commands[0] ?? [])?.flags ?? [];
  const own = read(before);
  return read(after).filter(({ name, value }) =>
    !own.some((flag) => flag.name === name && flag.value === value)
  )
    .map(({ name }) => name);
}

/** For a command under `deny`. Options reach only a `deno` that starts the command and takes permissions. */
export function warnOfMissedDenials(text: string, dialect: Dialect, at: Span): Diagnostic[] {
  if (!text.includes("deno")) return [];
  return lex(text, dialect).commands.flatMap((words) => {
    const start = words.findIndex(({ value }) => /(?:^|\/)deno$/.test(value));
    const call = start === -1
      ? undefined
      : readDenoCall([{ ...words[start]!, value: "deno" }, ...words.slice(start + 1)]);
    if (call?.subcommand === "eval" || call?.subcommand === "task") {
      const hint = "put the code in a file for `deno run`, or write `deny: false` here";
      return [warning(`\`deny\` has no effect on \`deno ${call.subcommand}\``, { at, hint })];
    }
    const isReached = start === 0 && words[0]!.start === 0 && words[0]!.value === "deno";
    if (!call || isReached || !takesPermissions(call.subcommand, call.flags)) return [];
    const hint = "make that `deno` the start of a step of its own";
    return [warning("`deny` does not reach a `deno` that is not at the start of the command", { at, hint })];
  });
}
