// A process that a command has left in the background still writes to a pipe or a pseudo-terminal of vr. Once vr has
// exited, that write would fail and end the process. So vr leaves a `cat` behind to read in its place.

import { actsAsLinux } from "../system/platform.ts";
import { listIfExists, readIfExists, stat, unlessFailing } from "../base/files.ts";
import { loadLibc, O_CLOEXEC, openFile } from "../system/libc.ts";
import { Pty } from "./pty.ts";

function readLink(path: string): string | undefined {
  return unlessFailing(() => Deno.readLinkSync(path));
}

/** Lists the pipes that vr has made for reading, and that are the stdout or stderr of a process. */
function findPipesInUse(): { path: string; isStderr: boolean }[] {
  const pids = listIfExists("/proc").map(({ name }) => Number(name)).filter((pid) => pid && pid !== Deno.pid);
  const [outs, errs] = [1, 2].map((descriptor) =>
    new Set(pids.map((pid) => readLink(`/proc/${pid}/fd/${descriptor}`)))
  );
  return listIfExists("/proc/self/fd").filter(({ name }) => Number(name) > 2).flatMap(({ name }) => {
    const path = `/proc/self/fd/${name}`;
    const target = readLink(path);
    const info = readIfExists(`/proc/self/fdinfo/${name}`) ?? "";
    const flags = parseInt(/^flags:\s*(\d+)/m.exec(info)?.[1] ?? "", 8);
    const isOwnReadEnd = target?.startsWith("pipe:") && (flags & (O_CLOEXEC | 0o3)) === O_CLOEXEC &&
      target !== readLink("/proc/self/fd/0");
    return isOwnReadEnd && (outs!.has(target) || errs!.has(target))
      ? [{ path, isStderr: !outs!.has(target) }]
      : [];
  });
}

/** Call it last, because it replaces vr's stdin. It returns false if the system has no way to do it. */
export function handOverOutput(): boolean {
  const libc = actsAsLinux() ? loadLibc() : undefined;
  if (!libc) return false;
  const sources = [
    ...Pty.listOpen().map(({ descriptor }) => ({ descriptor, isStderr: !Deno.stdout.isTerminal() })),
    // Deno's own descriptor does not block, and `cat` needs one that does.
    ...findPipesInUse().map(({ path, isStderr }) => ({ descriptor: openFile(libc, path), isStderr })),
  ];
  try {
    for (const { descriptor, isStderr } of sources) {
      // The reader of vr's own pipe would wait for the end of the background process.
      const info = stat(isStderr ? "/dev/stderr" : "/dev/stdout");
      const mode = info?.isFile || info?.isCharDevice ? "inherit" : "null";
      if (libc.dup2(descriptor, 0) === -1) return false;
      new Deno.Command("/bin/sh", {
        args: ["-c", isStderr ? "exec cat >&2 2>/dev/null" : "exec cat"],
        stdin: "inherit",
        stdout: isStderr ? "null" : mode,
        stderr: isStderr ? mode : "null",
        cwd: "/",
        detached: true,
      }).spawn().unref();
    }
    return true;
  } catch {
    return false;
  }
}
