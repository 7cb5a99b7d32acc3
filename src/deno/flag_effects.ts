// Records how each of Deno's flags affects the files that a command reads. `inputs: auto` cannot work out the inputs of
// a command with a flag that is not listed here.

import { DENO_PERMISSIONS } from "../config/schema/vocabulary.ts";
import { UNSTABLE_APIS } from "./flags.ts";

/**
 * - `none`: the flag cannot make Deno read more files.
 * - `resolution`: it changes how imports resolve, so `deno info` gets it too.
 * - `file`: its value is a file that Deno reads.
 * - `resolution file`: both of the above.
 * - `module`: its value is another entry point.
 * - `conditions`: `deno info` takes it only through the environment.
 * - `unknown`: vr cannot follow it.
 */
export type FlagEffect =
  | "none"
  | "resolution"
  | "file"
  | "resolution file"
  | "module"
  | "conditions"
  | "unknown";

const FLAGS: Record<FlagEffect, string> = {
  "none": `
    allow-all allow-scripts permission-set no-prompt ignore-env ignore-read
    ${
    DENO_PERMISSIONS.filter((name) => name !== "import").map((name) => `allow-${name} deny-${name}`).join(" ")
  }
    ${UNSTABLE_APIS.map((name) => `unstable-${name}`).join(" ")} unstable unstable-otel unstable-unsafe-proto
    help log-level quiet check no-check all desktop reload cached-only no-code-cache use-env-proxy location seed
    v8-flags inspect inspect-brk inspect-wait inspect-publish-uid
    watch watch-hmr hmr watch-exclude no-clear-screen port host open parallel
    coverage coverage-threshold coverage-raw-data-only clean no-run fail-fast filter shuffle sanitize-ops
    sanitize-resources trace-leaks update-snapshots reporter junit-path hide-stacktraces retry repeats shard related
    ignore permit-no-files json
    output outdir format packages sourcemap external minify keep-names code-splitting inline-imports declaration
    platform target engine no-terminal exclude self-extracting bundle app-name exclude-unused-npm
    private lint html name strip-trailing-html builtin`,
  "resolution": `
    no-config no-lock frozen no-remote no-npm node-modules-dir node-modules-linker vendor min-dep-age
    allow-import deny-import unsafely-ignore-certificate-errors sloppy-imports unstable-sloppy-imports
    unstable-raw-imports unstable-bare-node-builtins unstable-detect-cjs unstable-node-globals`,
  "file": "env-file icon category-docs symbol-redirect-map default-symbol-map",
  "resolution file": "config import-map lock cert",
  "module": "preload import require include",
  "conditions": "conditions",
  // Examples in comments have imports that `deno info` does not see, and `--changed` asks git.
  "unknown": "doc doc-only changed ext",
};

export const FLAG_EFFECTS: ReadonlyMap<string, FlagEffect> = new Map(
  Object.entries(FLAGS).flatMap(([effect, names]) =>
    names.trim().split(/\s+/).map((name) => [name, effect as FlagEffect] as const)
  ),
);
