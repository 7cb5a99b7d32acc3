import { diagnosticToJson, isError, VrError } from "../../base/errors.ts";
import { check } from "../../plan/check.ts";
import { type Invocation, loadInvokedProject } from "../invocation.ts";
import { count, log, report } from "../ui/log.ts";
import { printJson } from "../ui/terminal.ts";

const MOST_SHOWN = 1000;

export async function checkProject(invocation: Invocation): Promise<number> {
  const diagnostics = await loadInvokedProject(invocation).then(check).catch((thrown) => {
    if (thrown instanceof VrError) return thrown.diagnostics;
    throw thrown;
  });
  const errors = diagnostics.filter(isError).length;
  if (invocation.flags.json) {
    printJson({ diagnostics: diagnostics.slice(0, MOST_SHOWN).map(diagnosticToJson) });
  } else {
    report(diagnostics, MOST_SHOWN);
    const tally = `${count(errors, "error")}, ${count(diagnostics.length - errors, "warning")}`;
    if (diagnostics.length > 0) log("info", tally);
  }
  return errors > 0 ? 2 : 0;
}
