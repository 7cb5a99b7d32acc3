// Keeps two vr processes from running one script at once. The system frees a lock when its process dies.

import { delay } from "../base/delay.ts";
import { discard, listIfThere, readIfThere } from "../base/files.ts";
import { basename, dirname } from "../base/path.ts";
import { inherited } from "../command/environment.ts";

const VARIABLE = "VR_LOCKS";
const LONGEST_POLL_MS = 100;

/** The locks of the scripts above this vr, which cannot be freed until it ends. */
export function inheritedLocks(): string[] {
  return (inherited(VARIABLE) ?? "").split("\n").filter(Boolean);
}

export function lockEnvironment(held: string[]): Record<string, string> {
  return held.length > 0 ? { [VARIABLE]: held.join("\n") } : {};
}

/** The locks that the scripts below a lock's holder are waiting for. A waiter keeps its note locked while it lives. */
function awaitedUnder(lock: string): string[] {
  return listIfThere(dirname(lock)).filter(({ name }) => name.startsWith(`${basename(lock)}.waits-`)).flatMap(
    ({ name }) => {
      const path = `${dirname(lock)}/${name}`;
      try {
        using note = Deno.openSync(path);
        return note.tryLockSync(false) ? [] : [readIfThere(path) ?? ""];
      } catch {
        return [];
      }
    },
  );
}

function wouldDeadlock(wanted: string, held: string[]): boolean {
  const reached = new Set([wanted]);
  for (const lock of reached) for (const next of awaitedUnder(lock)) reached.add(next);
  return held.some((lock) => reached.has(lock));
}

export class Lock {
  readonly #file: Deno.FsFile;
  #isHeld = false;

  constructor(readonly path: string) {
    this.#file = Deno.openSync(path, { read: true, write: true, create: true });
  }

  tryTake(): boolean {
    return this.#isHeld = this.#file.tryLockSync(true);
  }

  /** Waits for the lock. It gives up when told to, and when the holder is itself waiting for one of `held`. */
  async take(held: string[], givesUp: () => boolean): Promise<boolean> {
    using notes = new DisposableStack();
    for (const lock of held.filter((each) => each !== this.path)) {
      const path = `${lock}.waits-${crypto.randomUUID()}`;
      notes.defer(() => discard(path));
      Deno.writeTextFileSync(path, this.path);
      notes.use(Deno.openSync(path)).lockSync(true);
    }
    for (let pause = 5; !this.tryTake(); pause = Math.min(2 * pause, LONGEST_POLL_MS)) {
      if (givesUp() || wouldDeadlock(this.path, held)) return false;
      await delay(pause);
    }
    return true;
  }

  /** The mark of the commands that a killed holder may have left running. */
  get leftMark(): string {
    const bytes = new Uint8Array(256);
    this.#file.seekSync(0, Deno.SeekMode.Start);
    const text = new TextDecoder().decode(bytes.subarray(0, this.#file.readSync(bytes) ?? 0));
    return /^\d+-\w{6,}\/(?:\d+\/)+$/.test(text) ? text : "";
  }

  set leftMark(mark: string) {
    this.#file.truncateSync(0);
    this.#file.seekSync(0, Deno.SeekMode.Start);
    if (mark) this.#file.writeSync(new TextEncoder().encode(mark));
  }

  [Symbol.dispose](): void {
    try {
      if (this.#isHeld) this.leftMark = "";
    } finally {
      this.#file.close();
    }
  }
}
