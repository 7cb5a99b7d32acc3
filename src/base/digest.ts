// Computes SHA-256 digests with Web Crypto, because `node:crypto` takes as long to load as Deno takes to start. Web
// Crypto cannot hash a stream. So vr hashes a large file block by block, and then hashes the digests of the blocks.

const BLOCK_BYTES = 4 << 20;
const HEX_BY_BYTE = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

export function hex(bytes: ArrayBuffer): string {
  let text = "";
  for (const byte of new Uint8Array(bytes)) text += HEX_BY_BYTE[byte];
  return text;
}

export async function computeDigest(data: string | Uint8Array<ArrayBuffer>): Promise<string> {
  return hex(
    await crypto.subtle.digest("SHA-256", typeof data === "string" ? new TextEncoder().encode(data) : data),
  );
}

/** All reads share one buffer. This is safe because `crypto.subtle.digest` copies its input before it returns. */
let sharedBuffer: Uint8Array<ArrayBuffer> | undefined;

/** Hashes a file from its current position to its end. */
export async function digestFromPosition(file: Deno.FsFile): Promise<string> {
  sharedBuffer ??= new Uint8Array(BLOCK_BYTES);
  const digests: string[] = [];
  let size: number;
  do {
    size = 0;
    while (size < BLOCK_BYTES) {
      const count = file.readSync(sharedBuffer.subarray(size));
      if (!count) break;
      size += count;
    }
    digests.push(await computeDigest(sharedBuffer.subarray(0, size)));
  } while (size === BLOCK_BYTES);
  // The prefix `b` prevents a collision between a large file and a small file whose text is the block digests.
  return digests.length === 1 ? digests[0]! : `b${await computeDigest(digests.join(""))}`;
}
