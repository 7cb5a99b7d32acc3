// Formats and prints vr's own messages. They all go to stderr.

import { type Diagnostic, fail, locate, type Span } from "../../base/errors.ts";
import { currentFolder, relative } from "../../base/path.ts";
import { paint, terminal } from "./terminal.ts";

export const LOG_LEVELS = ["error", "warn", "info", "debug", "trace"] as const;
type LogLevel = typeof LOG_LEVELS[number];

const LEVEL_ALIASES = new Map([
  ["warning", "warn"],
  ["critical", "error"],
  ["fatal", "error"],
  ["notset", "trace"],
]);
const MAX_DIAGNOSTICS = 100;
const MAX_EXCERPT_WIDTH = 160;

let threshold = LOG_LEVELS.indexOf("info");

export function setLogLevel(name: string, origin: string): void {
  const index = LOG_LEVELS.indexOf((LEVEL_ALIASES.get(name.toLowerCase()) ?? name.toLowerCase()) as LogLevel);
  if (index === -1) {
    fail(`${origin} is "${name}", which is not a log level`, { hint: `use ${LOG_LEVELS.join(", ")}` });
  }
  threshold = index;
}

export function isLogged(level: LogLevel): boolean {
  return LOG_LEVELS.indexOf(level) <= threshold;
}

export function log(level: LogLevel, message: string): void {
  if (isLogged(level)) terminal.printLine("err", `${paint("dim", "vr:")} ${message}`);
}

export function displayPath(path: string): string {
  const relativePath = relative(currentFolder(), path);
  return relativePath.startsWith("../../../") ? path : relativePath;
}

export function formatCount(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

function formatExcerpt({ source: { text }, start, end }: Span, line: number): string[] {
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  const from = Math.max(lineStart, start - MAX_EXCERPT_WIDTH / 2);
  const shown = text.slice(from, from + MAX_EXCERPT_WIDTH).split("\n", 1)[0]!
    .replace(/[\0-\x08\x0b-\x1f]/g, "?");
  if (!shown.trim()) return [];
  const before = shown.slice(0, start - from);
  const carets = "^".repeat(Math.max(1, Math.min(end - start, shown.length - before.length)));
  const gutter = (label: string) => paint("dim", `  ${label.padStart(String(line).length)} |`);
  return [
    `${gutter(String(line))} ${shown}`,
    `${gutter("")} ${before.replace(/[^\t]/gu, " ")}${paint("red", carets)}`,
  ];
}

function formatDiagnostic({ severity, message, at, hint }: Diagnostic): string {
  const head = `${paint(severity === "error" ? "red" : "yellow", `${severity}:`)} ${message}`;
  const { line, column } = at ? locate(at.source.text, at.start) : { line: 0, column: 0 };
  const place = at ? paint("bold", `${displayPath(at.source.path)}:${line}:${column}:`) : paint("dim", "vr:");
  const help = hint ? [`  ${paint("cyan", "hint:")} ${hint}`] : [];
  return [`${place} ${head}`, ...at ? formatExcerpt(at, line) : [], ...help, ""].join("\n");
}

/** Prints diagnostics, grouped by file and sorted by their position in it. */
export function report(diagnostics: readonly Diagnostic[], limit = MAX_DIAGNOSTICS): void {
  const shown = diagnostics.filter(({ severity }) => severity === "error" || isLogged("warn"));
  const byFile = Map.groupBy(shown, ({ at }) => at?.source.path);
  const ordered = [...byFile.values()].flatMap((all) =>
    all.sort((a, b) => (a.at?.start ?? 0) - (b.at?.start ?? 0))
  );
  for (const diagnostic of ordered.slice(0, limit)) terminal.print("err", formatDiagnostic(diagnostic));
  if (ordered.length > limit) log("error", `and ${ordered.length - limit} more`);
}

/** With `coarse`, the result is never in milliseconds. That suits a timer that is still running. */
export function formatDuration(milliseconds: number, coarse = false): string {
  if (milliseconds < 1000 && !coarse) return `${Math.round(milliseconds)}ms`;
  const seconds = Math.floor(milliseconds / 1000);
  return seconds < 60
    ? `${(milliseconds / 1000).toFixed(1)}s`
    : `${Math.floor(seconds / 60)}m${seconds % 60}s`;
}
