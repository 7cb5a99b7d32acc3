// Waits until file descriptors can be read. One `select` serves all of them, because Deno has only a few threads for
// calls that block. Unlike a pending read, a wait can be given up without taking any input.

import { type Libc, loadLibc } from "../system/libc.ts";

/** `select` cannot watch a higher descriptor. */
export const MAX_DESCRIPTOR = 1023;
const CLOSE_ON_EXEC = Deno.build.os === "linux" ? 0x5451n : 0x20006601n;

function toSet(descriptors: number[]): Uint32Array<ArrayBuffer> {
  const set = new Uint32Array((MAX_DESCRIPTOR + 1) / 32);
  for (const descriptor of descriptors) set[descriptor >> 5]! |= 1 << (descriptor & 31);
  return set;
}

function isReadable(libc: Libc, descriptor: number): boolean {
  const noTimeout = new BigInt64Array(2);
  return libc.select(descriptor + 1, toSet([descriptor]), null, null, noTimeout) > 0;
}

class Selector {
  readonly #waiting = new Map<number, (isReady: boolean) => void>();
  /** A byte in this pipe ends the current `select`, so that the next one has the new descriptors. */
  readonly #wakeUp = new Int32Array(2);
  #isSelecting = false;

  constructor(readonly libc: Libc) {
    libc.pipe(this.#wakeUp);
    for (const descriptor of this.#wakeUp) libc.ioctl(descriptor, CLOSE_ON_EXEC, null);
  }

  wait(descriptor: number): Promise<boolean> {
    const { promise, resolve } = Promise.withResolvers<boolean>();
    this.#waiting.set(descriptor, resolve);
    if (this.#isSelecting) this.#wake();
    else this.#select();
    return promise;
  }

  cancel(descriptor: number): void {
    this.#waiting.get(descriptor)?.(false);
    if (this.#waiting.delete(descriptor)) this.#wake();
  }

  #wake(): void {
    if (!isReadable(this.libc, this.#wakeUp[0]!)) this.libc.write(this.#wakeUp[1]!, new Uint8Array(1), 1n);
  }

  async #select(): Promise<void> {
    const { libc } = this;
    const wakeUp = this.#wakeUp[0]!;
    this.#isSelecting = true;
    while (this.#waiting.size > 0) {
      const descriptors = [wakeUp, ...this.#waiting.keys()];
      await libc.selectAsync(Math.max(...descriptors) + 1, toSet(descriptors), null, null, null);
      if (isReadable(libc, wakeUp)) libc.read(wakeUp, new Uint8Array(1), 1n);
      // vr asks again, because a signal can end the call, and a descriptor can have been replaced meanwhile.
      for (const [descriptor, resolve] of this.#waiting) {
        if (!isReadable(libc, descriptor)) continue;
        this.#waiting.delete(descriptor);
        resolve(true);
      }
    }
    this.#isSelecting = false;
  }
}

let selector: Selector | undefined;

/** Reads a descriptor in chunks, until its end or until the reader is closed. The C library must be there. */
export class DescriptorReader {
  readonly #libc = loadLibc()!;
  readonly #buffer = new Uint8Array(1 << 16);
  #isClosed = false;

  constructor(readonly descriptor: number) {}

  /** Returns nothing at the end. The bytes are valid until the next call. */
  async read(): Promise<Uint8Array | undefined> {
    selector ??= new Selector(this.#libc);
    if (this.#isClosed || !await selector.wait(this.descriptor) || this.#isClosed) return undefined;
    let size = 0;
    // A terminal hands over at most 4 KiB at a time.
    do {
      const rest = this.#buffer.subarray(size);
      const count = Number(this.#libc.read(this.descriptor, rest, BigInt(rest.length)));
      if (count <= 0) break;
      size += count;
    } while (size < this.#buffer.length && isReadable(this.#libc, this.descriptor));
    return size > 0 ? this.#buffer.subarray(0, size) : undefined;
  }

  close(): void {
    this.#isClosed = true;
    selector?.cancel(this.descriptor);
  }
}
