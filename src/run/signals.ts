import { readIfExists, stat } from "../base/files.ts";
import { WINDOWS } from "../base/path.ts";
import { Session, SIGNAL_NUMBERS } from "./session.ts";

const FORWARDED_SIGNALS = ["SIGHUP", "SIGINT", "SIGTERM"] as const;
const SLOW_END_MS = 2000;
const MAX_SIGNAL_DELIVERY_MS = 1000;
type ForwardedSignal = typeof FORWARDED_SIGNALS[number];

/**
 * Ctrl-C signals the whole process group, but `kill` signals only vr. vr must forward only the second kind, and Deno
 * does not say who sent a signal. So vr keeps an idle shell in the process group. If the signal killed that shell, the
 * commands got the signal too.
 */
class GroupSignalProbe {
  readonly #child = new Deno.Command("/bin/sh", {
    args: ["-c", "read _"],
    stdin: "piped",
    stdout: "null",
    stderr: "null",
    clearEnv: true,
    cwd: "/",
  }).spawn();

  /** Whether the shell has received a signal, or has one pending. Outside Linux, the answer is `undefined`. */
  get isSignalled(): boolean | undefined {
    const status = readIfExists(`/proc/${this.#child.pid}/status`);
    if (status) return /^(?:ShdPnd:\s*0*[1-9a-f]|State:\s*[ZX])/m.test(status);
    return stat("/proc/self/status") && true;
  }

  async wasKilledBy(signal: ForwardedSignal): Promise<boolean> {
    await this.#child.stdin.close().catch(() => {});
    return (await this.#child.status).signal === signal;
  }

  async kill(): Promise<void> {
    try {
      this.#child.kill("SIGKILL");
    } catch { /* A signal has already killed the shell. */ }
    await this.#child.status;
  }
}

/** This session forwards the signals of this process to its commands, until it is closed. */
export class SignalSession extends Session {
  readonly #listeners = new DisposableStack();
  #interruptCount = 0;
  #probe?: GroupSignalProbe;
  #nextSignal = Promise.withResolvers<void>();

  /** `onSlowEnd` is called if commands are still cleaning up some time after the first Ctrl-C. */
  constructor(readonly onSlowEnd: () => void) {
    super();
    for (const signal of WINDOWS ? ["SIGINT" as const] : FORWARDED_SIGNALS) {
      const listener = () => this.#forward(signal);
      Deno.addSignalListener(signal, listener);
      this.#listeners.defer(() => Deno.removeSignalListener(signal, listener));
    }
  }

  /** The probe must start before the command. If the probe missed a signal, the command would get that signal twice. */
  override beforeSpawn(): void {
    try {
      if (!WINDOWS) this.#probe ??= new GroupSignalProbe();
    } catch { /* Without a probe, vr forwards every signal. */ }
  }

  /**
   * A signal to the process group can end a command before vr receives the same signal. If the probe shows that such a
   * signal is coming, this waits for it.
   */
  override afterExit(): Promise<unknown> | undefined {
    const probe = this.#probe;
    const isSignalled = probe?.isSignalled;
    // If the state of the probe is unknown, one iteration of the event loop lets a queued signal arrive.
    if (isSignalled === undefined) return Deno.stat(".").catch(() => {});
    if (!isSignalled) return;
    // The wait has a time limit, because something may have killed only the probe.
    const timer = setTimeout(() => {
      if (this.#probe === probe) this.#replaceProbe();
    }, MAX_SIGNAL_DELIVERY_MS);
    return this.#nextSignal.promise.then(() => clearTimeout(timer));
  }

  #replaceProbe(): void {
    this.#probe = undefined;
    this.beforeSpawn();
    this.#nextSignal.resolve();
    this.#nextSignal = Promise.withResolvers();
  }

  #forward(signal: ForwardedSignal): void {
    this.exitCode ??= 128 + SIGNAL_NUMBERS[signal];
    if (signal === "SIGINT") this.#interruptCount++;
    const shouldKill = signal === "SIGINT" && this.#interruptCount > 1;
    const timer = signal === "SIGINT" && !shouldKill ? setTimeout(this.onSlowEnd, SLOW_END_MS) : undefined;
    const probeResult = this.#probe?.wasKilledBy(signal) ?? Promise.resolve(false);
    this.#replaceProbe();
    this.scope.signal(
      probeResult.then((reachedGroup) =>
        shouldKill ? { signal: "SIGKILL" } : { signal, isForwarded: true, reachedGroup }
      ),
    ).then(() => clearTimeout(timer));
  }

  override async close(): Promise<void> {
    await super.close();
    await this.#probe?.kill();
    this.#listeners.dispose();
  }
}
