// A commit holds what its pre-commit hook checked, and the user's unstaged work survives the hook.

import { assert, lines, slowUnless, succeeded } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import {
  FORMATTER_CASES,
  hookedRepository,
  MESSY,
  onStaged,
  runFormatterCase,
  source,
  TIDY,
  UNSTAGED,
} from "../support/staging.ts";

const FORMAT = "deno fmt -q {{ staged }}";
const hooked = (cmd, more) => hookedRepository({ "scripts.json": onStaged(cmd, more) });

for (const [name, formatterCase] of Object.entries(FORMATTER_CASES)) {
  gitTest(
    `deno fmt fixes the commit: ${name}`,
    () => runFormatterCase(formatterCase, "deno fmt -q"),
    slowUnless(/partly|conflict|halfway|commit -a|worktree|workspace/.test(name)),
  );
}

gitTest("without restage, vr warns that the commit lacks the script's changes", async () => {
  await using p = await hooked(FORMAT);
  await p.stagePartly();
  p.write({ "b.ts": source(MESSY) });
  assert.match(await p.git("git add b.ts && git commit -qm x"), /changed a\.ts, b\.ts, but .*restage: true/);
  assert.deepEqual([await p.committed(), await p.committed("b.ts")], [source(MESSY), source(MESSY)]);
  assert.deepEqual([p.read("a.ts"), p.read("b.ts")], [source(TIDY, UNSTAGED), source(TIDY)]);
});

gitTest("a check sees the staged text, whatever is on disk", async (context) => {
  await using p = await hooked("deno fmt -q --check {{ staged }}");
  const cases = {
    "fixed on disk": "true",
    "deleted from disk": "rm a.ts",
    "hidden by --assume-unchanged": "git update-index --assume-unchanged a.ts",
    "hidden by --skip-worktree":
      "git update-index --no-assume-unchanged a.ts; git update-index --skip-worktree a.ts",
  };
  await p.stagePartly();
  for (const [name, change] of Object.entries(cases)) {
    await context.step(name, async () => {
      p.write({ "a.ts": source(TIDY) });
      await p.git(`${change}; ! git commit -qm x`);
      assert.equal(p.has("a.ts") && p.read("a.ts"), name !== "deleted from disk" && source(TIDY));
    });
  }
  await p.git("git update-index --no-skip-worktree a.ts && git add a.ts");
  p.write({ "a.ts": source(MESSY) });
  assert.equal(await p.git("git commit -qm x"), "");
  assert.equal(p.read("a.ts"), source(MESSY));
});

gitTest("a script's own `git add` stages no unstaged line", async () => {
  await using p = await hooked(`${FORMAT} && git add {{ staged }}`);
  await p.stagePartly();
  assert.equal(await p.git("git commit -qm x"), "");
  assert.deepEqual([await p.committed(), p.read("a.ts")], [source(TIDY), source(TIDY, UNSTAGED)]);
});

gitTest("a later script and a dependency see the staged text with the earlier fixes", async () => {
  const look = "head -n 1 a.ts >> $LOG; tail -n 1 a.ts >> $LOG";
  const { fix } = onStaged(FORMAT, { restage: true, deps: ["before"] }).scripts;
  await using p = await hookedRepository({
    "scripts.json": {
      scripts: { before: look, fix, check: { gitHook: "pre-commit", cmd: [look, "false"] } },
    },
  });
  await p.stagePartly();
  await p.git("! git commit -qm x");
  assert.deepEqual(await p.logged(), [MESSY, "const last = 0;", TIDY, "const last = 0;"]);
  assert.deepEqual([await p.git("git show :a.ts"), p.read("a.ts")], [source(TIDY), source(TIDY, UNSTAGED)]);
});

for (const damage of [": > a.ts", "rm a.ts", "head -n 1 a.ts > half; mv half a.ts", "ln -sf b.ts a.ts"]) {
  gitTest(`the user's version comes back after a script that fails with \`${damage}\``, async () => {
    await using p = await hooked(`${damage}; false`, { restage: true });
    await p.stagePartly();
    assert.match(await p.git("! git commit -qm x"), /your version is back/);
    assert.deepEqual([await p.git("git show :a.ts"), p.read("a.ts")], [
      source(MESSY),
      source(MESSY, UNSTAGED),
    ]);
    assert.equal(p.read("b.ts"), source());
  });
}

