export const VERSION = "2.0.0";

/** The first Deno that can try a file lock without waiting for it. */
export const OLDEST_DENO = "2.7.1";
