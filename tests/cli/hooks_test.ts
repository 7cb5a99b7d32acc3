import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, lines, slowUnless, succeeded, VR } from "../support/harness.ts";
import { gitTest, onCommit, repository } from "../support/repositories.ts";

gitTest("every script on a hook runs in file order, and a failure stops git", async () => {
  await using p = await repository(`
    scripts:
      setup: echo setup >> $LOG
      z: { gitHook: [pre-commit, post-commit], deps: [setup], cmd: echo z >> $LOG; test ! -e broken }
      a: { gitHook: pre-commit, deps: [setup], pll: [echo a >> $LOG] }`);
  await p.out("-n a");
  assert.ok(!p.has(".git/hooks/pre-commit"));
  assert.match((await p.vr()).stderr, /installed git hooks: pre-commit, post-commit/);
  succeeded(await p.commit());
  assert.deepEqual(await p.logged(), ["setup", "z", "a", "setup", "z"]);
  p.write({ broken: "" });
  assert.notEqual((await p.commit()).code, 0);
  assert.deepEqual([await p.logged(), await p.sh("git rev-list --count HEAD")], [["setup", "z"], "2\n"]);
  succeeded(await p.commit({ env: { VR_HOOKS: "false" } }));
  assert.deepEqual(await p.logged(), []);
});

gitTest("git's arguments are $1 and GIT_ARGS, and are not appended", async (context) => {
  await using p = await repository(`
    scripts:
      placed: { gitHook: commit-msg, cmd: 'cat "$1" >> $LOG' }
      plain: { gitHook: commit-msg, cmd: echo plain >> $LOG }
      array: { gitHook: commit-msg, cmd: 'echo "\${GIT_ARGS[@]}" >> $LOG' }`);
  await p.out();
  for (const shell of ["dash", "bash", "zsh"]) {
    await context.step(shell, async () => {
      succeeded(await p.commit({ env: { SHELL: shell } }));
      assert.deepEqual(await p.logged(), ["a message", "plain", ".git/COMMIT_EDITMSG"]);
    });
  }
  p.write({ "scripts.yaml": "scripts: { a: { gitHook: commit-msg, cmd: 'cat $GIT_ARGS[1] $1 >> $LOG' } }" });
  succeeded(await p.commit({ env: { SHELL: "fish" } }));
  assert.deepEqual(await p.logged(), ["a message", "a message"]);
}, ["bash", "zsh", "fish"]);

gitTest("pre-push's stdin reaches every script and the earlier hook, which uninstall puts back", async () => {
  const script = (name) => `${name}: { gitHook: pre-push, cmd: 'echo ${name} $1 $(cut -d" " -f1) >> $LOG' }`;
  await using p = await repository(`scripts: { ${script("a")}, ${script("b")} }`);
  p.write({
    ".git/hooks/helper.sh": 'say() { echo "$@" >> $LOG; }',
    ".git/hooks/pre-push":
      '#!/bin/sh\n. "$(dirname "$0")/helper.sh"\nsay "$(basename "$0")" $1 $(cut -d" " -f1)\ntest ! -e refuse',
  });
  const before = await p.snapshot();
  await p.sh("git init -q --bare ../remote && git remote add origin ../remote");
  await Promise.all([p.out(), p.out(), p.out()]);
  await p.sh("git push -q origin main");
  assert.deepEqual(await p.logged(), ["pre-push", "a", "b"].map((name) => `${name} origin refs/heads/main`));
  await p.sh("touch refuse; ! git push -q origin main:other");
  assert.equal((await p.logged()).length, 1);
  assert.match(await p.out("--hooks status"), /^pre-push: installed \(a, b\), after the hook that was there/);
  await p.out("--hooks uninstall");
  assert.equal(await p.snapshot(), before);
  assert.match(await p.out("--hooks status"), /not installed/);
});

gitTest("a hook that is a link, one written over vr's, and edits to vr's are all kept", async () => {
  await using p = await repository({
    "scripts.yaml": onCommit("a"),
    "tools/check": "#!/bin/sh\necho linked >> $LOG",
  });
  await p.sh("ln -s ../../tools/check .git/hooks/pre-commit");
  await p.out();
  await p.commit();
  assert.deepEqual(await p.logged(), ["linked", "a"]);

  // As the pre-commit framework does: it keeps vr's hook, and calls it.
  await p.sh("mv .git/hooks/pre-commit .git/hooks/legacy");
  p.write({ ".git/hooks/pre-commit": '#!/bin/sh\n"$(dirname "$0")/legacy"; echo tool >> $LOG' });
  await p.out();
  await p.commit();
  assert.deepEqual([await p.logged(), p.has(".git/hooks/pre-commit.bkp")], [["tool", "a"], true]);

  await p.sh("echo '# my edit' >> .git/hooks/pre-commit");
  await p.out("--hooks uninstall");
  assert.match(p.read(".git/hooks/pre-commit.bkp.1"), /my edit/);
});

