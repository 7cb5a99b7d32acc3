import { readIfThere, stat } from "../base/files.ts";
import { WINDOWS } from "../base/path.ts";
import { Scope } from "./scope.ts";

const NUMBERS = { SIGHUP: 1, SIGINT: 2, SIGTERM: 15 } as const;
const SLOW_END_MS = 2000;
const DELIVERY_MS = 1000;
type Relayed = keyof typeof NUMBERS;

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

/** All that this vr has started, and what becomes of it when vr gets a signal. */
export class Session {
  readonly scope = new Scope();
  /** 128 plus the first signal that came. */
  exitCode?: number;
  #interrupts = 0;
  #witness?: GroupSignalProbe;
  #nextSignal = Promise.withResolvers<void>();

  /** `onSlowEnd` is told when commands are still cleaning up a while after a signal. */
  constructor(readonly onSlowEnd: () => void) {
    for (const signal of WINDOWS ? ["SIGINT" as const] : Object.keys(NUMBERS) as Relayed[]) {
      Deno.addSignalListener(signal, () => this.#relay(signal));
    }
  }

  /** Called before a command starts: a signal that the witness was too late for would reach the command twice. */
  watchOver(): void {
    try {
      if (!WINDOWS) this.#witness ??= new GroupSignalProbe();
    } catch { /* with no witness, every signal is passed on */ }
  }

  /** A command can end of a signal to the group before vr hears of its own. This waits for that, if it is due. */
  catchUp(): Promise<unknown> | undefined {
    const witness = this.#witness;
    const isHit = witness?.isHit;
    // With no way to tell, one turn of the event loop lets a queued signal through.
    if (isHit === undefined) return Deno.stat(".").catch(() => {});
    if (!isHit) return;
    // Something may have killed the witness alone.
    const timer = setTimeout(() => {
      if (this.#witness === witness) this.#replaceWitness();
    }, DELIVERY_MS);
    return this.#nextSignal.promise.then(() => clearTimeout(timer));
  }

  #replaceWitness(): void {
    this.#witness = undefined;
    this.watchOver();
    this.#nextSignal.resolve();
    this.#nextSignal = Promise.withResolvers();
  }

  #relay(signal: Relayed): void {
    this.exitCode ??= 128 + NUMBERS[signal];
    const kills = signal === "SIGINT" && ++this.#interrupts > 1;
    const timer = signal === "SIGINT" && !kills ? setTimeout(this.onSlowEnd, SLOW_END_MS) : undefined;
    const seen = this.#witness?.saw(signal) ?? Promise.resolve(false);
    this.#replaceWitness();
    this.scope.signal(
      seen.then((reachedGroup) => kills ? { signal: "SIGKILL" } : { signal, relayed: true, reachedGroup }),
    ).then(() => clearTimeout(timer));
  }

  /** Ends the run as if by a signal, because nobody reads its output any more. */
  abandon(): void {
    this.exitCode ??= 128 + 13;
    this.scope.stop();
  }

  async close(): Promise<void> {
    await this.scope.settled;
    await this.#witness?.dismiss();
  }
}
