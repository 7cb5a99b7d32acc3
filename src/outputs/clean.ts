// Implements `--clean`. It deletes declared outputs, and keeps every file that may be the user's work.

import { FileSet, type FoundPath } from "../files/file_set.ts";
import { lstat } from "../base/files.ts";
import { isInside, resolve } from "../base/path.ts";
import { RealNames } from "../files/real_names.ts";
import { isPlain, type Text } from "../shell/placeholders.ts";
import { findTracked } from "../git/files.ts";
import type { OutputPlan } from "../plan/output_plan.ts";
import type { Task } from "../plan/plan.ts";
import type { ScriptInfo } from "../plan/script_info.ts";
import { findDeclaredInputs, listOwnInputs } from "./declared_inputs.ts";
import { GeneratedFileIndex, readGeneratedFiles, Roots } from "../state/generated_files.ts";
import { isDisposable } from "./ownership.ts";
import type { Removal } from "./removal.ts";
import { FileTree } from "../files/file_tree.ts";
import { homeOf, type StateOwner } from "../state/state_folder.ts";
import { followMovedMembers } from "../state/moved_members.ts";
import { takeOverState } from "../state/takeover.ts";
import type { FileState } from "../files/snapshot.ts";
import { TaskState } from "../state/task_state.ts";

export type KeptReason = "outside the root" | "tracked by git" | "input" | "beside sources" | "not generated";

export interface Cleaning extends Removal {
  /** The folders that go if they are empty afterwards. */
  folders: string[];
  kept: Map<string, KeptReason>;
  realRoot: string;
}

/** The paths are real names. */
interface ScriptOutputs {
  owner: StateOwner;
  hasRun: boolean;
  tasks: Task<Text>[];
  files: Map<string, FileState>;
  folders: string[];
}

/** `tasks` use the script's default arguments. The files that it generated with other arguments come from its state. */
async function listOutputs(
  script: ScriptInfo,
  tasks: Task<Text>[],
  names: RealNames,
): Promise<ScriptOutputs> {
  const states = TaskState.list(script.file, script);
  const generated = new Set(states.flatMap((state) => [...readGeneratedFiles(state, names).keys()]));
  const paths = new Set(script.parameters || script.isPattern ? generated : []);
  for (const { cwd, outputs } of tasks) {
    if (!isPlain(cwd)) continue;
    const set = new FileSet(cwd, outputs.filter(isPlain));
    const list = (followLinks: boolean) =>
      set.list({ folders: true, followLinks }).map(({ path }) => names.of(resolve(cwd, path)));
    for (const path of list(false)) paths.add(path);
    // Behind a symbolic link, only the files that this script generated are its outputs.
    for (const path of list(true)) if (generated.has(path)) paths.add(path);
  }
  const folders = new Set([...paths].filter((path) => lstat(path)?.isDirectory));
  const files = [...paths.difference(folders)].map((path): FoundPath => ({ path, kind: "file" }));
  return {
    owner: script.file,
    hasRun: states.length > 0,
    tasks,
    files: await new FileTree(undefined, { isLenient: true }).scanPaths("/", files),
    folders: [...folders],
  };
}

/** With `force`, the outputs that no run generated go too, unless they may be sources. */
export async function planCleaning(
  { plan, scripts }: OutputPlan,
  { force = false },
): Promise<Cleaning> {
  const { project } = plan;
  takeOverState(project, plan.packageGraph?.packages);
  for (const { script } of scripts) followMovedMembers(script.file, plan.packageGraph?.packages);
  const names = new RealNames();
  const all = await Promise.all(scripts.map(({ script, tasks }) => listOutputs(script, tasks, names)));
  const roots = new Roots(project);
  const tracked = findTracked(all.flatMap(({ files }) => [...files.keys()]), names);
  const kept = new Map<string, KeptReason>();
  const isInProject = (path: string, root: string) =>
    [root, project.root].some((each) => isInside(names.resolveFollowingLink(each), path)) &&
    !/\/\.git(?:\/|$)/.test(path);
  const needsCopy = new Set<string>();
  let isRead: ((realName: string) => boolean) | undefined;

  for (const { owner, hasRun, tasks, files } of all) {
    const index = new GeneratedFileIndex(owner, roots, names);
    const generated = new Map([...files].map(([path, state]) => [path, index.find(path, state)?.file]));
    const uncertain = [...files.keys()].filter((path) => !generated.get(path)?.created);
    if (uncertain.length > 0) isRead ??= findDeclaredInputs(plan, names);
    const holdsSources = uncertain.some((path) => isRead!(path) && !generated.get(path));
    for (const path of uncertain) {
      if (isRead!(path)) kept.set(path, "input");
      else if (generated.get(path)) continue;
      else if (holdsSources) kept.set(path, "beside sources");
      // If vr has never run the script, it can only rely on `outputs`.
      else if (!force && (hasRun || index.versionsOf(path).length > 0)) kept.set(path, "not generated");
    }
    const inputs = listOwnInputs(files.size > 0 ? tasks : [], names);
    for (const path of files.keys()) {
      if (!isDisposable({ generated: generated.get(path), isInput: inputs.has(path) })) needsCopy.add(path);
      if (!isInProject(path, owner.root)) kept.set(path, "outside the root");
      else if (tracked.has(path)) kept.set(path, "tracked by git");
    }
  }

  const files = [...new Set(all.flatMap((each) => [...each.files.keys()]))].filter((path) => !kept.has(path));
  return {
    delete: files.filter((path) => !needsCopy.has(path)),
    move: files.filter((path) => needsCopy.has(path)),
    folders: [
      ...new Set(
        all.flatMap(({ owner, folders }) => folders.filter((path) => isInProject(path, owner.root))),
      ),
    ],
    kept,
    realRoot: names.resolveFollowingLink(homeOf(project.files[0]!)),
  };
}
