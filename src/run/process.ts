// Starts one process, and copies its output.

import { describeError, fail } from "../base/errors.ts";
import type { Launch } from "../launch/launch.ts";
import type { Sink } from "./lines.ts";
import type { Scope } from "./scope.ts";
import type { Session } from "./session.ts";
import type { Streams } from "./streams.ts";

export interface ProcessContext {
  scope: Scope;
  session: Session;
  onSpawn?(): void;
}

type Read = () => Promise<Uint8Array | undefined>;

const DRAIN_TICK_MS = 100;
/** More than a pipe can hold. Any output beyond this amount was written after the command ended. */
const PIPE_CAPACITY = 2 << 20;

/** Copies the output of a pipe or a pseudo-terminal to a sink. */
class OutputReader {
  readonly #done: Promise<void>;
  #hasEnded = false;
  #isWaitingForData = false;
  #bytesRead = 0;

  constructor(read: Read, readonly sink: Sink, readonly session: Session) {
    this.#done = this.#run(read);
  }

  async #run(read: Read): Promise<void> {
    while (true) {
      this.#isWaitingForData = true;
      const value = await read();
      this.#isWaitingForData = false;
      if (!value) break;
      this.#bytesRead += value.length;
      await this.sink.write(value);
    }
    await this.sink.end?.();
    this.#hasEnded = true;
  }

  /**
   * Waits for the remaining output of a command that has ended. A background process of the command may keep the pipe
   * open forever, so an empty pipe also counts as the end.
   */
  async drain(): Promise<void> {
    const limit = this.#bytesRead + PIPE_CAPACITY;
    for (let emptyTicks = 0; !this.#hasEnded;) {
      const tick = Promise.withResolvers<void>();
      const timer = setTimeout(tick.resolve, DRAIN_TICK_MS);
      const before = this.#bytesRead;
      await Promise.race([this.#done, tick.promise]);
      clearTimeout(timer);
      // A short read means that the pipe is empty. vr waits for two such ticks, because a busy event loop can delay a
      // read by one tick.
      if (this.#isWaitingForData && (this.#bytesRead - before < 4096)) emptyTicks++;
      if (this.#isWaitingForData && (emptyTicks > 1 || this.#bytesRead > limit)) {
        this.session.openOutputs++;
        this.#done.then(() => this.session.openOutputs--);
        return await this.sink.end?.();
      }
    }
  }
}

function spawn(launch: Launch, io: Streams, detached?: boolean): Deno.ChildProcess {
  const mode = (end: Streams["stdin"] | Streams["out"]) =>
    end === "inherit" || end === "null" ? end : "piped";
  const { program, args, cwd, env, rawArguments } = launch;
  const streams = {
    stdin: mode(io.stdin),
    stdout: io.ptys.out ? "null" : mode(io.out),
    stderr: io.ptys.err ? "null" : mode(io.err),
  } as const;
  try {
    const options = { args, cwd, env, windowsRawArguments: rawArguments, detached, ...streams };
    return new Deno.Command(program, options).spawn();
  } catch (thrown) {
    const isMissing = thrown instanceof Deno.errors.NotFound;
    const reason = isMissing ? "not found" : describeError(thrown).replace(/^Failed to spawn '.*': /, "");
    const hint = isMissing
      ? "install it, or choose another with VR_SHELL or the runner's `shell`"
      : undefined;
    fail(`cannot start ${program}: ${reason}`, { hint });
  }
}

async function writeInput(stdin: WritableStream<Uint8Array>, bytes: Uint8Array): Promise<void> {
  const writer = stdin.getWriter();
  try {
    if (bytes.length > 0) await writer.write(bytes);
    await writer.close();
  } catch { /* A command does not have to read its input. */ }
}

function startReaders(child: Deno.ChildProcess, io: Streams, session: Session): OutputReader[] {
  return (["out", "err"] as const).flatMap((stream) => {
    const [sink, pty] = [io[stream], io.ptys[stream]];
    if (typeof sink === "string" || (stream === "err" && pty && pty === io.ptys.out)) return [];
    if (pty) return new OutputReader(() => pty.read(), sink, session);
    const reader = child[`std${stream}`].getReader();
    return new OutputReader(async () => (await reader.read()).value, sink, session);
  });
}

/**
 * Runs a process and returns its exit code. If a signal ended it, the code is 128 plus the number of the signal. A
 * `detached` process gets a session of its own, so that the terminal sends it no signal.
 */
export async function runProcess(
  launch: Launch,
  io: Streams,
  context: ProcessContext,
  detached?: boolean,
): Promise<number> {
  const { scope, session } = context;
  session.beforeSpawn?.();
  const child = spawn(launch, io, detached);
  const ended = scope.trackProcess({ pid: child.pid, forwardsSigterm: launch.forwardsSigterm }, child.status);
  context.onSpawn?.();
  if (typeof io.stdin !== "string") writeInput(child.stdin, io.stdin);
  const readers = startReaders(child, io, session);
  const { code, signal } = await ended;
  await session.afterExit?.(scope, signal);
  await scope.terminated;
  if (io.stdin === "open") await child.stdin.close().catch(() => {});
  for (const pty of Object.values(io.ptys)) pty?.release();
  await Promise.all(readers.map((reader) => reader.drain()));
  // A background process may keep a pipe open. That must not prevent vr from exiting.
  if (readers.length > 0) child.unref();
  return code;
}