gitTest("--hooks install removes an unused hook, unless a mistake may be hiding its script", async () => {
  await using p = await repository(onCommit("a"));
  p.remove(".git/hooks");
  await p.out([], { env: { VR_HOOKS: "false" } });
  assert.ok(!p.has(".git/hooks"));
  await p.out("a");
  p.write({ "scripts.yaml": "scripts: { a: { gitHook: pre-comit, cmd: x }, b: echo }" });
  await p.refusal("--hooks install");
  assert.ok(p.has(".git/hooks/pre-commit"));
  p.write({ "scripts.yaml": "scripts: { b: echo }" });
  await p.out("--hooks install");
  assert.ok(!p.has(".git/hooks"));
});

const OTHER_BRANCHES = {
  "has no hook": "echo 'scripts: { b: echo }' > app/scripts.yaml",
  "uses another hook": "sed -i s/pre-commit/pre-push/ app/scripts.yaml",
  "has the script file in another folder": "git mv app moved",
};

for (const [name, change] of Object.entries(OTHER_BRANCHES)) {
  gitTest(`a hook survives a run on a branch that ${name}`, async () => {
    await using p = await repository({ "app/scripts.yaml": onCommit("a") });
    await p.out([], { cwd: "app" });
    await p.sh(`git checkout -qb other && ${change} && git commit -nqam other`);
    await p.out([], { cwd: p.has("app") ? "app" : "moved" });
    succeeded(await p.commit());
    await p.sh('git checkout -q main; rm -f "$LOG"');
    succeeded(await p.commit());
    assert.deepEqual(await p.logged(), ["a"]);
  });
}

gitTest("vr does not call a hook installed when git refuses to say where hooks go", async () => {
  await using p = await repository(onCommit("a"));
  await p.sh("git config core.hooksPath .githooks");
  const env = { GIT_TEST_ASSUME_DIFFERENT_OWNER: "1" };
  for (const action of ["install", "status"]) {
    assert.match(await p.refusal(["--hooks", action], { env }), /dubious ownership/);
  }
  assert.ok(!p.has(".git/hooks/pre-commit"));
});

gitTest("--check warns of a hook that replaces git's own work", async () => {
  await using p = await repository("scripts: { a: { gitHook: push-to-checkout, cmd: echo } }");
  assert.match((await p.vr("--check")).stderr, /warning: .*push-to-checkout/);
});

gitTest("a slip in a hook's name, and a root that has moved, are not passed over in silence", async () => {
  await using p = await repository(onCommit("a"));
  await p.out();
  await p.sh("sed -i s/pre-commit/precommit/ scripts.yaml");
  assert.match((await p.commit()).stderr, /"precommit" is not one of the git hooks/);
  assert.match(await p.refusal("--hooks status"), /precommit/);
  await p.sh("mkdir app && mv scripts.yaml app");
  assert.match(succeeded(await p.commit()).stderr, /the pre-commit hook finds no script file/);
});

gitTest("roots in sub-folders share a hook, each script running once, in a worktree too", async () => {
  const member =
    "scripts: { m: { gitHook: commit-msg, cmd: 'echo ${PWD##*/} $(cat \"$1\") $(git rev-parse --show-prefix) >> $LOG' } }";
  await using p = await repository({
    "it's a/scripts.yaml": member,
    "b/scripts.yaml": member,
    "c/scripts.yaml": "imports: [{ file: ../b }]",
  });
  for (const cwd of ["it's a", "b", "c"]) await p.out([], { cwd });
  const expected = ["it's a a message it's a/", "b a message b/"];
  succeeded(await p.commit());
  assert.deepEqual(await p.logged(), expected);

  await p.sh("git worktree add -q ../tree");
  succeeded(await p.commit({ cwd: "../tree" }));
  assert.deepEqual(await p.logged(), expected);

  // A branch with no hook must not take it from the other worktree.
  p.write({ "../tree/it's a/scripts.yaml": "scripts: { m: echo }" });
  await p.out([], { cwd: "../tree/it's a" });
  await p.out("--hooks uninstall", { cwd: "b" });
  p.remove("c");
  succeeded(await p.commit());
  assert.deepEqual(await p.logged(), expected.slice(0, 1));
});

gitTest("a submodule gets its own hooks", async () => {
  await using p = await repository(onCommit("inner"));
  await p.sh(
    "git init -q ../outer && cd ../outer && git -c protocol.file.allow=always submodule -q add ../project sub",
  );
  await p.out([], { cwd: "../outer/sub" });
  succeeded(await p.commit({ cwd: "../outer/sub" }));
  succeeded(await p.commit({ cwd: "../outer" }));
  assert.deepEqual(await p.logged(), ["inner"]);
});

