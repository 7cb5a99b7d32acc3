// Draws the footer at the bottom of a terminal, which has the running tasks and a progress bar.

import type { Task } from "../../plan/plan.ts";
import { isInForeground, onSuspend } from "../../terminal/modes.ts";
import { formatDuration } from "./log.ts";
import { paint, terminal } from "./terminal.ts";

const SPINNER_FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const TICK_MS = 100;
const MAX_ROWS = 8;
const MAX_BAR_WIDTH = 24;

const WIDE_CHARACTERS =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu;

function displayWidth(text: string): number {
  return [...text.replace(WIDE_CHARACTERS, "  ").replace(/\p{M}/gu, "")].length;
}

function fitToWidth(text: string, width: number): string {
  const letters = [...text.replace(/[\0-\x1f]/g, " ")];
  let shown = letters.join("");
  while (displayWidth(shown) > width && letters.pop()) shown = `${letters.join("")}…`;
  return shown + " ".repeat(Math.max(0, width - displayWidth(shown)));
}

export class Progress {
  /** The start time of each running task. */
  readonly #running = new Map<Task, number>();
  /** The tasks that write directly to the terminal. vr must not draw the footer while one of them runs. */
  readonly #terminalOwners = new Set<Task>();
  readonly #done = new Set<Task>();
  readonly #start = performance.now();
  /** The line that each task keeps rewriting. */
  readonly #details = new Map<Task, string>();
  #waiting: string[] = [];
  #timer?: ReturnType<typeof setInterval>;
  #suspendHandler?: Disposable;

  constructor(readonly total: number) {}

  get isShown(): boolean {
    return this.#timer !== undefined;
  }

  onStart(task: Task): void {
    this.#running.set(task, performance.now());
    this.#update();
  }

  onTerminalTaken(task: Task): void {
    this.#terminalOwners.add(task);
    this.#update();
  }

  /** It returns false if the task has no row, as a service that is ready has none. */
  setDetail(task: Task, text: string): boolean {
    if (this.#running.has(task)) this.#details.set(task, text);
    return this.#running.has(task) && this.isShown;
  }

  /** These lines stay until the next task ends. */
  setWaiting(lines: string[]): void {
    this.#waiting = lines;
  }

  onFinish(task: Task): void {
    this.#details.delete(task);
    this.#waiting = [];
    this.#running.delete(task);
    this.#done.add(task);
    if (this.#terminalOwners.delete(task)) terminal.moveToEmptyLine();
    this.#update();
  }

  /** Starts or stops the redraw timer. It stops when only ready services are left, so that vr uses no CPU time. */
  #update(): void {
    if (this.#running.size > 0 && this.#terminalOwners.size === 0) {
      this.#timer ??= setInterval(() => isInForeground() && terminal.setFooter(this.#formatLines()), TICK_MS);
      this.#suspendHandler ??= onSuspend(() => terminal.eraseFooterNow());
    } else {
      this.#suspendHandler?.[Symbol.dispose]();
      this.#suspendHandler = undefined;
      clearInterval(this.#timer);
      this.#timer = undefined;
      terminal.setFooter([]);
    }
  }

  #formatLines(): string[] {
    const now = performance.now();
    const { columns, rows } = terminal.size();
    const spinner = paint("cyan", SPINNER_FRAMES[Math.floor(now / TICK_MS) % SPINNER_FRAMES.length]!);
    const maxRows = Math.max(0, Math.min(MAX_ROWS, rows - 4 - this.#waiting.length));
    const shown = [...this.#running].slice(0, maxRows).map(([task, since]) => ({
      task,
      time: formatDuration(now - since, true),
    }));
    const timeWidth = Math.max(0, ...shown.map(({ time }) => time.length));
    const labelWidth = Math.max(0, ...shown.map(({ task }) => displayWidth(task.label)));
    const width = Math.min(columns - timeWidth - 4, labelWidth);
    const hidden = this.#running.size - shown.length;
    const more = hidden > 0 ? `, ${hidden} more running` : "";
    const totals = `${this.#done.size}/${this.total} done${more}, ${formatDuration(now - this.#start, true)}`;
    const barWidth = Math.min(MAX_BAR_WIDTH, columns - totals.length - 2);
    const filled = Math.round(barWidth * this.#done.size / this.total);
    const bar = barWidth < 4
      ? ""
      : `${paint("cyan", "━".repeat(filled))}${paint("dim", "─".repeat(barWidth - filled))} `;
    const dimmed = (text: string, room: number) =>
      room < 4 ? "" : paint("dim", fitToWidth(text.slice(0, 2 * room), room).trimEnd());
    const taskRows = shown.map(({ task, time }) => {
      const row = `${spinner} ${fitToWidth(task.label, width)} ${paint("dim", time.padStart(timeWidth))}`;
      const detail = this.#details.get(task);
      return detail ? `${row} ${dimmed(detail, columns - width - timeWidth - 5)}` : row;
    });
    return [
      ...taskRows,
      ...this.#waiting.map((line) => dimmed(`  ${line}`, columns - 1)),
      bar + fitToWidth(totals, Math.min(totals.length, columns - 1)),
    ];
  }
}
