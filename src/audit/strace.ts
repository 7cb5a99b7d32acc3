// Starts commands under strace, so that they behave as they do without it.

import { fail } from "../base/errors.ts";
import { readIfExists, removeQuietly, which } from "../base/files.ts";
import { capture } from "../base/program.ts";
import type { Launch } from "../launch/launch.ts";
import { throughShell } from "../launch/terminal_launch.ts";
import { quote, quoteAll } from "../shell/quoting.ts";
import { actsAsLinux } from "../system/platform.ts";

/** Each command opens this first. That tells the reader of the trace where it starts, and that strace sees it. */
export const START_MARK = "././.";

/** A `?` is for a call that some processors lack. */
const CALLS =
  "?open,openat,?openat2,?creat,truncate,execve,execveat,chdir,fchdir,?fork,?vfork,clone,?clone3," +
  "?rename,?renameat,renameat2,?link,linkat,?symlink,symlinkat,?unlink,unlinkat,?rmdir";

const FLAGS = [
  // strace leaves for a session of its own. So the command is vr's own child, and gets its signals directly.
  "-DDD",
  "-f",
  "--seccomp-bpf",
  // Real paths, only the calls that succeed, and no other text.
  ...["-y", "-z", "-q", "-s0", "-e", "signal=none"],
  ...["-e", `trace=${CALLS}`],
];

/** One file takes the calls of all of a script's commands, in the order in which they happen. */
export class Trace implements Disposable {
  readonly #folder = Deno.makeTempDirSync({ prefix: "vr-audit-" });
  readonly path = `${this.#folder}/calls`;
  commandCount = 0;

  constructor(readonly strace: string) {
    Deno.writeTextFileSync(this.path, "");
  }

  /** The last thing that strace itself has said. */
  get complaint(): string | undefined {
    return readIfExists(`${this.#folder}/errors`)?.trim().split("\n").at(-1) || undefined;
  }

  wrap(launch: Launch): Launch {
    this.commandCount++;
    // strace lives as long as any process of the command, and closes only its stdin and stdout. A reader of stderr would
    // wait for it, so stderr passes through in the place of stdin.
    const inner = throughShell(launch, `exec 2>&0 0<&9 9<&-; : <${START_MARK}; exec "$@"`);
    const strace = quoteAll([this.strace, ...FLAGS, "-A", "-o", this.path, "--"], "sh");
    return throughShell(inner, `exec ${strace} "$@" 9<&0 0>&2 2>>${quote(`${this.#folder}/errors`, "sh")}`);
  }

  [Symbol.dispose](): void {
    removeQuietly(this.#folder);
  }
}

/** Returns the path of strace. It throws unless strace can trace a command here. */
export function findStrace(): string {
  if (!actsAsLinux()) {
    fail("--audit needs Linux, because it uses strace", { hint: "run it in CI, or in a container" });
  }
  const strace = which("strace") ??
    fail("--audit needs strace", { hint: "install it, as with `apt install strace`" });
  using trace = new Trace(strace);
  const { program, args } = trace.wrap({ program: "/bin/sh", args: ["-c", ":"], env: {}, cwd: "/" });
  const { code } = capture([program, ...args]);
  if (code === 0 && readIfExists(trace.path)?.includes(START_MARK)) return strace;
  fail(`strace cannot trace here: ${trace.complaint ?? `it ended with ${code}`}`, {
    hint: "vr needs strace 5.10 or later, and ptrace: give a container `--cap-add SYS_PTRACE`, " +
      "set kernel.yama.ptrace_scope to 1 or less, and do not run vr under a debugger or another audit",
  });
}
