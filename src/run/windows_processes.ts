// Ends a command on Windows, with all the processes that it has started.

import { unlessFailing } from "../base/files.ts";
import { type Kernel32, loadKernel32 } from "../system/kernel32.ts";

const ALL_PROCESSES = 2;
const QUERY_LIMITED_INFORMATION = 0x1000;
/** The size of `PROCESSENTRY32W`, and the places of two of its fields, in 32-bit words. */
const ENTRY = { size: 142, pid: 2, parent: 8 };

function listProcesses(kernel32: Kernel32): { pid: number; parent: number }[] {
  const snapshot = kernel32.CreateToolhelp32Snapshot(ALL_PROCESSES, 0);
  const entry = new Uint32Array(ENTRY.size);
  entry[0] = entry.byteLength;
  const found = [];
  let hasEntry = kernel32.Process32FirstW(snapshot, entry);
  while (hasEntry) {
    found.push({ pid: entry[ENTRY.pid]!, parent: entry[ENTRY.parent]! });
    hasEntry = kernel32.Process32NextW(snapshot, entry);
  }
  kernel32.CloseHandle(snapshot);
  return found;
}

/** Returns 0 for a process that vr may not ask. */
function readStartTime(kernel32: Kernel32, pid: number): bigint {
  const handle = kernel32.OpenProcess(QUERY_LIMITED_INFORMATION, 0, pid);
  if (!handle) return 0n;
  const [start, unused] = [new BigUint64Array(1), new BigUint64Array(1)];
  kernel32.GetProcessTimes(handle, start, unused, unused, unused);
  kernel32.CloseHandle(handle);
  return start[0]!;
}

/** Lists a process and its descendants, parents first. */
function listTree(root: number): Set<number> {
  const tree = new Set([root]);
  const kernel32 = loadKernel32();
  if (!kernel32) return tree;
  const children = Map.groupBy(listProcesses(kernel32), ({ parent }) => parent);
  for (const parent of tree) {
    const start = readStartTime(kernel32, parent);
    // Windows reuses ids. A process that is older than its "parent" is the child of an earlier process with that id.
    for (const { pid } of children.get(parent) ?? []) {
      if (start && readStartTime(kernel32, pid) >= start) tree.add(pid);
    }
  }
  return tree;
}

export function killTree(root: number): void {
  // The list comes first, because a `taskkill` that fails halfway cuts the links between the processes.
  const tree = listTree(root);
  const args = ["/T", "/F", "/PID", String(root)];
  if (unlessFailing(() => new Deno.Command("taskkill", { args, stdin: "null" }).outputSync().success)) return;
  for (const pid of tree) unlessFailing(() => Deno.kill(pid, "SIGKILL"));
}
