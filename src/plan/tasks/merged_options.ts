// Merges the options of a file, its scripts and their steps. Inner options take precedence over outer ones.

import type { Scalar } from "../../config/document.ts";
import { type Grant, optionFields, type Options } from "../../config/schema/options.ts";
import { listLayers, type Script } from "../../config/project.ts";
import type { Named } from "../../config/schema/shape.ts";
import type { OutputMode } from "../../config/schema/types.ts";

export type OptionValue = boolean | (Scalar | string)[];

export interface MergedOptions {
  /** The outer entries come first. All entries are kept, because an inner value may refer to an outer one. */
  env: Named<Scalar>[];
  envFiles: { path: Scalar; optional?: boolean }[];
  cwd?: Scalar;
  os?: string[];
  output?: OutputMode;
  cache?: boolean;
  clean?: boolean | "if-needed";
  runner?: Scalar;
  pinRunner?: boolean;
  allow?: Map<string, OptionValue>;
  deny?: Map<string, OptionValue>;
  v8Flags: Map<string, boolean | Scalar>;
  /** The other Deno options, by the name of their flag. */
  flags: Map<string, OptionValue>;
  unstable?: boolean | string[];
  denoArgs: string[];
}

const NO_OPTIONS: MergedOptions = {
  env: [],
  envFiles: [],
  v8Flags: new Map(),
  flags: new Map(),
  denoArgs: [],
};

/** An alias is listed before the option's main name, so that the main name takes precedence. */
const FLAG_OF_OPTION = {
  tsconfig: "config",
  config: "config",
  imap: "import-map",
  importMap: "import-map",
  lock: "lock",
  cert: "cert",
  log: "log-level",
  inspect: "inspect",
  inspectBrk: "inspect-brk",
  inspectWait: "inspect-wait",
  reload: "reload",
  watch: "watch",
  cachedOnly: "cached-only",
  noCheck: "no-check",
  noRemote: "no-remote",
  quiet: "quiet",
  frozen: "frozen",
  check: "check",
  shuffle: "shuffle",
} as const satisfies Partial<Record<keyof Options, string>>;

/** The flags in each group are mutually exclusive: Deno uses, or accepts, only one of them. */
const EXCLUSIVE_FLAGS = [["check", "no-check"], ["inspect", "inspect-brk", "inspect-wait"]];

function mergeGrants(
  family: "allow" | "deny",
  outer: Map<string, OptionValue> | undefined,
  grants: Grant[] | false | undefined,
): Map<string, OptionValue> | undefined {
  if (grants === undefined) return outer;
  if (grants === false) return new Map();
  const merged = new Map(outer);
  // An inner `all` takes precedence over the outer scopes.
  const grantsAll = grants.some(({ name, scopes }) => name === "all" && scopes);
  for (const [name, scopes] of merged) if (grantsAll && Array.isArray(scopes)) merged.delete(name);
  const unscopedNames = new Set(grants.filter(({ scopes }) => scopes === true).map(({ name }) => name));
  for (const { name, scopes, extendsInherited } of grants) {
    const earlier = merged.get(name);
    // A scope in a list only adds. So it cannot narrow a permission that the same list sets in full, or one that outer
    // options deny in full.
    const isFull = unscopedNames.has(name) || unscopedNames.has("all") ||
      (family === "deny" && earlier === true);
    if (extendsInherited && isFull) continue;
    const adds = extendsInherited && Array.isArray(earlier) && Array.isArray(scopes);
    merged.set(name, adds ? [...earlier, ...scopes] : scopes);
  }
  return merged;
}

function mergeFlags(outer: Map<string, OptionValue>, options: Options): Map<string, OptionValue> {
  const flags = new Map(outer);
  for (const [key, name] of Object.entries(FLAG_OF_OPTION)) {
    const value = options[key as keyof typeof FLAG_OF_OPTION];
    if (value === undefined) continue;
    if (value) EXCLUSIVE_FLAGS.find((group) => group.includes(name))?.forEach((other) => flags.delete(other));
    flags.set(name, typeof value === "boolean" ? value : [value].flat());
  }
  return flags;
}

function mergeByAppending<T>(outer: T[], inner: T[] | false | undefined): T[] {
  return inner === false ? [] : [...outer, ...inner ?? []];
}

function mergeByReplacing<T>(outer: T | undefined, inner: T | false | undefined): T | undefined {
  return inner === false ? undefined : inner ?? outer;
}

export function mergeOptions(outer: MergedOptions, options: Options): MergedOptions {
  if (!Object.keys(options).some((key) => key in optionFields)) return outer;
  const v8Flags = options.v8Flags &&
    options.v8Flags.map(({ key, value }): [string, boolean | Scalar] => [key.text.replace(/^--/, ""), value]);
  return {
    env: mergeByAppending(outer.env, options.env),
    envFiles: mergeByAppending(outer.envFiles, options.envFile),
    cwd: mergeByReplacing(outer.cwd, options.cwd),
    os: mergeByReplacing(outer.os, options.os),
    output: mergeByReplacing(outer.output, options.output),
    cache: options.cache ?? outer.cache,
    clean: options.clean ?? outer.clean,
    runner: mergeByReplacing(outer.runner, options.runner),
    pinRunner: options.pinRunner ?? outer.pinRunner,
    allow: mergeGrants("allow", outer.allow, options.allow),
    deny: mergeGrants("deny", outer.deny, options.deny),
    v8Flags: new Map(mergeByAppending([...outer.v8Flags], v8Flags)),
    flags: mergeFlags(outer.flags, options),
    unstable: options.unstable ?? outer.unstable,
    denoArgs: mergeByReplacing(outer.denoArgs, options.denoArgs) ?? [],
  };
}

const fileOptionsCache = new WeakMap<Options, MergedOptions>();

export function mergeFileOptions(config: Options): MergedOptions {
  if (!fileOptionsCache.has(config)) fileOptionsCache.set(config, mergeOptions(NO_OPTIONS, config));
  return fileOptionsCache.get(config)!;
}

export function mergeScriptOptions(script: Script): MergedOptions {
  const file = mergeFileOptions(script.file.config);
  // A task of `deno.json` is independent of the script file, so it inherits only the environment. An entry can
  // give it outputs, and then the options for those count too.
  const { env, envFiles, cache, clean } = file;
  const task = script.manifestTask;
  const inherited = task ? { ...NO_OPTIONS, env, envFiles, ...task.hasEntry && { cache, clean } } : file;
  return listLayers(script).reduce(mergeOptions, inherited);
}