gitTest("a binary file is checked as it is staged, and comes back byte for byte", async () => {
  await using p = await hooked("od -An -tu1 {{ staged }} >> $LOG; printf '\\377' >> {{ staged }}", {
    staged: ["*.bin"],
    restage: true,
  });
  p.write({ "a.bin": new Uint8Array([0, 13, 10]) });
  await p.git("git add a.bin");
  p.write({ "a.bin": new Uint8Array([0, 200, 13, 10]) });
  assert.match(await p.git("git commit -qm x"), /a\.bin conflict/);
  assert.match((await p.logged())[0], /^ +0 +13 +10$/);
  assert.match(await p.git("git show HEAD:a.bin | od -An -tu1"), /^ +0 +13 +10 +255\n$/);
  assert.deepEqual([...Deno.readFileSync(p.path("a.bin"))], [0, 200, 13, 10]);
});

gitTest("vr rewrites no file that has no unstaged change, or that matches no script", async () => {
  const look = "stat -c '%n %i %y %z' . a.ts b.ts notes.md";
  await using p = await hooked(`${look} > $LOG`, { restage: true });
  p.write({ "a.ts": source(TIDY), "b.ts": source(MESSY) });
  await p.git("git add a.ts");
  await p.stagePartly("notes.md");
  const before = lines(await p.git(look));
  assert.equal(await p.git("git commit -qm x"), "");
  assert.deepEqual([await p.logged(), lines(await p.git(look))], [before, before]);
});

gitTest("links, submodules and paths outside a sparse checkout are left out of the list", async () => {
  await using p = await hooked("cat {{ staged }} > /dev/null && printf '%s\\n' {{ staged }} >> $LOG");
  p.write({ "a.ts": source(TIDY), "far/away.ts": source(), "sub.ts/file": "" });
  await p.git("ln -s nowhere dead.ts && ln -s b.ts live.ts && git -C sub.ts init -q");
  await p.git("git -C sub.ts add . && git -C sub.ts commit -qm x && git add . 2> /dev/null");
  await p.git("git sparse-checkout set near && test ! -e far");
  assert.equal(await p.git("git commit -qm x"), "");
  assert.deepEqual([await p.logged(), p.has("far")], [["a.ts"], false]);
});

gitTest("a staged file that is now a link or a folder is named, and not touched", async () => {
  await using p = await hooked(FORMAT, { restage: true });
  for (const name of ["a.ts", "new.ts", "lib/c.ts"]) await p.stagePartly(name);
  await p.git("ln -sf b.ts a.ts && rm new.ts && mkdir new.ts && mv lib ../lib && ln -s ../lib lib");
  assert.equal((await p.git("git commit -qm x")).match(/is not checked/g).length, 3);
  assert.deepEqual([p.read("b.ts"), p.read("../lib/c.ts")], [source(), source(MESSY, UNSTAGED)]);
});

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  gitTest(`${signal} during the hook puts the unstaged changes back`, async () => {
    await using p = await hooked("echo waiting; read _ < ../gate");
    await p.gate("../gate");
    await p.stagePartly();
    const commit = p.spawn(["git", "commit", "-qm", "x"]);
    await commit.until("waiting");
    assert.equal(p.read("a.ts"), source(MESSY));
    await commit.killGroup(signal);
    assert.deepEqual([p.read("a.ts"), await p.committed()], [source(MESSY, UNSTAGED), source()]);
  }, slowUnless(signal === "SIGINT"));
}

const WAIT = "echo waiting; read _ < ../gate";
const STAGED = source(TIDY, "run(a + b);\nstop();");

/** Each case is the user's version of the last lines, and what an editor adds to it as it saves during the hook. */
const EDITOR_SAVES = {
  "a new line": ["run(a + b);\nstop();\nsecret();", ""],
  "a line that the formatter rewrites": ["run(a + b);\nstop();\nlet f = x => x * 1.50", ""],
  "a repeated line": ["run(a + b);\nstop();\nstop();", ""],
  "a deleted line": ["run(a + b);", ""],
  "swapped lines": ["stop();\nrun(a + b);", ""],
  "another operator": ["run(a - b);\nstop();", ""],
  "more typing": ["run(a + b);\nstop();\nsecret();", "typedMeanwhile();\n"],
};

