// Reads and writes cache entries. Format 1 has three header lines: the format, a checksum and a signature. A gzipped
// tar archive of `log`, `expects` and `outputs/...` follows. The checksum and the signature also cover the cache key,
// so an entry is not valid under another key.

import { pipeline, Readable } from "node:stream";
import { createGunzip, createGzip, type Gzip } from "node:zlib";
import { createTarDecoder, createTarPacker, type TarHeader } from "npm:modern-tar@0.8.7";
import { writeAll, writeAllSync } from "../base/files.ts";
import { type OutputBuffer, readFrames } from "../base/output_buffer.ts";
import { readSource } from "../base/text_file.ts";
import { computeDigest, digestFromPosition, hex } from "../base/digest.ts";

export const ENTRY_FORMAT = "vr cache entry 1";
const DIGEST_LENGTH = 64;
const HEADER_LENGTH = ENTRY_FORMAT.length + 2 * DIGEST_LENGTH + 3;
/** Larger chunks are a little faster, but they use more memory between garbage collections. */
const CHUNK_SIZE = 64 << 10;

export interface Member {
  /** The path is relative to the entry's base folder. */
  path: string;
  kind: "file" | "folder" | "link";
  mode: number;
  /** For a symbolic link, this is its target. For an unpacked file, this is its path in the staging folder. */
  source: string;
}

/**
 * These files were among the outputs before the run, and the script did not generate them. Each is listed with its
 * content at that time. If such a file has changed, or a new one has appeared, the lookup is a cache miss.
 */
export type ExpectedFiles = [path: string, content: string][];

export interface EntryIdentity {
  key: string;
  /** The value of `VR_CACHE_KEY`, which signs the entry. */
  secret?: string;
}

async function computeHeader(file: Deno.FsFile, { key, secret }: EntryIdentity): Promise<string[]> {
  file.seekSync(HEADER_LENGTH, Deno.SeekMode.Start);
  const checksum = await computeDigest(`${ENTRY_FORMAT}\n${key}\n${await digestFromPosition(file)}`);
  if (!secret) return [ENTRY_FORMAT, checksum, "0".repeat(DIGEST_LENGTH)];
  const bytes = (text: string) => new TextEncoder().encode(text);
  const signer = await crypto.subtle.importKey(
    "raw",
    bytes(secret),
    { name: "HMAC", hash: "SHA-256" },
    false,
    ["sign"],
  );
  return [ENTRY_FORMAT, checksum, hex(await crypto.subtle.sign("HMAC", signer, bytes(checksum)))];
}

export function* readChunks(file: Deno.FsFile): Generator<Uint8Array<ArrayBuffer>> {
  while (true) {
    const chunk = new Uint8Array(CHUNK_SIZE);
    const count = file.readSync(chunk);
    if (!count) return;
    yield chunk.subarray(0, count);
  }
}

async function* readChunksOfPath(path: string): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  using file = await Deno.open(path);
  yield* readChunks(file);
}

/**
 * vr does not use `DecompressionStream`, because it inflates a whole chunk at once. The result can be a thousand times
 * larger than the chunk.
 */
function pipeThroughZlib(
  zlib: Gzip,
  chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  // The callback can ignore errors, because the reader of the result receives them.
  return pipeline(Readable.from(chunks, { highWaterMark: 1 }), zlib, () => {});
}

