import { unlessFailing, writeAllSync } from "./files.ts";
import { currentFolder, toPath } from "./path.ts";

/** Reads an environment variable. vr cannot read a value that is not UTF-8, but commands still inherit it. */
export function processVariable(name: string): string | undefined {
  return unlessFailing(() => Deno.env.get(name));
}

/** Returns the path or URL of the program that Deno was started with. */
export function mainModule(): string {
  return toPath(Deno.mainModule);
}

/** Returns the command line that starts vr. A task file that is run directly needs its project's Deno configuration. */
export function vrCommandFor(entry: string, { isTaskFile = false } = {}): string[] {
  return [
    Deno.execPath(),
    "run",
    "--quiet",
    "--allow-all",
    ...isTaskFile ? [] : ["--no-config", "--no-lock"],
    entry,
  ];
}

/**
 * The process that vr runs in, as one project sees it. The CLI owns its process. The library shares the process with
 * another program, so there vr must not print or change the environment.
 */
export class Host {
  /** The variables that module script files have set. Commands inherit them. */
  readonly env: Record<string, string> = {};
  /** The content of each env file that is a pipe. A pipe gives its content only once. */
  readonly pipeContents = new Map<string, Uint8Array>();
  /** Maps the name of a shim to its folder. A shim is a small command that starts this vr. */
  readonly shimFolders = new Map<string, string>();

  constructor(
    readonly ownsProcess = true,
    /** The folder that the user started from. */
    readonly cwd = currentFolder(),
    /** The command line that starts this vr again. */
    readonly vrCommand = vrCommandFor(mainModule()),
  ) {}

  /** Returns the value that a command would inherit. */
  variable(name: string): string | undefined {
    if (name === "INIT_CWD") return this.cwd;
    return Object.hasOwn(this.env, name) ? this.env[name] : processVariable(name);
  }

  variableNames(): string[] {
    return Object.keys({ ...Deno.env.toObject(), ...this.env });
  }

  setVariable(name: string, value: string): void {
    this.env[name] = value;
    if (this.ownsProcess) Deno.env.set(name, value);
  }

  /** Where the stderr of a module file or an `eval` command goes. */
  get stderr(): "inherit" | "piped" {
    return this.ownsProcess ? "inherit" : "piped";
  }

  printToStderr(text: string): void {
    if (this.ownsProcess) writeAllSync(Deno.stderr, new TextEncoder().encode(text));
  }
}
