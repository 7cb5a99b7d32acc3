// The fixed lists of words that a script file may use. The compiler checks each word against the public types.

import type { ArgumentType, GitHook, OutputMode, Permission, System } from "./types.ts";

/** The permissions that `all` grants. */
export const DENO_PERMISSIONS = ["read", "write", "net", "env", "sys", "run", "ffi", "import"] as const;
export const PERMISSIONS = [...DENO_PERMISSIONS, "all", "hrtime", "plugin"] as const satisfies Permission[];
export const SYSTEMS = [
  "linux",
  "darwin",
  "windows",
  "freebsd",
  "netbsd",
  "android",
] as const satisfies System[];
export const OUTPUT_MODES = ["all", "out", "err", "on-err", "group", "none"] as const satisfies OutputMode[];

export const ARG_TYPES = [
  "str",
  "int",
  "float",
  "bool",
  "path",
  "datetime",
  "ip",
  "ipv4",
  "ipv6",
  "email",
  "hostname",
] as const satisfies ArgumentType[];

export const GIT_HOOKS = [
  "applypatch-msg",
  "pre-applypatch",
  "post-applypatch",
  "pre-commit",
  "pre-merge-commit",
  "prepare-commit-msg",
  "commit-msg",
  "post-commit",
  "pre-rebase",
  "post-checkout",
  "post-merge",
  "pre-push",
  "pre-receive",
  "update",
  "post-receive",
  "post-update",
  "reference-transaction",
  "push-to-checkout",
  "pre-auto-gc",
  "post-rewrite",
  "sendemail-validate",
  "post-index-change",
] as const satisfies GitHook[];

export function isHookName(name: string): boolean {
  return GIT_HOOKS.some((hook) => hook === name);
}
