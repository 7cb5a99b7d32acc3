import { readIfThere, stat } from "../base/files.ts";
import { WINDOWS } from "../base/path.ts";
import { Session, SIGNAL_NUMBERS } from "./session.ts";

const RELAYED = ["SIGHUP", "SIGINT", "SIGTERM"] as const;
const SLOW_END_MS = 2000;
const DELIVERY_MS = 1000;
type Relayed = typeof RELAYED[number];

/**
 * Ctrl-C goes to the whole process group, and `kill` to vr alone. Only the second must be passed on, and Deno does
 * not say who sent a signal. So an idle shell stands by in the group: if the signal killed it, the commands got it too.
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

  /** Whether a signal has reached it, or is on its way. Only Linux tells. */
  get isHit(): boolean | undefined {
    const status = readIfThere(`/proc/${this.#child.pid}/status`);
    if (status) return /^(?:ShdPnd:\s*0*[1-9a-f]|State:\s*[ZX])/m.test(status);
    return stat("/proc/self/status") && true;
  }

  async saw(signal: Relayed): Promise<boolean> {
    await this.#child.stdin.close().catch(() => {});
    return (await this.#child.status).signal === signal;
  }

  async dismiss(): Promise<void> {
    try {
      this.#child.kill("SIGKILL");
    } catch { /* a signal got there first */ }
    await this.#child.status;
  }
}

/** A session that passes the signals of this process on to its commands, until it is closed. */
export class SignalSession extends Session {
  readonly #listeners = new DisposableStack();
  #interrupts = 0;
  #probe?: GroupSignalProbe;
  #nextSignal = Promise.withResolvers<void>();

  /** `onSlowEnd` is told when commands are still cleaning up a while after a signal. */
  constructor(readonly onSlowEnd: () => void) {
    super();
    for (const signal of WINDOWS ? ["SIGINT" as const] : RELAYED) {
      const listener = () => this.#relay(signal);
      Deno.addSignalListener(signal, listener);
      this.#listeners.defer(() => Deno.removeSignalListener(signal, listener));
    }
  }

  /** Called before a command starts: a signal that the probe was too late for would reach the command twice. */
  override beforeSpawn(): void {
    try {
      if (!WINDOWS) this.#probe ??= new GroupSignalProbe();
    } catch { /* with no probe, every signal is passed on */ }
  }

  /** A command can end of a signal to the group before vr hears of its own. This waits for that, if it is due. */
  override afterExit(): Promise<unknown> | undefined {
    const probe = this.#probe;
    const isHit = probe?.isHit;
    // With no way to tell, one turn of the event loop lets a queued signal through.
    if (isHit === undefined) return Deno.stat(".").catch(() => {});
    if (!isHit) return;
    // Something may have killed the probe alone.
    const timer = setTimeout(() => {
      if (this.#probe === probe) this.#replaceProbe();
    }, DELIVERY_MS);
    return this.#nextSignal.promise.then(() => clearTimeout(timer));
  }

  #replaceProbe(): void {
    this.#probe = undefined;
    this.beforeSpawn();
    this.#nextSignal.resolve();
    this.#nextSignal = Promise.withResolvers();
  }

  #relay(signal: Relayed): void {
    this.exitCode ??= 128 + SIGNAL_NUMBERS[signal];
    const kills = signal === "SIGINT" && ++this.#interrupts > 1;
    const timer = signal === "SIGINT" && !kills ? setTimeout(this.onSlowEnd, SLOW_END_MS) : undefined;
    const seen = this.#probe?.saw(signal) ?? Promise.resolve(false);
    this.#replaceProbe();
    this.scope.signal(
      seen.then((reachedGroup) => kills ? { signal: "SIGKILL" } : { signal, relayed: true, reachedGroup }),
    ).then(() => clearTimeout(timer));
  }

  override async close(): Promise<void> {
    await super.close();
    await this.#probe?.dismiss();
    this.#listeners.dispose();
  }
}
