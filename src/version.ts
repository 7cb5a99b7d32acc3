export const VERSION = "2.0.0";

/** vr needs the non-blocking file locks of Deno 2.7. The signal tests fail on the first release of 2.7. */
export const MIN_DENO_VERSION = "2.7.14";
