export const MAX_FILE_BYTES = 16 * 1024 * 1024;
export const MAX_DEPTH = 64;
export const MAX_NODES = 1_000_000;
export const MAX_TASKS = 100_000;
/** How long vr waits after SIGTERM before it sends SIGKILL. */
export const KILL_GRACE_MS = 5000;
