const MIN_BYTES_PER_MS = 50;
/** A timer with a delay of over 24 days fires at once. */
const MAX_DELAY_MS = 24 * 3_600_000;

/** Aborts a request that stalls, or that transfers data too slowly. */
export class StallTimeout {
  readonly #controller = new AbortController();
  readonly #start = performance.now();
  #timer?: ReturnType<typeof setTimeout>;
  #bytes = 0;

  constructor(readonly timeoutMs: number) {
    this.reportProgress(0);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Restarts the timer. `pendingBytes` are still being sent and will report no progress, so they get extra time. */
  reportProgress(bytes: number, pendingBytes = 0): void {
    this.#bytes += bytes;
    const untilTooSlowMs = this.#start + this.timeoutMs + (this.#bytes + pendingBytes) / MIN_BYTES_PER_MS -
      performance.now();
    clearTimeout(this.#timer);
    const allowedMs = Math.min(
      MAX_DELAY_MS,
      untilTooSlowMs,
      this.timeoutMs + pendingBytes / (10 * MIN_BYTES_PER_MS),
    );
    this.#timer = setTimeout(() => this.#controller.abort(new Error("it is too slow")), allowedMs);
  }

  cancel(): void {
    this.#controller.abort(new Error("the run was stopped"));
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }
}
