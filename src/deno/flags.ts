// Converts options to the flags that Deno 2 accepts for a subcommand. They are added to the flags that the author
// wrote.

import { DENO_PERMISSIONS } from "../config/schema/vocabulary.ts";
import { joinText, type Text } from "../shell/placeholders.ts";

/** `true` means a flag without a value. A list becomes the flag's comma-separated value. */
export type FlagValue = boolean | Text[];

export interface DenoOptions {
  /** Absent if the script file does not set `allow`, and empty if the file grants nothing. */
  allow?: Map<string, FlagValue>;
  deny?: Map<string, FlagValue>;
  /** The keys are the names of the flags. */
  flags: Map<string, FlagValue>;
  unstable?: boolean | string[];
  /** Passed to Deno unchanged. */
  extra: string[];
}

export interface Flag<Value extends Text = string> {
  /** The name has no leading dashes. */
  name: string;
  value?: Value;
}

const LOGGING_FLAGS = ["log-level", "quiet"];
const RESOLUTION_FLAGS = [
  ...LOGGING_FLAGS,
  "config",
  "import-map",
  "lock",
  "cert",
  "reload",
  "no-remote",
  "no-check",
  "frozen",
];
const TYPE_CHECK_FLAGS = [...RESOLUTION_FLAGS, "check", "unstable"];
const INSPECT_FLAGS = ["inspect", "inspect-brk", "inspect-wait", "cached-only", "v8-flags"];
const RUNTIME_FLAGS = [...TYPE_CHECK_FLAGS, ...INSPECT_FLAGS];

/** The flags that vr may add to each subcommand. `permissions` and `unstable` each mean a whole group of flags. */
export const FLAGS_BY_SUBCOMMAND: Record<string, readonly string[]> = {
  run: [...RUNTIME_FLAGS, "permissions", "watch"],
  serve: [...RUNTIME_FLAGS, "permissions", "watch"],
  watch: [...RUNTIME_FLAGS, "permissions"],
  test: [...RUNTIME_FLAGS, "permissions", "watch", "shuffle"],
  bench: [...RUNTIME_FLAGS, "permissions", "watch"],
  compile: [...TYPE_CHECK_FLAGS, "permissions", "cached-only", "v8-flags"],
  install: [...RUNTIME_FLAGS, "permissions"],
  x: [...RUNTIME_FLAGS, "permissions"],
  eval: RUNTIME_FLAGS,
  repl: [...RESOLUTION_FLAGS, ...INSPECT_FLAGS, "unstable", "permissions"],
  cache: TYPE_CHECK_FLAGS,
  check: [
    ...RESOLUTION_FLAGS.filter((flag) => flag !== "no-check"),
    "unstable",
    "cached-only",
    "v8-flags",
    "watch",
  ],
  bundle: [...TYPE_CHECK_FLAGS, "watch"],
  doc: RESOLUTION_FLAGS,
  info: RESOLUTION_FLAGS,
  fmt: [...LOGGING_FLAGS, "config", "watch"],
  lint: [...LOGGING_FLAGS, "config", "watch"],
  publish: [...LOGGING_FLAGS, "config", "check", "no-check"],
  coverage: LOGGING_FLAGS,
  types: LOGGING_FLAGS,
  task: LOGGING_FLAGS,
};

/**
 * Deno 1's `--unstable` enabled these runtime APIs. Changes to module resolution, such as sloppy imports, had their own
 * flags.
 */
export const UNSTABLE_APIS = "broadcast-channel cron ffi fs http kv net temporal webgpu worker-options".split(
  " ",
);

/** vr does not generate a flag if the author wrote the same flag, or one that is listed for it here. */
const CONFLICTING_FLAGS: Record<string, string[]> = {
  config: ["no-config"],
  lock: ["no-lock"],
  check: ["no-check"],
  "no-check": ["check"],
  watch: ["watch-hmr", "hmr"],
  inspect: ["inspect-brk", "inspect-wait"],
  "inspect-brk": ["inspect", "inspect-wait"],
  "inspect-wait": ["inspect", "inspect-brk"],
};

