// Adapts a launch to a pseudo-terminal, and to the keyboard.

import { which } from "../base/files.ts";
import { quote } from "../shell/quoting.ts";
import { programName } from "../shell/shell.ts";
import { isShellName, type Launch } from "./launch.ts";

/** Starts a shell with `text`, which has the launch's program and arguments as `"$@"`. */
export function throughShell(launch: Launch, text: string): Launch {
  // dash drops a variable whose name it cannot read, such as a function that bash has exported.
  const hasOddName = !Object.keys({ ...Deno.env.toObject(), ...launch.env }).every(isShellName);
  const bash = hasOddName ? which("bash") : undefined;
  const words = ["-c", text, "vr", launch.program, ...launch.args];
  return { ...launch, program: bash ?? "/bin/sh", args: bash ? ["--posix", ...words] : words };
}

/** Deno cannot give a process an open terminal. So a shell opens it, and then becomes the program. */
export function withTerminals(launch: Launch, paths: { in?: string; out?: string; err?: string }): Launch {
  const redirections = [["<", paths.in], [">", paths.out], ["2>", paths.err]]
    .flatMap(([operator, path]) => path ? operator + quote(path, "sh") : []);
  return throughShell(launch, `exec "$@" ${redirections.join(" ")}`);
}

/** A pager would wait for keys, although its screen is not shown. The script's own settings win. */
export function withoutPager(launch: Launch): Launch {
  return { ...launch, env: { PAGER: "cat", GIT_PAGER: "cat", ...launch.env } };
}

/** dash dies of a Ctrl-C that its program has handled. With this trap it goes on if the program succeeds, as bash does. */
export function withInterruptTrap(launch: Launch): Launch {
  const [flag, text, ...rest] = launch.args;
  if (flag !== "-c" || !/^(?:d?a)?sh$/.test(programName(launch.program))) return launch;
  const trap = `trap 'vr_code=$?; [ $vr_code -eq 0 ] || exit $vr_code' INT; `;
  return { ...launch, args: [flag, trap + text, ...rest] };
}
