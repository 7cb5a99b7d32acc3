import { resolve } from "../base/path.ts";
import { captureOutput } from "../base/program.ts";

/** Lists the staged files of the repository that holds `folder`, as absolute paths. Deleted files are left out. */
export function listStagedFiles(folder: string): string[] {
  const git = (...args: string[]) => captureOutput(["git", ...args], { cwd: folder });
  const top = resolve(folder, git("rev-parse", "--show-cdup").trim());
  const names = git("diff", "--cached", "--name-only", "--no-relative", "--diff-filter=d", "-z");
  return names.split("\0").filter(Boolean).map((name) => resolve(top, name));
}
