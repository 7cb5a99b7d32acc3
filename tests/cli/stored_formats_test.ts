// What earlier versions stored must keep working. The samples are in tests/fixtures/formats, and never change.

import { unpack } from "../../src/cache/entry.ts";
import { FileIndex } from "../../src/files/file_index.ts";
import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, lines, project, REPO, succeeded, test, VR } from "../support/harness.ts";
import { gitTest, onCommit, repository } from "../support/repositories.ts";
import { run } from "../support/runs.ts";

test("state and cache entries of format 1 still open", async () => {
  await using p = project();
  await p.sh(`cp -R "$FROM/." . && mv state .vr`, {
    env: { FROM: `${REPO}/tests/fixtures/formats/project-1` },
  });
  assert.equal(await p.out("--why build"), "build is fresh\n");
  const [name] = lines(await p.sh("ls store"));
  const { members, log } = await unpack(p.path(`store/${name}`), p.path("staging"), {
    key: name.replace(".vrc", ""),
    secret: "key",
  });
  assert.deepEqual(members.map(({ path, source }) => [path, p.read(source)]), [["made.txt", "source\n"]]);
  assert.deepEqual([...log()].map(({ stream, bytes }) => [stream, new TextDecoder().decode(bytes)]), [[
    "out",
    "built\n",
  ]]);
});

async function openFixture(name) {
  const p = project();
  await p.sh(`cp -R "$FROM/." . && mv state .vr`, {
    env: { FROM: `${REPO}/tests/fixtures/formats/${name}` },
  });
  Object.assign(p.env, { VR_CACHE_DIR: p.path("store"), VR_CACHE_KEY: "key" });
  return p;
}

for (const name of ["project-1", "project-1-generated"]) {
  test(`the files of ${name} skip, restore, and say which outputs a run made`, ["x86_64-linux"], async () => {
    await using p = await openFixture(name);
    assert.match((await run(p, "build")).stderr, /is fresh/);
    const source = p.read("source.txt");
    await run(p, "build", { "source.txt": "other" });
    assert.match((await run(p, "build", { "source.txt": source })).stderr, /restored/);
    await using untouched = await openFixture(name);
    if (name.endsWith("generated")) await untouched.out("--reset");
    await untouched.out("--clean");
    assert.ok(!untouched.has("made.txt"));
  });
}

gitTest("a hook of format 1 still runs and uninstalls", async () => {
  await using p = await repository({
    "scripts.yaml": onCommit("a"),
    "../bin/vr": `#!/bin/sh\nexec ${quoteAll(VR, "sh")} "$@"`,
  });
  const before = await p.snapshot();
  p.write({ ".git/hooks/pre-commit": p.read(`${REPO}/tests/fixtures/formats/hook-1`) });
  succeeded(await p.commit({ env: { PATH: `${p.path("../bin")}:/usr/bin:/bin` } }));
  assert.deepEqual(await p.logged(), ["a"]);
  await p.out("--hooks uninstall");
  assert.equal(await p.snapshot(), before);
});

gitTest("the backup of a killed hook, of format 1, is still put back", async () => {
  const sample = `${REPO}/tests/fixtures/formats/backup-1`;
  await using p = await repository({ "scripts.yaml": "scripts: { a: echo }" });
  await p.sh('cp -R "$FROM/worktree/." . && mkdir .git/vr && cp -R "$FROM/unstaged-main" .git/vr', {
    env: { FROM: sample },
  });
  assert.match((await p.vr()).stderr, /put back the unstaged changes/);
  assert.deepEqual([p.read("partly.txt"), p.read("fixed.txt"), p.has("gone")], [
    "staged\nunstaged\n",
    "tidy\n-\nunstaged\n",
    false,
  ]);
});

test("a member's record of format 1 still opens", async () => {
  await using p = project();
  await p.sh(`cp -R "$FROM/." . && mv state .vr && mv app/state app/.vr`, {
    env: { FROM: `${REPO}/tests/fixtures/formats/workspace-1` },
  });
  assert.equal(await p.out("--why app:test"), "app:test is fresh\n");
  p.write({ "lib/source.txt": "other" });
  assert.match(await p.out("--why app:test"), /a file of the member lib changed/);
});

