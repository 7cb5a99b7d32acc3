// In `Deno.args`, bytes that are not valid UTF-8 are replaced, and a trailing carriage return is removed. On Linux, vr
// reads the original arguments from /proc.

import { unlessFailing } from "../base/files.ts";

function utf8SequenceLength(leadByte: number): number {
  if (leadByte < 0xc0) return 1;
  if (leadByte < 0xe0) return 2;
  return leadByte < 0xf0 ? 3 : 4;
}

/** Decodes UTF-8. Each invalid byte becomes a lone surrogate, which shell quoting turns back into that byte. */
function decodeLosslessly(bytes: Uint8Array): string {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  let text = "";
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at]!;
    const length = utf8SequenceLength(lead);
    const character = unlessFailing(() => decoder.decode(bytes.subarray(at, at + length)));
    text += character ?? String.fromCharCode(0xdc00 + lead);
    at += character === undefined ? 1 : length;
  }
  return text;
}

export function readExactArguments(args: string[]): string[] {
  if (Deno.build.os !== "linux" || args.length < 2) return args;
  const bytes = unlessFailing(() => Deno.readFileSync("/proc/self/cmdline"));
  if (!bytes) return args;
  const lossy = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  const lastArguments = (line: string) => line.split("\0").slice(-args.length - 1, -1);
  // A caller of `run` in mod.ts may pass arguments that differ from those of the process.
  const normalize = (words: string[]) => words.map((word) => word.replace(/\r+$/, "")).join("\0");
  if (normalize(lastArguments(lossy)) !== normalize(args)) return args;
  return lastArguments(lossy.includes("\ufffd") ? decodeLosslessly(bytes) : lossy);
}
