import type { StepDefinition } from "./schema/definition.ts";
import type { Script } from "./project.ts";

function descriptionsIn(step: StepDefinition | undefined): string[] {
  if (Array.isArray(step)) return step.flatMap(descriptionsIn);
  if (step?.kind !== "object") return [];
  return step.desc ? [step.desc] : descriptionsIn(step.pll ?? step.cmd);
}

function commandOf(step: StepDefinition | undefined): string {
  if (Array.isArray(step)) return step.map(commandOf).join(" && ");
  if (step?.kind !== "object") {
    return !step ? "" : step.kind === "function" ? "(a function)" : step.text.trim();
  }
  return step.script ? `vr ${step.script.text}` : step.pll?.map(commandOf).join(" & ") ?? commandOf(step.cmd);
}

/** A script's description; else its steps'; else what it runs. */
export function summaryOf({ definition, manifestTask }: Script): string {
  const { desc, cmd, pll, deps } = definition;
  return (desc ?? descriptionsIn(pll ?? cmd).join(", ")).trim() ||
    (manifestTask ? manifestTask.text : commandOf({ kind: "object", at: definition.at, cmd, pll })) ||
    (deps?.length
      ? `runs ${[...new Set(deps.map(({ name }) => name.text.replace(/^::/, "")))].join(", ")}`
      : "");
}