/** Writes an entry to `path`. */
export async function pack(
  path: string,
  contents: { base: string; members: Member[]; expected: ExpectedFiles; log: OutputBuffer },
  identity: EntryIdentity,
): Promise<void> {
  using file = Deno.openSync(path, { read: true, write: true, createNew: true, mode: 0o600 });
  file.seekSync(HEADER_LENGTH, Deno.SeekMode.Start);
  const { readable, controller } = createTarPacker();
  const add = (header: TarHeader, chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array> = []) =>
    ReadableStream.from(chunks).pipeTo(controller.add({ ...header, mtime: new Date(0) }));
  const fill = async () => {
    const { base, members, expected, log } = contents;
    const listing = new TextEncoder().encode(JSON.stringify(expected));
    await add({ name: "expects", size: listing.length }, [listing]);
    await add({ name: "log", size: log.framedSize }, log.frames());
    for (const { path, kind, mode, source } of members) {
      const name = `outputs/${path}`;
      if (kind === "file") {
        await add(
          { name, mode, size: Deno.statSync(`${base}/${path}`).size },
          readChunksOfPath(`${base}/${path}`),
        );
      } else {
        const type = kind === "link"
          ? { type: "symlink" as const, linkname: source }
          : { type: "directory" as const };
        await add({ name, mode, size: 0, ...type });
      }
    }
    controller.finalize();
  };
  const written = (async () => {
    for await (const chunk of pipeThroughZlib(createGzip({ level: 1, chunkSize: CHUNK_SIZE }), readable)) {
      await writeAll(file, chunk);
    }
  })();
  const filled = fill().catch((thrown) => {
    controller.error(thrown);
    return Promise.reject(thrown);
  });
  await Promise.all([written, filled]);
  const header = await computeHeader(file, identity);
  file.seekSync(0, Deno.SeekMode.Start);
  writeAllSync(file, new TextEncoder().encode(`${header.join("\n")}\n`));
}

async function verify(file: Deno.FsFile, identity: EntryIdentity): Promise<void> {
  const bytes = new Uint8Array(HEADER_LENGTH);
  file.readSync(bytes);
  const [format, checksum, signature] = new TextDecoder().decode(bytes).split("\n");
  if (format !== ENTRY_FORMAT) throw new Error("it is not in a format that this vr knows");
  const [, expectedChecksum, expectedSignature] = await computeHeader(file, identity);
  if (checksum !== expectedChecksum) throw new Error("it is damaged");
  // vr compares digests of the signatures, so that the time of the comparison does not reveal the right signature.
  if (identity.secret && await computeDigest(signature ?? "") !== await computeDigest(expectedSignature!)) {
    throw new Error("its signature does not match VR_CACHE_KEY");
  }
}

const KINDS: Record<string, Member["kind"]> = { file: "file", directory: "folder", symlink: "link" };

/**
 * Verifies an entry and unpacks it into `staging`. The files get numbers as names, so that a name from the entry is
 * never used as a path.
 */
export async function unpack(
  path: string,
  staging: string,
  identity: EntryIdentity,
  { isLogEnough = false } = {},
) {
  using file = Deno.openSync(path);
  await verify(file, identity);
  file.seekSync(HEADER_LENGTH, Deno.SeekMode.Start);
  Deno.mkdirSync(staging, { recursive: true });
  const inflated = pipeThroughZlib(createGunzip({ chunkSize: CHUNK_SIZE }), readChunks(file));
  const tar = ReadableStream.from(inflated).pipeThrough(createTarDecoder({ strict: true }));
  const members: Member[] = [];
  for await (const { header: { name, type = "file", mode = 0o644, linkname = "" }, body } of tar) {
    const kind = KINDS[type];
    const isMetadata = kind === "file" && (name === "log" || name === "expects");
    if (!kind || (!isMetadata && !name.startsWith("outputs/"))) {
      throw new Error(`it holds something unknown: ${name}`);
    }
    const source = kind === "link" ? linkname : `${staging}/${isMetadata ? name : members.length}`;
    if (kind === "file" && (isMetadata || !isLogEnough)) {
      using target = Deno.openSync(source, {
        write: true,
        createNew: true,
        mode: isMetadata ? 0o600 : mode & 0o777,
      });
      for await (const chunk of body) await writeAll(target, chunk);
    } else await body.cancel();
    if (!isMetadata) {
      members.push({ path: name.slice("outputs/".length).replace(/\/$/, ""), kind, mode, source });
    }
  }
  const log = function* () {
    using frames = Deno.openSync(`${staging}/log`);
    yield* readFrames(frames);
  };
  // vr reads the whole log once, so that it finds a damaged log before it changes any output.
  for (const _ of log());
  const expected: ExpectedFiles = JSON.parse(readSource(`${staging}/expects`).text);
  return { members, expected, log };
}
