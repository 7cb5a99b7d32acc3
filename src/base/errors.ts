export interface Source {
  path: string;
  text: string;
}

/** A range of a source, in UTF-16 units. */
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
  /** The mistake may hide a script from a git hook, so every hook fails. */
  mayHideHook?: boolean;
}

export type DiagnosticDetail = Pick<Diagnostic, "at" | "hint" | "mayHideHook">;

/** A mistake that the user can mend. It is shown without a stack trace, and vr exits with 2. */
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

/** For a mistake that need not stop what vr is doing now. */
export function asWarning(diagnostic: Diagnostic): Diagnostic {
  return { ...diagnostic, severity: "warning" };
}

export function isError(diagnostic: Diagnostic): boolean {
  return diagnostic.severity === "error";
}

export function fail(message: string, detail?: DiagnosticDetail): never {
  throw new VrError([error(message, detail)]);
}

/** Runs `action`. Its mistakes go to `report`, placed `at` unless they have a place, so that a pass finds all. */
export function collectErrors<T>(report: Diagnostic[], action: () => T, at?: Span): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (!(thrown instanceof VrError)) throw thrown;
    for (const diagnostic of thrown.diagnostics) report.push({ ...diagnostic, at: diagnostic.at ?? at });
    return undefined;
  }
}

/** The cause in a system error, without the call that met it. */
export function reasonOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message.replace(/ \(os error \d+\).*$/s, "") : String(thrown);
}

/** The 1-based line and column of an offset. */
export function locate(text: string, offset: number): { line: number; column: number } {
  let line = 1;
  let lineStart = 0;
  for (let at = text.indexOf("\n"); at !== -1 && at < offset; at = text.indexOf("\n", at + 1)) {
    line++;
    lineStart = at + 1;
  }
  return { line, column: offset - lineStart + 1 };
}

/** Drops repeats: a mistake in shared text is met once for each script that inherits it. */
export function withoutDuplicates(diagnostics: Diagnostic[]): Diagnostic[] {
  const keyed = diagnostics.map((d) => [`${d.at?.source.path}\0${d.at?.start}\0${d.message}`, d] as const);
  return [...new Map(keyed).values()];
}

/** Replaces a diagnostic's span with a file, a line and a column. */
export function diagnosticToJson({ severity, message, hint, at }: Diagnostic) {
  const place = at && { file: at.source.path, ...locate(at.source.text, at.start) };
  return { severity, message, hint, ...place };
}
