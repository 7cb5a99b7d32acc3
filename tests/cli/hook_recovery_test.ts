// After a pre-commit hook is killed, the next vr gives the user's unstaged changes back.

import { assert, isAlive, slowUnless, succeeded } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { hookedRepository, MESSY, onStaged, source, TIDY, UNSTAGED } from "../support/staging.ts";

const MINE = source(MESSY, UNSTAGED);
const WAIT = "echo waiting $PPID $$; read _ < ../gate";
const PUT_BACK = /put back the unstaged changes .*: a\.ts/;

function waitingRepository(before = "true") {
  const { scripts } = onStaged(`[ $QUICK ] || { ${before}; ${WAIT}; }`);
  return hookedRepository({ "scripts.json": { scripts: { ...scripts, look: "tail -n 1 a.ts" } } });
}

async function startCommit(p, cwd = ".") {
  const open = await p.gate("../gate");
  await p.stagePartly("a.ts", cwd);
  const commit = p.spawn(["git", "commit", "-qm", "x"], { cwd });
  const [, vr, command] = await commit.until(/waiting (\d+) (\d+)\n/);
  return { commit, open, vr, command };
}

async function killCommit(p, cwd = ".") {
  await (await startCommit(p, cwd)).commit.killGroup("SIGKILL");
  assert.equal(p.read(`${cwd}/a.ts`), source(MESSY));
}

for (const args of [[], ["--list"], ["look"], ["--hooks", "status"]]) {
  gitTest(`\`vr ${args.join(" ")}\` puts back what a killed hook had set aside`, async () => {
    await using p = await waitingRepository();
    await killCommit(p);
    const { stdout, stderr } = succeeded(await p.vr(args));
    assert.match(stderr, PUT_BACK);
    assert.equal(p.read("a.ts"), MINE);
    if (args[0] === "look") assert.equal(stdout, `${UNSTAGED}\n`);
    assert.equal((await p.vr(args)).stderr, "");
  }, slowUnless(args.length === 0));
}

gitTest("the next commit puts the changes back, and does not commit them", async () => {
  await using p = await waitingRepository();
  await killCommit(p);
  assert.match(await p.git("QUICK=1 git commit -qm x"), PUT_BACK);
  assert.deepEqual([await p.committed(), p.read("a.ts")], [source(MESSY), MINE]);
});

gitTest("if the user has edited the file since, vr keeps both versions", async () => {
  await using p = await waitingRepository();
  await killCommit(p);
  p.write({ "a.ts": "edited since" });
  const { stderr } = succeeded(await p.vr("--log-level error look"));
  assert.deepEqual([p.read("a.ts"), p.read(/before that commit is (.*)/.exec(stderr)[1])], [
    "edited since",
    MINE,
  ]);
  assert.match((await p.vr("--hooks status")).stderr, /\.git\/vr\/kept holds your files/);
});

gitTest("the fixes of a script that had finished are not taken for an edit", async () => {
  const { fix } = onStaged("deno fmt -q {{ staged }}", { restage: true }).scripts;
  const slow = { gitHook: "pre-commit", cmd: WAIT };
  await using p = await hookedRepository({ "scripts.json": { scripts: { fix, slow } } });
  await (await startCommit(p)).commit.killGroup("SIGKILL");
  assert.match((await p.vr()).stderr, PUT_BACK);
  assert.equal(p.read("a.ts"), source(TIDY, UNSTAGED));
});

gitTest("no vr puts the files back while the hook is alive", async () => {
  await using p = await waitingRepository("vr look >> $LOG");
  const { commit, open } = await startCommit(p);
  assert.equal(await p.out("look"), "const last = 0;\n");
  await open();
  succeeded(await commit.done);
  assert.deepEqual([await p.logged(), p.read("a.ts")], [["const last = 0;"], MINE]);
});

gitTest("a command that outlived the hook is stopped before the files come back", async () => {
  await using p = await waitingRepository();
  const { commit, vr, command } = await startCommit(p);
  Deno.kill(Number(vr), "SIGKILL");
  await commit.child.status;
  assert.ok(isAlive(command));
  assert.match((await p.vr("look")).stderr, PUT_BACK);
  assert.ok(!isAlive(command));
});

gitTest("a vr that such a command starts leaves the files to the user's next vr", async () => {
  const { scripts } = onStaged(`${WAIT}; vr look`);
  await using p = await hookedRepository({
    "scripts.json": { scripts: { ...scripts, look: "tail -n 1 a.ts" } },
  });
  const { commit, open, vr } = await startCommit(p);
  Deno.kill(Number(vr), "SIGKILL");
  await commit.child.status;
  await open();
  assert.match((await commit.done).stderr, /const last = 0/);
  assert.match((await p.vr()).stderr, PUT_BACK);
});

gitTest("the files of a linked worktree come back from any worktree, and outlive its removal", async () => {
  await using p = await waitingRepository();
  await p.git("git worktree add -q ../linked");
  await killCommit(p, "../linked");
  assert.match((await p.vr()).stderr, PUT_BACK);
  assert.deepEqual([p.read("../linked/a.ts"), p.read("a.ts")], [MINE, source()]);
  p.remove("../gate");
  await killCommit(p, "../linked");
  await p.git("git worktree remove --force ../linked");
  assert.equal(p.read(`${/your versions are in (.*)/.exec((await p.vr()).stderr)[1]}/a.ts`), MINE);
});

gitTest("a repository that has moved since the crash gets its files back", async () => {
  await using p = await waitingRepository();
  await killCommit(p);
  await p.git("cp -a . ../copy");
  assert.match((await p.vr([], { cwd: "../copy" })).stderr, PUT_BACK);
  assert.deepEqual([p.read("../copy/a.ts"), p.read("a.ts")], [MINE, source(MESSY)]);
});

const DAMAGED_JOURNALS = {
  "is cut short": (text) => text.slice(0, 30),
  "is of a later version": (text) => text.replace('"format":1', '"format":2'),
  "names a path outside the worktree": (text) => text.replace("a.ts", "../a.ts"),
};

for (const [name, damage] of Object.entries(DAMAGED_JOURNALS)) {
  gitTest(`vr keeps and names the copies if the journal ${name}`, async () => {
    await using p = await waitingRepository();
    await killCommit(p);
    const journal = ".git/vr/unstaged-main/journal.json";
    p.write({ [journal]: damage(p.read(journal)) });
    assert.equal(p.read(`${/your versions are in (.*)/.exec((await p.vr()).stderr)[1]}/a.ts`), MINE);
  });
}
