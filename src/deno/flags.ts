// Options become the flags that Deno 2 accepts for a subcommand, beside those that the author wrote.

import { DENO_PERMISSIONS } from "../config/schema/vocabulary.ts";
import { joinText, type Text } from "../shell/placeholders.ts";

/** `true` is a bare flag, and a list is its comma-separated value. */
export type FlagValue = boolean | Text[];

export interface DenoOptions {
  /** Absent where the file says nothing; empty where it grants nothing. */
  allow?: Map<string, FlagValue>;
  deny?: Map<string, FlagValue>;
  /** By the flag's name. */
  flags: Map<string, FlagValue>;
  unstable?: boolean | string[];
  /** Passed as they are. */
  extra: string[];
}

export interface Flag<Value extends Text = string> {
  /** Without its dashes. */
  name: string;
  value?: Value;
}

const LOGGING = ["log-level", "quiet"];
const RESOLVING = [
  ...LOGGING,
  "config",
  "import-map",
  "lock",
  "cert",
  "reload",
  "no-remote",
  "no-check",
  "frozen",
];
const CHECKING = [...RESOLVING, "check", "unstable"];
const INSPECTING = ["inspect", "inspect-brk", "inspect-wait", "cached-only", "v8-flags"];
const RUNNING = [...CHECKING, ...INSPECTING];

/** What each subcommand gets. `permissions` and `unstable` stand for their families. */
export const ACCEPTED: Record<string, readonly string[]> = {
  run: [...RUNNING, "permissions", "watch"],
  serve: [...RUNNING, "permissions", "watch"],
  watch: [...RUNNING, "permissions"],
  test: [...RUNNING, "permissions", "watch", "shuffle"],
  bench: [...RUNNING, "permissions", "watch"],
  compile: [...CHECKING, "permissions", "cached-only", "v8-flags"],
  install: [...RUNNING, "permissions"],
  x: [...RUNNING, "permissions"],
  eval: RUNNING,
  repl: [...RESOLVING, ...INSPECTING, "unstable", "permissions"],
  cache: CHECKING,
  check: [...RESOLVING.filter((flag) => flag !== "no-check"), "unstable", "cached-only", "v8-flags", "watch"],
  bundle: [...CHECKING, "watch"],
  doc: RESOLVING,
  info: RESOLVING,
  fmt: [...LOGGING, "config", "watch"],
  lint: [...LOGGING, "config", "watch"],
  publish: [...LOGGING, "config", "check", "no-check"],
  coverage: LOGGING,
  types: LOGGING,
  task: LOGGING,
};

/** The runtime APIs that Deno 1's `--unstable` opened. Changes to resolution, such as sloppy imports, had own flags. */
export const UNSTABLE_APIS = "broadcast-channel cron ffi fs http kv net temporal webgpu worker-options".split(
  " ",
);

/** Flags of the author's that keep a generated one out, beside the same flag. */
const RIVALS: Record<string, string[]> = {
  config: ["no-config"],
  lock: ["no-lock"],
  check: ["no-check"],
  "no-check": ["check"],
  watch: ["watch-hmr", "hmr"],
  inspect: ["inspect-brk", "inspect-wait"],
  "inspect-brk": ["inspect", "inspect-wait"],
  "inspect-wait": ["inspect", "inspect-brk"],
};

/** `net`, for the flag `allow-net` or `deny-net`. */
export function permissionOf(flag: string): string | undefined {
  return DENO_PERMISSIONS.find((name) => flag === `allow-${name}` || flag === `deny-${name}`);
}

function flagOf(name: string, value: FlagValue | undefined): Flag<Text>[] {
  if (value === true) return [{ name }];
  // An empty value is an error in Deno, and leaving it off would grant everything.
  const items = (value || []).filter(Boolean);
  return items.length > 0 ? [{ name, value: joinText(items, ",") }] : [];
}

/** Replaces `all` with the permissions that it stands for. A scope narrows `all` under `allow`, but not under `deny`. */
function expandAll(family: "allow" | "deny", grants: Map<string, FlagValue>): [string, FlagValue][] {
  if (!grants.get("all")) return [...grants].filter(([name]) => name !== "all");
  return DENO_PERMISSIONS.map((name) => {
    const value = grants.get(name) ?? true;
    return [name, family === "deny" ? value !== false : value];
  });
}

function permissionFlags(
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
  return Boolean(ACCEPTED[subcommand]?.includes("permissions")) && (subcommand !== "install" || isGlobal);
}

/** The flags to add to `deno SUBCOMMAND`, which already has `own`. */
export function denoFlags(subcommand: string, options: DenoOptions, own: Flag[]): Flag<Text>[] {
  const accepted = ACCEPTED[subcommand] ?? [];
  const has = (name: string) => own.some((flag) => flag.name === name);
  const flags: Flag<Text>[] = [];
  if (takesPermissions(subcommand, own)) {
    if (options.allow) flags.push(...permissionFlags("allow", options.allow, own));
    if (options.deny) flags.push(...permissionFlags("deny", options.deny, own));
  }
  if (accepted.includes("unstable")) {
    const features = options.unstable === true ? UNSTABLE_APIS : options.unstable || [];
    const names = features.map((feature) => `unstable-${feature.replace(/^unstable-/, "")}`);
    flags.push(...names.filter((name) => !has(name)).map((name) => ({ name })));
  }
  for (const [name, value] of options.flags) {
    if (!accepted.includes(name) || has(name) || RIVALS[name]?.some(has)) continue;
    // Only these take more paths to watch.
    const isBare = name === "watch" && !["run", "serve", "test"].includes(subcommand);
    flags.push(...flagOf(name, isBare ? value !== false : value));
  }
  return flags;
}
