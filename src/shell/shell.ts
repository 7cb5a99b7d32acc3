import { which } from "../base/files.ts";
import { basename, WINDOWS } from "../base/path.ts";
import type { Dialect } from "./quoting.ts";

export interface Shell {
  program: string;
  dialect: Dialect;
  /** If set, the program gets these arguments, and then the path of a file that holds the command. */
  args?: string[];
  /** The program runs a language that vr cannot escape values for, such as Python. */
  isInterpreter?: boolean;
  /** A runner chose this shell, so it does not depend on the user's environment. */
  isNamed?: boolean;
}

export function programName(program: string): string {
  return basename(program.replaceAll("\\", "/")).toLowerCase().replace(/\.exe$/, "");
}

function dialectOf(name: string): Dialect {
  if (name === "fish" || name === "cmd") return name;
  return name === "pwsh" || name === "powershell" ? "powershell" : "sh";
}

/** This name stands for Deno's task shell, which is the same on every system. */
const PORTABLE = "portable";

export function shellOf(program: string): Shell {
  return { program, dialect: program === PORTABLE ? PORTABLE : dialectOf(programName(program)) };
}

const KNOWN_SHELL = /^(?:(?:a|ba|da|z|m?k|ya)?sh\d*|fish|pwsh|powershell|cmd)$/;

/** Parses the `shell` key of a runner. In a list, the shell may not be the first word, as in `[busybox, sh]`. */
export function runnerShell(written: string | string[]): Shell {
  const [program = "", ...args] = [written].flat();
  const known = [program, ...args].find((word) => KNOWN_SHELL.test(programName(word)));
  if ((known || program === PORTABLE) && !Array.isArray(written)) {
    return { ...shellOf(program), isNamed: true };
  }
  return { program, dialect: shellOf(known ?? "sh").dialect, args, isInterpreter: !known, isNamed: true };
}

export function userShell(): Shell {
  const fallback = () =>
    WINDOWS
      ? which("pwsh") ?? which("powershell") ?? Deno.env.get("ComSpec") ?? "cmd"
      : Deno.env.get("SHELL");
  return shellOf(Deno.env.get("VR_SHELL") || fallback() || "sh");
}
