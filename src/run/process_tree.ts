// Commands stay in vr's process group, so that the terminal, Ctrl-Z and a kill of the whole job reach them as they
// would with no vr. The price is that vr must find a command's processes itself: by descent, and by a mark in the
// environment for those whose parent has gone.

import { delay } from "../base/delay.ts";
import { GRACE_MS } from "../base/limits.ts";
import { WINDOWS } from "../base/path.ts";
import { capture } from "../base/program.ts";
import { type ProcessInfo, processTable } from "./process_table.ts";

const LONGEST_POLL_MS = 100;
const MOST_FREEZES = 20;

function send(pid: number, signal: Deno.Signal): void {
  try {
    Deno.kill(pid, signal);
  } catch { /* it has ended, or belongs to another user */ }
}

function isWithinReach(pid: number): boolean {
  try {
    Deno.kill(pid, "SIGCONT");
    return true;
  } catch {
    return false;
  }
}

export interface StopRequest {
  signal: "SIGINT" | "SIGTERM" | "SIGHUP" | "SIGKILL";
  /** The signal was sent to vr. The commands then take as long over it as they would without vr. */
  relayed?: boolean;
  /** It went to vr's whole process group, whose members must not get it twice. */
  reachedGroup?: boolean;
}

export class ProcessTree {
  readonly #known = new Set<string>();
  #group = 0;

  /** `roots` gives the commands that vr started and that still run. A `foreign` tree is that of another vr. */
  constructor(readonly scopeId: string, readonly roots: () => number[], readonly foreign = false) {}

  #members(): ProcessInfo[] {
    const table = processTable();
    const self = table.find(({ pid }) => pid === Deno.pid);
    this.#group = self?.group ?? 0;
    const roots = new Set(this.roots());
    const children = Map.groupBy(table, ({ parent }) => parent);
    // An orphan in a session of its own is a daemon that meant to outlive its command.
    const members = new Set(table.filter((each) =>
      roots.has(each.pid) || this.#known.has(each.identity) ||
      (each !== self && (this.foreign || each.session === self?.session) &&
        each.environment().includes(this.scopeId))
    ));
    for (const member of members) {
      this.#known.add(member.identity);
      for (const child of children.get(member.pid) ?? []) members.add(child);
    }
    return [...members];
  }

  /** Holds every member still first, so that none can fork a child that the signal would miss. */
  #signal({ signal, reachedGroup }: StopRequest): void {
    const held = new Set<number>();
    for (let round = 0, size = -1; held.size !== size && round < MOST_FREEZES; round++) {
      size = held.size;
      for (const { pid, group } of this.#members()) {
        if (held.has(pid) || (reachedGroup && group === this.#group)) continue;
        send(pid, "SIGSTOP");
        held.add(pid);
      }
    }
    for (const pid of held) send(pid, signal);
    for (const pid of held) send(pid, "SIGCONT");
  }

  /** Signals every member once, and waits until none is left. */
  async end(ending: StopRequest): Promise<void> {
    if (WINDOWS) return await this.#endOnWindows(ending);
    this.#signal(ending);
    let deadline = ending.relayed
      ? Infinity
      : performance.now() + (ending.signal === "SIGKILL" ? 0 : GRACE_MS);
    for (let pause = 2;; pause = Math.min(2 * pause, LONGEST_POLL_MS)) {
      await delay(pause);
      const members = this.#members();
      if (members.length === 0) return;
      if (performance.now() >= deadline) {
        this.#signal({ signal: "SIGKILL" });
        if (performance.now() >= deadline + GRACE_MS || !members.some(({ pid }) => isWithinReach(pid))) {
          return;
        }
      } else if (deadline === Infinity && this.roots().length === 0) {
        // A shell starts its background jobs deaf to Ctrl-C. Anything else may still be cleaning up.
        if (ending.signal === "SIGINT" && !members.every((member) => member.ignoresInterrupt)) continue;
        if (ending.signal === "SIGINT") this.#signal({ signal: "SIGTERM" });
        deadline = performance.now() + GRACE_MS;
      }
    }
  }

  async #endOnWindows({ signal }: StopRequest): Promise<void> {
    // The console gives Ctrl-C to every process on it, and there is no gentler signal to send.
    if (signal !== "SIGINT") {
      for (const pid of this.roots()) capture(["taskkill", "/T", "/F", "/PID", String(pid)]);
    }
    while (this.roots().length > 0) await delay(LONGEST_POLL_MS);
  }
}
