import { fail, reasonOf } from "../base/errors.ts";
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

const SILENCE_MS = 100;
/** More than a pipe holds, so whatever comes after this much was not written by the command itself. */
const PIPE_CAPACITY = 2 << 20;

/** Moves a pipe's output to a sink. */
class PipeReader {
  readonly #done: Promise<void>;
  #ended = false;
  #waiting = false;
  #moved = 0;

  constructor(source: ReadableStream<Uint8Array>, readonly sink: Sink) {
    this.#done = this.#run(source.getReader());
  }

  async #run(reader: ReadableStreamDefaultReader<Uint8Array>): Promise<void> {
    while (true) {
      this.#waiting = true;
      const { value } = await reader.read();
      this.#waiting = false;
      if (!value) break;
      this.#moved += value.length;
      await this.sink.write(value);
    }
    await this.sink.end?.();
    this.#ended = true;
  }

  /**
   * Waits for the rest of the output of a command that has ended. A process that it left in the background may hold
   * the pipe open for good, so a pipe that has been emptied counts as the end too.
   */
  async drain(): Promise<void> {
    const limit = this.#moved + PIPE_CAPACITY;
    for (let emptyTicks = 0; !this.#ended;) {
      const tick = Promise.withResolvers<void>();
      const timer = setTimeout(tick.resolve, SILENCE_MS);
      const before = this.#moved;
      await Promise.race([this.#done, tick.promise]);
      clearTimeout(timer);
      // A read that returns less than was asked for has emptied the pipe, and a busy loop can delay one for a tick.
      if (this.#waiting && (this.#moved - before < 4096)) emptyTicks++;
      if (this.#waiting && (emptyTicks > 1 || this.#moved > limit)) return await this.sink.end?.();
    }
  }
}

function spawn(launch: Launch, wiring: ProcessStreams): Deno.ChildProcess {
  const mode = (end: ProcessStreams["stdin"] | Destination) => typeof end === "string" ? end : "piped";
  const { program, args, cwd, env, rawArguments } = launch;
  const streams = { stdin: mode(wiring.stdin), stdout: mode(wiring.out), stderr: mode(wiring.err) } as const;
  try {
    return new Deno.Command(program, { args, cwd, env, windowsRawArguments: rawArguments, ...streams })
      .spawn();
  } catch (thrown) {
    const isMissing = thrown instanceof Deno.errors.NotFound;
    fail(
      `cannot start ${program}: ${
        isMissing ? "not found" : reasonOf(thrown).replace(/^Failed to spawn '.*': /, "")
      }`,
      {
        hint: isMissing ? "install it, or choose another with VR_SHELL or the runner's `shell`" : undefined,
      },
    );
  }
}

async function feed(stdin: WritableStream<Uint8Array>, bytes: Uint8Array): Promise<void> {
  const writer = stdin.getWriter();
  try {
    if (bytes.length > 0) await writer.write(bytes);
    await writer.close();
  } catch { /* the command need not read its input */ }
}

/** Runs a process to its end, and returns its exit code: 128 plus the signal, if one ended it. */
export async function runProcess(launch: Launch, scope: Scope, wiring: ProcessStreams): Promise<number> {
  const child = spawn(launch, wiring);
  const ended = scope.trackProcess(child.pid, child.status);
  wiring.onStart();
  if (typeof wiring.stdin !== "string") feed(child.stdin, wiring.stdin);
  const pumps: PipeReader[] = [];
  if (typeof wiring.out !== "string") pumps.push(new PipeReader(child.stdout, wiring.out));
  if (typeof wiring.err !== "string") pumps.push(new PipeReader(child.stderr, wiring.err));
  const { code } = await ended;
  await wiring.onEnd();
  await scope.settled;
  await Promise.all(pumps.map((pump) => pump.drain()));
  // A process in the background may hold a pipe open, which must not keep this program from ending.
  if (pumps.length > 0) child.unref();
  return code;
}
