// SHA-256 through Web Crypto, which has no streaming form, while `node:crypto` takes as long to load as Deno does
// to start. So a long file is hashed block by block, and its digest is that of its blocks' digests.

const BLOCK = 4 << 20;
const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

export function hex(bytes: ArrayBuffer): string {
  let text = "";
  for (const byte of new Uint8Array(bytes)) text += HEX[byte];
  return text;
}

export async function digestOf(data: string | Uint8Array<ArrayBuffer>): Promise<string> {
  return hex(
    await crypto.subtle.digest("SHA-256", typeof data === "string" ? new TextEncoder().encode(data) : data),
  );
}

/** One buffer serves every read: `digest` has copied its input by the time that it returns. */
let block: Uint8Array<ArrayBuffer> | undefined;

/** The digest of what is left to read of a file. */
export async function digestOfRest(file: Deno.FsFile): Promise<string> {
  const buffer = block ??= new Uint8Array(BLOCK);
  const digests: string[] = [];
  for (let size = BLOCK; size === BLOCK;) {
    size = 0;
    for (let count; size < BLOCK && (count = file.readSync(buffer.subarray(size)));) size += count;
    digests.push(await digestOf(buffer.subarray(0, size)));
  }
  // The letter keeps a long file apart from a short one that holds its digests as text.
  return digests.length === 1 ? digests[0]! : `b${await digestOf(digests.join(""))}`;
}
