export const VERSION = "2.1.0";

/** vr needs the non-blocking file locks of Deno 2.7. The signal tests fail on the first release of 2.7. */
export const MIN_DENO_VERSION = "2.7.14";
export const MIN_PORTABLE_DENO_VERSION = "2.9.6";

export function isAtLeast(version: string, oldest: string): boolean {
  const [own, wanted] = [version, oldest].map((text) => text.split(/[-+]/)[0]!.match(/\d+/g)!.map(Number));
  return (wanted!.map((part, at) => (own![at] ?? 0) - part).find(Boolean) ?? 0) >= 0;
}

export function isDenoAtLeast(version: string): boolean {
  return isAtLeast(Deno.version.deno, version);
}
