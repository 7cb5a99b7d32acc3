// Decides where each stream of a script's commands goes.

import { OutputBuffer, type OutputChunk } from "../base/output_buffer.ts";
import type { OutputMode } from "../config/schema/types.ts";
import type { Task } from "../plan/plan.ts";
import type { Observer, Stream } from "./events.ts";
import { LineSink, type Sink } from "./lines.ts";

export type Destination = "inherit" | "null" | Sink;

/** A listener receives everything that a script's commands print, even if it is not shown. */
export type OutputListener = (stream: Stream, bytes: Uint8Array) => void;

export interface OutputLabelling {
  task: Task;
  label: string;
  /** Whether no other script runs at the same time. */
  runsAlone: boolean;
  /** Whether the step is a member of a `pll`. */
  inParallel: boolean;
}

export class ScriptOutput {
  #buffered?: OutputBuffer;
  readonly #listeners: OutputListener[] = [];

  /**
   * `forceLabels` is set by `--prefix` or `--no-prefix`. If the script runs as a step, `parent` is the output of the
   * calling script.
   */
  constructor(
    readonly observer: Observer,
    readonly forceLabels: boolean | undefined,
    readonly parent?: ScriptOutput,
  ) {}

  /** Sends the output of the commands that start from now on to `listener`, until the result is disposed. */
  listen(listener: OutputListener): Disposable {
    this.#listeners.push(listener);
    return {
      [Symbol.dispose]: () => {
        this.#listeners.splice(this.#listeners.indexOf(listener), 1);
      },
    };
  }

  #allListeners(): OutputListener[] {
    return [...this.parent ? this.parent.#allListeners() : [], ...this.#listeners];
  }

  /** Returns nothing if the command can inherit the stream. */
  #chooseSink(stream: Stream, { task, label, runsAlone, inParallel }: OutputLabelling): Sink | undefined {
    const { observer } = this;
    if (observer.capture) return { write: (bytes) => observer.capture!(task, stream, bytes) };
    const labelled = this.forceLabels ?? (!runsAlone || (inParallel && observer.isTerminal(stream)));
    if (runsAlone && !inParallel && !labelled) return undefined;
    return new LineSink(observer, stream, labelled ? observer.prefix(stream, label) : new Uint8Array());
  }

  #directSink(stream: Stream): Sink {
    return { write: (bytes) => this.observer.write(stream, [bytes]) };
  }

  #bufferingSink(stream: Stream): Sink {
    return {
      write: (bytes) => {
        this.#buffered ??= new OutputBuffer();
        return this.#buffered.add(stream, bytes);
      },
    };
  }

  chooseDestination(stream: Stream, mode: OutputMode, labelling: OutputLabelling): Destination {
    const isShown = mode === "all" || mode === stream;
    let sink: Sink | undefined;
    if (mode === "on-err") sink = this.#bufferingSink(stream);
    else if (isShown) sink = this.#chooseSink(stream, labelling);
    if (this.#allListeners().length === 0) return sink ?? (isShown ? "inherit" : "null");
    const next = sink ?? (isShown ? this.#directSink(stream) : undefined);
    const write = (bytes: Uint8Array) => {
      for (const listener of this.#allListeners()) listener(stream, bytes);
      return next?.write(bytes);
    };
    return { write, end: () => next?.end?.() };
  }

  /** Shows output that was buffered or restored from the cache. */
  async replay(
    pieces: Iterable<OutputChunk>,
    labelling: OutputLabelling,
    mode: OutputMode = "all",
  ): Promise<void> {
    const sinks = {
      out: this.#chooseSink("out", labelling) ?? this.#directSink("out"),
      err: this.#chooseSink("err", labelling) ?? this.#directSink("err"),
    };
    for (const { stream, bytes } of pieces) {
      if (mode === "all" || mode === stream) await sinks[stream].write(bytes);
    }
    await sinks.out.end?.();
    await sinks.err.end?.();
  }

  /** Call this when the script ends. If the script failed, it shows the output that the `on-err` mode has buffered. */
  async close(failed: boolean, labelling: OutputLabelling): Promise<void> {
    using buffered = this.#buffered;
    if (buffered && failed) await this.replay(buffered.pieces(), labelling);
  }
}
