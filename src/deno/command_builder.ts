// Puts the flags that the options generate into the text of a `deno` command.

import { fail } from "../base/errors.ts";
import { ASSIGNMENT, lex } from "../shell/lexer.ts";
import {
  asLiteral,
  concatText,
  editOutline,
  isPlain,
  joinText,
  mapText,
  outlineOf,
  placeholder,
  sliceText,
  type Text,
} from "../shell/placeholders.ts";
import { type Dialect, escapeDouble, quote, quoteAll } from "../shell/quoting.ts";
import { flagsIn, isDenoName, readDenoCall, SOURCE_FILE } from "./command.ts";
import {
  type DenoOptions,
  type Flag,
  fullDenials,
  generateDenoFlags,
  permissionOf,
  takesPermissions,
} from "./flags.ts";

/** Puts `deno run` before a command that starts with a source file. */
export function expandCompactForm(text: Text, dialect: Dialect): Text {
  if (isPlain(text) && !/\.[cm]?[jt]s/.test(text)) return text;
  const [first] = lex(text, dialect).tokens;
  if (first?.kind !== "word" || first.start !== 0 || ASSIGNMENT.test(outlineOf(text))) return text;
  return SOURCE_FILE.test(first.shown) && !first.shown.startsWith("-") ? concatText("deno run ", text) : text;
}

/** Matches `$NAME` in the value of an option. Velociraptor let the shell expand it, and files rely on that. */
export const VARIABLE_REFERENCE = /\$(?:\{([A-Za-z_]\w*)\}|([A-Za-z_]\w*))/g;

function variableIn(dialect: Dialect, name: string): string {
  return {
    sh: `\${${name}}`,
    fish: `$${name}""`,
    portable: `$${name}""`,
    powershell: `\${env:${name}}`,
    cmd: `%${name}%`,
  }[dialect];
}

/** Escapes text for double quotes, but lets its variables expand. */
function escapeAroundVariables(text: string, dialect: Dialect): string {
  return text.split(VARIABLE_REFERENCE).map((part, index) => {
    if (index % 3 === 0) return escapeDouble(part, dialect);
    return part ? variableIn(dialect, part) : "";
  }).join("");
}

function renderFlag({ name, value }: Flag<Text>, dialect: Dialect): Text {
  if (value === undefined) return `--${name}`;
  // PowerShell passes quotes in the middle of a flag on to the program, so there they go around the whole flag.
  const quotesWholeFlag = dialect === "powershell";
  if (isPlain(value) && !value.includes("$")) {
    return quotesWholeFlag ? quote(`--${name}=${value}`, dialect) : `--${name}=${quote(value, dialect)}`;
  }
  const escaped = mapText(value, placeholder, (part) => escapeAroundVariables(part, dialect));
  return concatText(quotesWholeFlag ? `"--${name}=` : `--${name}="`, escaped, '"');
}

/** Older versions of Deno refuse these permissions when they are given twice. */
const NON_REPEATABLE_PERMISSION = /-(?:net|env|sys|run|import)$/;

/** If a word consists only of the given permission flag with scopes, returns the scopes. */
function scopesIn(word: string, { name }: Flag<Text>): string | undefined {
  const [flag, other] = flagsIn([word]);
  return permissionOf(name) && flag?.name === name && !other ? flag.value : undefined;
}

type FlagTest = (flag: Flag<Text>) => boolean;

/**
 * Returns a test for the scoped flags that must be left out. A bare flag is one without scopes. Deno narrows a bare
 * permission flag to the scopes of any other flag of that name, and it gives a scoped `--allow-*` precedence over a
 * bare `--deny-*`. Both would undo what the options say.
 */
function createOverrideTest(options: DenoOptions, own: Flag[], generated: Flag<Text>[]): FlagTest {
  const bare = (flags: Flag<Text>[]) =>
    flags.filter(({ value }) => value === undefined).map(({ name }) => name);
  const extra = flagsIn(options.extra);
  const added = new Set([...generated, ...extra].map(({ name }) => permissionOf(name)));
  const denials = [
    ...fullDenials(options).map((permission) => `deny-${permission}`),
    ...bare(extra).filter((name) => name.startsWith("deny-")),
    // If the author wrote both flags in the command, vr does not change them, and `--check` warns about them.
    ...bare(own).filter((name) => name.startsWith("deny-") && added.has(permissionOf(name))),
  ];
  const names = new Set([
    ...bare(generated),
    ...denials.flatMap((name) => [name, name.replace("deny", "allow")]),
  ]);
  return ({ name, value }) => value !== undefined && permissionOf(name) !== undefined && names.has(name);
}

