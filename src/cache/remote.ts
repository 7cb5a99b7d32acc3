// Implements a client for the Turborepo remote cache protocol.

import { delay } from "../base/delay.ts";
import { writeAll } from "../base/files.ts";
import { createTrustingClient } from "./certificates.ts";
import { readChunks } from "./entry.ts";
import { StallTimeout } from "./stall_timeout.ts";

export interface RemoteSettings {
  url: string;
  token?: string;
  team?: string;
  /** The value of `VR_CACHE_KEY`. */
  secret?: string;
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
/** A server that needs the length answers a stream with one of these. */
const LENGTH_REQUIRED = [411, 501];
const UPLOAD_REDIRECTS = [301, 302, 307, 308];
const MAX_REDIRECTS = 5;
const RETRY_DELAYS_MS = [200, 500, 1000];
/** All the requests of a run together wait at most this long before their retries. */
const MAX_TOTAL_WAIT_MS = 10_000;
const MAX_REASON_LENGTH = 200;

const ADVICE: Record<number, string> = {
  400: "is VR_CACHE_TEAM set?",
  401: "check VR_CACHE_TOKEN",
  403: "check VR_CACHE_TOKEN",
};

export class ServerError extends Error {
  constructor(readonly status: number, reason: string, readonly retryAfterMs = 0) {
    // A server that explains a 403, such as a read-only one, may have no objection to the token.
    const advice = reason && status === 403 ? undefined : ADVICE[status];
    super(`it answered ${status}${reason && ` "${reason}"`}${advice ? `; ${advice}` : ""}`);
  }

  get mayPass(): boolean {
    return this.status === 429 || (this.status >= 500 && !LENGTH_REQUIRED.includes(this.status));
  }
}

function findMessage(text: string): string {
  try {
    const { message, error } = JSON.parse(text);
    return [message, error?.message, error].find((each) => typeof each === "string") ?? "";
  } catch {
    return text.startsWith("<") ? /<(?:title|message)>([^<]*)/i.exec(text)?.[1] ?? "" : text;
  }
}

/** Reads the server's own reason from the start of the body, as one short line that is safe to print. */
async function readReason({ body }: Response, token = ""): Promise<string> {
  const reader = body?.getReader();
  const start = await reader?.read().catch(() => undefined);
  await reader?.cancel().catch(() => {});
  reader?.releaseLock();
  const message = findMessage(new TextDecoder().decode(start?.value).trim());
  // The token must go before the cut, which could leave a part of it.
  return message.replaceAll(token || "\0", "[token]").replace(/[\s\p{C}]+/gu, " ").slice(
    0,
    MAX_REASON_LENGTH,
  );
}

function readRetryAfterMs({ headers }: Response): number {
  const text = headers.get("retry-after") ?? "";
  return (/^\d+$/.test(text) ? 1000 * Number(text) : Date.parse(text) - Date.now()) || 0;
}

/** Each body has its own position, because Deno may still read the body of a request that was redirected. */
function* readIndependently(file: Deno.FsFile): Generator<Uint8Array<ArrayBuffer>> {
  for (let position = 0;;) {
    file.seekSync(position, Deno.SeekMode.Start);
    const [chunk] = readChunks(file);
    if (!chunk) return;
    position += chunk.length;
    yield chunk;
  }
}

export class Remote {
  #client?: { value?: Deno.HttpClient };
  #waitedMs = 0;

  constructor(readonly settings: RemoteSettings) {}

