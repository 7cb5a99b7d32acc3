// vr's own messages, all on stderr.

import { type Diagnostic, fail, locate, type Span } from "../../base/errors.ts";
import { currentFolder, relative } from "../../base/path.ts";
import { paint, terminal } from "./terminal.ts";

export const LOG_LEVELS = ["error", "warn", "info", "debug", "trace"] as const;
export type LogLevel = typeof LOG_LEVELS[number];

const OTHER_NAMES = new Map([["warning", "warn"], ["critical", "error"], ["fatal", "error"], [
  "notset",
  "trace",
]]);
const MOST_SHOWN = 100;
const MOST_NAMES = 12;
const WIDEST_LINE = 160;

let threshold = LOG_LEVELS.indexOf("info");

export function setLogLevel(name: string, origin: string): void {
  const index = LOG_LEVELS.indexOf((OTHER_NAMES.get(name.toLowerCase()) ?? name.toLowerCase()) as LogLevel);
  if (index === -1) {
    fail(`${origin} is "${name}", which is not a log level`, { hint: `use ${LOG_LEVELS.join(", ")}` });
  }
  threshold = index;
}

export function isLogged(level: LogLevel): boolean {
  return LOG_LEVELS.indexOf(level) <= threshold;
}

export function log(level: LogLevel, message: string): void {
  if (isLogged(level)) terminal.print("err", `${paint("dim", "vr:")} ${message}\n`);
}

export function displayPath(path: string): string {
  const near = relative(currentFolder(), path);
  return near.startsWith("../../../") ? path : near;
}

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? "" : "s"}`;
}

export function listFirstNames(names: string[], most = MOST_NAMES): string {
  const more = names.length > most ? ` and ${names.length - most} more` : "";
  return names.slice(0, most).join(", ") + more;
}

function excerpt({ source: { text }, start, end }: Span, line: number): string[] {
  const lineStart = start === 0 ? 0 : text.lastIndexOf("\n", start - 1) + 1;
  const from = Math.max(lineStart, start - WIDEST_LINE / 2);
  const shown = text.slice(from, from + WIDEST_LINE).split("\n", 1)[0]!.replace(/[\0-\x08\x0b-\x1f]/g, "?");
  if (!shown.trim()) return [];
  const before = shown.slice(0, start - from);
  const carets = "^".repeat(Math.max(1, Math.min(end - start, shown.length - before.length)));
  const gutter = (label: string) => paint("dim", `  ${label.padStart(String(line).length)} |`);
  return [
    `${gutter(String(line))} ${shown}`,
    `${gutter("")} ${before.replace(/[^\t]/gu, " ")}${paint("red", carets)}`,
  ];
}

function render({ severity, message, at, hint }: Diagnostic): string {
  const head = `${paint(severity === "error" ? "red" : "yellow", `${severity}:`)} ${message}`;
  const { line, column } = at ? locate(at.source.text, at.start) : { line: 0, column: 0 };
  const place = at ? paint("bold", `${displayPath(at.source.path)}:${line}:${column}:`) : paint("dim", "vr:");
  const help = hint ? [`  ${paint("cyan", "hint:")} ${hint}`] : [];
  return [`${place} ${head}`, ...at ? excerpt(at, line) : [], ...help, ""].join("\n");
}

/** Shows diagnostics in file order. */
export function report(diagnostics: readonly Diagnostic[], most = MOST_SHOWN): void {
  const shown = diagnostics.filter(({ severity }) => severity === "error" || isLogged("warn"));
  const byFile = Map.groupBy(shown, ({ at }) => at?.source.path);
  const ordered = [...byFile.values()].flatMap((all) =>
    all.sort((a, b) => (a.at?.start ?? 0) - (b.at?.start ?? 0))
  );
  for (const diagnostic of ordered.slice(0, most)) terminal.print("err", render(diagnostic));
  if (ordered.length > most) log("error", `and ${ordered.length - most} more`);
}

/** `coarse` is for a clock that is running. */
export function duration(milliseconds: number, coarse = false): string {
  if (milliseconds < 1000 && !coarse) return `${Math.round(milliseconds)}ms`;
  const seconds = Math.floor(milliseconds / 1000);
  return seconds < 60
    ? `${(milliseconds / 1000).toFixed(1)}s`
    : `${Math.floor(seconds / 60)}m${seconds % 60}s`;
}
