// Decides where each stream of a script's commands goes.

import { OutputBuffer, type OutputChunk } from "../base/output_buffer.ts";
import type { OutputMode } from "../config/schema/types.ts";
import { type Task, workIn } from "../plan/plan.ts";
import type { Observer, Stream } from "./events.ts";
import { LineSink, type Prefix, type Sink, type Write } from "./lines.ts";
import type { OutputHistory } from "./output_history.ts";
import { needsLabels, ownsTerminal, type TerminalRole } from "./terminal_role.ts";

export type Destination = "inherit" | "null" | Sink;

/** Receives everything that a script's commands print, even if it is not shown. Empty bytes announce a terminal. */
type OutputListener = (stream: Stream, bytes: Uint8Array) => void;

export interface OutputLabelling {
  task: Task;
  label: string;
  role: TerminalRole;
}

interface OutputSettings {
  /** Set by `--prefix` or `--no-prefix`. */
  forceLabels?: boolean;
  history?: OutputHistory;
  /** The output of a script that runs alone goes through vr too. */
  pipesAll?: boolean;
}

export function isShown(stream: Stream, mode: OutputMode): boolean {
  return mode !== "none" && mode !== (stream === "out" ? "err" : "out");
}

export class ScriptOutput {
  #heldUntilFailure?: OutputBuffer;
  #group?: OutputBuffer;
  readonly #listeners = new Map<OutputListener, { needsBothStreams: boolean }>();

  /** If the script runs as a step, `parent` is the output of the calling script. */
  constructor(
    readonly observer: Observer,
    readonly settings: OutputSettings,
    readonly parent?: ScriptOutput,
  ) {}

  /** Sends the output of the commands that start from now on to `listener`, until the result is disposed. */
  listen(listener: OutputListener, options = { needsBothStreams: true }): Disposable {
    this.#listeners.set(listener, options);
    return { [Symbol.dispose]: () => this.#listeners.delete(listener) };
  }

  #allListeners(): OutputListener[] {
    return [...this.parent ? this.parent.#allListeners() : [], ...this.#listeners.keys()];
  }

  /** Whether a listener must be able to tell stdout from stderr. */
  get needsBothStreams(): boolean {
    return this.#listeners.values().some((each) => each.needsBothStreams) ||
      Boolean(this.parent?.needsBothStreams);
  }

  /** Returns the text before each line, or nothing if the stream is passed on as it is. */
  prefixOf(stream: Stream, { label, role }: OutputLabelling, mode?: OutputMode): Prefix | undefined {
    const { screen } = this.observer;
    if (!screen) return undefined;
    const isTerminal = screen.isTerminal(stream);
    const isShared = role.sharesWith !== "nobody" && mode !== "group";
    if (this.settings.forceLabels ?? (isShared && needsLabels(role, isTerminal))) {
      return screen.prefix(stream, label);
    }
    // Output that comes later must not move the cursor either.
    const needsLines = isShared || (isTerminal && (mode === "group" || mode === "on-err"));
    return needsLines ? { bytes: new Uint8Array() } : undefined;
  }

  async #createShownSink(stream: Stream, labelling: OutputLabelling, mode: OutputMode): Promise<Sink> {
    const { observer: { screen }, settings: { history } } = this;
    const { task } = labelling;
    if (!screen) return { write: (bytes) => this.observer.capture?.(task, stream, bytes) };
    const isGroup = mode === "group";
    const prefix = this.prefixOf(stream, labelling, mode);
    const write: Write = (pieces) => {
      if (!isGroup) return screen.write(stream, pieces, { startsLine: prefix !== undefined });
      this.#group ??= new OutputBuffer();
      for (const piece of pieces) this.#group.add(stream, piece);
    };
    let sink: Sink = prefix ? new LineSink(write, stream, prefix) : { write: (bytes) => write([bytes]) };
    if (prefix && screen.isTerminal(stream)) {
      const showProgress = isGroup ? undefined : (text: string) => screen.showProgress(task, text);
      sink = new (await import("./terminal_lines.ts")).TerminalLineSink(write, prefix, showProgress);
    }
    return isGroup || !history ? sink : withTap(sink, (bytes) => history.add(task, bytes));
  }

