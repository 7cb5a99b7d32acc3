import { describeError, fail } from "../base/errors.ts";
import type { Launch } from "../launch/launch.ts";
import type { Sink } from "./lines.ts";
import type { Destination } from "./output.ts";
import type { Scope } from "./scope.ts";

export interface ProcessStreams {
  stdin: "inherit" | "null" | Uint8Array;
  out: Destination;
  err: Destination;
  onStart(): void;
  onEnd(): Promise<unknown> | undefined;
}

const DRAIN_TICK_MS = 100;
/** This is more than a pipe can hold. Any output beyond this amount was written after the command ended. */
const PIPE_CAPACITY = 2 << 20;

/** Copies the output of a pipe to a sink. */
class PipeReader {
  readonly #done: Promise<void>;
  #hasEnded = false;
  #isWaitingForData = false;
  #bytesRead = 0;

  constructor(source: ReadableStream<Uint8Array>, readonly sink: Sink) {
    this.#done = this.#run(source.getReader());
  }

  async #run(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<void> {
    while (true) {
      this.#isWaitingForData = true;
      const { value } = await reader.read();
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
        return await this.sink.end?.();
      }
    }
  }
}

function spawn(launch: Launch, io: ProcessStreams): Deno.ChildProcess {
  const mode = (end: ProcessStreams["stdin"] | Destination) => typeof end === "string" ? end : "piped";
  const { program, args, cwd, env, rawArguments } = launch;
  const streams = { stdin: mode(io.stdin), stdout: mode(io.out), stderr: mode(io.err) } as const;
  try {
    return new Deno.Command(program, { args, cwd, env, windowsRawArguments: rawArguments, ...streams })
      .spawn();
  } catch (thrown) {
    const isMissing = thrown instanceof Deno.errors.NotFound;
    fail(
      `cannot start ${program}: ${
        isMissing ? "not found" : describeError(thrown).replace(/^Failed to spawn '.*': /, "")
      }`,
      {
        hint: isMissing ? "install it, or choose another with VR_SHELL or the runner's `shell`" : undefined,
      },
    );
  }
}

async function writeInput(stdin: WritableStream<Uint8Array>, bytes: Uint8Array): Promise<void> {
  const writer = stdin.getWriter();
  try {
    if (bytes.length > 0) await writer.write(bytes);
    await writer.close();
  } catch { /* A command does not have to read its input. */ }
}

/** Runs a process and returns its exit code. If a signal ended it, the code is 128 plus the number of the signal. */
export async function runProcess(launch: Launch, scope: Scope, io: ProcessStreams): Promise<number> {
  const child = spawn(launch, io);
  const ended = scope.trackProcess(child.pid, child.status);
  io.onStart();
  if (typeof io.stdin !== "string") writeInput(child.stdin, io.stdin);
  const readers: PipeReader[] = [];
  if (typeof io.out !== "string") readers.push(new PipeReader(child.stdout, io.out));
  if (typeof io.err !== "string") readers.push(new PipeReader(child.stderr, io.err));
  const { code } = await ended;
  await io.onEnd();
  await scope.terminated;
  await Promise.all(readers.map((reader) => reader.drain()));
  // A background process may keep a pipe open. That must not prevent vr from exiting.
  if (readers.length > 0) child.unref();
  return code;
}
