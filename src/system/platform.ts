import { listIfExists, lstat } from "../base/files.ts";
import { WINDOWS } from "../base/path.ts";

let isMacOS: boolean | undefined;

/** Whether vr takes the code paths of macOS. A test sets `VR_AS_MACOS` to take them on Linux. */
export function actsAsMacOS(): boolean {
  isMacOS ??= Deno.build.os === "darwin" || Deno.env.get("VR_AS_MACOS") === "true";
  return isMacOS;
}

/** Whether vr may use `/proc`, and the other things that only Linux has. */
export function actsAsLinux(): boolean {
  return Deno.build.os === "linux" && !actsAsMacOS();
}

/** Whether the names in a folder ignore case. On macOS that depends on the volume, so vr tries one name. */
export function ignoresCase(folder: string): boolean {
  if (!actsAsMacOS()) return WINDOWS;
  const names = listIfExists(folder).map(({ name }) => name);
  const sample = names.find((name) => /[a-z]/.test(name))?.replace(/[a-z]/, (letter) => letter.toUpperCase());
  return sample !== undefined && !names.includes(sample) && lstat(`${folder}/${sample}`) !== undefined;
}