function isOverriddenWord(word: string, isOverridden: FlagTest): boolean {
  const flags = flagsIn([word]);
  if (flags.length > 1 && flags.some(isOverridden)) {
    fail(`${word} gives a scope to a permission that the options set in full`, {
      hint: "write each flag by itself",
    });
  }
  return flags.some(isOverridden);
}

interface AddedFlags {
  flags: Flag<Text>[];
  /** The words of `denoArgs` that are still needed. */
  extra: string[];
  /** Whether a flag of the command must be removed. */
  isOverridden: FlagTest;
}

/** Returns what the options add to `deno SUBCOMMAND`, which already has the flags `own`. */
export function computeAddedFlags(subcommand: string, options: DenoOptions, own: Flag[] = []): AddedFlags {
  const generated = generateDenoFlags(subcommand, options, [...own, ...flagsIn(options.extra)]);
  const isOverridden = takesPermissions(subcommand, own)
    ? createOverrideTest(options, own, generated)
    : () => false;
  const words = options.extra.filter((word) => !isOverriddenWord(word, isOverridden));
  // A scope in `denoArgs` is merged into the generated flag.
  const flags = generated.filter((flag) => !isOverridden(flag)).map((flag) => {
    const scopes = words.flatMap((word) => scopesIn(word, flag) || []).map((each) => asLiteral(each));
    return flag.value === undefined ? flag : { ...flag, value: joinText([flag.value, ...scopes], ",") };
  });
  return { flags, extra: words.filter((word) => !flags.some((flag) => scopesIn(word, flag))), isOverridden };
}

/** Adds the options' flags to a command that starts with `deno`. */
export function withDenoOptions(text: Text, options: DenoOptions, dialect: Dialect): Text {
  if (!isDenoName(/^\S*(?=\s)/.exec(outlineOf(text))?.[0])) return text;
  const words = lex(text, dialect).commands[0] ?? [];
  const call = readDenoCall(words);
  if (!call) return text;
  const { flags, extra, isOverridden } = computeAddedFlags(call.subcommand, options, call.flags);
  const pending = new Set(flags);
  // The last word is edited first, so that the offsets of the others stay valid.
  for (const word of new Set(call.flags.map(({ token }) => token!).reverse())) {
    if (word.start < (call.named?.end ?? 0)) continue;
    const flag = flags.find((each) => scopesIn(word.shown, each));
    const after = sliceText(text, word.end);
    if (isOverriddenWord(word.shown, isOverridden)) {
      const before = editOutline(sliceText(text, 0, word.start), (outline) => outline.replace(/ $/, ""));
      text = concatText(before, after);
    } else if (
      flag && NON_REPEATABLE_PERMISSION.test(flag.name) && dialect !== "powershell" && pending.delete(flag)
    ) {
      const scopes = sliceText(renderFlag(flag, dialect), `--${flag.name}=`.length);
      text = concatText(sliceText(text, 0, word.end), ",", scopes, after);
    }
  }
  const rendered = [...pending].map((flag) => renderFlag(flag, dialect));
  const added = [...rendered, quoteAll(extra, dialect)].filter(Boolean);
  if (added.length === 0) return text;
  const at = (call.named ?? words[0]!).end;
  const gap = call.named ? " " : " run ";
  return concatText(sliceText(text, 0, at), gap, joinText(added, " "), sliceText(text, at));
}

/** Lists the names of the flags that `withDenoOptions` added or changed. */
export function findAddedFlags(before: Text, after: Text, dialect: Dialect): string[] {
  const read = (text: Text) => readDenoCall(lex(text, dialect).commands[0] ?? [])?.flags ?? [];
  const own = read(before);
  const isOwn = ({ name, value }: Flag) => own.some((flag) => flag.name === name && flag.value === value);
  return read(after).filter((flag) => !isOwn(flag)).map(({ name }) => name);
}
