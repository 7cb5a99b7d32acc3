// Short questions to other programs, such as git.

import { fail, reasonOf } from "./errors.ts";

export interface Captured {
  code: number;
  stdout: string;
  stderr: string;
}

function decoded(result: Deno.CommandOutput, options: Deno.CommandOptions): Captured {
  const text = (bytes: Uint8Array) => new TextDecoder().decode(bytes);
  return {
    code: result.code,
    stdout: text(result.stdout),
    stderr: options.stderr === "inherit" ? "" : text(result.stderr).trim(),
  };
}

function cannotStart(program: string, thrown: unknown): never {
  fail(`cannot start ${program}: ${thrown instanceof Deno.errors.NotFound ? "not found" : reasonOf(thrown)}`);
}

export function capture([program = "", ...args]: string[], options: Deno.CommandOptions = {}): Captured {
  try {
    return decoded(new Deno.Command(program, { args, stdin: "null", ...options }).outputSync(), options);
  } catch (thrown) {
    cannotStart(program, thrown);
  }
}

/** For a program that may take a while, during which vr must still answer signals. */
export async function captureAsync(
  [program = "", ...args]: string[],
  options: Deno.CommandOptions = {},
): Promise<Captured> {
  try {
    return decoded(await new Deno.Command(program, { args, stdin: "null", ...options }).output(), options);
  } catch (thrown) {
    cannotStart(program, thrown);
  }
}

/** The output of a program that must succeed. */
export function captureOutput(argv: string[], options?: Deno.CommandOptions): string {
  const { code, stdout, stderr } = capture(argv, options);
  return code === 0 ? stdout : fail(`\`${argv.slice(0, 2).join(" ")}\` failed: ${stderr.split("\n")[0]}`);
}
