import { writeAllSync } from "./files.ts";
import { currentFolder, fromFileUrl } from "./path.ts";

/** Reads a variable of this process. A value that is not UTF-8 passes to commands unchanged, but cannot be read. */
export function processVariable(name: string): string | undefined {
  try {
    return Deno.env.get(name);
  } catch {
    return undefined;
  }
}

/** The path or URL of the program that Deno was started with. */
export function mainModule(): string {
  return Deno.mainModule.startsWith("file:") ? fromFileUrl(Deno.mainModule) : Deno.mainModule;
}

/** Returns the command line that starts a vr. A task file that runs itself needs the configuration of its project. */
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
 * The process that vr runs in, as one project sees it. The CLI has its process to itself. A program that uses the
 * library does not, so there vr must not print or change the environment.
 */
export class Host {
  /** The variables that module script files have set. Commands inherit them. */
  readonly env: Record<string, string> = {};
  /** The folders that hold a command which starts this vr, by the name of that command. */
  readonly shimFolders = new Map<string, string>();

  constructor(
    readonly ownsProcess = true,
    /** The folder that the user started from. */
    readonly cwd = currentFolder(),
    /** The command line that starts this vr again. */
    readonly vrCommand = vrCommandFor(mainModule()),
  ) {}

  variable(name: string): string | undefined {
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
