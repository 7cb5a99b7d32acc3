// The lines at the foot of a terminal that say what is running.

import type { Task } from "../../plan/plan.ts";
import { duration } from "./log.ts";
import { paint, terminal } from "./terminal.ts";

const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";
const TICK_MS = 100;
const MOST_ROWS = 8;
const WIDEST_BAR = 24;

const WIDE = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}\uff01-\uff60]/gu;

function widthOf(text: string): number {
  return [...text.replace(WIDE, "  ").replace(/\p{M}/gu, "")].length;
}

function fit(text: string, width: number): string {
  const letters = [...text.replace(/[\0-\x1f]/g, " ")];
  let shown = letters.join("");
  while (widthOf(shown) > width && letters.pop()) shown = `${letters.join("")}…`;
  return shown + " ".repeat(Math.max(0, width - widthOf(shown)));
}

export class Progress {
  /** When each began. */
  readonly #running = new Map<Task, number>();
  /** Those that have the terminal, on which nothing may be drawn. */
  readonly #alone = new Set<Task>();
  readonly #done = new Set<Task>();
  readonly #start = performance.now();
  #timer?: ReturnType<typeof setInterval>;

  constructor(readonly total: number) {}

  began(task: Task): void {
    this.#running.set(task, performance.now());
    this.#update();
  }

  tookTerminal(task: Task): void {
    this.#alone.add(task);
    this.#update();
  }

  finished(task: Task): void {
    this.#running.delete(task);
    this.#done.add(task);
    if (this.#alone.delete(task)) terminal.startLine();
    this.#update();
  }

  /** With only services left nothing ticks, so that vr is idle. */
  #update(): void {
    if (this.#running.size > 0 && this.#alone.size === 0) {
      this.#timer ??= setInterval(() => terminal.setFooter(this.#lines()), TICK_MS);
    } else {
      clearInterval(this.#timer);
      this.#timer = undefined;
      terminal.setFooter([]);
    }
  }

  #lines(): string[] {
    const now = performance.now();
    const { columns, rows } = terminal.size();
    const spinner = paint("cyan", FRAMES[Math.floor(now / TICK_MS) % FRAMES.length]!);
    const room = Math.max(0, Math.min(MOST_ROWS, rows - 3));
    const shown = [...this.#running].slice(0, room).map(([task, since]) => ({
      task,
      time: duration(now - since, true),
    }));
    const timeWidth = Math.max(0, ...shown.map(({ time }) => time.length));
    const width = Math.min(
      columns - timeWidth - 4,
      Math.max(0, ...shown.map(({ task }) => widthOf(task.label))),
    );
    const hidden = this.#running.size - shown.length;
    const tally = `${this.#done.size}/${this.total} done${hidden > 0 ? `, ${hidden} more running` : ""}, ${
      duration(now - this.#start, true)
    }`;
    const barWidth = Math.min(WIDEST_BAR, columns - tally.length - 2);
    const filled = Math.round(barWidth * this.#done.size / this.total);
    const bar = barWidth < 4
      ? ""
      : `${paint("cyan", "━".repeat(filled))}${paint("dim", "─".repeat(barWidth - filled))} `;
    return [
      ...shown.map(({ task, time }) =>
        `${spinner} ${fit(task.label, width)} ${paint("dim", time.padStart(timeWidth))}`
      ),
      bar + fit(tally, Math.min(tally.length, columns - 1)),
    ];
  }
}
