/** Returns the functions of a system library, or nothing if it is missing or Deno would have to ask for permission. */
export function openLibrary<Symbols extends Deno.ForeignLibraryInterface>(
  name: string | undefined,
  symbols: Symbols,
): Deno.DynamicLibrary<Symbols>["symbols"] | undefined {
  try {
    const isAllowed = name && Deno.permissions.querySync({ name: "ffi" }).state === "granted";
    return isAllowed ? Deno.dlopen(name, symbols).symbols : undefined;
  } catch {
    return undefined;
  }
}
