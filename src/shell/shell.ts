import { which } from "../base/files.ts";
import { basename, WINDOWS } from "../base/path.ts";
import type { Dialect } from "./quoting.ts";

export interface Shell {
  program: string;
  dialect: Dialect;
  /** Where present, the program gets these and then the command as a file. */
  args?: string[];
  /** It speaks a language that vr cannot quote for, such as Python. */
  isInterpreter?: boolean;
  /** A runner names it, so it is the same for everyone. */
  isNamed?: boolean;
}

export function programName(program: string): string {
  return basename(program.replaceAll("\\", "/")).toLowerCase().replace(/\.exe$/, "");
}

export function shellOf(program: string): Shell {
  const name = programName(program);
  const dialect = name === "fish" || name === "cmd"
    ? name
    : /^(?:pwsh|powershell)$/.test(name)
    ? "powershell"
    : "sh";
  return { program, dialect };
}

const KNOWN_SHELL = /^(?:(?:a|ba|da|z|m?k|ya)?sh\d*|fish|pwsh|powershell|cmd)$/;

/** The `shell` of a runner. In a list the shell may come later, as in `[busybox, sh]`. */
export function runnerShell(written: string | string[]): Shell {
  const [program = "", ...args] = [written].flat();
  const known = [program, ...args].find((word) => KNOWN_SHELL.test(programName(word)));
  if (known && !Array.isArray(written)) return { ...shellOf(program), isNamed: true };
  return { program, dialect: shellOf(known ?? "sh").dialect, args, isInterpreter: !known, isNamed: true };
}

export function userShell(): Shell {
  const fallback = () =>
    WINDOWS
      ? which("pwsh") ?? which("powershell") ?? Deno.env.get("ComSpec") ?? "cmd"
      : Deno.env.get("SHELL");
  return shellOf(Deno.env.get("VR_SHELL") || fallback() || "sh");
}
