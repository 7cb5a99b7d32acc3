import type { Diagnostic } from "./types.ts";

/** A mistake in a script file, or in a call of the library. The message is that of the first error. */
export class VrError extends Error {
  /** Always `VrError`. */
  override readonly name: string = "VrError";
  /** All the errors that were found, and the warnings. */
  readonly diagnostics: readonly Diagnostic[];

  /** Makes an error from diagnostics, of which at least one is an error. */
  constructor(diagnostics: readonly Diagnostic[]) {
    super(diagnostics.find(({ severity }) => severity === "error")?.message);
    this.diagnostics = diagnostics;
  }
}
