// Git starts a hook with environment variables that point at the repository and its index. A command that works on
// another repository would still use them, and could overwrite the index. This module prevents that.

import { PATH_SEPARATOR, removeQuietly, which } from "../base/files.ts";
import { resolve, WINDOWS } from "../base/path.ts";
import { capture } from "../base/program.ts";
import { RealNames } from "../files/real_names.ts";
import { quote } from "../shell/quoting.ts";

const PATH_VARIABLES = [
  "GIT_DIR",
  "GIT_WORK_TREE",
  "GIT_COMMON_DIR",
  "GIT_INDEX_FILE",
  "GIT_OBJECT_DIRECTORY",
];
const OTHER_VARIABLES = ["GIT_ALTERNATE_OBJECT_DIRECTORIES", "GIT_QUARANTINE_PATH"];

/** Returns the git folder that git finds from `folder` without the variables, or an empty string. */
function discoverGitFolder(folder: string): string {
  const env = Deno.env.toObject();
  for (const name of [...PATH_VARIABLES, ...OTHER_VARIABLES]) delete env[name];
  return capture(["git", "rev-parse", "--absolute-git-dir"], { cwd: folder, env, clearEnv: true }).stdout
    .trim();
}

/** Builds a wrapper script for `git` that unsets the hook's variables whenever it is used on another repository. */
function buildWrapperScript(git: string, gitFolder: string, variables: [string, string][]): string {
  const unsetLines = variables.map(([name, value]) =>
    `  [ "\${${name}-}" != ${quote(value, "sh")} ] || unset ${name}`
  );
  return `#!/bin/sh
git=${quote(git, "sh")}
drop_variables() {
${unsetLines.join("\n")}
}
is_elsewhere() (
  drop_variables
  while [ $# -gt 0 ]; do
    case $1 in
      -C) shift && CDPATH='' cd -P -- "\${1:-.}" ;;
      --git-dir) shift && export GIT_DIR="$1" ;;
      --git-dir=*) export GIT_DIR="\${1#*=}" ;;
      -c | --work-tree | --namespace | --config-env) shift ;;
      -*) ;;
      init | clone | worktree) exit 0 ;;
      *) break ;;
    esac
    shift
  done
  found=$("$git" rev-parse --absolute-git-dir) && [ "$found" != ${quote(gitFolder, "sh")} ]
)
if is_elsewhere "$@" >/dev/null 2>&1 </dev/null; then drop_variables; fi
exec "$git" "$@"
`;
}

/**
 * Removes each variable that only says what git would find by itself. Git needs the others, for example to find the
 * temporary index of `git commit -a`. vr makes their paths absolute, because commands may run in another folder. It
 * also puts a wrapper for `git` on PATH, which exists until the caller disposes of the result.
 */
export function guardGitVariables(hookFolder: string): Disposable | undefined {
  const isSet = (name: string) => Boolean(Deno.env.get(name));
  if (!PATH_VARIABLES.some(isSet)) return undefined;
  const names = new RealNames();
  const gitFolder = discoverGitFolder(hookFolder);
  const pointsAt = (name: string, path: string) =>
    gitFolder !== "" &&
    names.resolveFollowingLink(resolve(hookFolder, Deno.env.get(name))) ===
      names.resolveFollowingLink(resolve(path));
  if (isSet("GIT_DIR") && !isSet("GIT_WORK_TREE") && pointsAt("GIT_DIR", gitFolder)) {
    Deno.env.delete("GIT_DIR");
  }
  if (!isSet("GIT_DIR") && pointsAt("GIT_INDEX_FILE", `${gitFolder}/index`)) {
    Deno.env.delete("GIT_INDEX_FILE");
  }
  for (const name of PATH_VARIABLES.filter(isSet)) {
    Deno.env.set(name, resolve(hookFolder, Deno.env.get(name)));
  }

  const git = which("git");
  if (!PATH_VARIABLES.some(isSet) || !git || WINDOWS) return undefined;
  const variables = [...PATH_VARIABLES, ...OTHER_VARIABLES].filter(isSet)
    .map((name): [string, string] => [name, Deno.env.get(name)!]);
  const folder = Deno.makeTempDirSync({ prefix: "vr-" });
  Deno.writeTextFileSync(`${folder}/git`, buildWrapperScript(git, gitFolder, variables), { mode: 0o700 });
  Deno.env.set("PATH", folder + PATH_SEPARATOR + Deno.env.get("PATH"));
  return { [Symbol.dispose]: () => removeQuietly(folder) };
}
