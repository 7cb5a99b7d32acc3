// Calls Windows for what Deno has no API for. Each caller also works without it, in a simpler way.

import { openLibrary } from "./foreign_library.ts";

const SYMBOLS = {
  CloseHandle: { parameters: ["pointer"], result: "i32" },
  CreateToolhelp32Snapshot: { parameters: ["u32", "u32"], result: "pointer" },
  GetDriveTypeW: { parameters: ["buffer"], result: "u32" },
  GetProcessTimes: { parameters: ["pointer", "buffer", "buffer", "buffer", "buffer"], result: "i32" },
  GetVolumeInformationW: {
    parameters: ["buffer", "buffer", "u32", "buffer", "buffer", "buffer", "buffer", "u32"],
    result: "i32",
  },
  GetVolumePathNameW: { parameters: ["buffer", "buffer", "u32"], result: "i32" },
  OpenProcess: { parameters: ["u32", "i32", "u32"], result: "pointer" },
  Process32NextW: { parameters: ["pointer", "buffer"], result: "i32" },
  Process32FirstW: { parameters: ["pointer", "buffer"], result: "i32" },
} as const satisfies Deno.ForeignLibraryInterface;

export type Kernel32 = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];

let loaded: { symbols?: Kernel32 } | undefined;

/** It returns nothing if vr runs without Deno's permission for foreign functions. */
export function loadKernel32(): Kernel32 | undefined {
  loaded ??= { symbols: openLibrary("kernel32.dll", SYMBOLS) };
  return loaded.symbols;
}
