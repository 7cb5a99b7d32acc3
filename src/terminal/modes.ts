// Saves and restores the mode of the real terminal, and handles Ctrl-Z.

import { loadLibc, STRUCT_BYTES } from "../system/libc.ts";

const SIGTSTP = Deno.build.os === "linux" ? 20 : 18;

function findTerminal(): number {
  return [Deno.stdin, Deno.stdout, Deno.stderr].findIndex((stream) => stream.isTerminal());
}

/** A process in the background must not read the terminal or change its mode, or the system stops it. */
export function isInForeground(): boolean {
  const libc = loadLibc();
  const group = libc?.tcgetpgrp(findTerminal()) ?? -1;
  return group === -1 || group === libc!.getpgrp();
}

/** Returns a function that gives the terminal its present mode again. */
export function saveMode(): () => void {
  const [libc, descriptor] = [loadLibc(), findTerminal()];
  const mode = new Uint8Array(STRUCT_BYTES);
  const isSaved = isInForeground() && libc?.tcgetattr(descriptor, mode) === 0;
  return () => {
    if (isSaved && isInForeground()) libc!.tcsetattr(descriptor, 0, mode);
  };
}

const suspendHandlers = new Set<{ tidy(): void; resume?(): void }>();
let isListening = false;

function suspend(): void {
  const libc = loadLibc()!;
  for (const { tidy } of suspendHandlers) tidy();
  // With the default action, the signal stops vr exactly where it would stop any other program.
  const handler = new Uint8Array(STRUCT_BYTES);
  libc.sigaction(SIGTSTP, new Uint8Array(STRUCT_BYTES), handler);
  libc.raise(SIGTSTP);
  libc.sigaction(SIGTSTP, handler, null);
  for (const { resume } of suspendHandlers) resume?.();
}

/** Calls `tidy` before Ctrl-Z stops vr, and `resume` when vr goes on. */
export function onSuspend(tidy: () => void, resume?: () => void): Disposable {
  const handler = { tidy, resume };
  if (!isListening && loadLibc()) Deno.addSignalListener("SIGTSTP", suspend);
  isListening = true;
  suspendHandlers.add(handler);
  return { [Symbol.dispose]: () => suspendHandlers.delete(handler) };
}
