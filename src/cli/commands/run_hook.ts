// `vr run-hook NAME [GIT'S ARGUMENTS]...`, which installed hooks call.

import { distinct, fail, isError } from "../../base/errors.ts";
import { readIfThere, stat } from "../../base/files.ts";
import { basename, currentFolder, dirname, resolve } from "../../base/path.ts";
import { offer } from "../../base/suggest.ts";
import { firstFile, SCRIPT_FILES, scriptFileIn } from "../../config/find.ts";
import { loadProject } from "../../config/load.ts";
import type { Project } from "../../config/project.ts";
import { GIT_HOOKS, isHookName } from "../../config/schema/vocabulary.ts";
import { guardGitVariables } from "../../hooks/git_environment.ts";
import { HOOKS_WITH_INPUT } from "../../hooks/hook_text.ts";
import { hooksAreOff, requireReadableHooks } from "../../hooks/status.ts";
import { inTargetOrder } from "../../plan/ordering.ts";
import { commandsIn } from "../../plan/plan.ts";
import { makePlan, planWithDiagnostics } from "../../plan/planner.ts";
import { findInvokedFile, type Invocation } from "../invocation.ts";
import { log } from "../ui/log.ts";
import { execute, inSession } from "./run.ts";

/** The hooks whose first argument is a file, named from where git stands. */
const HOOKS_WITH_FILE = ["commit-msg", "prepare-commit-msg", "applypatch-msg", "sendemail-validate"];

/** The files of the roots that the hook names. One that this branch lacks has nothing to run. */
async function scriptFiles(invocation: Invocation): Promise<string[]> {
  const named = Deno.env.get("VR_HOOK_ROOTS");
  Deno.env.delete("VR_HOOK_ROOTS");
  if (!named) return [await findInvokedFile(invocation)];
  const here = currentFolder();
  const top = basename(here) === ".git" ? dirname(here) : here;
  const paths = (JSON.parse(named) as string[]).map((root) => resolve(top, root));
  const files = await Promise.all(
    paths.map(async (path) => stat(path)?.isFile ? path : await scriptFileIn(path)),
  );
  const damaged = paths.filter((_, index) => !files[index]).map((path) => firstFile(path, SCRIPT_FILES))
    .find((path) => path && readIfThere(path)?.includes("gitHook"));
  if (damaged) fail(`${damaged} has no default export, so its hooks cannot run`);
  for (const path of paths.filter((_, index) => !files[index])) {
    log(
      "warn",
      `the ${
        invocation.operands[0]
      } hook finds no script file at ${path}; if it has moved, run vr there once`,
    );
  }
  return files.filter((file) => file !== undefined);
}

async function planOf(project: Project, names: string[], [hook, ...given]: string[]) {
  const request = (words: string[]) => ({ targets: names.map((name) => ({ name, words })), fromGit: true });
  const { targets } = await planWithDiagnostics(project, { ...request(given), mode: "static" });
  const here = currentFolder();
  const moves = targets.some(({ body }) => commandsIn(body).some(({ cwd }) => cwd !== here));
  const words = given.map((word, index) =>
    moves && index === 0 && HOOKS_WITH_FILE.includes(hook!) ? resolve(here, word) : word
  );
  return await makePlan(project, { ...request(words), mode: "run" });
}

export async function runHook(invocation: Invocation): Promise<number> {
  const [hook = ""] = invocation.operands;
  if (!isHookName(hook)) {
    fail("`vr run-hook` needs the name of a git hook", { hint: offer(hook, GIT_HOOKS, "git hooks") });
  }
  if (hooksAreOff()) return 0;
  const hasInput = HOOKS_WITH_INPUT.includes(hook) && !Deno.stdin.isTerminal();
  const input = hasInput ? await new Response(Deno.stdin.readable).bytes() : undefined;
  const files = await scriptFiles(invocation);
  using _guard = guardGitVariables(currentFolder());
  // A root that another imports must not run its scripts twice.
  const seen = new Set<string>();
  return await inSession(async (session) => {
    for (const file of files) {
      const project = await loadProject(file, invocation.load);
      requireReadableHooks(project);
      const names = [...project.scripts.values()].filter(({ definition, file, name }) => {
        const id = `${file.source.path}\0${name.slice(file.prefix.length)}`;
        return definition.gitHook?.some((each) => each === hook) && !seen.has(id) && seen.add(id);
      }).map(({ name }) => name);
      const plan = await planOf(project, names, invocation.operands);
      // A misspelt `gitHook` is only a warning, and it belongs to a script that is not in the plan.
      const warnings = [...project.files, ...project.unread, ...project.scripts.values()]
        .flatMap(({ diagnostics }) => diagnostics).filter((each) => !isError(each));
      plan.diagnostics = distinct([...plan.diagnostics, ...warnings]);
      const { code } = await execute(plan, { input, jobs: inTargetOrder(plan) ? undefined : 1 }, session);
      if (code !== 0) return code;
    }
    return 0;
  });
}
