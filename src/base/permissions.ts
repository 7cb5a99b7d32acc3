import { asWarning, type Diagnostic, error } from "./errors.ts";

/** To vr, a file that Deno does not let it read seems to be missing. So an error must name that cause first. */
export function withPermissionCause(diagnostics: Diagnostic[]): Diagnostic[] {
  const isGranted = (path?: string) => Deno.permissions.querySync({ name: "read", path }).state === "granted";
  // An error with a position comes from a file that vr could read.
  if (isGranted() || diagnostics.some(({ at }) => at)) return diagnostics;
  const cause = error("Deno does not allow vr to read all files", { hint: "start Deno with --allow-all" });
  return isGranted(".") ? [...diagnostics, asWarning(cause)] : [cause, ...diagnostics];
}