gitTest("hooks work under a bare PATH, and say what to do once vr is gone", async () => {
  await using p = await repository({
    "scripts.yaml":
      "scripts: { a: { gitHook: pre-commit, cmd: [vr b, tool] }, b: deno eval 'console.log(1)' >> $LOG }",
    "../tools/tool": "#!/bin/sh\necho tool >> $LOG",
    "../own/vr.ts": `import ${JSON.stringify(VR.at(-1))};`,
  });
  succeeded(
    await p.exec([...VR.slice(0, -1), p.path("../own/vr.ts")], {
      env: { PATH: `${p.path("../tools")}:/usr/bin:/bin` },
    }),
  );
  succeeded(await p.commit({ env: { PATH: "/usr/bin:/bin", SHELL: undefined } }));
  assert.deepEqual(await p.logged(), ["1", "tool"]);
  p.remove("../own");
  const { code, stderr } = await p.commit();
  assert.equal(code, 1);
  assert.match(stderr, /no longer here.\nInstall vr again, or set VR_HOOKS=false/);
  await p.out([], { env: { PATH: `${p.path("../tools")}:/usr/bin:/bin` } });
  succeeded(await p.commit());
});

gitTest("with core.hooksPath, vr installs only when asked, and never into a global one", async () => {
  await using p = await repository(onCommit("a"));
  await p.sh("git config --global core.hooksPath $HOME/hooks");
  await p.out();
  assert.match(await p.refusal("--hooks install"), /other repositories may share/);
  await p.sh("git config core.hooksPath .githooks");
  await p.out();
  assert.deepEqual([".githooks", ".git/hooks/pre-commit", "../home/hooks"].filter((name) => p.has(name)), []);
  await p.out("--hooks install");
  await p.commit();
  assert.deepEqual(await p.logged(), ["a"]);
  await p.out("--hooks uninstall");
  assert.ok(!p.has(".githooks"));
});

gitTest("staged skips a script unless a staged file matches, and names those files", async () => {
  await using p = await repository({
    "app/scripts.yaml": `
      scripts:
        fmt:
          gitHook: pre-commit
          staged: ["*.ts", "!vendor/**"]
          cmd: printf '%s\\n' start {{ staged }} >> $LOG`,
    "app/gone.ts": "",
  });
  await p.out([], { cwd: "app" });
  p.write({ "app/notes.md": "1", "outside.ts": "2" });
  await p.sh("git add . && git commit -qm notes");
  assert.deepEqual(await p.logged(), []);
  p.write({ "app/-rf.ts": "3", "app/src/it's $a é.ts": "4", "app/vendor/v.ts": "5" });
  await p.sh("git rm -q app/gone.ts && git add . && touch app/unstaged.ts && git commit -qm code");
  assert.deepEqual(await p.logged(), ["start", "./-rf.ts", "src/it's $a é.ts"]);
});

gitTest(
  "Velociraptor's shims keep working, are replaced, and give back the hooks that they displaced",
  async () => {
    await using p = await repository({
      "scripts.yaml": onCommit("a", "b"),
      "../bin/vr": `#!/bin/sh\nexec ${quoteAll(VR, "sh")} "$@"`,
    });
    for (const hook of ["pre-commit", "commit-msg", "post-commit"]) {
      p.write({
        [`.git/hooks/${hook}`]: `#!/bin/sh\n# Generated by velociraptor 1.5.0\nvr run-hook ${hook} "$@"\n`,
      });
    }
    const displaced = (name) => ({ [`.git/hooks/${name}.bkp`]: `#!/bin/sh\necho old ${name} >> $LOG` });
    p.write({ ".git/hooks/.velociraptor": "", ...displaced("pre-commit"), ...displaced("post-commit") });
    succeeded(await p.commit({ env: { PATH: `${p.path("../bin")}:/usr/bin:/bin` } }));
    assert.deepEqual(await p.logged(), ["a", "b"]);
    await p.out();
    succeeded(await p.commit({ env: { PATH: `${p.path("../bin")}:/usr/bin:/bin` } }));
    assert.deepEqual(await p.logged(), ["old pre-commit", "a", "b"]);
    await p.out("--hooks install");
    succeeded(await p.commit());
    assert.deepEqual(await p.logged(), ["old pre-commit", "a", "b", "old post-commit"]);
    assert.deepEqual(lines(await p.sh("ls -A .git/hooks | grep -v sample")), ["post-commit", "pre-commit"]);
  },
);

