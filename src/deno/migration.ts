// Finds the flags in a command that Deno 2 dropped, refuses, or reads in a way that the author would not expect.

import { type Diagnostic, warning } from "../base/errors.ts";
import { type Scalar, spanOf } from "../config/document.ts";
import { lex } from "../shell/lexer.ts";
import type { Text } from "../shell/placeholders.ts";
import type { Dialect } from "../shell/quoting.ts";
import { readDenoCall } from "./command.ts";
import { permissionOf } from "./flags.ts";

const REMOVED_FLAG_HINTS: Record<string, string> = {
  unstable: "name each feature, as in --unstable-kv, or set `unstable: true`",
  "allow-hrtime": "remove it: high-resolution time is always allowed",
  "deny-hrtime": "remove it: high-resolution time is always allowed",
  "allow-plugin": "write --allow-ffi",
  "lock-write": "write --frozen=false, or remove it: Deno updates the lock file by itself",
  prompt: "remove it: Deno prompts by default",
  jobs: "write --parallel, and set DENO_JOBS",
  "trace-ops": "write --trace-leaks",
  "allow-none": "write --permit-no-files",
  ts: "write --ext=ts",
};

/** `at` is the command as it is written in the script file. */
export function checkDenoFlags(text: Text, dialect: Dialect, at: Scalar): Diagnostic[] {
  return lex(text, dialect).commands.flatMap((words) => {
    const { subcommand, flags = [], operands = [] } = readDenoCall(words) ?? {};
    const has = (name: string) => flags.some((flag) => flag.name === name);
    const isBare = (name: string) => flags.some((flag) => flag.name === name && flag.value === undefined);
    const problems: Diagnostic[] = [];
    const warn = (piece: string, message: string, hint: string) => {
      problems.push(warning(message, { at: spanOf(at, piece), hint }));
    };
    for (const { name, value } of flags) {
      const flag = `--${name}`;
      const permission = permissionOf(name);
      const isDenial = name.startsWith("deny-");
      if (Object.hasOwn(REMOVED_FLAG_HINTS, name) && subcommand !== "task") {
        warn(flag, `Deno 2 dropped ${flag}`, REMOVED_FLAG_HINTS[name]!);
      } else if (name.startsWith("options-")) {
        warn(flag, `Deno 2 dropped ${flag}`, `write --${name.slice(8)}`);
      } else if (permission && !isDenial && has("allow-all")) {
        warn(flag, `Deno 2 refuses ${flag} beside -A`, "keep one of them");
      } else if (permission && value !== undefined && isBare(name)) {
        const verb = isDenial ? "denied" : "allowed";
        const message = `Deno limits "${permission}" to this scope, though all of it is ${verb} too`;
        warn(flag, message, "keep one of them");
      } else if (permission && value !== undefined && isBare(`deny-${permission}`)) {
        warn(flag, `Deno allows this scope, though all of "${permission}" is denied`, "keep one of them");
      }
    }
    const isTool = operands.some((operand) => /\.[jt]sx?$/.test(operand));
    if (subcommand === "install" && isTool && !has("global") && !has("e") && !has("entrypoint")) {
      warn("install", "in Deno 2, `deno install` adds a dependency", "add -g to install a tool");
    }
    if (subcommand === "bundle" && operands.length === 2 && !has("output") && !has("outdir")) {
      warn("bundle", "in Deno 2, `deno bundle` takes its output file as a flag", `write -o ${operands[1]}`);
    }
    return problems;
  });
}
