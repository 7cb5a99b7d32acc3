// Runs helper programs, such as git, and captures their output.

import { describeError, fail } from "./errors.ts";

export interface Captured {
  code: number;
  stdout: string;
  stderr: string;
}

function decodeOutput(result: Deno.CommandOutput, options: Deno.CommandOptions): Captured {
  const text = (bytes: Uint8Array) => new TextDecoder().decode(bytes);
  return {
    code: result.code,
    stdout: text(result.stdout),
    stderr: options.stderr === "inherit" ? "" : text(result.stderr).trim(),
  };
}

function failToStart(program: string, thrown: unknown): never {
  fail(
    `cannot start ${program}: ${
      thrown instanceof Deno.errors.NotFound ? "not found" : describeError(thrown)
    }`,
  );
}

export function capture([program = "", ...args]: string[], options: Deno.CommandOptions = {}): Captured {
  try {
    return decodeOutput(new Deno.Command(program, { args, stdin: "null", ...options }).outputSync(), options);
  } catch (thrown) {
    failToStart(program, thrown);
  }
}

/** Like `capture`, but does not block. Use it for a slow program, so that vr can still handle signals. */
export async function captureAsync(
  [program = "", ...args]: string[],
  options: Deno.CommandOptions = {},
): Promise<Captured> {
  try {
    return decodeOutput(
      await new Deno.Command(program, { args, stdin: "null", ...options }).output(),
      options,
    );
  } catch (thrown) {
    failToStart(program, thrown);
  }
}

/** Returns the stdout of a program, and fails if its exit code is not 0. */
export function captureOutput(argv: string[], options?: Deno.CommandOptions): string {
  const { code, stdout, stderr } = capture(argv, options);
  return code === 0 ? stdout : fail(`\`${argv.slice(0, 2).join(" ")}\` failed: ${stderr.split("\n")[0]}`);
}