  #urlOf(key: string): URL {
    const { url, token, team } = this.settings;
    if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
      throw new Error("VR_CACHE_URL is not an http or https URL");
    }
    if (token && /[^ -~]/.test(token)) {
      throw new Error("VR_CACHE_TOKEN holds a character that a header cannot");
    }
    const query = team ? `?${team.startsWith("team_") ? "teamId" : "slug"}=${encodeURIComponent(team)}` : "";
    return new URL(`${url.replace(/\/+$/, "")}/v8/artifacts/${key}${query}`);
  }

  /** Only the server of `VR_CACHE_URL` gets the token. */
  #fetch(url: URL, init: RequestInit): Promise<Response> {
    const { token, url: server } = this.settings;
    const isOwnServer = url.origin === new URL(server).origin;
    const headers = { ...init.headers, ...token && isOwnServer ? { authorization: `Bearer ${token}` } : {} };
    this.#client ??= { value: createTrustingClient() };
    return fetch(url, { ...init, headers, client: this.#client?.value });
  }

  async #toError(response: Response): Promise<ServerError> {
    const reason = await readReason(response, this.settings.token);
    return new ServerError(response.status, reason, readRetryAfterMs(response));
  }

  async #withRetries<T>(stopped: Promise<void>, attempt: (timeout: StallTimeout) => Promise<T>): Promise<T> {
    for (let retries = 0;; retries++) {
      try {
        using timeout = new StallTimeout(this.settings.timeoutMs);
        stopped.then(() => timeout.cancel());
        return await attempt(timeout);
      } catch (thrown) {
        if (!(thrown instanceof ServerError) || !thrown.mayPass) throw thrown;
        const waitMs = Math.max(RETRY_DELAYS_MS[retries] ?? Infinity, thrown.retryAfterMs);
        if (this.#waitedMs + waitMs > MAX_TOTAL_WAIT_MS) throw thrown;
        this.#waitedMs += waitMs;
        await Promise.race([delay(waitMs), stopped]);
      }
    }
  }

  /** Without a key, a server in signing mode would take every upload and never give a hit. */
  async #checkNoTagIsNeeded(response: Response): Promise<void> {
    const { message } = await this.#toError(response);
    if (/artifact tag/i.test(message)) throw new Error(`${message}; set VR_CACHE_KEY`);
  }

  /** Returns false if the server does not have the entry. */
  download(key: string, path: string, stopped: Promise<void>): Promise<boolean> {
    return this.#withRetries(stopped, async (timeout) => {
      const response = await this.#fetch(this.#urlOf(key), { signal: timeout.signal });
      const { ok, status, body } = response;
      if (!ok && status !== 404) throw await this.#toError(response);
      if (!ok && !this.settings.secret) await this.#checkNoTagIsNeeded(response);
      if (!ok || !body) {
        await body?.cancel();
        return false;
      }
      using file = Deno.openSync(path, { write: true, createNew: true, mode: 0o600 });
      let size = 0;
      for await (const chunk of body) {
        size += chunk.length;
        if (size > this.settings.maxBytes) throw new Error("it sent more than VR_CACHE_SIZE allows");
        timeout.reportProgress(chunk.length);
        await writeAll(file, chunk);
      }
      return true;
    });
  }

  /** A server in signing mode gives out only the entries that came with this tag. vr itself checks the entry's header. */
  async #computeTag(key: string, file: Deno.FsFile): Promise<Record<string, string>> {
    const { secret, team = "" } = this.settings;
    if (!secret) return {};
    const { createHmac } = await import("node:crypto");
    const hmac = createHmac("sha256", secret).update(key).update(team.startsWith("team_") ? team : "");
    for (const chunk of readIndependently(file)) hmac.update(chunk);
    return { "x-artifact-tag": hmac.digest("base64") };
  }

  /** vr follows redirects itself, because `fetch` cannot send a stream twice. */
  async #put(key: string, createInit: () => RequestInit): Promise<void> {
    let url = this.#urlOf(key);
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      const response = await this.#fetch(url, { ...createInit(), method: "PUT", redirect: "manual" });
      const location = UPLOAD_REDIRECTS.includes(response.status) && response.headers.get("location");
      if (!response.ok && !location) throw await this.#toError(response);
      await response.body?.cancel();
      if (!location) return;
      url = new URL(location, url);
    }
    throw new Error("it redirects too often");
  }

  async upload(key: string, file: Deno.FsFile, stopped: Promise<void>): Promise<void> {
    const { size } = file.statSync();
    const headers = { "content-type": "application/octet-stream", ...await this.#computeTag(key, file) };
    const send = (isStreamed: boolean) =>
      this.#withRetries(stopped, (timeout) =>
        this.#put(key, () => {
          const chunks = readIndependently(file).map((chunk) => {
            timeout.reportProgress(chunk.length, MAX_BUFFERED_UPLOAD / 8);
            return chunk;
          });
          const body = isStreamed ? ReadableStream.from(chunks) : new Blob([...chunks]);
          if (!isStreamed) timeout.reportProgress(0, size);
          return { body, headers, signal: timeout.signal };
        }));
    if (size <= MAX_BUFFERED_UPLOAD) return await send(false);
    try {
      await send(true);
    } catch (thrown) {
      if (!(thrown instanceof ServerError) || !LENGTH_REQUIRED.includes(thrown.status)) throw thrown;
      await send(false);
    }
  }
}
