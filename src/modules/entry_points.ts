// Finds the modules that a Deno command starts from, for `inputs: auto`.

import { fail, unlessVrError } from "../base/errors.ts";
import { FileSet } from "../files/file_set.ts";
import { stat } from "../base/files.ts";
import { isGlob } from "../files/glob_text.ts";
import { dirname, fromFileUrl, resolve } from "../base/path.ts";
import { type Command, toDenoCall } from "../launch/command.ts";
import { lex } from "../shell/lexer.ts";
import { asObject, readManifest, stringsIn } from "../config/formats/manifest.ts";
import { type DenoCall, isDenoName, readDenoCall, SOURCE_FILE } from "../deno/command.ts";
import { findDenoConfig } from "../deno/config_files.ts";
import { FLAG_EFFECTS } from "../deno/flag_effects.ts";

export const SUPPORTED_SUBCOMMANDS = [
  "run",
  "serve",
  "test",
  "bench",
  "check",
  "bundle",
  "compile",
  "cache",
  "doc",
];
/** These subcommands search a folder for their modules. */
const SEARCHING_SUBCOMMANDS = ["test", "bench", "check"];
const EXTENSIONS = "{ts,tsx,mts,cts,js,jsx,mjs,cjs}";
export const SOURCE_FILES = `**/*.${EXTENSIONS}`;
const RESOLUTION_VARIABLE = /^(DENO_(?:UNSTABLE\w*|COMPAT|CONDITIONS|NO_PACKAGE_JSON)|NODE_OPTIONS)=/;
export const REMOTE_MODULE = /^(?:https?|jsr|npm|data):/;

export function failToFindEntryPoints(why: string): never {
  fail(`\`inputs: auto\` cannot tell the entry points: ${why}`, { hint: "list the inputs as globs" });
}

export function isKnownOnlyAtRunTime(text: string): boolean {
  return /[$`]|\{\{ /.test(text);
}

export function listFiles(folder: string, globs: string[]): string[] {
  return new FileSet(folder, globs).list().map(({ path }) => resolve(folder, path));
}

/** Lists the modules that `include` adds. Deno uses a file that is named there, even if its name lacks `test`. */
function listIncluded(config: string, subcommand: string): string[] {
  const manifest = unlessVrError(() => readManifest(config));
  const globs = stringsIn(asObject(manifest?.[subcommand]).include);
  return globs.filter((glob) => !glob.startsWith("!")).flatMap((glob) => {
    const path = resolve(dirname(config), glob);
    if (stat(path)?.isDirectory) return listFiles(path, searchPatterns(subcommand));
    return listFiles(dirname(config), [glob]).filter((each) => SOURCE_FILE.test(each));
  });
}

function searchPatterns(subcommand: string): string[] {
  if (subcommand === "check") return [SOURCE_FILES];
  return [`**/{*_,*.,}${subcommand}.${EXTENSIONS}`, `**/__${subcommand}s__/${SOURCE_FILES}`];
}

/** Lists the modules that Deno may find by itself in a folder. It is safe to list too many. */
function searchFolder(folder: string, { subcommand, flags }: DenoCall, cwd: string): string[] {
  const own = findDenoConfig(flags, cwd);
  const configs = new Set([...own ? [own] : [], ...listFiles(folder, ["**/deno.{json,jsonc}"])]);
  const included = [...configs].map((config) => listIncluded(config, subcommand));
  return [...new Set([...listFiles(folder, searchPatterns(subcommand)), ...included.flat()])];
}

function resolveOperand(operand: string, call: DenoCall, cwd: string): string[] {
  if (isKnownOnlyAtRunTime(operand)) failToFindEntryPoints("one is known only as the command runs");
  if (REMOTE_MODULE.test(operand)) return [operand];
  const path = operand.startsWith("file:") ? fromFileUrl(operand) : resolve(cwd, operand);
  if (SEARCHING_SUBCOMMANDS.includes(call.subcommand) && stat(path)?.isDirectory) {
    return searchFolder(path, call, cwd);
  }
  if (isGlob(operand) && !stat(path)) return listFiles(cwd, [operand]);
  return SOURCE_FILE.test(operand) ? [path] : failToFindEntryPoints(`"${operand}" is not a source file`);
}

/** Returns absolute paths and URLs. `main` are the operands, and `extra` the modules that flags name. */
export function findEntryPoints(call: DenoCall, cwd: string): { main: string[]; extra: string[] } {
  const { subcommand, operands, flags } = call;
  const namesNone = operands.length === 0 && !SEARCHING_SUBCOMMANDS.includes(subcommand);
  if (!SUPPORTED_SUBCOMMANDS.includes(subcommand) || namesNone) {
    failToFindEntryPoints(`\`deno ${subcommand}\` names none`);
  }
  const resolveAll = (words: string[]) => words.flatMap((word) => resolveOperand(word, call, cwd));
  const modules = flags.flatMap(({ name, value = "" }) => FLAG_EFFECTS.get(name) === "module" ? value : []);
  return { main: resolveAll(operands.length > 0 ? operands : ["."]), extra: resolveAll(modules) };
}

/** Lists the Deno commands in a command. It throws if one of them runs in a way that vr cannot reproduce. */
export function findDenoCalls({ call, text, taskText, shell }: Command): DenoCall[] {
  if (call) return [toDenoCall(call)];
  const { commands, tokens } = taskText ? lex(taskText, "sh") : lex(text, shell.dialect);
  const isDeno = (word: string) => /(?:^|[\\/])deno(?:\.exe)?$/i.test(word);
  const isIndirect = commands.some((words) =>
    words.some(({ value }, index) =>
      isDeno(value) && (index > 0 ? index < words.length - 1 : !isDenoName(value))
    )
  );
  if (isIndirect) failToFindEntryPoints("a `deno` is started by its path or by another program");
  const calls = commands.filter(([first]) => isDenoName(first!.value));
  if (calls.length === 0) return [];
  if (commands.some(([first]) => /^(?:cd|pushd)$/.test(first!.value))) {
    failToFindEntryPoints("the command changes its folder, which `cwd` can do in its place");
  }
  const setting = tokens.map(({ value }) => RESOLUTION_VARIABLE.exec(value)?.[1]).find(Boolean);
  if (setting) failToFindEntryPoints(`the command sets ${setting}, which \`env\` can do in its place`);
  return calls.map((words) => readDenoCall(words) ?? failToFindEntryPoints("this `deno` command names none"));
}
