import { readIfExists, stat, unlessFailing } from "../base/files.ts";
import { WINDOWS } from "../base/path.ts";
import { actsAsLinux } from "../system/platform.ts";
import { dieOf, findIgnored, ignoreSignal, SIGNAL_NUMBERS } from "../terminal/signal_actions.ts";
import type { StopRequest } from "./process_tree.ts";
import type { Scope } from "./scope.ts";
import { Session } from "./session.ts";

/** These end the run. */
const STOP_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"] as const;
/** These mean something to many programs, so vr only passes them on. */
export const RELAYED_SIGNALS = ["SIGQUIT", "SIGUSR1", "SIGUSR2"] as const;
const QUIT_EXIT_CODE = 3;
const SLOW_END_MS = 2000;
const MAX_SIGNAL_DELIVERY_MS = 1000;
export type StopSignal = typeof STOP_SIGNALS[number];
type RelayedSignal = typeof RELAYED_SIGNALS[number];

export function isRelayed(signal: Deno.Signal | null): signal is RelayedSignal {
  return RELAYED_SIGNALS.some((each) => each === signal);
}

const receivedSignals = new Set<Deno.Signal>();

/** Ends vr. If a signal ended the run, vr dies of it, because only that stops a shell's loop around vr. */
export function exit(code: number): never {
  const signal = STOP_SIGNALS.find((each) =>
    receivedSignals.has(each) && code === 128 + SIGNAL_NUMBERS[each]
  );
  // As the last listener, this runs after the others have cleaned up.
  if (signal && !WINDOWS) addEventListener("unload", () => dieOf(signal));
  return Deno.exit(code);
}

interface SignalListeners {
  /** Commands are still cleaning up some time after the first Ctrl-C. */
  onSlowEnd(): void;
  /** A process in the background will lose its output, and may end because of that. */
  onLostOutput(): void;
}

/**
 * Ctrl-C signals the whole process group, but `kill` signals only vr. vr must forward only the second kind, and Deno
 * does not say who sent a signal. So vr keeps an idle shell in the process group. If the signal killed that shell, the
 * commands got the signal too.
 */
