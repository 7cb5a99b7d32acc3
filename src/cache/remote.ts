// Implements a client for the Turborepo remote cache protocol.

import { writeAll } from "../base/files.ts";
import { readChunks } from "./entry.ts";

export interface RemoteSettings {
  url: string;
  token?: string;
  team?: string;
  /** A request fails if the server is silent for this long. */
  timeoutMs: number;
  /** A download fails if it is larger than this. */
  maxBytes: number;
}

/**
 * An upload up to this size is buffered, so that it has a `Content-Length` header, which some servers require. Deno
 * cannot send that header for a stream.
 */
const MAX_BUFFERED_UPLOAD = 32 << 20;
const MIN_BYTES_PER_MS = 50;

/** Aborts a request that stalls, or that transfers data too slowly. */
class StallTimeout {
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
    const allowedMs = Math.min(untilTooSlowMs, this.timeoutMs + pendingBytes / (10 * MIN_BYTES_PER_MS));
    this.#timer = setTimeout(() => this.#controller.abort(new Error("it is too slow")), allowedMs);
  }

  cancel(): void {
    this.#controller.abort(new Error("the run was stopped"));
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }
}

export class Remote {
  constructor(readonly settings: RemoteSettings) {}

  async #request(key: string, init: RequestInit): Promise<Response> {
    const { url, token, team } = this.settings;
    if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
      throw new Error("VR_CACHE_URL is not an http or https URL");
    }
    if (token && /[^ -~]/.test(token)) {
      throw new Error("VR_CACHE_TOKEN holds a character that a header cannot");
    }
    const query = team ? `?${team.startsWith("team_") ? "teamId" : "slug"}=${encodeURIComponent(team)}` : "";
    const headers = { ...init.headers, ...token ? { authorization: `Bearer ${token}` } : {} };
    const response = await fetch(`${url.replace(/\/+$/, "")}/v8/artifacts/${key}${query}`, {
      ...init,
      headers,
    });
    if (response.ok || (response.status === 404 && !init.method)) return response;
    await response.body?.cancel();
    const advice = {
      400: "; is VR_CACHE_TEAM set?",
      401: "; check VR_CACHE_TOKEN",
      403: "; check VR_CACHE_TOKEN",
    }[response.status as 400];
    throw new Error(`it answered ${response.status}${advice ?? ""}`);
  }

  /** Returns false if the server does not have the entry. */
  async download(key: string, path: string, stopped: Promise<void>): Promise<boolean> {
    using timeout = new StallTimeout(this.settings.timeoutMs);
    stopped.then(() => timeout.cancel());
    const { status, body } = await this.#request(key, { signal: timeout.signal });
    if (status === 404 || !body) {
      await body?.cancel();
      return false;
    }
    using file = Deno.openSync(path, { write: true, createNew: true, mode: 0o600 });
    let size = 0;
    for await (const chunk of body) {
      size += chunk.length;
      if (size > this.settings.maxBytes) {
        throw new Error("it sent more than VR_CACHE_SIZE allows");
      }
      timeout.reportProgress(chunk.length);
      await writeAll(file, chunk);
    }
    return true;
  }

  async upload(key: string, file: Deno.FsFile, stopped: Promise<void>): Promise<void> {
    using timeout = new StallTimeout(this.settings.timeoutMs);
    stopped.then(() => timeout.cancel());
    const { size } = file.statSync();
    const chunks = readChunks(file).map((chunk) => {
      timeout.reportProgress(chunk.length, MAX_BUFFERED_UPLOAD / 8);
      return chunk;
    });
    const body = size > MAX_BUFFERED_UPLOAD ? ReadableStream.from(chunks) : new Blob([...chunks]);
    if (size <= MAX_BUFFERED_UPLOAD) timeout.reportProgress(0, size);
    const headers = { "content-type": "application/octet-stream" };
    const response = await this.#request(key, { method: "PUT", body, headers, signal: timeout.signal });
    await response.body?.cancel();
  }
}
