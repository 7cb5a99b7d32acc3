// Decides what a command gets as its stdin, stdout and stderr.

import type { Command } from "../launch/command.ts";
import type { Pty } from "../terminal/pty.ts";
import type { Observer, Stream } from "./events.ts";
import { type Destination, isShown, type OutputLabelling, type ScriptOutput } from "./output.ts";
import { chooseStdin, type Stdin } from "./terminal_role.ts";

export interface StreamContext extends OutputLabelling {
  observer: Observer;
  output: ScriptOutput;
  isCleanUp: boolean;
  /** Each command reads this instead of vr's own stdin. */
  input?: Uint8Array;
}

export interface Streams {
  stdin: Stdin | Uint8Array;
  out: Destination;
  err: Destination;
  /** These replace the pipes or vr's stdin. Two streams can share one, and its output then goes to `out`. */
  ptys: Partial<Record<Stream | "in", Pty>>;
}

export async function connectStreams(command: Command, context: StreamContext): Promise<Streams> {
  const { output, observer: { screen }, role, input, isCleanUp } = context;
  // A service never ends, so its output cannot wait for that.
  const mode = role.inService && command.output === "group" ? "all" : command.output;
  const streams: Streams = {
    stdin: input ?? chooseStdin(role, { isCleanUp, isCaptured: !screen }),
    out: await output.chooseDestination("out", context, mode),
    err: await output.chooseDestination("err", context, mode),
    ptys: {},
  };
  const needing = (["out", "err"] as const).filter((stream) =>
    typeof streams[stream] !== "string" && isShown(stream, mode) && screen?.isTerminal(stream)
  );
  // An engine does not pass its terminal on to the container.
  if (needing.length === 0 || command.container) return streams;
  const { Pty } = await import("../terminal/pty.ts");
  const margin = output.prefixOf(needing[0]!, context, mode)?.bytes.length ? context.label.length + 3 : 0;
  // One terminal for both keeps their order.
  for (const stream of needing) {
    streams.ptys[stream] = (output.needsBothStreams ? undefined : streams.ptys.out) ?? Pty.open(margin);
  }
  return streams;
}
