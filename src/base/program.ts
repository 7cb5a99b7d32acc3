// Short questions to other programs, such as git.

import { fail, reasonOf } from "./errors.ts";

export interface Captured {
  code: number;
  stdout: string;
  stderr: string;
}

export function capture([program, ...args]: string[], options: Deno.CommandOptions = {}): Captured {
  try {
    const result = new Deno.Command(program!, { args, stdin: "null", ...options }).outputSync();
    const text = (bytes: Uint8Array) => new TextDecoder().decode(bytes);
    const stderr = options.stderr === "inherit" ? "" : text(result.stderr).trim();
    return { code: result.code, stdout: text(result.stdout), stderr };
  } catch (thrown) {
    fail(
      `cannot start ${program}: ${thrown instanceof Deno.errors.NotFound ? "not found" : reasonOf(thrown)}`,
    );
  }
}

/** The output of a program that must succeed. */
export function outputOf(argv: string[], options?: Deno.CommandOptions): string {
  const { code, stdout, stderr } = capture(argv, options);
  return code === 0 ? stdout : fail(`\`${argv.slice(0, 2).join(" ")}\` failed: ${stderr.split("\n")[0]}`);
}
