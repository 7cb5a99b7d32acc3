// Implements `vr run-hook NAME [GIT'S ARGUMENTS]...`, which the installed hooks call.

import { fail } from "../../base/errors.ts";
import { currentFolder } from "../../base/path.ts";
import { suggestNames } from "../../base/suggest.ts";
import { loadProject } from "../../config/load.ts";
import { GIT_HOOKS, isHookName } from "../../config/schema/vocabulary.ts";
import { findHookFiles, HookCall } from "../../hooks/hook_call.ts";
import { guardGitVariables } from "../../hooks/git_environment.ts";
import { HOOKS_WITH_INPUT } from "../../hooks/hook_text.ts";
import { StagedCommit } from "../../hooks/staged_commit.ts";
import { hooksAreOff } from "../../hooks/status.ts";
import type { RunOptions } from "../../run/run.ts";
import { findInvokedFile, type Invocation } from "../invocation.ts";
import { log } from "../ui/log.ts";
import { execute, runInSession } from "./run.ts";

/** A hook that vr installed lists its project roots. A hook that the user wrote does not, so vr searches as usual. */
function findScriptFiles(invocation: Invocation, roots: string | undefined): string[] {
  if (!roots) return [findInvokedFile(invocation)];
  const { files, missing } = findHookFiles(JSON.parse(roots), currentFolder());
  const [hook] = invocation.operands;
  const advice = "if it has moved, run `vr --hooks install` there";
  for (const path of missing) log("warn", `the ${hook} hook finds no script file at ${path}; ${advice}`);
  return files;
}

export async function runHook(invocation: Invocation): Promise<number> {
  const [hook = "", ...gitArguments] = invocation.operands;
  if (!isHookName(hook)) {
    fail("`vr run-hook` needs the name of a git hook", { hint: suggestNames(hook, GIT_HOOKS, "git hooks") });
  }
  if (hooksAreOff()) return 0;
  const hasInput = HOOKS_WITH_INPUT.includes(hook) && !Deno.stdin.isTerminal();
  const input = hasInput ? await new Response(Deno.stdin.readable).bytes() : undefined;
  const roots = Deno.env.get("VR_HOOK_ROOTS");
  Deno.env.delete("VR_HOOK_ROOTS");
  using _guard = guardGitVariables(currentFolder());
  using commit = hook === "pre-commit" ? StagedCommit.at(currentFolder(), log) : undefined;
  const call = new HookCall(hook, gitArguments, commit && { kind: "staged", list: () => commit.listFiles() });
  return await runInSession(async (session) => {
    await commit?.begin(session);
    for (const file of findScriptFiles(invocation, roots)) {
      if (session.exitCode) return session.exitCode;
      const plan = await call.plan(await loadProject(file, invocation.load), input);
      const run = async (options?: RunOptions) => {
        const { code } = await execute(plan, { ...options, input }, session);
        // No command may still be writing when the user's files come back.
        await session.scope.terminated;
        return code;
      };
      const code = await (commit?.run(plan, run) ?? run());
      if (code !== 0) return code;
    }
    return session.exitCode ?? 0;
  });
}
