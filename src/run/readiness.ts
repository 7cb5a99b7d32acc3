// Detects that a service is ready: a port accepts connections, a URL answers, or the service prints a certain line.

import { delay } from "../base/delay.ts";
import { unlessFailing } from "../base/files.ts";
import type { Stream } from "../base/output_buffer.ts";
import type { Readiness } from "../plan/plan.ts";
import { withoutEscapes } from "../terminal/escapes.ts";

const MAX_POLL_MS = 200;
const REQUEST_TIMEOUT_MS = 5000;
const MIN_ERROR_STATUS = 400;
const MAX_LAST_LINES = 15;
const MAX_LINE_LENGTH = 10_000;

async function isListening(port: string): Promise<boolean> {
  for (const hostname of ["127.0.0.1", "::1"]) {
    const connection = await Deno.connect({ hostname, port: Number(port) }).catch(() => undefined);
    // If nothing listens on a port in the ephemeral range, a socket can connect to itself.
    const isSelfConnection = connection?.localAddr.port === Number(port);
    connection?.close();
    if (connection && !isSelfConnection) return true;
  }
  return false;
}

async function fetchStatus(url: string): Promise<number | undefined> {
  try {
    const signal = AbortSignal.timeout(REQUEST_TIMEOUT_MS);
    const response = await fetch(url, { redirect: "manual", signal });
    await response.body?.cancel();
    return response.status;
  } catch {
    return undefined;
  }
}

function createLineMatcher(line: string): (text: string) => boolean {
  const contains = (text: string) => text.includes(line);
  const [, explicit] = /^\/(.+)\/$/.exec(line) ?? [];
  // Logs use ` | ` between columns and `[ready]` as a tag, so neither makes the text a regular expression.
  const separator = /\(.*\|.*\)/.test(line) ? undefined : /(?<=^|[\s|])\||(?<!\\)\|(?=$|[\s|])/g;
  const signs = separator ? line.replace(separator, "") : line;
  if (!explicit && !/^\^|\$$|[\\|]|[.\])][*+]/.test(signs)) return contains;
  const source = explicit ?? (separator ? line.replace(separator, "\\|") : line);
  const pattern = unlessFailing(() => new RegExp(source));
  return pattern ? (text) => contains(text) || pattern.test(text) : contains;
}

export class ReadinessProbe {
  /** The last lines that the service has printed. */
  readonly lastLines: string[] = [];
  readonly #streams = {
    out: { decoder: new TextDecoder(), partialLine: "" },
    err: { decoder: new TextDecoder(), partialLine: "" },
  };
  readonly #matches?: (text: string) => boolean;
  readonly #lineSeen = Promise.withResolvers<void>();
  #lastStatus?: number;
  #isDisposed = false;

  constructor(readonly ready: Readiness) {
    this.#matches = ready.line === undefined ? undefined : createLineMatcher(ready.line);
    if (!this.#matches) this.#lineSeen.resolve();
  }

  /** The conditions, for a message. It is empty if there are none. */
  get conditionText(): string {
    const { port, url, line } = this.ready;
    const answer = this.#lastStatus && this.#lastStatus >= MIN_ERROR_STATUS
      ? ` (it answers ${this.#lastStatus})`
      : "";
    return [port && `port ${port}`, url && url + answer, line && `the line "${line}"`].filter(Boolean).join(
      " and ",
    );
  }

  read = (stream: Stream, bytes: Uint8Array): void => {
    const state = this.#streams[stream];
    const lines = (state.partialLine + state.decoder.decode(bytes, { stream: true })).split("\n");
    const plain = lines.map((line) => withoutEscapes(line).replaceAll("\r", ""));
    if (this.#matches && plain.some(this.#matches)) this.#lineSeen.resolve();
    state.partialLine = lines.at(-1)!.slice(-MAX_LINE_LENGTH);
    this.lastLines.push(...plain.slice(0, -1).slice(-MAX_LAST_LINES));
    this.lastLines.splice(0, this.lastLines.length - MAX_LAST_LINES);
  };

  async #isAnswering(url: string): Promise<boolean> {
    this.#lastStatus = await fetchStatus(url);
    return this.#lastStatus !== undefined && this.#lastStatus < MIN_ERROR_STATUS;
  }

  /**
   * Call this before the service starts. If the port or the URL already answers, vr would mistake another program for
   * the service, so this returns a message that says so.
   */
  async findOccupiedAddress(): Promise<string | undefined> {
    const { port, url } = this.ready;
    if (port && await isListening(port)) return `port ${port} is already in use`;
    if (url && await this.#isAnswering(url)) return `${url} already answers`;
  }

  /** Resolves when all of the conditions are met. */
  async waitUntilReady(): Promise<void> {
    await this.#lineSeen.promise;
    const { port, url } = this.ready;
    for (let pause = 10; !this.#isDisposed; pause = Math.min(1.5 * pause, MAX_POLL_MS)) {
      if ((!port || await isListening(port)) && (!url || await this.#isAnswering(url))) return;
      await delay(pause);
    }
  }

  [Symbol.dispose](): void {
    this.#isDisposed = true;
  }
}
