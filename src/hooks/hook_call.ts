// Finds and plans the scripts that run when git calls a hook.

import { fail, isError, withoutDuplicates } from "../base/errors.ts";
import { readIfExists, stat } from "../base/files.ts";
import { shortHash } from "../base/hash.ts";
import { basename, dirname, resolve } from "../base/path.ts";
import { findFirstFile, findProjectFileIn, findScriptFileIn, SCRIPT_FILES } from "../config/find.ts";
import type { Project, Script } from "../config/project.ts";
import { readDeclarations } from "../config/workspace/declarations.ts";
import { allCommandsOf, type CandidateFiles, type Plan } from "../plan/plan.ts";
import { makePlan, planWithDiagnostics } from "../plan/planner.ts";
import { gitHooksOf, localName } from "../plan/script_info.ts";
import { listDiagnostics, listHookScripts, requireReadableHooks } from "./hook_scripts.ts";

/** The first argument of these hooks is a file, relative to the folder that git runs the hook in. */
const HOOKS_WITH_FILE = ["commit-msg", "prepare-commit-msg", "applypatch-msg", "sendemail-validate"];

/** Finds the script file of each root that an installed hook lists. A file may be missing on the current branch. */
export function findHookFiles(roots: string[], hookFolder: string): { files: string[]; missing: string[] } {
  const top = basename(hookFolder) === ".git" ? dirname(hookFolder) : hookFolder;
  const found = { files: [] as string[], missing: [] as string[] };
  for (const path of roots.map((root) => resolve(top, root))) {
    const file = stat(path)?.isFile ? path : findScriptFileIn(path);
    const skipped = file ? undefined : findFirstFile(path, SCRIPT_FILES);
    if (skipped && readIfExists(skipped)?.includes("gitHook")) {
      fail(`${skipped} has no default export, so its hooks cannot run`);
    }
    // The root of a workspace needs no script file, since its members can have the hooks.
    const isWorkspace = !file && readDeclarations(path).length > 0;
    const chosen = isWorkspace ? findProjectFileIn(path) : file;
    if (chosen) found.files.push(chosen);
    else found.missing.push(path);
  }
  return found;
}

/** One call of a hook by git. The call may run scripts of several project roots. */
export class HookCall {
  /** The scripts that are already planned. If one root imports another, their shared scripts must not run twice. */
  readonly #planned = new Set<string>();

  constructor(
    readonly hook: string,
    readonly gitArguments: string[],
    readonly candidateFiles?: CandidateFiles,
  ) {}

  #takeScripts(project: Project): Script[] {
    const scripts: Script[] = [];
    for (const script of listHookScripts(project)) {
      const id = `${script.file.source.path}\0${localName(script)}`;
      if (!gitHooksOf(script).includes(this.hook) || this.#planned.has(id)) continue;
      this.#planned.add(id);
      scripts.push(script);
    }
    return scripts;
  }

  /** `input` is what git has written to the hook's stdin. */
  async plan(project: Project, input?: Uint8Array): Promise<Plan> {
    requireReadableHooks(project);
    const scripts = this.#takeScripts(project);
    const { cwd: hookFolder } = project.host;
    const words = [...this.gitArguments];
    const file = HOOKS_WITH_FILE.includes(this.hook) && words[0] ? resolve(hookFolder, words[0]) : undefined;
    const buildRequest = (words: string[]) => ({
      targets: scripts.map((script) => ({ name: script.name, script, words })),
      fromGit: { file, inputHash: input && shortHash(new TextDecoder().decode(input)) },
      candidateFiles: this.candidateFiles,
    });
    if (file) {
      const { targets } = await planWithDiagnostics(project, { ...buildRequest(words), mode: "static" });
      if (targets.flatMap(allCommandsOf).some(({ cwd }) => cwd !== hookFolder)) words[0] = file;
    }
    const plan = await makePlan(project, { ...buildRequest(words), mode: "run" });
    // A misspelt `gitHook` is only a warning, on a script that is not in the plan. So vr adds all of the warnings.
    const warnings = Object.values(listDiagnostics(project)).flat().filter((each) => !isError(each));
    return { ...plan, diagnostics: withoutDuplicates([...plan.diagnostics, ...warnings]) };
  }
}
