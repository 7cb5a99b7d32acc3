// `vr bench [WORKLOAD]...` installs vr and its peers, and prints the figures of docs/performance.md.

import { audit, auditMemory } from "./audit.ts";
import { installTools } from "./bench.ts";
import { large, limits, output, watch } from "./endurance.ts";
import { commit } from "./hooks.ts";
import { flags, fresh, noop, scale, tree } from "./peers.ts";
import { workspace, workspaceDefaults, workspaceDense, workspaceScale } from "./workspace.ts";

const WORKLOADS = new Map(
  Object.entries({
    noop,
    flags,
    fresh,
    tree,
    scale,
    workspace,
    workspaceDefaults,
    workspaceScale,
    workspaceDense,
    audit,
    auditMemory,
    commit,
    output,
    large,
    watch,
    limits,
  }),
);

const unknown = Deno.args.find((name) => !WORKLOADS.has(name));
if (unknown) {
  console.error(`There is no workload "${unknown}". There are: ${[...WORKLOADS.keys()].join(", ")}.`);
  Deno.exit(2);
}
const tools = installTools();
for (const name of Deno.args.length > 0 ? Deno.args : WORKLOADS.keys()) await WORKLOADS.get(name)!(tools);
