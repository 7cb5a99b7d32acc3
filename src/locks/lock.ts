// Provides file locks between vr processes. The operating system releases a lock when its process dies.

import { delay } from "../base/delay.ts";
import { isLocked, listIfExists, readIfExists, removeQuietly } from "../base/files.ts";
import { basename, dirname } from "../base/path.ts";
import { processVariable } from "../base/host.ts";

const LOCKS_VARIABLE = "VR_LOCKS";
const MAX_POLL_MS = 100;

/** Returns the locks of the scripts that called this vr. They cannot be released until this vr exits. */
export function inheritedLocks(): string[] {
  return (processVariable(LOCKS_VARIABLE) ?? "").split("\n").filter(Boolean);
}

export function lockEnvironment(held: string[]): Record<string, string> {
  return held.length > 0 ? { [LOCKS_VARIABLE]: held.join("\n") } : {};
}

/** Writes a file and locks it until the result is disposed. No other process can see the file unlocked. */
export function writeLocked(path: string, text: string): Disposable {
  const temporaryPath = `${dirname(path)}/${crypto.randomUUID()}.tmp`;
  using resources = new DisposableStack();
  try {
    Deno.writeTextFileSync(temporaryPath, text);
    // The lock is shared, because on Windows an exclusive one would keep others from reading the file.
    resources.use(Deno.openSync(temporaryPath)).lockSync(false);
    Deno.renameSync(temporaryPath, path);
  } catch (thrown) {
    removeQuietly(temporaryPath);
    throw thrown;
  }
  resources.defer(() => removeQuietly(path));
  return resources.move();
}

/** Returns the locks that the holder of `lock` is waiting for. Each waiting task lists them in a wait file. */
function readLocksAwaitedBy(lock: string): string[] {
  return listIfExists(dirname(lock)).filter(({ name }) => name.startsWith(`${basename(lock)}.waits-`))
    .map(({ name }) => `${dirname(lock)}/${name}`)
    .flatMap((waitFile) => isLocked(waitFile) ? readIfExists(waitFile)?.split("\n") ?? [] : []);
}

function wouldDeadlock(wanted: string[], held: string[]): boolean {
  const reached = new Set(wanted);
  for (const lock of reached) for (const next of readLocksAwaitedBy(lock)) reached.add(next);
  return held.some((lock) => reached.has(lock));
}

export interface Waiter {
  /** Returns the locks that cannot be released until the waiting task has ended. */
  held(): string[];
  isCancelled(): boolean;
  /** Resolves when a lock is released, so that the waiter can try again before the next poll. */
  nextRelease?(): Promise<void>;
}

/**
 * Calls `attempt` until it returns no blocking lock. It returns false if the waiter is cancelled, or if there is a
 * deadlock because a holder is waiting for one of the waiter's locks.
 */
export async function waitForLocks(attempt: () => string[], waiter: Waiter): Promise<boolean> {
  for (let pause = 5;; pause = Math.min(2 * pause, MAX_POLL_MS)) {
    const wanted = attempt();
    if (wanted.length === 0) return true;
    const held = waiter.held();
    using waitFiles = new DisposableStack();
    for (const lock of held) {
      try {
        waitFiles.use(writeLocked(`${lock}.waits-${crypto.randomUUID()}`, wanted.join("\n")));
      } catch { /* The lock belongs to a vr outside this container, or to a vr that has exited. */ }
    }
    if (waiter.isCancelled() || wouldDeadlock(wanted, held)) return false;
    // The random jitter keeps two processes from trying at the same moment again and again.
    const paused = delay(pause * (0.5 + Math.random() / 2));
    await Promise.race([paused, waiter.nextRelease?.() ?? paused]);
  }
}

export function isProcessTag(text: string): boolean {
  return /^\d+-\w{6,}\/(?:\d+\/)*$/.test(text);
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

  /**
   * The scope id of the holder's processes. If a free lock has one, a killed vr may have left commands running.
   */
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
