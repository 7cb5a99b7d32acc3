// Reads and sets what a signal does to vr itself.

import { readIfExists } from "../base/files.ts";
import { loadLibc, STRUCT_BYTES } from "../system/libc.ts";

const IS_LINUX = Deno.build.os === "linux";
const SIG_IGN = 1;

export const SIGNAL_NUMBERS = {
  SIGHUP: 1,
  SIGINT: 2,
  SIGQUIT: 3,
  SIGUSR1: IS_LINUX ? 10 : 30,
  SIGUSR2: IS_LINUX ? 12 : 31,
  SIGPIPE: 13,
  SIGTERM: 15,
} as const;

export type SignalName = keyof typeof SIGNAL_NUMBERS;

/** `mask` is a set of signals, as Linux shows it in `/proc`. */
export function isInMask(mask: bigint, signal: SignalName): boolean {
  return (mask >> BigInt(SIGNAL_NUMBERS[signal] - 1) & 1n) === 1n;
}

/** Lists the signals that vr was started to ignore, as with `nohup`. Call it before any listener is added, because Deno then takes over several signals at once. */
export function findIgnored<Name extends SignalName>(signals: readonly Name[]): Name[] {
  const mask = /^SigIgn:\s*(\w+)/m.exec(readIfExists("/proc/self/status") ?? "")?.[1];
  if (mask) return signals.filter((signal) => isInMask(BigInt(`0x${mask}`), signal));
  return signals.filter((signal) => {
    const action = new Uint32Array(STRUCT_BYTES / 4);
    return loadLibc()?.sigaction(SIGNAL_NUMBERS[signal], null, action) === 0 && action[0] === SIG_IGN;
  });
}

/** Commands inherit this. It returns false if vr has no way to do it. */
export function ignoreSignal(signal: SignalName): boolean {
  const action = new Uint32Array(STRUCT_BYTES / 4);
  action[0] = SIG_IGN;
  return loadLibc()?.sigaction(SIGNAL_NUMBERS[signal], action, null) === 0;
}

/** Returns only if the signal cannot end this process, as with process 1. */
export function dieOf(signal: SignalName): void {
  const libc = loadLibc();
  // Deno keeps its own handler after the last listener is gone. An action of zeros is the default one.
  libc?.sigaction(SIGNAL_NUMBERS[signal], new Uint32Array(STRUCT_BYTES / 4), null);
  libc?.raise(SIGNAL_NUMBERS[signal]);
}