class GroupSignalProbe {
  readonly #child = new Deno.Command("/bin/sh", {
    // Without the trap, bash would ignore SIGQUIT, and other shells would write a core file.
    args: ["-c", `trap "exit ${QUIT_EXIT_CODE}" QUIT; while read _; do echo; done`],
    stdin: "piped",
    stdout: actsAsLinux() ? "null" : "piped",
    stderr: "null",
    clearEnv: true,
    cwd: "/",
  }).spawn();

  #answer = Promise.resolve(true);
  #input?: WritableStreamDefaultWriter<Uint8Array>;
  #output?: ReadableStreamDefaultReader<Uint8Array>;

  /** Where the state is unknown, vr asks the shell. One that has got a signal does not answer. */
  answers(): Promise<boolean> {
    this.#answer = this.#answer.then(async () => {
      this.#input ??= this.#child.stdin.getWriter();
      this.#output ??= this.#child.stdout.getReader();
      await this.#input.write(new TextEncoder().encode("\n"));
      return !(await this.#output.read()).done;
    }).catch(() => false);
    return this.#answer;
  }

  /** A `busy` shell is still starting, or it is handling a signal. Outside Linux, the state is unknown. */
  get state(): "idle" | "busy" | "signalled" | undefined {
    if (!actsAsLinux()) return undefined;
    const status = readIfExists(`/proc/${this.#child.pid}/status`);
    if (!status) return stat("/proc/self/status") && "signalled";
    if (/^(?:ShdPnd:\s*0*[1-9a-f]|State:\s*[ZX])/m.test(status)) return "signalled";
    return /^State:\s*[RD]/m.test(status) ? "busy" : "idle";
  }

  async wasKilledBy(signal: Deno.Signal): Promise<boolean> {
    await (this.#input ?? this.#child.stdin).close().catch(() => {});
    const status = await this.#child.status;
    return status.signal === signal || (signal === "SIGQUIT" && status.code === QUIT_EXIT_CODE);
  }

  async kill(): Promise<void> {
    // A signal may already have killed the shell.
    unlessFailing(() => this.#child.kill("SIGKILL"));
    await this.#child.status;
  }
}

interface ReceivedSignal {
  signal: StopSignal;
  reachedGroup: Promise<boolean>;
  interruptCount: number;
}

/** Ends the commands after a signal. The first Ctrl-C lets them clean up, and the second one kills them. */
export async function forwardSignal(
  { signal, reachedGroup, interruptCount }: ReceivedSignal,
  end: (request: Promise<StopRequest>) => Promise<void>,
  onSlowEnd: () => void,
): Promise<void> {
  const shouldKill = signal === "SIGINT" && interruptCount > 1;
  const timer = signal === "SIGINT" && !shouldKill ? setTimeout(onSlowEnd, SLOW_END_MS) : undefined;
  const toRequest = (reachedGroup: boolean): StopRequest =>
    shouldKill ? { signal: "SIGKILL" } : { signal, isForwarded: true, reachedGroup };
  await end(reachedGroup.then(toRequest));
  clearTimeout(timer);
}

/** Forwards the signals of this process to its commands, until it is closed. */
export class SignalSession extends Session {
  readonly #listeners = new DisposableStack();
  #interruptCount = 0;
  #probe?: GroupSignalProbe;
  #nextSignal = Promise.withResolvers<void>();

  #interactiveCommands = 0;
  #endingCommands = 0;

  constructor(readonly listeners: SignalListeners) {
    super();
    const signals = WINDOWS ? ["SIGINT" as const] : [...STOP_SIGNALS, ...RELAYED_SIGNALS];
    const ignored = WINDOWS ? [] : findIgnored(signals);
    for (const signal of signals.filter((each) => !ignored.includes(each))) {
      this.#listen(signal, () => this.#receive(signal));
    }
    // With its first listener, Deno takes over the signals that end a program, even if they were ignored.
    for (const signal of ignored) if (!ignoreSignal(signal)) this.#listen(signal, () => {});
  }

  #listen(signal: Deno.Signal, listener: () => void): void {
    Deno.addSignalListener(signal, listener);
    this.#listeners.defer(() => Deno.removeSignalListener(signal, listener));
  }

  override leaveCtrlCToCommand(): Disposable {
    this.#interactiveCommands++;
    return { [Symbol.dispose]: () => this.#interactiveCommands-- };
  }

  /** The probe must start before the command. If the probe missed a signal, the command would get that signal twice. */
  override beforeSpawn(): void {
    // Without a probe, vr forwards every signal.
    if (!WINDOWS) this.#probe ??= unlessFailing(() => new GroupSignalProbe());
  }

  override async afterExit(scope: Scope, signal: Deno.Signal | null): Promise<void> {
    this.#endingCommands++;
    await this.#waitForPendingSignal();
    // The signal may have ended only the shell around a program that handles it.
    if (isRelayed(signal)) await (await scope.processTree()).waitForHandlersOf(signal, () => scope.isStopped);
    this.#endingCommands--;
  }

  /**
   * A signal to the process group can end a command before vr receives the same signal. If the probe shows that such a
   * signal is coming, this waits for it.
   */
  async #waitForPendingSignal(): Promise<void> {
    const probe = this.#probe;
    // One iteration of the event loop lets a queued signal arrive.
    const yieldToSignals = () => Deno.stat(".").catch(() => {});
    let state = probe?.state;
    for (; state === "busy" && this.#probe === probe; state = probe?.state) await yieldToSignals();
    if (state === undefined && probe && !actsAsLinux() && !await probe.answers()) state = "signalled";
    if (state === undefined) await yieldToSignals();
    if (state !== "signalled" || this.#probe !== probe) return;
    // The wait has a time limit, because something may have killed only the probe.
    const timer = setTimeout(() => {
      if (this.#probe === probe) this.#replaceProbe();
    }, MAX_SIGNAL_DELIVERY_MS);
    await this.#nextSignal.promise;
    clearTimeout(timer);
  }

  #replaceProbe(): void {
    this.#probe = undefined;
    this.beforeSpawn();
    this.#nextSignal.resolve();
    this.#nextSignal = Promise.withResolvers();
  }

  #receive(signal: StopSignal | RelayedSignal): void {
    receivedSignals.add(signal);
    const reachedGroup = this.#probe?.wasKilledBy(signal) ?? Promise.resolve(false);
    this.#replaceProbe();
    if (isRelayed(signal)) this.#relay(signal, reachedGroup);
    else if (signal !== "SIGINT" || this.#interactiveCommands === 0) this.#forward(signal, reachedGroup);
    // Only the key belongs to an interactive command. A SIGINT for vr alone still stops the run.
    else if (!WINDOWS) reachedGroup.then((isKey) => isKey || this.#forward(signal, reachedGroup));
  }

  async #relay(signal: RelayedSignal, reachedGroup: Promise<boolean>): Promise<void> {
    // With no command to get it, Ctrl-\ is meant for vr.
    if (signal === "SIGQUIT" && !this.scope.hasProcesses && this.#endingCommands === 0) {
      return this.stop(signal);
    }
    (await this.scope.processTree()).relay(signal, await reachedGroup);
  }

  #forward(signal: StopSignal, reachedGroup: Promise<boolean>): void {
    this.exitCode ??= 128 + SIGNAL_NUMBERS[signal];
    if (signal === "SIGINT") this.#interruptCount++;
    const received = { signal, reachedGroup, interruptCount: this.#interruptCount };
    forwardSignal(received, (request) => this.scope.signal(request), this.listeners.onSlowEnd);
  }

  override async close(): Promise<void> {
    await super.close();
    await this.#probe?.kill();
    const hasBackground = this.openOutputs > 0 && !this.scope.isStopped;
    if (hasBackground && !(await import("../terminal/hand_over.ts")).handOverOutput()) {
      this.listeners.onLostOutput();
    }
    this.#listeners.dispose();
  }
}
