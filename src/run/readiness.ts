// Tells when a service is ready: by a port that takes connections, a URL that answers, or a line of its output.

import { delay } from "../base/delay.ts";
import type { Stream } from "../base/output_buffer.ts";
import type { Readiness } from "../plan/plan.ts";

const LONGEST_POLL_MS = 200;
const REQUEST_TIMEOUT_MS = 5000;
const KEPT_LINES = 15;
const LONGEST_LINE = 10_000;

async function isListening(port: string): Promise<boolean> {
  for (const hostname of ["127.0.0.1", "::1"]) {
    const connection = await Deno.connect({ hostname, port: Number(port) }).catch(() => undefined);
    // With nothing listening, a port in the ephemeral range can connect to itself.
    const isOwnEcho = connection?.localAddr.port === Number(port);
    connection?.close();
    if (connection && !isOwnEcho) return true;
  }
  return false;
}

async function answers(url: string): Promise<boolean> {
  try {
    const response = await fetch(url, {
      redirect: "manual",
      signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
    });
    await response.body?.cancel();
    return response.status < 400;
  } catch {
    return false;
  }
}

function matcherOf(line: string): (text: string) => boolean {
  // Brackets alone do not make a pattern: `[ready]` is a common tag.
  if (!/^\/.+\/$|^\^|\$$|[\\|]|[.\])][*+]/.test(line)) return (text) => text.includes(line);
  try {
    const pattern = new RegExp(line.replace(/^\/(.+)\/$/, "$1"));
    return (text) => text.includes(line) || pattern.test(text);
  } catch {
    return (text) => text.includes(line);
  }
}

export class ReadinessProbe {
  /** The end of what the service has printed. */
  readonly lastLines: string[] = [];
  readonly #streams = {
    out: { decoder: new TextDecoder(), rest: "" },
    err: { decoder: new TextDecoder(), rest: "" },
  };
  readonly #matches?: (text: string) => boolean;
  readonly #seen = Promise.withResolvers<void>();
  #isOver = false;

  constructor(readonly ready: Readiness) {
    this.#matches = ready.line === undefined ? undefined : matcherOf(ready.line);
    if (!this.#matches) this.#seen.resolve();
  }

  get awaited(): string {
    const { port, url, line } = this.ready;
    return [port && `port ${port}`, url, line && `the line "${line}"`].filter(Boolean).join(" and ");
  }

  read = (stream: Stream, bytes: Uint8Array): void => {
    const state = this.#streams[stream];
    const lines = (state.rest + state.decoder.decode(bytes, { stream: true })).split("\n");
    const plain = lines.map((line) => line.replace(/\x1b\[[\d;?]*[A-Za-z]|\r/g, ""));
    if (this.#matches && plain.some(this.#matches)) this.#seen.resolve();
    state.rest = lines.at(-1)!.slice(-LONGEST_LINE);
    this.lastLines.push(...plain.slice(0, -1).slice(-KEPT_LINES));
    this.lastLines.splice(0, this.lastLines.length - KEPT_LINES);
  };

  /** What already answers before the service has started, and would pass for it. */
  async findOccupiedAddress(): Promise<string | undefined> {
    const { port, url } = this.ready;
    if (port && await isListening(port)) return `port ${port} is already in use`;
    if (url && await answers(url)) return `${url} already answers`;
  }

  /** Resolves once every condition holds. */
  async passed(): Promise<void> {
    await this.#seen.promise;
    const { port, url } = this.ready;
    for (let pause = 10; !this.#isOver; pause = Math.min(1.5 * pause, LONGEST_POLL_MS)) {
      if ((!port || await isListening(port)) && (!url || await answers(url))) return;
      await delay(pause);
    }
  }

  [Symbol.dispose](): void {
    this.#isOver = true;
  }
}
