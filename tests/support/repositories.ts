import { project, test } from "./harness.ts";

export const gitTest = (name, body, needs = []) => test(name, ["git", ...needs], body);

export async function repository(files) {
  const p = project(files);
  p.env.LOG = `${p.base}/log`;
  p.write({ "../home/.gitconfig": "[user]\n\tname = vr\n\temail = vr@example.com\n" });
  await p.sh("git init -qb main && git add . && git commit -qm first --allow-empty");
  return Object.assign(p, {
    commit: (options) => p.exec(["git", "commit", "--allow-empty", "-qm", "a message"], options),
    /** What the hooks have logged since the last call. */
    logged: () => p.takeLines(p.env.LOG),
    /** The names, modes, link targets and contents under .git that start with `hooks`. */
    snapshot: () => p.sh("find .git/hooks* -printf '%p %m %l\\n' -type f -exec cksum {} + | sort"),
  });
}

export const onCommit = (...names) =>
  `scripts:\n${
    names.map((name) => `  ${name}: { gitHook: pre-commit, cmd: echo ${name} >> $LOG }\n`).join("")
  }`;
