// Decides where each stream of a script's commands goes.

import { OutputBuffer, type OutputChunk } from "../base/output_buffer.ts";
import type { OutputMode } from "../config/schema/types.ts";
import type { Task } from "../plan/plan.ts";
import type { Observer, Stream } from "./events.ts";
import { LineSink, type Sink } from "./lines.ts";

export type Destination = "inherit" | "null" | Sink;

/** Sees all that a script's commands print, whether or not it is shown. */
export type Tap = (stream: Stream, bytes: Uint8Array) => void;

export interface OutputLabelling {
  task: Task;
  label: string;
  /** Whether no other script runs beside it. */
  alone: boolean;
  /** Whether it is a member of a `pll`. */
  inParallel: boolean;
}

export class ScriptOutput {
  #held?: OutputBuffer;
  readonly #taps: Tap[] = [];

  /** `labels` is the user's `--prefix` or `--no-prefix`. `outer` is that of the script whose step this is. */
  constructor(
    readonly observer: Observer,
    readonly labels: boolean | undefined,
    readonly outer?: ScriptOutput,
  ) {}

  /** Lets `tap` see the output of the commands that start from now on, until the result is disposed of. */
  tap(tap: Tap): Disposable {
    this.#taps.push(tap);
    return { [Symbol.dispose]: () => void this.#taps.splice(this.#taps.indexOf(tap), 1) };
  }

  #allTaps(): Tap[] {
    return [...this.outer ? this.outer.#allTaps() : [], ...this.#taps];
  }

  #sink(stream: Stream, { task, label, alone, inParallel }: OutputLabelling): Sink | undefined {
    const { observer } = this;
    if (observer.capture) return { write: (bytes) => observer.capture!(task, stream, bytes) };
    const labelled = this.labels ?? (!alone || (inParallel && observer.isTerminal(stream)));
    if (alone && !inParallel && !labelled) return undefined;
    return new LineSink(observer, stream, labelled ? observer.prefix(stream, label) : new Uint8Array());
  }

  #direct(stream: Stream): Sink {
    return { write: (bytes) => this.observer.write(stream, [bytes]) };
  }

  destination(stream: Stream, mode: OutputMode, voice: OutputLabelling): Destination {
    const shows = mode === "all" || mode === stream;
    const sink: Sink | undefined = mode === "on-err"
      ? { write: (bytes) => (this.#held ??= new OutputBuffer()).add(stream, bytes) }
      : shows
      ? this.#sink(stream, voice)
      : undefined;
    if (this.#allTaps().length === 0) return sink ?? (shows ? "inherit" : "null");
    const next = sink ?? (shows ? this.#direct(stream) : undefined);
    const write = (bytes: Uint8Array) => {
      for (const tap of this.#allTaps()) tap(stream, bytes);
      return next?.write(bytes);
    };
    return { write, end: () => next?.end?.() };
  }

  /** Shows output that was kept. */
  async replay(
    pieces: Iterable<OutputChunk>,
    voice: OutputLabelling,
    mode: OutputMode = "all",
  ): Promise<void> {
    const sinks = {
      out: this.#sink("out", voice) ?? this.#direct("out"),
      err: this.#sink("err", voice) ?? this.#direct("err"),
    };
    for (const { stream, bytes } of pieces) {
      if (mode === "all" || mode === stream) await sinks[stream].write(bytes);
    }
    await sinks.out.end?.();
    await sinks.err.end?.();
  }

  /** Ends the script: what `on-err` held back is shown if it failed. */
  async close(failed: boolean, voice: OutputLabelling): Promise<void> {
    using held = this.#held;
    if (held && failed) await this.replay(held.pieces(), voice);
  }
}
