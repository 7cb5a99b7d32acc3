export interface Source {
  path: string;
  text: string;
}

/** A range in a source text. The offsets count UTF-16 code units. */
export interface Span {
  source: Source;
  start: number;
  end: number;
}

export interface Diagnostic {
  severity: "error" | "warning";
  message: string;
  at?: Span;
  hint?: string;
  /** The mistake may keep vr from seeing that a script belongs to a git hook, so every hook fails. */
  mayHideHook?: boolean;
}

export type DiagnosticDetail = Pick<Diagnostic, "at" | "hint" | "mayHideHook">;

/** A mistake that the user can fix. vr shows it without a stack trace, and exits with code 2. */
export class VrError extends Error {
  readonly diagnostics: Diagnostic[];

  constructor(diagnostics: Diagnostic[]) {
    super(diagnostics.find(isError)?.message);
    this.diagnostics = diagnostics;
  }
}

export function error(message: string, detail: DiagnosticDetail = {}): Diagnostic {
  return { severity: "error", message, ...detail };
}

export function warning(message: string, detail: DiagnosticDetail = {}): Diagnostic {
  return { severity: "warning", message, ...detail };
}

/** Turns a diagnostic into a warning. Use it for a mistake that does not need to stop the current action. */
export function asWarning(diagnostic: Diagnostic): Diagnostic {
  return { ...diagnostic, severity: "warning" };
}

export function isError(diagnostic: Diagnostic): boolean {
  return diagnostic.severity === "error";
}

export function fail(message: string, detail?: DiagnosticDetail): never {
  throw new VrError([error(message, detail)]);
}

/**
 * Runs `action`, and adds the diagnostics of a `VrError` to `report`, so that one pass can find every mistake. A
 * diagnostic that has no position gets `at`.
 */
export function collectErrors<T>(report: Diagnostic[], action: () => T, at?: Span): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (!(thrown instanceof VrError)) throw thrown;
    for (const diagnostic of thrown.diagnostics) report.push({ ...diagnostic, at: diagnostic.at ?? at });
    return undefined;
  }
}

/** Returns nothing for a mistake of the user's, which must then be reported elsewhere. */
export function unlessVrError<T>(action: () => T): T | undefined {
  return collectErrors([], action);
}

/** Returns the message of an error. For a system error, it leaves out the error number and the call that failed. */
export function describeError(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message.replace(/ \(os error \d+\).*$/s, "") : String(thrown);
}

/** Turns any error of `action` into one for the user. `what` says what could not be done. */
export function explainFailure<T>(what: string, action: () => T): T {
  try {
    return action();
  } catch (thrown) {
    fail(`${what}: ${describeError(thrown)}`);
  }
}

/** Returns the 1-based line and column of an offset. */
export function locate(text: string, offset: number): { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf("\n"); at !== -1 && at < offset; at = text.indexOf("\n", at + 1)) {
    line++;
    lineStart = at + 1;
  }
  return { line, column: offset - lineStart + 1 };
}

/** Removes duplicates. They occur because a mistake in shared text is reported for each script that inherits it. */
export function withoutDuplicates(diagnostics: Diagnostic[]): Diagnostic[] {
  const keyed = diagnostics.map((d) => [`${d.at?.source.path}\0${d.at?.start}\0${d.message}`, d] as const);
  return [...new Map(keyed).values()];
}

/** Replaces a diagnostic's span with a file, a line and a column. */
export function diagnosticToJson({ severity, message, hint, at }: Diagnostic) {
  const place = at && { file: at.source.path, ...locate(at.source.text, at.start) };
  return { severity, message, hint, ...place };
}
