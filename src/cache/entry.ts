// A cache entry, format 1: three header lines (the format, a checksum, a signature), then a gzipped tar of `log`,
// `expects` and `outputs/...`. The checksum and the signature cover the key too, so an entry cannot pass for another.

import { pipeline, Readable } from "node:stream";
import { createGunzip, createGzip, type Gzip } from "node:zlib";
import { createTarDecoder, createTarPacker, type TarHeader } from "npm:modern-tar@0.8.7";
import { writeAll, writeAllSync } from "../base/files.ts";
import { type OutputBuffer, readFrames } from "../base/output_buffer.ts";
import { readSource } from "../base/text_file.ts";
import { digestOf, digestOfRest, hex } from "../base/digest.ts";

export const ENTRY_FORMAT = "vr cache entry 1";
const DIGEST_LENGTH = 64;
const HEADER_LENGTH = ENTRY_FORMAT.length + 2 * DIGEST_LENGTH + 3;
/** Larger pieces are a little faster, but pile up between garbage collections. */
const PIECE = 64 << 10;

export interface Member {
  /** Relative to the entry's base folder. */
  path: string;
  kind: "file" | "folder" | "link";
  mode: number;
  /** For a link, its target. For a file that has been unpacked, where it waits. */
  source: string;
}

/**
 * The files among the outputs that were there before the run and are not the script's product, with their content at
 * that time. If such a file has changed, or a new one has appeared, the lookup is a cache miss.
 */
export type ExpectedFiles = [path: string, content: string][];

export interface EntryIdentity {
  key: string;
  /** `VR_CACHE_KEY` */
  secret?: string;
}

async function headerOf(file: Deno.FsFile, { key, secret }: EntryIdentity): Promise<string[]> {
  file.seekSync(HEADER_LENGTH, Deno.SeekMode.Start);
  const checksum = await digestOf(`${ENTRY_FORMAT}\n${key}\n${await digestOfRest(file)}`);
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

export function* piecesOf(file: Deno.FsFile): Generator<Uint8Array<ArrayBuffer>> {
  for (let piece, count; (count = file.readSync(piece = new Uint8Array(PIECE)));) {
    yield piece.subarray(0, count);
  }
}

async function* piecesOfPath(path: string): AsyncGenerator<Uint8Array<ArrayBuffer>> {
  using file = await Deno.open(path);
  yield* piecesOf(file);
}

/** Not `DecompressionStream`: that inflates each piece whole, which may be a thousand times its size. */
function through(
  zlib: Gzip,
  pieces: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): AsyncIterable<Uint8Array> {
  // An error reaches whoever reads the result.
  return pipeline(Readable.from(pieces, { highWaterMark: 1 }), zlib, () => {});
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
  const add = (header: TarHeader, pieces: Iterable<Uint8Array> | AsyncIterable<Uint8Array> = []) =>
    ReadableStream.from(pieces).pipeTo(controller.add({ ...header, mtime: new Date(0) }));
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
          piecesOfPath(`${base}/${path}`),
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
    for await (const piece of through(createGzip({ level: 1, chunkSize: PIECE }), readable)) {
      await writeAll(file, piece);
    }
  })();
  await Promise.all([written, fill().catch((thrown) => (controller.error(thrown), Promise.reject(thrown)))]);
  const header = await headerOf(file, identity);
  file.seekSync(0, Deno.SeekMode.Start);
  writeAllSync(file, new TextEncoder().encode(`${header.join("\n")}\n`));
}

async function verify(file: Deno.FsFile, identity: EntryIdentity): Promise<void> {
  const bytes = new Uint8Array(HEADER_LENGTH);
  file.readSync(bytes);
  const [format, checksum, signature] = new TextDecoder().decode(bytes).split("\n");
  if (format !== ENTRY_FORMAT) throw new Error("it is not in a format that this vr knows");
  const [, rightChecksum, rightSignature] = await headerOf(file, identity);
  if (checksum !== rightChecksum) throw new Error("it is damaged");
  // Digests are compared, so the time that this takes says nothing of the right signature.
  if (identity.secret && await digestOf(signature ?? "") !== await digestOf(rightSignature!)) {
    throw new Error("its signature does not match VR_CACHE_KEY");
  }
}

const KINDS: Record<string, Member["kind"]> = { file: "file", directory: "folder", symlink: "link" };

/** Checks an entry and unpacks it into `staging` under numbers, so that no name of the entry's is used as a path. */
export async function unpack(path: string, staging: string, identity: EntryIdentity) {
  using file = Deno.openSync(path);
  await verify(file, identity);
  file.seekSync(HEADER_LENGTH, Deno.SeekMode.Start);
  Deno.mkdirSync(staging, { recursive: true });
  const inflated = through(createGunzip({ chunkSize: PIECE }), piecesOf(file));
  const tar = ReadableStream.from(inflated).pipeThrough(createTarDecoder({ strict: true }));
  const members: Member[] = [];
  for await (const { header: { name, type = "file", mode = 0o644, linkname = "" }, body } of tar) {
    const kind = KINDS[type];
    const isOwn = kind === "file" && (name === "log" || name === "expects");
    if (!kind || (!isOwn && !name.startsWith("outputs/"))) {
      throw new Error(`it holds something unknown: ${name}`);
    }
    const source = kind === "link" ? linkname : `${staging}/${isOwn ? name : members.length}`;
    if (kind === "file") {
      using target = Deno.openSync(source, {
        write: true,
        createNew: true,
        mode: isOwn ? 0o600 : mode & 0o777,
      });
      for await (const piece of body) await writeAll(target, piece);
    } else await body.cancel();
    if (!isOwn) {
      members.push({ path: name.slice("outputs/".length).replace(/\/$/, ""), kind, mode, source });
    }
  }
  const log = function* () {
    using frames = Deno.openSync(`${staging}/log`);
    yield* readFrames(frames);
  };
  // A log that cannot be read through must be found before any output is touched.
  for (const _ of log());
  const expected: ExpectedFiles = JSON.parse(readSource(`${staging}/expects`).text);
  return { members, expected, log };
}