for (const [name, [last, typed]] of Object.entries(EDITOR_SAVES)) {
  gitTest(`a save during the hook is not lost: ${name}`, async () => {
    await using p = await hooked([`[ -e ../once ] || { touch ../once; ${WAIT}; }`, FORMAT], {
      restage: true,
    });
    const open = await p.gate("../gate");
    p.write({ "a.ts": STAGED });
    await p.git("git add a.ts");
    p.write({ "a.ts": source(TIDY, last) });
    const commit = p.spawn(["git", "commit", "-qm", "x"]);
    await commit.until("waiting");
    p.write({ "a.ts": source(TIDY, last) + typed });
    await open();
    const { stderr } = succeeded(await commit.done);
    const hooksVersion = /conflict.* is (\/.*)/.exec(stderr)?.[1];
    assert.equal(p.read("a.ts"), source(TIDY, last) + (hooksVersion ? "" : typed));
    assert.ok(p.read(hooksVersion ?? "a.ts").endsWith(typed));
  });
}

const SORTED = 'import { a, b, z } from "./b.ts";';

/** Each case is the user's first line, which has the formatter's change too, and the rest of the user's version. */
const SAME_FIXES = {
  "and nothing else": [SORTED, undefined],
  "and another change": [SORTED, "const last = 1;"],
  "and a conflict with it": [SORTED.replace("b,", "b, c,"), "c();"],
};

for (const [name, [first, last]] of Object.entries(SAME_FIXES)) {
  gitTest(`a script's own fix is staged although the user has made it too, ${name}`, async () => {
    await using p = await hooked(FORMAT, { restage: true });
    p.write({ "a.ts": source('import { z, b, a } from "./b.ts";') });
    await p.git("git add a.ts");
    p.write({ "a.ts": source(first, last) });
    await p.git("git commit -qm x");
    assert.deepEqual([await p.committed(), p.read("a.ts")], [source(SORTED), source(first, last)]);
  });
}

gitTest("a fix that resembles an unstaged line does not replace it", async () => {
  const { fix } = onStaged(FORMAT, { restage: true, deps: ["lint"] }).scripts;
  const lint = { staged: ["*.ts"], cmd: "deno lint --quiet --fix {{ staged }}" };
  await using p = await hookedRepository({ "scripts.json": { scripts: { lint, fix } } });
  const rest = '.alert("a");\n\nconsole.log(1);\nconsole.log(2);\nconsole.log(3);\n';
  const mine = 'globalThis.alert("my unstaged work");\n';
  p.write({ "a.ts": `window${rest}` });
  await p.git("git add a.ts");
  p.write({ "a.ts": `window${rest}${mine}` });
  await p.git("git commit -qm x");
  assert.deepEqual([await p.committed(), p.read("a.ts")], [`globalThis${rest}`, `globalThis${rest}${mine}`]);
});

gitTest("an editor that reloads the staged text and saves one more line loses nothing", async () => {
  await using p = await hooked([WAIT, FORMAT], { restage: true });
  const open = await p.gate("../gate");
  await p.stagePartly();
  const commit = p.spawn(["git", "commit", "-qm", "x"]);
  await commit.until("waiting");
  p.write({ "a.ts": `const last1 = "unfinished";\n${p.read("a.ts")}` });
  await open();
  succeeded(await commit.done);
  assert.equal(p.read("a.ts"), `const last1 = "unfinished";\n${source(TIDY, UNSTAGED)}`);
});

gitTest("a fixer that is not idempotent runs once on each file", async () => {
  await using p = await hooked("for file in {{ staged }}; do echo '// stamp' >> $file; done", {
    restage: true,
  });
  p.write({ "a.ts": source(TIDY), "b.ts": source(TIDY) });
  await p.git("git add . && echo '// stamp' >> a.ts");
  assert.equal(await p.git("git commit -qm x"), "");
  for (const name of ["a.ts", "b.ts"]) {
    assert.deepEqual([await p.committed(name), p.read(name)], Array(2).fill(`${source(TIDY)}// stamp\n`));
  }
});

