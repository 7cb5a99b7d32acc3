// Calls the C library for what Deno has no API for. Each caller also works without it, in a simpler way.

import { openLibrary } from "./foreign_library.ts";

const SYMBOLS = {
  close: { parameters: ["i32"], result: "i32" },
  dup2: { parameters: ["i32", "i32"], result: "i32" },
  getpgrp: { parameters: [], result: "i32" },
  getsid: { parameters: ["i32"], result: "i32" },
  grantpt: { parameters: ["i32"], result: "i32" },
  // These two take a variable number of arguments. On Linux, they are called like any other function.
  ioctl: { parameters: ["i32", "usize", "buffer"], result: "i32" },
  open: { parameters: ["buffer", "i32"], result: "i32" },
  pipe: { parameters: ["buffer"], result: "i32" },
  posix_openpt: { parameters: ["i32"], result: "i32" },
  ptsname: { parameters: ["i32"], result: "pointer" },
  raise: { parameters: ["i32"], result: "i32" },
  read: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  select: { parameters: ["i32", "buffer", "buffer", "buffer", "buffer"], result: "i32" },
  selectAsync: {
    name: "select",
    parameters: ["i32", "buffer", "buffer", "buffer", "buffer"],
    result: "i32",
    nonblocking: true,
  },
  sigaction: { parameters: ["i32", "buffer", "buffer"], result: "i32" },
  tcgetattr: { parameters: ["i32", "buffer"], result: "i32" },
  tcgetpgrp: { parameters: ["i32"], result: "i32" },
  tcsetattr: { parameters: ["i32", "i32", "buffer"], result: "i32" },
  unlockpt: { parameters: ["i32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "usize"], result: "isize" },
} as const satisfies Deno.ForeignLibraryInterface;

export type Libc = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

const LIBRARIES: Record<string, string> = { linux: "libc.so.6", darwin: "libSystem.B.dylib" };

/** This is larger than `struct termios` and `struct sigaction` on every system. */
export const STRUCT_BYTES = 256;

let loaded: { libc?: Libc } | undefined;

/** It returns nothing on Windows, and if vr runs without Deno's permission for foreign functions. */
export function loadLibc(): Libc | undefined {
  loaded ??= { libc: openLibrary(LIBRARIES[Deno.build.os], SYMBOLS) };
  return loaded.libc;
}

/** Opens a file on Linux, and returns its descriptor or -1. Child processes do not inherit it. */
export function openFile(libc: Libc, path: string, flags = 0): number {
  return libc.open(new TextEncoder().encode(`${path}\0`), flags | O_CLOEXEC);
}

// These values are those of Linux.
export const O_RDWR = 0o2;
export const O_NOCTTY = 0o400;
export const O_CLOEXEC = 0o2000000;
