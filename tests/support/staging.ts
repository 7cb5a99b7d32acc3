// Commits through a pre-commit hook that formats the staged files. The same cases run with `deno fmt` and with prettier.

import { assert, lines, REPO, VR } from "./harness.ts";
import { repository } from "./repositories.ts";

export const STEPPED_VR = [...VR.slice(0, -1), "--preload", `${REPO}/tests/support/at_step.ts`, VR.at(-1)];

export const MESSY = "const   first =  'staged'";
export const TIDY = 'const first = "staged";';
export const UNSTAGED = "const   last =  'unfinished'";

/** The first and the last line are far enough apart for git to merge their changes. */
export function source(first = "const first = 0;", last = "const last = 0;") {
  return [first, ...[1, 2, 3, 4, 5].map((n) => `const middle${n} = ${n};`), last, ""].join("\n");
}

export function onStaged(cmd, more = {}) {
  return { scripts: { fix: { gitHook: "pre-commit", staged: ["*.ts"], cmd, ...more } } };
}

/** Makes a repository with the committed files `a.ts` and `b.ts`, and installs its hooks from the folder `root`. */
export async function hookedRepository(files, { root = ".", env = {} } = {}) {
  const p = await repository({ "a.ts": source(), "b.ts": source(), ...files });
  Object.assign(p.env, env);
  await p.out([], { cwd: root });
  return Object.assign(p, {
    /** Stages a messy first line, and then edits the last line without staging it. */
    async stagePartly(name = "a.ts", cwd = ".") {
      p.write({ [`${cwd}/${name}`]: source(MESSY) });
      await p.sh('git add -- "$NAME"', { cwd, env: { NAME: name } });
      p.write({ [`${cwd}/${name}`]: source(MESSY, UNSTAGED) });
    },
    committed: (name = "a.ts", cwd = ".") => p.sh('git show "HEAD:$NAME"', { cwd, env: { NAME: name } }),
    status: async (cwd = ".") => lines(await p.sh("git status --short", { cwd })),
    /** Runs shell text that must succeed, and returns both of its streams. */
    git: (text, cwd = ".") => p.sh(`exec 2>&1; ${text}`, { cwd }),
  });
}

async function assertFixedAndKept(p, name = "a.ts", cwd = ".") {
  assert.equal(await p.committed(name, cwd), source(TIDY));
  assert.equal(p.read(`${cwd}/${name}`), source(TIDY, UNSTAGED));
  assert.deepEqual(await p.status(cwd), [` M ${name}`]);
}

const COMMIT = "git commit -qm next";

/** Makes `main` and `side` change the first line of `a.ts`, so that joining them stops at a conflict. */
async function diverge(p) {
  for (const [name, checkout] of [["side", "-b side"], ["main", "main"]]) {
    await p.git(`git checkout -q ${checkout}`);
    p.write({ "a.ts": source(`const first = "${name}";`), [`${name}.ts`]: source() });
    await p.git(`git add . && ${COMMIT}`);
  }
}