gitTest("a file that the hook leaves alone comes back as the same file, with a new time", async () => {
  await using p = await hooked("touch ../built");
  await p.stagePartly();
  await p.git("ln a.ts ../other-name && touch -t 200001010000 a.ts");
  assert.equal(await p.git("git commit -qm x"), "");
  const [file, link, built] = ["a.ts", "../other-name", "../built"].map((name) =>
    Deno.statSync(p.path(name))
  );
  assert.deepEqual([file.ino, file.nlink, p.read("a.ts")], [link.ino, 2, source(MESSY, UNSTAGED)]);
  assert.ok(file.mtime >= built.mtime);
});

for (const [name, cmd, restage] of [["restage", FORMAT, true], ["git add", `${FORMAT}; git add -u`, false]]) {
  gitTest(`vr says that a fix with ${name} has left nothing to commit`, async () => {
    await using p = await hooked(cmd, { restage });
    p.write({ "a.ts": source("const first   = 0") });
    assert.match(await p.git("git add a.ts && git commit -qm x"), /undid every staged change/);
    assert.doesNotMatch(await p.git("git commit --allow-empty -qm x"), /undid/);
  });
}

gitTest("nested calls may change the files that the hook's own script covers", async () => {
  const { fix } = onStaged("vr format && vr check", { restage: true }).scripts;
  const nested = (cmd) => ({ staged: ["*.ts"], cmd });
  const scripts = { fix, format: nested(FORMAT), check: nested("deno fmt -q --check {{ staged }}") };
  await using p = await hookedRepository({ "scripts.json": { scripts } });
  await p.stagePartly();
  await p.git("git commit -qm x");
  assert.deepEqual([await p.committed(), p.read("a.ts")], [source(TIDY), source(TIDY, UNSTAGED)]);
});

gitTest("a tracked pre-push script is not fresh for other refs", async () => {
  const guard = { gitHook: "pre-push", inputs: [], cmd: "! grep -q prod" };
  await using p = await hookedRepository({ "scripts.json": { scripts: { guard } } });
  await p.git(
    "git init -q --bare ../remote && git push -q ../remote main && ! git push -q ../remote main:prod",
  );
});

for (const flag of ["assume-unchanged", "skip-worktree"]) {
  gitTest(`a file with --${flag} is fixed in the commit, and keeps its flag`, async () => {
    await using p = await hooked(FORMAT, { restage: true });
    await p.stagePartly();
    const before = await p.git(`git update-index --${flag} a.ts && git ls-files -v`);
    assert.equal(await p.git("git commit -qm x && git ls-files -v"), before);
    assert.deepEqual([await p.committed(), p.read("a.ts")], [source(TIDY), source(TIDY, UNSTAGED)]);
  });
}

gitTest("a nested vr restages, and refuses a file that nothing has set aside", async () => {
  const fix = { staged: ["*.ts"], restage: true, cmd: FORMAT };
  await using p = await hookedRepository({
    "scripts.json": { scripts: { hook: { gitHook: "pre-commit", cmd: "vr fix" }, fix } },
  });
  await p.stagePartly();
  assert.match(await p.git("! git commit -qm x"), /other content in a\.ts\n.*\{ script: NAME \}/);
  p.write({ "a.ts": source(MESSY), "!b.ts": source(MESSY) });
  assert.equal(await p.git("git add . && git commit -qm x"), "");
  assert.deepEqual([await p.committed(), await p.committed("!b.ts")], [source(TIDY), source(TIDY)]);
});

gitTest("a tracked script is not fresh for other staged text, or for another message", async () => {
  const { fix } = onStaged("! grep -q bad {{ staged }}", { inputs: [] }).scripts;
  const message = { gitHook: "commit-msg", inputs: [], cmd: '! grep -q bad "$1"' };
  await using p = await hookedRepository({ "scripts.json": { scripts: { fix, message } } });
  await p.git("echo good > a.ts && git commit -qam good");
  await p.git("echo bad > a.ts && ! git commit -qam good");
  await p.git("echo fine > a.ts && ! git commit -qam bad");
  await p.git("git commit -qam good");
});

