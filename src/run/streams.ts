// Decides what a command gets as its stdin, stdout and stderr.

import { stat } from "../base/files.ts";
import type { Command } from "../launch/command.ts";
import type { Pty } from "../terminal/pty.ts";
import type { Observer, Stream } from "./events.ts";
import { type Destination, isShown, type OutputLabelling, type ScriptOutput } from "./output.ts";

export interface StreamContext extends OutputLabelling {
  observer: Observer;
  output: ScriptOutput;
  isCleanUp: boolean;
  /** If this is set, each command reads it instead of vr's own stdin. */
  input?: Uint8Array;
  /** The command belongs to a service, or to a script that a service runs as a step. */
  inService?: boolean;
  /** The command belongs to an interactive script in the same way. */
  isInteractive?: boolean;
  /** A service that is running has vr's stdin. */
  isKeyboardTaken?: boolean;
}

export interface Streams {
  /** An `open` stdin is a pipe that never ends. */
  stdin: "inherit" | "null" | "open" | Uint8Array;
  out: Destination;
  err: Destination;
  /** These replace the pipes or vr's stdin. Two streams can share one, and its output then goes to `out`. */
  ptys: Partial<Record<Stream | "in", Pty>>;
}

function chooseStdin(context: StreamContext): Streams["stdin"] {
  const { input, runsAlone, isInteractive, inService, isCleanUp, isKeyboardTaken, observer } = context;
  if (input) return input;
  // Concurrent scripts do not inherit stdin, because each would get a random part of the input.
  const inherits = (isInteractive || (runsAlone && !isKeyboardTaken)) && !observer.capture;
  if (!inService || isCleanUp) return inherits ? "inherit" : "null";
  // Many watchers exit when their stdin ends, and `/dev/null` ends at once.
  return inherits && (Deno.stdin.isTerminal() || !stat("/dev/stdin")?.isCharDevice) ? "inherit" : "open";
}

export async function connectStreams(command: Command, context: StreamContext): Promise<Streams> {
  const { output, observer, inService, isInteractive } = context;
  // A service never ends, so its output cannot wait for that.
  const mode = inService && command.output === "group" ? "all" : command.output;
  const choice = { mode, mustInherit: Boolean(isInteractive && !inService) };
  const streams: Streams = {
    stdin: chooseStdin(context),
    out: await output.chooseDestination("out", context, choice),
    err: await output.chooseDestination("err", context, choice),
    ptys: {},
  };
  const needing = (["out", "err"] as const).filter((stream) =>
    typeof streams[stream] !== "string" && isShown(stream, mode) && observer.isTerminal(stream)
  );
  // An engine does not pass its terminal on to the container.
  if (needing.length === 0 || command.container) return streams;
  const { Pty } = await import("../terminal/pty.ts");
  const margin = output.prefixOf(needing[0]!, context, mode)?.length ? context.label.length + 3 : 0;
  // One terminal for both keeps their order.
  for (const stream of needing) {
    streams.ptys[stream] = (output.needsBothStreams ? undefined : streams.ptys.out) ?? Pty.open(margin);
  }
  return streams;
}
