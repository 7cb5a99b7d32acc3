import { diagnosticToJson, isError, VrError } from "../../base/errors.ts";
import { check } from "../../plan/checks/check.ts";
import { type Invocation, loadInvokedProject } from "../invocation.ts";
import { formatCount, log, report } from "../ui/log.ts";
import { printJson } from "../ui/terminal.ts";

const MAX_DIAGNOSTICS = 1000;

export async function checkProject(invocation: Invocation): Promise<number> {
  const diagnostics = await loadInvokedProject(invocation).then(check).catch((thrown) => {
    if (thrown instanceof VrError) return thrown.diagnostics;
    throw thrown;
  });
  const errors = diagnostics.filter(isError).length;
  if (invocation.flags.json) {
    printJson({ diagnostics: diagnostics.slice(0, MAX_DIAGNOSTICS).map(diagnosticToJson) });
  } else {
    report(diagnostics, MAX_DIAGNOSTICS);
    const totals = `${formatCount(errors, "error")}, ${formatCount(diagnostics.length - errors, "warning")}`;
    if (diagnostics.length > 0) log("info", totals);
  }
  return errors > 0 ? 2 : 0;
}