gitTest("a glob of another tool, which would match nothing, gets a warning", async () => {
  await using p = await hooked("true");
  const warns = async (glob) => {
    p.write({ "scripts.json": onStaged("true", { staged: [glob] }) });
    return (await p.vr("--check")).stderr.includes("warning");
  };
  for (const glob of ["*.@(js|ts)", "*.(js|ts)", "*.js?(x)", "!(*.ts)", "!*.min.js", "/a.js", "*.{js}"]) {
    assert.ok(await warns(glob), glob);
  }
  for (const glob of ["*.{js,ts}", "app/(shop)/**", "./a.js"]) assert.ok(!await warns(glob), glob);
}, ["slow"]);

gitTest("the hook of a second commit waits for the first, and a nested one fails", async () => {
  await using p = await hooked("if [ $SECOND ]; then tail -n 1 a.ts; else echo first; read _ < ../gate; fi");
  const open = await p.gate("../gate");
  await p.stagePartly();
  const first = p.spawn(["git", "hook", "run", "pre-commit"]);
  await first.until("first");
  const second = p.spawn(["git", "hook", "run", "pre-commit"], { env: { SECOND: "1" } });
  await second.until("waiting for another commit");
  await open();
  succeeded(await first.done);
  assert.match(succeeded(await second.done).stderr, /const last = 0/);
  p.write({ "scripts.json": onStaged("git commit -qm inner") });
  assert.match(await p.git("! git commit -qm x"), /has started that hook again/);
  assert.equal(p.read("a.ts"), source(MESSY, UNSTAGED));
});

gitTest("by hand, a script takes the staged, the changed or all files, and stages nothing", async () => {
  await using p = await hooked(["printf '%s\\n' {{ staged }} >> $LOG", FORMAT], { restage: true });
  assert.match(succeeded(await p.vr("fix")).stderr, /no staged file matches .*--all-files.*--affected/);
  assert.match(succeeded(await p.vr("--affected fix")).stderr, /nothing is affected/);
  p.write({ "branch.ts": source(), "gone.ts": source() });
  await p.git("git checkout -qb work && git add . && git commit -nqm x && rm gone.ts");
  p.write({ "b.ts": source(MESSY), "new.ts": source(), "notes.md": "" });
  await p.out("--affected fix");
  assert.deepEqual(await p.logged(), ["b.ts", "branch.ts", "new.ts"]);
  await p.out("--all-files fix");
  assert.deepEqual(await p.logged(), ["a.ts", "b.ts", "branch.ts"]);
  await p.stagePartly();
  await p.out("fix");
  assert.deepEqual([await p.logged(), await p.git("git show :a.ts")], [["a.ts"], source(MESSY)]);
  assert.match(p.read("a.ts"), /"unfinished"/);
});

gitTest("--check warns of a restage that cannot work", async () => {
  await using p = await hookedRepository({
    "scripts.json": {
      scripts: {
        a: { gitHook: "pre-commit", restage: true, cmd: "true" },
        b: { gitHook: "pre-push", staged: ["*"], restage: true, cmd: "true" },
      },
    },
  });
  const { stderr } = await p.vr("--check");
  assert.match(stderr, /restage.*has no `staged`[^]*restage.*is not on the pre-commit hook/);
});

gitTest("a hook without staged files needs no repository that it can write to", async () => {
  const { scripts } = onStaged("echo fixed");
  const plain = { gitHook: "pre-commit", cmd: "echo checked" };
  await using p = await hookedRepository({ "scripts.json": { scripts: { ...scripts, plain } } });
  p.write({ ".git/vr": "a file where vr needs a folder" });
  assert.equal(await p.out("run-hook pre-commit"), "checked\n");
  await p.stagePartly();
  assert.match(await p.refusal("run-hook pre-commit"), /cannot write .*\.git\/vr/);
  p.remove(".git");
  p.write({ "scripts.json": { scripts: { plain } } });
  assert.equal(await p.out("run-hook pre-commit"), "checked\n");
});
