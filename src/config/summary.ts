import type { StepDefinition } from "./schema/definition.ts";
import type { Script } from "./project.ts";

function descriptionsIn(step: StepDefinition | undefined): string[] {
  if (Array.isArray(step)) return step.flatMap(descriptionsIn);
  if (step?.kind !== "object") return [];
  return step.desc ? [step.desc] : descriptionsIn(step.pll ?? step.cmd);
}

function commandOf(step: StepDefinition | undefined): string {
  if (Array.isArray(step)) return step.map(commandOf).join(" && ");
  if (!step) return "";
  if (step.kind === "function") return "(a function)";
  if (step.kind !== "object") return step.text.trim();
  if (step.script) return `vr ${step.script.text}`;
  return step.pll?.map(commandOf).join(" & ") ?? commandOf(step.cmd);
}

/** Lists the names of a script's dependencies, as they are written. */
export function listDependencyNames({ definition, manifestTask }: Script): string[] {
  return [...manifestTask?.dependencies ?? [], ...definition.deps?.map(({ name }) => name.text) ?? []];
}

/** Returns a script's description. It falls back to the descriptions of its steps, and then to what it runs. */
export function summarizeScript(script: Script): string {
  const { definition } = script;
  const { desc, cmd, pll } = definition;
  const description = (desc ?? descriptionsIn(pll ?? cmd).join(", ")).trim();
  if (description) return description;
  const command = commandOf({ kind: "object", at: definition.at, cmd, pll });
  if (command) return command;
  const names = new Set(listDependencyNames(script).map((name) => name.replace(/^::/, "")));
  return names.size > 0 ? `runs ${[...names].join(", ")}` : "";
}
