import { WINDOWS } from "./path.ts";

/**
 * cmd takes 8,191 characters. Linux takes more than this, but only 128 KiB when a tool such as npx passes the list to
 * a shell.
 */
const MAX_BATCH_BYTES = WINDOWS ? 6000 : 100_000;

/** Splits paths into lists that each fit on a command line. `asWord` gives the text that stands there for a path. */
export function splitIntoBatches(paths: string[], asWord = (path: string) => path): string[][] {
  const encoder = new TextEncoder();
  const batches: string[][] = [];
  let size = Infinity;
  for (const path of paths) {
    // A word also needs a space and two quotes.
    const length = encoder.encode(asWord(path)).length + 3;
    if (size + length > MAX_BATCH_BYTES) {
      batches.push([]);
      size = 0;
    }
    batches.at(-1)!.push(path);
    size += length;
  }
  return batches;
}
