// Deno does not add a flag to a permission set (`-P`): the flag replaces the set's entry. This module refuses the
// combinations in which a denial would be lost.

import { type Diagnostic, error, unlessVrError } from "../../base/errors.ts";
import { ancestorFolders, dirname, resolve } from "../../base/path.ts";
import { type Command, toDenoCall } from "../../launch/command.ts";
import { lex } from "../../shell/lexer.ts";
import { isPlain, type Text } from "../../shell/placeholders.ts";
import { DENO_CONFIGS, findFirstFile } from "../../config/find.ts";
import { asObject, type Json, readManifest } from "../../config/formats/manifest.ts";
import { DENO_PERMISSIONS } from "../../config/schema/vocabulary.ts";
import { type DenoCall, readDenoCall } from "../../deno/command.ts";
import { findDenoConfig } from "../../deno/config_files.ts";
import type { Flag } from "../../deno/flags.ts";

/** Lists the sets that the flag may mean. A member of a workspace can use the sets of the root. */
function readSets({ subcommand, operands, flags }: DenoCall, name: string | undefined, cwd: string): Json[] {
  const starts = [cwd, ...operands.map((operand) => dirname(resolve(cwd, operand)))];
  const nearest = starts.flatMap((start) => findDenoConfig(flags, cwd, start) ?? []);
  const foldersAbove = nearest.flatMap((path) => [...ancestorFolders(dirname(path))].slice(1));
  const above = foldersAbove.flatMap((folder) => findFirstFile(folder, DENO_CONFIGS) ?? []);
  const paths = [...new Set([...nearest, ...above])];
  const configs = paths.map((path) => unlessVrError(() => readManifest(path)) ?? {});
  const named = (wanted: string) =>
    configs.map((config) => asObject(config.permissions)[wanted]).filter(Boolean);
  // Without a name, `test`, `bench` and `compile` use the set in their own section.
  const ofSubcommand = name
    ? []
    : configs.flatMap((config) => asObject(config[subcommand]).permissions ?? []);
  const chosen = ofSubcommand.length > 0 ? ofSubcommand : [name || "default"];
  return chosen.flatMap((each) => typeof each === "string" ? named(each) : [each]).map(asObject);
}

function isSet(value: unknown): boolean {
  return value === true || (Array.isArray(value) && value.length > 0);
}

/** Returns the flag that would weaken a denial of one permission. The denial may be in the set or in another flag. */
function findConflict(permission: string, entry: unknown, flags: Flag[]): string | undefined {
  const { allow = entry, deny, ignore } = asObject(entry);
  const find = (name: string) => flags.filter((flag) => flag.name === name);
  const [allowing, denying] = [find(`allow-${permission}`), find(`deny-${permission}`)];
  const isScoped = ({ value }: Flag) => value !== undefined;
  if ((isSet(deny) || isSet(ignore)) && find("allow-all").length > 0) return "allow-all";
  if (deny === true && allowing.some(isScoped)) return `allow-${permission}`;
  if (denying.length === 0) return undefined;
  if (!denying.some(isScoped)) {
    // A scope that the set allows would take precedence over a denial that has no scope.
    return Array.isArray(allow) && isSet(allow) && allowing.length === 0 ? `deny-${permission}` : undefined;
  }
  const scopes = denying.flatMap(({ value = "" }) => value.split(","));
  const isKept = deny !== true && (Array.isArray(deny) ? deny : []).every((scope) => scopes.includes(scope));
  return isKept ? undefined : `deny-${permission}`;
}

/** Checks a command to which the options have added flags. */
export function checkPermissionSet(
  { call, text, shell, cwd, root, at, addedFlags = [] }: Command<Text>,
): Diagnostic[] {
  const deno = call ? toDenoCall(call) : readDenoCall(lex(text, shell.dialect).commands[0] ?? []);
  const flag = deno?.flags.findLast(({ name }) => name === "permission-set");
  if (!deno || !flag) return [];
  const hint = "put all of this permission in one place: in the set, or in `allow` and `deny`";
  if (/[$`]/.test(flag.value ?? "") && addedFlags.some((name) => /^(?:deny-|allow-all)/.test(name))) {
    const reason = "the permission set is chosen as the command runs";
    return [error(`vr cannot tell whether its flags would undo a denial, since ${reason}`, { at, hint })];
  }
  const sets = readSets(deno, flag.value, isPlain(cwd) ? cwd : root);
  return sets.flatMap((set) =>
    DENO_PERMISSIONS.flatMap((permission) => {
      const conflict = findConflict(permission, set[permission], deno.flags);
      if (!conflict || !(addedFlags.includes(conflict) || addedFlags.includes("permission-set"))) return [];
      const message =
        `with --${conflict} beside the permission set, Deno would deny less "${permission}" than the two say`;
      return [error(message, { at, hint })];
    })
  );
}