/** Each case gets a repository whose hook formats and restages. `files` makes other files from the script file. */
export const FORMATTER_CASES = {
  "a partly staged file": {
    async run(p) {
      await p.stagePartly();
      p.write({ "b.ts": source(MESSY), "new.ts": source(MESSY) });
      await p.git(COMMIT);
      assert.deepEqual([await p.committed(), p.read("a.ts")], [source(TIDY), source(TIDY, UNSTAGED)]);
      assert.deepEqual([p.read("b.ts"), p.read("new.ts")], [source(MESSY), source(MESSY)]);
      assert.deepEqual(await p.status(), [" M a.ts", " M b.ts", "?? new.ts"]);
      assert.equal(await p.sh("git stash list; find .git/vr -type f ! -name '*.lock'"), "");
    },
  },
  "fixes that conflict with the unstaged lines": {
    async run(p) {
      await p.stagePartly();
      const mine = source(`${MESSY} // a note`);
      p.write({ "a.ts": mine });
      assert.match(await p.git(COMMIT), /changes to a\.ts conflict with your unstaged changes/);
      assert.deepEqual([await p.committed(), p.read("a.ts")], [source(TIDY), mine]);
    },
  },
  "a formatter that fails halfway": {
    async run(p) {
      await p.stagePartly();
      p.write({ "z.ts": "const = = ;\n" });
      await p.git("git add z.ts");
      const index = await p.git("git ls-files --stage");
      await p.git(`! ${COMMIT}`);
      assert.deepEqual([p.read("a.ts"), await p.git("git ls-files --stage")], [
        source(MESSY, UNSTAGED),
        index,
      ]);
    },
  },
  "commit -a": {
    async run(p) {
      p.write({ "a.ts": source(MESSY) });
      await p.git(`${COMMIT} -a`);
      assert.deepEqual([await p.committed(), await p.status()], [source(TIDY), []]);
    },
  },
  "commit PATH": {
    async run(p) {
      await p.stagePartly("b.ts");
      p.write({ "a.ts": source(MESSY) });
      await p.git(`${COMMIT} a.ts`);
      assert.deepEqual([await p.committed(), await p.committed("b.ts")], [source(TIDY), source()]);
      assert.deepEqual([await p.status(), p.read("b.ts")], [["MM b.ts"], source(MESSY, UNSTAGED)]);
    },
  },
  "commit --amend": {
    async run(p) {
      await p.stagePartly();
      await p.git(`${COMMIT} --amend`);
      await assertFixedAndKept(p);
    },
  },
  "the first commit": {
    async run(p) {
      await p.git("git update-ref -d HEAD");
      await p.stagePartly();
      await p.git(COMMIT);
      await assertFixedAndKept(p);
    },
  },
  "a merge in progress": {
    async run(p) {
      await diverge(p);
      await p.git("! git merge side");
      await p.stagePartly();
      await p.git(COMMIT);
      await assertFixedAndKept(p);
      assert.equal(await p.git("git rev-parse HEAD^2"), await p.git("git rev-parse side"));
    },
  },
  "a rebase in progress": {
    async run(p) {
      await diverge(p);
      await p.git("! git rebase side");
      await p.stagePartly();
      await p.git(COMMIT);
      await assertFixedAndKept(p);
      await p.git("git checkout a.ts && git rebase --continue && git merge-base --is-ancestor side main");
    },
  },
  "a renamed file": {
    async run(p) {
      await p.git("mkdir lib && git mv a.ts lib/moved.ts");
      await p.stagePartly("lib/moved.ts");
      await p.git(COMMIT);
      await assertFixedAndKept(p, "lib/moved.ts");
    },
  },
  "a staged file that was then moved on disk": {
    async run(p) {
      await p.stagePartly("lib/new.ts");
      await p.git(`mv lib elsewhere && ${COMMIT}`);
      assert.deepEqual([await p.committed("lib/new.ts"), p.has("lib")], [source(TIDY), false]);
      assert.equal(p.read("elsewhere/new.ts"), source(MESSY, UNSTAGED));
    },
  },
  "add -N": {
    async run(p) {
      await p.stagePartly();
      p.write({ "later.ts": source(MESSY) });
      await p.git(`git add -N later.ts && ${COMMIT}`);
      assert.deepEqual([await p.status(), p.read("later.ts")], [[" M a.ts", " A later.ts"], source(MESSY)]);
      assert.equal(await p.committed(), source(TIDY));
    },
  },
  "a staged and an unstaged change of mode": {
    async run(p) {
      await p.git("chmod +x b.ts");
      for (const name of ["a.ts", "b.ts"]) await p.stagePartly(name);
      await p.git(`chmod 700 a.ts && chmod 600 b.ts && ${COMMIT}`);
      assert.equal(await p.git("git ls-tree --format='%(objectmode)' HEAD a.ts b.ts"), "100644\n100755\n");
      assert.equal(await p.git("stat -c %a a.ts b.ts"), "700\n600\n");
      assert.deepEqual([await p.committed(), p.read("a.ts")], [source(TIDY), source(TIDY, UNSTAGED)]);
    },
  },
  "core.autocrlf": {
    async run(p) {
      const withCrlf = (text) => text.replaceAll("\n", "\r\n");
      p.write({ "a.ts": withCrlf(source(MESSY)) });
      await p.git("git config core.autocrlf true && git add a.ts");
      p.write({ "a.ts": withCrlf(source(MESSY, UNSTAGED)) });
      await p.git(COMMIT);
      assert.deepEqual([await p.committed(), p.read("a.ts")], [
        source(TIDY),
        withCrlf(source(TIDY, UNSTAGED)),
      ]);
    },
  },
  "a clean and a smudge filter": {
    async run(p) {
      await p.git("for each in clean smudge; do git config filter.rot.$each 'tr a-z n-za-m'; done");
      p.write({ ".git/info/attributes": "a.ts filter=rot\n" });
      await p.stagePartly();
      await p.git(COMMIT);
      assert.equal(await p.git("git show HEAD:a.ts | tr a-z n-za-m"), source(TIDY));
      assert.equal(p.read("a.ts"), source(TIDY, UNSTAGED));
    },
  },
  "a clean filter that drops a line": {
    async run(p) {
      await p.git("git config filter.local.clean 'grep -v local'");
      p.write({ ".git/info/attributes": "*.ts filter=local\n" });
      await p.stagePartly();
      p.write({ "a.ts": `${p.read("a.ts")}// local\n`, "b.ts": `${source(MESSY)}// local\n` });
      await p.git(`git add b.ts && ${COMMIT}`);
      assert.deepEqual([await p.committed(), await p.committed("b.ts")], [source(TIDY), source(TIDY)]);
      assert.equal(p.read("a.ts"), `${source(TIDY, UNSTAGED)}// local\n`);
      assert.equal(p.read("b.ts"), `${source(TIDY)}// local\n`);
    },
  },
  "a linked worktree": {
    async run(p) {
      await p.git("git worktree add -q ../linked");
      await p.stagePartly("b.ts");
      await p.stagePartly("a.ts", "../linked");
      await p.git(COMMIT, "../linked");
      await assertFixedAndKept(p, "a.ts", "../linked");
      assert.deepEqual([await p.status(), p.read("b.ts")], [["MM b.ts"], source(MESSY, UNSTAGED)]);
    },
  },
  "a root in a sub-folder": {
    files: (scriptFile) => ({ "app/scripts.json": scriptFile }),
    root: "app",
    async run(p) {
      await p.stagePartly("app/it's é.ts");
      await p.stagePartly();
      await p.git(COMMIT, "app");
      assert.equal(await p.committed("app/it's é.ts"), source(TIDY));
      assert.equal(p.read("app/it's é.ts"), source(TIDY, UNSTAGED));
      assert.deepEqual([await p.committed(), p.read("a.ts")], [source(MESSY), source(MESSY, UNSTAGED)]);
    },
  },
  "a script that the members of a workspace share": {
    files: (scriptFile) => ({ ...MEMBERS, "scripts.json": { workspace: scriptFile } }),
    root: "packages/one",
    run: (p) => commitInMembers(p),
  },
  "members with their own script files": {
    files: (scriptFile) => ({
      ...MEMBERS,
      "packages/one/scripts.json": scriptFile,
      "packages/two/scripts.json": scriptFile,
    }),
    run: (p) => commitInMembers(p),
  },
};

const MEMBERS = {
  "deno.json": { workspace: ["packages/*"] },
  "packages/one/deno.json": {},
  "packages/two/deno.json": {},
};

async function commitInMembers(p) {
  const names = ["packages/one/a.ts", "packages/two/src/a.ts"];
  for (const name of [...names, "a.ts"]) await p.stagePartly(name);
  await p.git(COMMIT);
  for (const name of names) {
    assert.deepEqual([await p.committed(name), p.read(name)], [source(TIDY), source(TIDY, UNSTAGED)]);
  }
  assert.equal(await p.committed(), source(MESSY));
}

export async function runFormatterCase({ files, root, run }, formatter, env) {
  const scriptFile = onStaged(`${formatter} {{ staged }}`, { restage: true });
  await using p = await hookedRepository(files?.(scriptFile) ?? { "scripts.json": scriptFile }, {
    root,
    env,
  });
  await run(p);
}