/** Returns the permission that a flag is about, such as `net` for `allow-net` or `deny-net`. */
export function permissionOf(flag: string): string | undefined {
  return DENO_PERMISSIONS.find((name) => flag === `allow-${name}` || flag === `deny-${name}`);
}

function flagOf(name: string, value: FlagValue | undefined): Flag<Text>[] {
  if (value === true) return [{ name }];
  // Deno rejects an empty value, and the flag without a value would grant everything. So an empty list gives no flag.
  const items = (value || []).filter(Boolean);
  return items.length > 0 ? [{ name, value: joinText(items, ",") }] : [];
}

/** Replaces `all` with the permissions that it means. A scope narrows `all` under `allow`, but not under `deny`. */
function expandAll(family: "allow" | "deny", grants: Map<string, FlagValue>): [string, FlagValue][] {
  if (!grants.get("all")) return [...grants].filter(([name]) => name !== "all");
  return DENO_PERMISSIONS.map((name) => {
    const value = grants.get(name) ?? true;
    return [name, family === "deny" ? value !== false : value];
  });
}

function generatePermissionFlags(
  family: "allow" | "deny",
  grants: Map<string, FlagValue>,
  own: Flag[],
): Flag<Text>[] {
  const written = own.filter(({ name }) => name.startsWith(`${family}-`) && name !== "allow-scripts");
  if (written.some(({ name }) => name === "allow-all")) return [];
  const wanted = expandAll(family, grants);
  const isEverything = grants.get("all") && wanted.every(([, value]) => value === true);
  if (family === "allow" && isEverything && written.length === 0) return [{ name: "allow-all" }];
  return wanted.flatMap(([permission, value]) => {
    const name = `${family}-${permission}`;
    const same = written.filter((flag) => flag.name === name);
    if (same.length > 0 && same.every((flag) => flag.value === undefined)) return [];
    return flagOf(name, value);
  });
}

/** Lists the permissions that the options deny in full. */
export function fullDenials({ deny }: DenoOptions): string[] {
  return deny ? expandAll("deny", deny).filter(([, value]) => value === true).map(([name]) => name) : [];
}

export function takesPermissions(subcommand: string, flags: Flag[]): boolean {
  const isGlobal = flags.some(({ name }) => name === "global");
  return Boolean(FLAGS_BY_SUBCOMMAND[subcommand]?.includes("permissions")) &&
    (subcommand !== "install" || isGlobal);
}

/** Returns the flags to add to `deno SUBCOMMAND`, which already has the flags `own`. */
export function generateDenoFlags(subcommand: string, options: DenoOptions, own: Flag[]): Flag<Text>[] {
  const accepted = FLAGS_BY_SUBCOMMAND[subcommand] ?? [];
  const has = (name: string) => own.some((flag) => flag.name === name);
  const flags: Flag<Text>[] = [];
  if (takesPermissions(subcommand, own)) {
    if (options.allow) flags.push(...generatePermissionFlags("allow", options.allow, own));
    if (options.deny) flags.push(...generatePermissionFlags("deny", options.deny, own));
  }
  if (accepted.includes("unstable")) {
    const features = options.unstable === true ? UNSTABLE_APIS : options.unstable || [];
    const names = features.map((feature) => `unstable-${feature.replace(/^unstable-/, "")}`);
    flags.push(...names.filter((name) => !has(name)).map((name) => ({ name })));
  }
  for (const [name, value] of options.flags) {
    if (!accepted.includes(name) || has(name) || CONFLICTING_FLAGS[name]?.some(has)) continue;
    // Only these subcommands accept extra paths as the value of `--watch`.
    const isBare = name === "watch" && !["run", "serve", "test"].includes(subcommand);
    flags.push(...flagOf(name, isBare ? value !== false : value));
  }
  return flags;
}
