// Lists the processes of this machine. The list comes from /proc on Linux, and from `ps` on other systems.

import { listIfExists, readIfExists, unlessFailing } from "../base/files.ts";
import { basename } from "../base/path.ts";
import { actsAsLinux } from "../system/platform.ts";
import { capture } from "../base/program.ts";
import { loadLibc } from "../system/libc.ts";

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  session: string;
  /** On Linux, this distinguishes the process from a later process that reuses its pid. */
  identity: string;
  /** The name of its program. */
  name: string;
  /** Masks of signals. Outside Linux, they are unknown. */
  ignored?: bigint;
  caught?: bigint;
  environment(): string;
}

function listFromProc(): ProcessInfo[] {
  return listIfExists("/proc").flatMap(({ name }) => {
    const line = /^\d+$/.test(name) ? readIfExists(`/proc/${name}/stat`) : undefined;
    // The program's name is in parentheses, and it may contain any character.
    const fields = line?.slice(line.lastIndexOf(")") + 2).split(" ");
    if (!fields?.[30] || fields[0] === "Z" || fields[0] === "X") return [];
    return [{
      pid: Number(name),
      parent: Number(fields[1]),
      group: Number(fields[2]),
      session: fields[3]!,
      identity: `${name} ${fields[19]}`,
      name: line!.slice(line!.indexOf("(") + 1, line!.lastIndexOf(")")),
      ignored: BigInt(fields[30]),
      caught: BigInt(fields[31] ?? 0),
      environment: () => readIfExists(`/proc/${name}/environ`) ?? "",
    }];
  });
}

export function listFromPs(): ProcessInfo[] {
  const withEnvironment = Deno.build.os === "darwin" ? "-E" : "e";
  const columns = ["pid", "ppid", "pgid", "stat", "tty", "command"].flatMap((column) => ["-o", `${column}=`]);
  // A sandbox may forbid `ps`. The list is then empty.
  const listing = unlessFailing(() => capture(["/bin/ps", "-A", "-ww", withEnvironment, ...columns]).stdout);
  return (listing ?? "").split("\n").flatMap((line) => {
    const [pid, parent, group, state, terminal = "", program = ""] = line.trim().split(/\s+/, 6);
    if (!state || state.startsWith("Z")) return [];
    // `ps` has no portable column for the session. Without the C library, the terminal stands for it.
    const session = String(loadLibc()?.getsid(Number(pid)) ?? terminal);
    const ids = { pid: Number(pid), parent: Number(parent), group: Number(group), session };
    return [{ ...ids, identity: pid!, name: basename(program), environment: () => line }];
  });
}

/** Lists the running processes. Zombie processes are left out. */
export function listProcesses(): ProcessInfo[] {
  return actsAsLinux() && readIfExists("/proc/self/stat") ? listFromProc() : listFromPs();
}
