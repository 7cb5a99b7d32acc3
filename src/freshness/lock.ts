// File locks between vr processes. The system frees a lock when its process dies.

import { delay } from "../base/delay.ts";
import { listIfThere, readIfThere, removeQuietly } from "../base/files.ts";
import { basename, dirname } from "../base/path.ts";
import { processVariable } from "../base/host.ts";

const VARIABLE = "VR_LOCKS";
const LONGEST_POLL_MS = 100;

/** The locks of the scripts that called this vr. They cannot be freed until it ends. */
export function inheritedLocks(): string[] {
  return (processVariable(VARIABLE) ?? "").split("\n").filter(Boolean);
}

export function lockEnvironment(held: string[]): Record<string, string> {
  return held.length > 0 ? { [VARIABLE]: held.join("\n") } : {};
}

/** Whether the process that locked a file still has it open. */
export function isLocked(path: string): boolean {
  try {
    using file = Deno.openSync(path);
    return !file.tryLockSync(true);
  } catch {
    return false;
  }
}

/** Writes a file and locks it, until the result is disposed of. No other process can see the file unlocked. */
export function writeLocked(path: string, text: string): Disposable {
  const scratch = `${dirname(path)}/${crypto.randomUUID()}.tmp`;
  using resources = new DisposableStack();
  try {
    Deno.writeTextFileSync(scratch, text);
    // The lock is shared, because on Windows an exclusive one would keep others from reading the file.
    resources.use(Deno.openSync(scratch)).lockSync(false);
    Deno.renameSync(scratch, path);
  } catch (thrown) {
    removeQuietly(scratch);
    throw thrown;
  }
  resources.defer(() => removeQuietly(path));
  return resources.move();
}

/** Returns the locks that the holder of `lock` cannot finish without. Each waiting task has left a note. */
function locksAwaitedBy(lock: string): string[] {
  return listIfThere(dirname(lock)).filter(({ name }) => name.startsWith(`${basename(lock)}.waits-`))
    .map(({ name }) => `${dirname(lock)}/${name}`)
    .flatMap((note) => isLocked(note) ? readIfThere(note)?.split("\n") ?? [] : []);
}

function wouldDeadlock(wanted: string[], held: string[]): boolean {
  const reached = new Set(wanted);
  for (const lock of reached) for (const next of locksAwaitedBy(lock)) reached.add(next);
  return held.some((lock) => reached.has(lock));
}

export interface Waiter {
  /** The locks that cannot be freed until the waiting task has ended. */
  held(): string[];
  isCancelled(): boolean;
  /** Resolves when another try is worthwhile, if that is known before the next poll. */
  nextRelease?(): Promise<void>;
}

/**
 * Calls `attempt` until it returns no lock that is in the way. It returns false if the waiter is cancelled, or if
 * a holder is itself waiting for one of the waiter's locks.
 */
export async function waitForLocks(attempt: () => string[], waiter: Waiter): Promise<boolean> {
  for (let pause = 5;; pause = Math.min(2 * pause, LONGEST_POLL_MS)) {
    const wanted = attempt();
    if (wanted.length === 0) return true;
    const held = waiter.held();
    using notes = new DisposableStack();
    for (const lock of held) {
      try {
        notes.use(writeLocked(`${lock}.waits-${crypto.randomUUID()}`, wanted.join("\n")));
      } catch { /* The lock is that of a vr outside this container, or of one that has ended. */ }
    }
    if (waiter.isCancelled() || wouldDeadlock(wanted, held)) return false;
    // The random part keeps two processes from trying at the same moment again and again.
    const paused = delay(pause * (0.5 + Math.random() / 2));
    await Promise.race([paused, waiter.nextRelease?.() ?? paused]);
  }
}

export function isProcessTag(text: string): boolean {
  return /^\d+-\w{6,}\/(?:\d+\/)+$/.test(text);
}

/** Keeps two vr processes from running one tracked task at once. */
export class TaskLock {
  readonly #file: Deno.FsFile;
  #isHeld = false;

  constructor(readonly path: string) {
    this.#file = Deno.openSync(path, { read: true, write: true, create: true });
  }

  tryTake(): boolean {
    this.#isHeld = this.#file.tryLockSync(true);
    return this.#isHeld;
  }

  /** The tag of the holder's processes. If it is set in a free lock, a killed vr may have left commands running. */
  get processTag(): string {
    const bytes = new Uint8Array(256);
    this.#file.seekSync(0, Deno.SeekMode.Start);
    const text = new TextDecoder().decode(bytes.subarray(0, this.#file.readSync(bytes) ?? 0));
    return isProcessTag(text) ? text : "";
  }

  set processTag(tag: string) {
    this.#file.truncateSync(0);
    this.#file.seekSync(0, Deno.SeekMode.Start);
    if (tag) this.#file.writeSync(new TextEncoder().encode(tag));
  }

  [Symbol.dispose](): void {
    try {
      if (this.#isHeld) this.processTag = "";
    } finally {
      this.#file.close();
    }
  }
}