  #holdUntilFailure(stream: Stream, bytes: Uint8Array): void {
    this.#heldUntilFailure ??= new OutputBuffer();
    this.#heldUntilFailure.add(stream, bytes);
  }

  /** If the script owns the terminal, a stream that is shown goes to vr's own, and listeners miss it. */
  async chooseDestination(
    stream: Stream,
    labelling: OutputLabelling,
    mode: OutputMode,
  ): Promise<Destination> {
    const { observer: { screen }, settings: { history, pipesAll } } = this;
    const hasListeners = this.#allListeners().length > 0;
    const isLive = mode === "all" || mode === stream;
    const canInherit = isLive && !hasListeners && !pipesAll && !this.prefixOf(stream, labelling, mode);
    if (isShown(stream, mode) && screen?.canInherit(stream) && (ownsTerminal(labelling.role) || canInherit)) {
      history?.addUnseen(labelling.task);
      return "inherit";
    }
    let sink: Sink | undefined;
    if (mode === "on-err") sink = { write: (bytes) => this.#holdUntilFailure(stream, bytes) };
    else if (isShown(stream, mode)) sink = await this.#createShownSink(stream, labelling, mode);
    if (!hasListeners) return sink ?? "null";
    const notify = (bytes: Uint8Array) => this.#allListeners().forEach((listener) => listener(stream, bytes));
    if (screen?.isTerminal(stream)) notify(new Uint8Array());
    return withTap(sink, notify);
  }

  async #show(pieces: Iterable<OutputChunk>, labelling: OutputLabelling, mode: OutputMode): Promise<void> {
    const sinks = {
      out: await this.#createShownSink("out", labelling, mode),
      err: await this.#createShownSink("err", labelling, mode),
    };
    for (const { stream, bytes } of pieces) {
      if (bytes.length > 0 && isShown(stream, mode)) await sinks[stream].write(bytes);
    }
    await sinks.out.end?.();
    await sinks.err.end?.();
  }

  /** Shows a log from the cache. */
  async replay(log: Iterable<OutputChunk>, labelling: OutputLabelling): Promise<void> {
    const mode = workIn(labelling.task.body)[0]?.output ?? "all";
    if (mode === "on-err") return;
    const { renderLog } = await import("./terminal_log.ts");
    const hasColour = (stream: Stream) => this.observer.screen?.hasColour(stream) ?? false;
    await this.#show(renderLog(log, hasColour), labelling, mode);
    await this.close(false, labelling);
  }

  /** Call this when something has failed. It shows what the mode `on-err` has held back. */
  async showHeld(labelling: OutputLabelling): Promise<void> {
    using held = this.#heldUntilFailure;
    this.#heldUntilFailure = undefined;
    if (held) await this.#show(held.pieces(), labelling, "on-err");
  }

  /** Call this when the script ends. It shows the output that the modes `group` and `on-err` have held back. */
  async close(failed: boolean, labelling: OutputLabelling): Promise<void> {
    const { task } = labelling;
    if (failed) await this.showHeld(labelling);
    using _held = this.#heldUntilFailure;
    using group = this.#group;
    this.#heldUntilFailure = undefined;
    this.#group = undefined;
    if (!group) return;
    const { history } = this.settings;
    const chunks = group.pieces().map((chunk) => {
      history?.add(task, chunk.bytes);
      return chunk;
    });
    await this.observer.screen?.writeGroup(task, chunks, failed);
  }
}

function withTap(sink: Sink | undefined, tap: (bytes: Uint8Array) => void): Sink {
  return {
    write(bytes) {
      tap(bytes);
      return sink?.write(bytes);
    },
    end: () => sink?.end?.(),
  };
}
