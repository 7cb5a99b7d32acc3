import { lines, project, test } from "./harness.ts";

export const gitTest = (name, body, needs = []) => test(name, ["git", ...needs], body);

export async function repository(files) {
  const p = project(files);
  p.env.LOG = `${p.base}/log`;
  await p.sh("git config --global user.name vr && git config --global user.email vr@example.com");
  await p.sh("git init -qb main && git add . && git commit -qm first --allow-empty");
  return Object.assign(p, {
    commit: (options) => p.exec(["git", "commit", "--allow-empty", "-qm", "a message"], options),
    /** What the hooks have logged since the last call. */
    logged: async () => lines(await p.sh('touch "$LOG"; cat "$LOG"; rm "$LOG"')),
    /** The names, modes, link targets and contents under .git that start with `hooks`. */
    snapshot: () => p.sh("find .git/hooks* -printf '%p %m %l\\n' -type f -exec cksum {} + | sort"),
  });
}

export const onCommit = (...names) =>
  `scripts:\n${
    names.map((name) => `  ${name}: { gitHook: pre-commit, cmd: echo ${name} >> $LOG }\n`).join("")
  }`;
