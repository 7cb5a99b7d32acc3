// A client of the Turborepo remote cache protocol.

import { writeAll } from "../base/files.ts";
import { piecesOf } from "./entry.ts";

export interface RemoteSettings {
  url: string;
  token?: string;
  team?: string;
  /** How long the server may stay silent. */
  timeoutMs: number;
  /** The most bytes to take from it. */
  largest: number;
}

/** Up to here an upload states its length, which some servers insist on. Deno cannot state that of a stream. */
const SENT_WHOLE = 32 << 20;
const SLOWEST_BYTES_PER_MS = 50;

/** Ends a request that stalls, or that only trickles. */
class StallTimeout {
  readonly #controller = new AbortController();
  readonly #start = performance.now();
  #timer?: ReturnType<typeof setTimeout>;
  #bytes = 0;

  constructor(readonly timeoutMs: number) {
    this.progress(0);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** `unseen` bytes are on their way, with no word of their progress to come. */
  progress(bytes: number, unseen = 0): void {
    this.#bytes += bytes;
    const earned = this.#start + this.timeoutMs + (this.#bytes + unseen) / SLOWEST_BYTES_PER_MS -
      performance.now();
    clearTimeout(this.#timer);
    const allowed = Math.min(earned, this.timeoutMs + unseen / (10 * SLOWEST_BYTES_PER_MS));
    this.#timer = setTimeout(() => this.#controller.abort(new Error("it is too slow")), allowed);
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

  /** Whether the server had the entry. */
  async download(key: string, path: string, stopped: Promise<void>): Promise<boolean> {
    using patience = new StallTimeout(this.settings.timeoutMs);
    stopped.then(() => patience.cancel());
    const { status, body } = await this.#request(key, { signal: patience.signal });
    if (status === 404 || !body) return (await body?.cancel(), false);
    using file = Deno.openSync(path, { write: true, createNew: true, mode: 0o600 });
    let size = 0;
    for await (const piece of body) {
      if ((size += piece.length) > this.settings.largest) {
        throw new Error("it sent more than VR_CACHE_SIZE allows");
      }
      patience.progress(piece.length);
      await writeAll(file, piece);
    }
    return true;
  }

  async upload(key: string, file: Deno.FsFile, stopped: Promise<void>): Promise<void> {
    using patience = new StallTimeout(this.settings.timeoutMs);
    stopped.then(() => patience.cancel());
    const { size } = file.statSync();
    const pieces = piecesOf(file).map((piece) => (patience.progress(piece.length, SENT_WHOLE / 8), piece));
    const body = size > SENT_WHOLE ? ReadableStream.from(pieces) : new Blob([...pieces]);
    if (size <= SENT_WHOLE) patience.progress(0, size);
    const headers = { "content-type": "application/octet-stream" };
    await (await this.#request(key, { method: "PUT", body, headers, signal: patience.signal })).body
      ?.cancel();
  }
}
