// Merges two versions of a file that both come from a third.

import { capture } from "../base/program.ts";

const [CR, LF] = [13, 10];

interface MergeInputs {
  base: string;
  /** The result has the mode and the line endings of this version. */
  ours: string;
  theirs: string;
}

function runMergeFile(result: string, base: string, theirs: string): boolean {
  return capture(["git", "merge-file", "--quiet", result, base, theirs]).code === 0;
}

function toUnixEndings(bytes: Uint8Array): Uint8Array {
  return bytes.filter((byte, index) => byte !== CR || bytes[index + 1] !== LF);
}

function toWindowsEndings(bytes: Uint8Array): Uint8Array {
  return Uint8Array.from(bytes.values().flatMap((byte) => byte === LF ? [CR, LF] : [byte]));
}

/** Under `core.autocrlf`, a formatter often changes every line ending, and each line would be a conflict. */
function mergeWithOurEndings({ base, ours, theirs }: MergeInputs, result: string): boolean {
  const ourBytes = Deno.readFileSync(ours);
  const carriageReturns = ourBytes.length - toUnixEndings(ourBytes).length;
  const hasMixedEndings = carriageReturns > 0 &&
    carriageReturns !== ourBytes.filter((byte) => byte === LF).length;
  if (hasMixedEndings) return false;
  const [baseCopy, theirCopy] = [`${result}.base`, `${result}.theirs`];
  for (const [from, to] of [[base, baseCopy], [theirs, theirCopy]] as const) {
    const bytes = toUnixEndings(Deno.readFileSync(from));
    Deno.writeFileSync(to, carriageReturns > 0 ? toWindowsEndings(bytes) : bytes);
  }
  Deno.writeFileSync(result, ourBytes);
  return runMergeFile(result, baseCopy, theirCopy);
}

/** Writes the merged file to `result`. It returns false for a conflict, and for a binary file. */
export function mergeFiles(inputs: MergeInputs, result: string): boolean {
  Deno.copyFileSync(inputs.ours, result);
  const { mode } = Deno.statSync(result);
  Deno.chmodSync(result, 0o600);
  const isClean = runMergeFile(result, inputs.base, inputs.theirs) || mergeWithOurEndings(inputs, result);
  if (mode !== null) Deno.chmodSync(result, mode);
  return isClean;
}
