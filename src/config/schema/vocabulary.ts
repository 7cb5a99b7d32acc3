// The closed sets of words that a script file may use.

/** What `all` stands for. */
export const DENO_PERMISSIONS = ["read", "write", "net", "env", "sys", "run", "ffi", "import"] as const;
export const PERMISSIONS = [...DENO_PERMISSIONS, "all", "hrtime", "plugin"] as const;
export const SYSTEMS = ["linux", "darwin", "windows", "freebsd", "netbsd", "android"] as const;
export const OUTPUT_MODES = ["all", "out", "err", "on-err", "none"] as const;
export type OutputMode = typeof OUTPUT_MODES[number];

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
] as const;
export type ArgType = typeof ARG_TYPES[number];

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
] as const;

export function isHookName(name: string): boolean {
  return GIT_HOOKS.some((hook) => hook === name);
}
