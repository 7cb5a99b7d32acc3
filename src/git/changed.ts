// Finds the files that differ from the base of a branch, for `--affected`.

import { fail } from "../base/errors.ts";
import { readIfExists, unlessFailing, which } from "../base/files.ts";
import { processVariable } from "../base/host.ts";
import { relative, resolve } from "../base/path.ts";
import { capture } from "../base/program.ts";

export interface KnownChanges {
  base: string;
  /** The top folder of the repository. */
  top: string;
  /** A path is absolute. It is a folder if it stands for a submodule or another nested repository. */
  paths: string[];
  /** Returns the text that a file had at the merge base, if it was there. */
  readAtBase(path: string): string | undefined;
}

export type ChangedFiles = KnownChanges | { unknownBecause: string };

/** In these variables GitHub, GitLab, Bitbucket, Azure, Buildkite and Jenkins name the target of a pull request. */
const PULL_REQUEST_VARIABLES = [
  "GITHUB_BASE_REF",
  "CI_MERGE_REQUEST_DIFF_BASE_SHA",
  "CI_MERGE_REQUEST_TARGET_BRANCH_NAME",
  "BITBUCKET_PR_DESTINATION_BRANCH",
  "SYSTEM_PULLREQUEST_TARGETBRANCH",
  "BUILDKITE_PULL_REQUEST_BASE_BRANCH",
  "CHANGE_TARGET",
];
const USUAL_BASES = ["origin/HEAD", "origin/main", "origin/master", "main", "master"];
/** Azure Pipelines, Jenkins, TeamCity and CodeBuild do not set `CI`. */
const CI_VARIABLES = [
  "CI",
  "GITHUB_ACTIONS",
  "TF_BUILD",
  "JENKINS_URL",
  "TEAMCITY_VERSION",
  "CODEBUILD_BUILD_ID",
];
const COMMIT_ID = /^[0-9a-f]{40}(?:[0-9a-f]{24})?$/;

/** Returns git's output, or nothing if git fails. */
type Git = (...args: string[]) => string | undefined;

interface BaseChoice {
  /** The first of these that exists is the base. */
  refs: string[];
  source: "user" | "pull request" | "push" | "guess";
}

/** GitHub, GitLab and Jenkins tell this. */
function findCommitBeforePush(): string | undefined {
  const eventPath = processVariable("GITHUB_EVENT_PATH");
  // Without the commit, the base is a branch. If that is HEAD, everything runs.
  const event = eventPath ? unlessFailing(() => JSON.parse(readIfExists(eventPath) ?? "")) : undefined;
  const commit = event?.before ?? event?.merge_group?.base_sha;
  if (typeof commit === "string") return commit;
  return ["CI_COMMIT_BEFORE_SHA", "GIT_PREVIOUS_SUCCESSFUL_COMMIT"].map(processVariable).find(Boolean);
}

function chooseBase(given: string | undefined): BaseChoice {
  const named = given ?? (processVariable("VR_BASE") || undefined);
  if (named !== undefined) return { refs: [named], source: "user" };
  const target = PULL_REQUEST_VARIABLES.map(processVariable).find(Boolean)?.replace(/^refs\/heads\//, "");
  if (target) return { refs: [`origin/${target}`, target], source: "pull request" };
  const before = findCommitBeforePush();
  return before ? { refs: [before], source: "push" } : { refs: USUAL_BASES, source: "guess" };
}

function isInCi(): boolean {
  return CI_VARIABLES.some((name) => !/^(?:false|0|)$/i.test(processVariable(name) ?? ""));
}

function findMergeBase(
  git: Git,
  { refs, source }: BaseChoice,
): { base: string; commit: string } | { unknownBecause: string } {
  const commitOf = (ref: string) =>
    git("rev-parse", "--verify", "--quiet", "--end-of-options", `${ref}^{commit}`)?.trim();
  const isShallow = () => git("rev-parse", "--is-shallow-repository")?.trim() === "true";
  const tooShallow = (base: string) => ({
    unknownBecause: `this shallow clone lacks the history of ${base}; \`git fetch --unshallow\` gets it`,
  });
  const base = refs.find(commitOf);
  if (base === undefined) {
    if (/^0{40,}$/.test(refs[0]!)) return { unknownBecause: "there is no commit before this push" };
    if (isShallow()) return tooShallow(source === "guess" ? "the main branch" : refs[0]!);
    // After a forced push, the earlier commit is gone.
    if (COMMIT_ID.test(refs[0]!)) return { unknownBecause: `git does not have the commit ${refs[0]}` };
    if (source !== "user") {
      return { unknownBecause: `git has none of ${refs.join(", ")}; name one with --base` };
    }
    const hint = `name a branch, a tag or a commit; a branch that is not checked out is origin/NAME`;
    fail(`git does not know the base "${refs[0]}"`, { hint });
  }
  // A forced push also takes changes away, which a merge base would hide.
  const commit = source === "push" ? commitOf(base) : git("merge-base", commitOf(base)!, "HEAD")?.trim();
  if (!commit) {
    return isShallow() ? tooShallow(base) : { unknownBecause: `HEAD shares no commit with ${base}` };
  }
  if (source === "user" || commit !== commitOf("HEAD")) return { base, commit };
  // In a clone of one branch, `origin/HEAD` is that branch, and a comparison with it would find nothing.
  if (source === "guess" && isShallow()) return tooShallow("the main branch");
  if (source !== "guess" || isInCi()) {
    return { unknownBecause: `the base ${base} already has HEAD; name the last tested commit with --base` };
  }
  return { base, commit };
}

/** Lists the files that are committed, staged, edited or new since the merge base. A rename counts with both names. */
export function findChangedFiles(folder: string, givenBase?: string): ChangedFiles {
  if (!which("git")) return { unknownBecause: "git is not installed" };
  const gitIn = (cwd: string): Git => (...args) => {
    const { code, stdout } = capture(["git", "--no-optional-locks", ...args], { cwd });
    return code === 0 ? stdout : undefined;
  };
  const found = capture(["git", "rev-parse", "--show-cdup"], { cwd: folder });
  if (found.code !== 0) return { unknownBecause: found.stderr.split("\n")[0]!.replace(/^fatal: /, "") };
  const top = resolve(folder, found.stdout.trim());
  if (top !== folder && gitIn(folder)("check-ignore", "--quiet", ".") !== undefined) {
    return { unknownBecause: "git ignores the project's folder" };
  }
  const git = gitIn(top);
  const mergeBase = findMergeBase(git, chooseBase(givenBase));
  if ("unknownBecause" in mergeBase) return mergeBase;
  const diff = ["diff", "--name-only", "--no-renames", "--ignore-submodules=none", "-z"];
  const lists = [
    git(...diff, mergeBase.commit, "--"),
    git("ls-files", "--others", "--exclude-standard", "-z"),
  ];
  if (lists.includes(undefined)) return { unknownBecause: "git failed to list the changes" };
  const names = new Set(lists.join("").split("\0").filter(Boolean));
  return {
    base: mergeBase.base,
    top,
    paths: [...names].map((name) => resolve(top, name)),
    readAtBase: (path) => git("cat-file", "blob", `${mergeBase.commit}:${relative(top, path)}`),
  };
}

/** Lists the local and remote branches, for tab completion. */
export function listBranches(): string[] {
  const argv = ["git", "for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads", "refs/remotes"];
  return capture(argv).stdout.split("\n").filter(Boolean);
}
