// Merges options from the outside in.

import type { Scalar } from "../config/document.ts";
import { type Grant, optionFields, type Options } from "../config/schema/options.ts";
import { type Script, withAncestors } from "../config/project.ts";
import type { Named } from "../config/schema/shape.ts";
import type { OutputMode } from "../config/schema/types.ts";

export type OptionValue = boolean | (Scalar | string)[];

export interface MergedOptions {
  /** Outer first. All are kept, since an inner value may refer to an outer one. */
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

/** An alias comes before the name that it stands for, so that the name wins. */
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

/** Flags of which Deno heeds, or accepts, only one. */
const EXCLUSIVE = [["check", "no-check"], ["inspect", "inspect-brk", "inspect-wait"]];

function mergeGrants(
  family: "allow" | "deny",
  outer: Map<string, OptionValue> | undefined,
  grants: Grant[] | false | undefined,
): Map<string, OptionValue> | undefined {
  if (grants === undefined) return outer;
  if (grants === false) return new Map();
  const merged = new Map(outer);
  // An inner `all` wins over the outer scopes.
  const grantsAll = grants.some(({ name, scopes }) => name === "all" && scopes);
  for (const [name, scopes] of merged) if (grantsAll && Array.isArray(scopes)) merged.delete(name);
  const bareHere = new Set(grants.filter(({ scopes }) => scopes === true).map(({ name }) => name));
  for (const { name, scopes, adds } of grants) {
    const earlier = merged.get(name);
    // A list only adds, so it cannot narrow what the same list gives in full, or what is denied in full further out.
    const isFull = bareHere.has(name) || bareHere.has("all") || (family === "deny" && earlier === true);
    if (adds && isFull) continue;
    merged.set(
      name,
      adds && Array.isArray(earlier) && Array.isArray(scopes) ? [...earlier, ...scopes] : scopes,
    );
  }
  return merged;
}

function mergeFlags(outer: Map<string, OptionValue>, options: Options): Map<string, OptionValue> {
  const flags = new Map(outer);
  for (const [key, name] of Object.entries(FLAG_OF_OPTION)) {
    const value = options[key as keyof typeof FLAG_OF_OPTION];
    if (value === undefined) continue;
    if (value) EXCLUSIVE.find((group) => group.includes(name))?.forEach((rival) => flags.delete(rival));
    flags.set(name, typeof value === "boolean" ? value : [value].flat());
  }
  return flags;
}

function added<T>(outer: T[], inner: T[] | false | undefined): T[] {
  return inner === false ? [] : [...outer, ...inner ?? []];
}

function replaced<T>(outer: T | undefined, inner: T | false | undefined): T | undefined {
  return inner === false ? undefined : inner ?? outer;
}

export function merge(outer: MergedOptions, options: Options): MergedOptions {
  if (!Object.keys(options).some((key) => key in optionFields)) return outer;
  const v8Flags = options.v8Flags &&
    options.v8Flags.map(({ key, value }) => [key.text.replace(/^--/, ""), value]);
  return {
    env: added(outer.env, options.env),
    envFiles: added(outer.envFiles, options.envFile),
    cwd: replaced(outer.cwd, options.cwd),
    os: replaced(outer.os, options.os),
    output: replaced(outer.output, options.output),
    cache: options.cache ?? outer.cache,
    clean: options.clean ?? outer.clean,
    runner: replaced(outer.runner, options.runner),
    pinRunner: options.pinRunner ?? outer.pinRunner,
    allow: mergeGrants("allow", outer.allow, options.allow),
    deny: mergeGrants("deny", outer.deny, options.deny),
    v8Flags: new Map(added([...outer.v8Flags], v8Flags as [string, boolean | Scalar][] | false | undefined)),
    flags: mergeFlags(outer.flags, options),
    unstable: options.unstable ?? outer.unstable,
    denoArgs: replaced(outer.denoArgs, options.denoArgs) ?? [],
  };
}

const fileSettings = new WeakMap<Options, MergedOptions>();

export function mergeFileOptions(config: Options): MergedOptions {
  if (!fileSettings.has(config)) fileSettings.set(config, merge(NO_OPTIONS, config));
  return fileSettings.get(config)!;
}

export function mergeScriptOptions(script: Script): MergedOptions {
  const file = mergeFileOptions(script.file.config);
  // A task of `deno.json` knows nothing of the script file, so only the environment reaches it.
  if (script.manifestTask) return { ...NO_OPTIONS, env: file.env, envFiles: file.envFiles };
  return withAncestors(script).reduce((outer, each) => merge(outer, each.definition), file);
}
