// Deno replaces the bytes of an argument that are not UTF-8, and drops a last carriage return. Linux still has them.

/** Decodes UTF-8, and holds each other byte as a lone surrogate, which quoting turns back into that byte. */
function decodeLosslessly(bytes: Uint8Array): string {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  let text = "";
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at]!;
    const length = lead < 0xc0 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    try {
      text += decoder.decode(bytes.subarray(at, at + length));
      at += length;
    } catch {
      text += String.fromCharCode(0xdc00 + bytes[at++]!);
    }
  }
  return text;
}

export function exactArguments(args: string[]): string[] {
  if (Deno.build.os !== "linux" || args.length < 2) return args;
  try {
    const bytes = Deno.readFileSync("/proc/self/cmdline");
    const lossy = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
    const last = (line: string) => line.split("\0").slice(-args.length - 1, -1);
    // `run` in mod.ts may have been given other words than the process was.
    const trimmed = (words: string[]) => words.map((word) => word.replace(/\r+$/, "")).join("\0");
    if (trimmed(last(lossy)) !== trimmed(args)) return args;
    return last(lossy.includes("\ufffd") ? decodeLosslessly(bytes) : lossy);
  } catch {
    return args;
  }
}
