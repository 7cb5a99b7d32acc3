export const VERSION = "2.0.0";

/** vr needs the non-blocking file locks of Deno 2.7. The signal tests fail on the first release of 2.7. */
export const MIN_DENO_VERSION = "2.7.14";
export const MIN_PORTABLE_DENO_VERSION = "2.9.6";

export function isDenoAtLeast(version: string): boolean {
  const toNumber = (text: string) =>
    text.split(/[-+]/)[0]!.split(".").reduce((sum, part) => 1000 * sum + Number(part), 0);
  return toNumber(Deno.version.deno) >= toNumber(version);
}
