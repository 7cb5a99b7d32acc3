// Reads single keys from the real terminal.

import { unlessFailing } from "../base/files.ts";
import { DescriptorReader } from "./descriptors.ts";
import { loadLibc } from "../system/libc.ts";
import { isInForeground, onSuspend } from "./modes.ts";

export function canReadKeys(): boolean {
  return Deno.stdin.isTerminal() && Boolean(loadLibc()) && isInForeground();
}

/** With `keepsSignals`, Ctrl-C and Ctrl-Z work as usual. Otherwise they are keys too. */
export function readKeys(
  onKeys: (bytes: Uint8Array) => void,
  { keepsSignals }: { keepsSignals: boolean },
): Disposable {
  let reader: DescriptorReader | undefined;
  // The terminal may be gone.
  const setRaw = (isOn: boolean) => unlessFailing(() => Deno.stdin.setRaw(isOn, { cbreak: keepsSignals }));
  async function start(): Promise<void> {
    if (!canReadKeys()) return;
    setRaw(true);
    const own = new DescriptorReader(0);
    reader = own;
    for (let bytes = await own.read(); bytes; bytes = await own.read()) onKeys(bytes);
  }
  function stop(): void {
    if (reader) setRaw(false);
    reader?.close();
    reader = undefined;
  }
  const resources = new DisposableStack();
  resources.defer(stop);
  resources.use(onSuspend(stop, start));
  start();
  return resources;
}
