export const VERSION = "2.0.0";

/** vr tries file locks without waiting, which came with 2.7. The tests of signals fail on its first release. */
export const OLDEST_DENO = "2.7.14";
