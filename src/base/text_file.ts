import { describeError, fail, locate, type Source } from "./errors.ts";
import { concat } from "./files.ts";
import { MAX_FILE_BYTES } from "./limits.ts";

const readBuffer = new Uint8Array(1 << 16);

/** Reads in chunks and does not trust the file size, because an env file may be a pipe from a password manager. */
export function readWithSizeLimit(path: string): Uint8Array {
  const chunks: Uint8Array[] = [];
  let size = 0;
  try {
    using file = Deno.openSync(path);
    while (size <= MAX_FILE_BYTES) {
      const count = file.readSync(readBuffer);
      if (count === null) break;
      chunks.push(readBuffer.slice(0, count));
      size += count;
    }
  } catch (thrown) {
    fail(`cannot read ${path}: ${describeError(thrown)}`);
  }
  if (size > MAX_FILE_BYTES) fail(`${path} is larger than the limit of 16 MiB`);
  return chunks.length === 1 ? chunks[0]! : concat(chunks);
}

function detectEncoding([a, b, c, d]: Uint8Array): string {
  if ((a === 0 && b === 0 && d) || (a && c === 0 && d === 0)) return "utf-32";
  if ((a === 0xff && b === 0xfe) || (a && b === 0)) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b)) return "utf-16be";
  return "utf-8";
}

function normalizeLineEndings(text: string): string {
  return text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
}

function decode(bytes: Uint8Array, path: string, isLenient: boolean): string {
  const encoding = detectEncoding(bytes);
  const hint = "save the file as UTF-8";
  if (encoding === "utf-32") fail(`${path} is in UTF-32, which vr does not read`, { hint });
  try {
    return normalizeLineEndings(new TextDecoder(encoding, { fatal: !isLenient }).decode(bytes));
  } catch {
    const lossy = normalizeLineEndings(new TextDecoder(encoding).decode(bytes));
    const { line, column } = locate(lossy, lossy.indexOf("\ufffd"));
    fail(`${path}:${line}:${column} has bytes that are not valid ${encoding.toUpperCase()}`, { hint });
  }
}

/** Reads a file of npm, pnpm, Deno or tsc. Like them, it replaces an invalid byte with U+FFFD. */
export function readToolFile(path: string): Source {
  return readSource(path, undefined, { isLenient: true });
}

/** Reads a text file in UTF-8 or UTF-16, with or without a byte order mark. All line endings become `\n`. */
export function readSource(
  path: string,
  bytes = readWithSizeLimit(path),
  { isLenient = false } = {},
): Source {
  const text = decode(bytes, path, isLenient).replace(/^\ufeff+/, "");
  const nul = text.indexOf("\0");
  if (nul !== -1) fail(`${path}:${locate(text, nul).line} has a NUL byte, so it is not a text file`);
  return { path, text };
}