test("a list with the marks of an earlier release opens, and its promise of a copy is kept", async () => {
  await using p = await openFixture("project-1-marks");
  assert.equal(await p.out("--why --many beside hashed"), "beside is fresh\nhashed is fresh\n");
  p.write({ "scripts.yaml": p.read("scripts.yaml").replace("inputs: [src]", "inputs: [src/source.txt]") });
  await run(p, "--force beside");
  await run(p, "--clean");
  assert.equal(await p.sh("ls src; cd .vr/replaced/*; find . -type f"), "source.txt\n./src/made.js.bkp\n");
  assert.deepEqual([p.has("out"), p.has("gen")], [false, false]);
});

/** Each `state` of the sample is a `.vr`, and its `work` is the `.svn` there. Tools would hide both names. */
async function openWorkspace(name) {
  const p = project();
  await p.sh('cp -R "$FROM/." . && find . -name state -prune -execdir mv state .vr ";"', {
    env: { FROM: `${REPO}/tests/fixtures/formats/${name}` },
  });
  if (p.has(".vr/work")) await p.sh("mv .vr/work .vr/.svn");
  p.env.VR_CACHE_DIR = p.path("store");
  return p;
}

const listStateFolders = (p) => p.sh("find . -name .vr");

for (const name of ["workspace-1-built", "workspace-2"]) {
  test(
    `${name} is fresh or restored, keeps its copies and has one .vr`,
    ["x86_64-linux", "linux"],
    async () => {
      await using p = await openWorkspace(name);
      assert.deepEqual(await run(p, "lib:build"), { ran: "", stderr: "vr: lib:build is fresh\n" });
      assert.equal(await listStateFolders(p), "./.vr\n");
      assert.match((await run(p, "--all build")).stderr, /0 ran, 2 fresh/);
      assert.equal(
        await p.sh("find .vr -name '*.json' -o -name '*.js'; cat .vr/replaced/*/app/dist/mine.js.bkp"),
        "mine\n",
      );
      await run(p, "--all --clean");
      assert.deepEqual([p.has("app/dist"), p.has("lib/dist")], [false, false]);
      assert.match((await run(p, "--all build")).stderr, /0 ran, 0 fresh, 2 restored/);
    },
  );
}

test(
  "the parts of a lock file, and a record that lists a member's files, still open",
  ["linux"],
  async () => {
    await using p = await openWorkspace("workspace-2-pnpm");
    const inodeOfParts = () => Deno.statSync(p.path(".vr/.svn/lock-parts")).ino;
    const before = inodeOfParts();
    assert.equal((await run(p, "app:test")).stderr, "vr: app:test is fresh\n");
    assert.equal(inodeOfParts(), before);
    p.write({ "lib/source.txt": "other" });
    assert.match(await p.out("--why app:test"), /member lib changed \(lib\/source\.txt\)/);
  },
);

test("an index of format 1 still opens", async () => {
  const index = await FileIndex.read(`${REPO}/tests/fixtures/formats/workspace-2/state/index`, "/root");
  assert.deepEqual(index.listingOf("/root/lib/src").files, ["in.txt"]);
  assert.equal(index.filesIn("/root/lib/src").names, "in.txt");
});

test(
  "state that an earlier release is using stays until it has ended",
  ["x86_64-linux", "linux"],
  async () => {
    await using p = await openWorkspace("workspace-1-built");
    p.write({ "app/.vr/v1/busy.lock": "", "lib/.vr/notes": "mine" });
    {
      using lock = Deno.openSync(p.path("app/.vr/v1/busy.lock"));
      lock.lockSync(true);
      await run(p, "lib:build");
      assert.ok(p.has("app/.vr/v1"));
    }
    assert.equal((await run(p, "--all build")).ran, "");
    assert.deepEqual([p.has("app/.vr"), await p.sh("ls lib/.vr")], [false, "notes\n"]);
  },
);