gitTest("when the hooks are right, checking so starts no process", async () => {
  await using p = await repository({
    "scripts.yaml": onCommit("a"),
    "../spy/git": '#!/bin/sh\necho git >> $LOG\nexec /usr/bin/git "$@"',
  });
  const env = { PATH: `${p.path("../spy")}:/usr/bin:/bin` };
  await p.out("a", { env });
  assert.deepEqual(await p.logged(), ["git", "a"]);
  const before = await p.snapshot();
  assert.deepEqual(await p.vr("a", { env }), { code: 0, stdout: "", stderr: "" });
  assert.deepEqual([await p.logged(), await p.snapshot()], [["a"], before]);
});

const ELSEWHERE = {
  "a new repository": 'cd "$(mktemp -d)" && git init -q && touch f && git add -A',
  "git -C": "git init -q ../other && touch ../other/f && git -C ../other add -A",
  "a clone": 'git clone -q --no-checkout . "$(mktemp -d)" && git clone -q . "$(mktemp -d)"',
};

for (const [name, cmd] of Object.entries(ELSEWHERE)) {
  gitTest(`a hook's script that uses ${name} leaves the index alone`, async (context) => {
    await using p = await repository({
      kept: "",
      "sub/file": "",
      "scripts.json": {
        scripts: {
          a: { gitHook: "pre-commit", cmd: [cmd, "cd sub && git diff --cached --name-only >> $LOG"] },
        },
      },
    });
    await p.sh("git worktree add -q ../linked");
    for (const cwd of [".", "../linked"]) {
      await p.out([], { cwd });
      for (
        const commit of ["git add . && git commit -qm x", "git commit -qam x", "git commit -qm x sub/file"]
      ) {
        await context.step(`${commit} in ${cwd}`, async () => {
          await p.sh(`echo >> sub/file; ${commit}`, { cwd });
          assert.deepEqual(await p.logged(), ["sub/file"], commit);
          assert.equal(
            await p.sh("git show --format= --name-status; git status --short", { cwd }),
            "M\tsub/file\n",
            commit,
          );
        });
      }
    }
  }, slowUnless(name === "git -C"));
}

const HOOK = "{ gitHook: pre-commit, cmd: 'false' }";
const HIDING_MISTAKES = {
  "a script that is written twice": [`scripts:\n  a: ${HOOK}\n  a: ${HOOK}`, /"a" is given twice/],
  "a script that a plain one replaces": [`scripts:\n  a: ${HOOK}\n  a: 'true'`, /"a" is given twice/],
  "a child that is written twice": [
    `scripts:\n  "a:b": 'true'\n  a: { scripts: { b: ${HOOK} } }`,
    /defined twice/,
  ],
  "a gitHook of the wrong type": [
    "scripts:\n  a: { gitHook: { pre-commit: true }, cmd: 'false' }",
    /expected/,
  ],
  "children in a list": [`scripts:\n  a: { cmd: 'true', scripts: [${HOOK}] }`, /expected a map/],
  "a mistake in an imported file": ["imports: [{ file: other.yaml }]", /"scripts" is given twice/],
};

for (const [name, [text, message]] of Object.entries(HIDING_MISTAKES)) {
  gitTest(`a hook fails and shows the mistake for ${name}`, async () => {
    await using p = await repository(onCommit("a"));
    await p.out();
    p.write({ "scripts.yaml": text, "other.yaml": `scripts: { a: ${HOOK} }\nscripts: {}` });
    const { code, stderr } = await p.commit();
    assert.notEqual(code, 0);
    assert.match(stderr, message);
  });
}

gitTest("a hook fails when a JSON key that is given twice hides its script", async () => {
  await using p = await repository(onCommit("a"));
  await p.out();
  p.remove("scripts.yaml");
  p.write({
    "scripts.json": '{ "scripts": { "a": { "gitHook": "pre-commit", "cmd": "false" }, "a": "true" } }',
  });
  assert.notEqual((await p.commit()).code, 0);
});

gitTest("a hook prints warnings, and passes over mistakes that cannot hide a script", async () => {
  await using p = await repository(
    `${onCommit("a")}  b: { githook: pre-commit, cmd: x }\n  c: { timeout: soon, cmd: x }`,
  );
  await p.out();
  assert.match(succeeded(await p.commit()).stderr, /unknown key "githook"/);
  assert.deepEqual(await p.logged(), ["a"]);
});

gitTest("hooks that are kept beside an ignored hooks folder are ignored too", async () => {
  await using p = await repository(onCommit("a"));
  p.write({ ".husky/_/.gitignore": "*", ".husky/_/pre-commit": "#!/bin/sh\ntrue" });
  await p.sh("git config core.hooksPath .husky/_");
  await p.out("--hooks install");
  assert.equal(await p.sh("git status --short 2>&1"), "");
  await p.out("--hooks uninstall");
  assert.equal(await p.sh("ls -A .husky"), "_\n");
});
