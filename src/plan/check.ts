// Everything that can be said of a project without running it: for `--check` and for editors.

import { asWarning, collecting, type Diagnostic, distinct, warning } from "../base/errors.ts";
import { readDenoCall } from "../deno/command.ts";
import { permissionOf } from "../deno/flags.ts";
import { missingEnvFiles } from "../launch/environment.ts";
import { lex } from "../shell/lexer.ts";
import { hasMarks } from "../shell/placeholders.ts";
import type { Command } from "../launch/command.ts";
import { type Scalar, spanOf } from "../config/document.ts";
import type { Options } from "../config/schema/options.ts";
import { escapeRegExp, isNamespace, type Project, type Script } from "../config/project.ts";
import { checkValue } from "./arguments.ts";
import { Names } from "./names.ts";
import { checkOverlappingOutputs } from "./overlap_check.ts";
import { commandsIn } from "./plan.ts";
import { planWithDiagnostics } from "./planner.ts";

const DROPPED: Record<string, string> = {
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

function denoProblems(command: Command): Diagnostic[] {
  if (command.call || command.shell.isForeign) return [];
  const { dialect } = command.shell;
  const at = command.at as Scalar;
  return lex(command.text, dialect).commands.flatMap((words) => {
    const { subcommand, flags = [], operands = [] } = readDenoCall(words) ?? {};
    const has = (name: string) => flags.some((flag) => flag.name === name);
    const isBare = (name: string) => flags.some((flag) => flag.name === name && flag.value === undefined);
    const problems: Diagnostic[] = [];
    const note = (piece: string, message: string, hint: string) => {
      problems.push(warning(message, { at: spanOf(at, piece), hint }));
    };
    for (const { name, value } of flags) {
      const flag = `--${name}`;
      const permission = permissionOf(name);
      const isDenial = name.startsWith("deny-");
      if (Object.hasOwn(DROPPED, name) && subcommand !== "task") {
        note(flag, `Deno 2 dropped ${flag}`, DROPPED[name]!);
      } else if (name.startsWith("options-")) {
        note(flag, `Deno 2 dropped ${flag}`, `write --${name.slice(8)}`);
      } else if (permission && !isDenial && has("allow-all")) {
        note(flag, `Deno 2 refuses ${flag} beside -A`, "keep one of them");
      } else if (permission && value !== undefined && isBare(name)) {
        const verb = isDenial ? "denied" : "allowed";
        note(
          flag,
          `Deno limits "${permission}" to this scope, though all of it is ${verb} too`,
          "keep one of them",
        );
      } else if (permission && value !== undefined && isBare(`deny-${permission}`)) {
        note(flag, `Deno allows this scope, though all of "${permission}" is denied`, "keep one of them");
      }
    }
    const isTool = operands.some((operand) => /\.[jt]sx?$/.test(operand));
    if (subcommand === "install" && isTool && !has("global") && !has("e") && !has("entrypoint")) {
      note("install", "in Deno 2, `deno install` adds a dependency", "add -g to install a tool");
    }
    if (subcommand === "bundle" && operands.length === 2 && !has("output") && !has("outdir")) {
      note("bundle", "in Deno 2, `deno bundle` takes its output file as a flag", `write -o ${operands[1]}`);
    }
    return problems;
  });
}

function selfReferences({ env }: Options): Diagnostic[] {
  return (env || []).filter(({ key, value }) =>
    new RegExp(`\\$\\{?${escapeRegExp(key.text)}\\b`).test(value.text)
  )
    .map(({ key, value }) =>
      warning(`$${key.text} is not expanded under \`env\``, {
        at: value,
        hint: `write {{ env.${key.text} }}`,
      })
    );
}

function checkDefaults({ definition }: Script, report: Diagnostic[]): void {
  for (const parameter of definition.args ?? []) {
    for (const value of [...parameter.choices ?? [], ...parameter.default ?? []]) {
      if (!value.text.includes("{{")) collecting(report, () => checkValue(parameter, value.text), value);
    }
  }
}

export async function check(project: Project): Promise<Diagnostic[]> {
  const scripts = [...project.scripts.values()];
  const targets = scripts.filter((script) => !isNamespace(script)).map(({ name }) => ({ name }));
  const plan = await planWithDiagnostics(project, { mode: "static", targets });
  const report = [...project.files, ...project.unread, ...scripts, plan].flatMap((each) => each.diagnostics);
  for (const script of scripts) checkDefaults(script, report);
  report.push(
    ...[...project.files.map(({ config }) => config), ...scripts.map(({ definition }) => definition)].flatMap(
      selfReferences,
    ),
  );
  report.push(...checkOverlappingOutputs(plan));
  const fallback = project.main.config.default;
  if (fallback) collecting(report, () => new Names(project).resolve(fallback.text), fallback);
  for (const command of plan.tasks.flatMap(({ body, defer }) => commandsIn(body, defer))) {
    const missing = missingEnvFiles(command.envFiles.filter(({ path }) => !hasMarks(path)));
    report.push(...missing.map(asWarning));
    report.push(...collecting(report, () => denoProblems(command), command.at) ?? []);
  }
  return distinct(report);
}
