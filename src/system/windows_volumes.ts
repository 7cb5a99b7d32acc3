import { unlessFailing } from "../base/files.ts";
import { getOrCreate } from "../base/maps.ts";
import { loadKernel32 } from "./kernel32.ts";

const FIXED_DRIVE = 3;
const MAX_PATH_LENGTH = 32_768;
const byDevice = new Map<number, boolean>();

function isLocalNtfs(path: string): boolean {
  const kernel32 = loadKernel32();
  const widePath = Uint16Array.from(`${Deno.realPathSync(path)}\0`.split(""), (unit) => unit.charCodeAt(0));
  const [root, system] = [new Uint16Array(MAX_PATH_LENGTH), new Uint16Array(16)];
  if (!kernel32?.GetVolumePathNameW(widePath, root, root.length)) return false;
  kernel32.GetVolumeInformationW(root, null, 0, null, null, null, system, system.length);
  return kernel32.GetDriveTypeW(root) === FIXED_DRIVE &&
    /^(?:NTFS|ReFS)\0/.test(String.fromCharCode(...system));
}

/** On Windows, only NTFS and ReFS record when a file changed. FAT has only the time that any program can set. */
export function keepsChangeTimes(path: string, device: number): boolean {
  return unlessFailing(() => getOrCreate(byDevice, device, () => isLocalNtfs(path))) ?? false;
}
