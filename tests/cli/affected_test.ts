import { assert, project, succeeded, test } from "../support/harness.ts";
import { gitTest, repository } from "../support/repositories.ts";
import { CHAIN, workspace } from "../support/workspaces.ts";

const shared = (scripts, more = {}) => ({ "scripts.json": { workspace: { scripts }, ...more } });
const EVERY_TEST = "lib:test mid:test app:test other:test";

/** Makes each change on a clean checkout, and compares what `--affected` plans. */
async function assertAffected(p, name, cases) {
  for (const [change, expected] of Object.entries(cases)) {
    await p.sh(`git checkout -qfB work main && git clean -qfd && ${change}`);
    assert.equal(await p.planned(`--affected ${name}`), expected, change);
  }
}

gitTest("every kind of change counts, and the root's files affect all", async () => {
  await using p = await workspace("deno", CHAIN, { "README.md": "" });
  await assertAffected(p, "test", {
    "echo >> packages/app/src/mod.ts; git commit -qam edit": "app:test",
    "echo > packages/mid/new; git add .": "mid:test app:test",
    "echo > 'packages/other/é \"new\"'": "other:test",
    "git mv packages/other/src/mod.ts packages/app/moved.ts; git commit -qm move": "app:test other:test",
    "mkdir packages/lib/dist; echo > packages/lib/dist/ignored; echo >> README.md": "",
    "echo {} > deno.lock": EVERY_TEST,
    "echo >> deno.json": EVERY_TEST,
    "echo 'scripts: {}' > scripts.yaml": EVERY_TEST,
    "git checkout -q main; echo >> packages/lib/src/mod.ts; git commit -qam later; git checkout -q work": "",
  });
  assert.match(
    succeeded(await p.vr("--affected test")).stderr,
    /nothing is affected; 0 files changed since main/,
  );
});

gitTest("a script with inputs is affected only through its fingerprint", async () => {
  const settings = shared({
    build: {
      deps: ["^build"],
      inputs: ["src", "{{ vr.root }}/shared.txt"],
      outputs: ["dist"],
      envFile: { path: ".env", optional: true },
    },
  });
  const members = { ...CHAIN, lib: { exports: "./dist/mod.js" } };
  await using p = await workspace("npm", members, { ...settings, "assets/a.txt": "a" });
  await p.sh("ln -s ../../../assets packages/other/src/assets && git add . && git commit -qm link");
  await assertAffected(p, "build", {
    "echo > packages/lib/README.md": "",
    "echo A=1 > packages/other/.env": "other:build",
    "echo > assets/b.txt": "other:build",
    "echo >> packages/other/package.json": "other:build",
    "rm packages/app/src/mod.ts": "lib:build mid:build app:build",
    "echo > shared.txt": "lib:build mid:build app:build other:build",
  });
  assert.match(
    await p.out("--why --affected --filter other build"),
    /other:build would run.*\n +affected by shared.txt/,
  );
  assert.equal(await p.out("--tree --affected --filter other build"), "other:build\n");
}, ["node"]);

gitTest("with `inputs: auto`, a change selects only the scripts that import it", async () => {
  const tasks = { test: "deno test" };
  await using p = await workspace("deno", {
    lib: { tasks, exports: { "./a": "./a.ts", "./b": "./b.ts" } },
    x: { tasks },
    y: { tasks },
  }, {
    ...shared({ test: { inputs: "auto" } }),
    "packages/lib/a.ts": "",
    "packages/lib/b.ts": "",
    "packages/lib/own_test.ts": "",
    "packages/x/x_test.ts": 'import "@w/lib/a";',
    "packages/y/y_test.ts": 'import "@w/lib/b";',
  });
  await assertAffected(p, "test", {
    "echo >> packages/lib/a.ts": "x:test",
    "echo > packages/lib/new_test.ts": "lib:test",
    "rm packages/lib/own_test.ts": "lib:test",
    "echo > packages/x/notes.md": "",
  });
  // What a missing module imports is unknown.
  p.write({ "packages/y/y_test.ts": 'import "./dist/generated.ts";' });
  await p.sh("git checkout -q main && git commit -qam generated");
  await assertAffected(p, "test", { "echo > packages/y/notes.md": "y:test" });
}, ["slow"]);

gitTest("without members, it applies to the named scripts and their dependencies", async () => {
  await using p = await repository({
    "scripts.yaml": `
      scripts:
        build: { inputs: [src], outputs: [out], cmd: echo build }
        test: { deps: [build], inputs: [tests], cmd: echo test }
        docs: { inputs: [docs], cmd: echo docs }
        ci: { deps: [test, docs] }
        any: echo any`,
  });
  assert.equal(await p.out("--affected -m ci any"), "");
  p.write({ "tests/a": "" });
  assert.equal(await p.out("-j 1 --affected -m ci any"), "build\ntest\nany\n");
});

gitTest("a name that only the root has is the root's", async () => {
  await using p = await workspace("deno", CHAIN, shared({}, { scripts: { ci: { deps: ["*:test"] } } }));
  await assertAffected(p, "ci", { "echo > packages/other/new": "other:test ci" });
});

gitTest("the order of members holds when one between them is left out", async () => {
  await using p = await workspace(
    "deno",
    CHAIN,
    shared({ test: { inputs: ["{{ vr.root }}/shared.txt"] }, "mid:test": { inputs: [] } }),
  );
  p.write({ "shared.txt": "" });
  assert.equal(await p.planned("--affected test"), "lib:test app:test other:test");
});

gitTest("a change in a submodule reaches the scripts that read it", async () => {
  await using p = await workspace("deno", CHAIN, shared({ build: { inputs: ["vendor/x/*.txt"] } }));
  await p.sh("git init -q ../x && cd ../x && echo 1 > a.txt && git add . && git commit -qm a");
  await p.sh(
    "git -c protocol.file.allow=always submodule -q add $PWD/../x packages/other/vendor/x && git commit -qm sub",
  );
  p.write({ "packages/other/vendor/x/a.txt": "2" });
  assert.equal(await p.planned("--affected -m build test"), "other:build other:test");
}, ["slow"]);

gitTest("the base comes from the flag, the variable, the pull request, or the remote", async () => {
  await using p = await workspace("deno");
  await p.sh(`
    git checkout -qb release; echo > packages/other/new; git add .; git commit -qm other
    git checkout -qb work; echo > packages/app/new; git add .; git commit -qm app
    git checkout -q main; git clone -q . ../clone; git -C ../clone checkout -q work; git -C ../clone branch -qD main`);
  const planned = (flags, env = {}) => p.planned(`--affected${flags} test`, { cwd: "../clone", env });
  assert.equal(await planned(""), "app:test other:test");
  assert.equal(await planned("", { GITHUB_BASE_REF: "release" }), "app:test");
  assert.equal(await planned("", { GITHUB_BASE_REF: "main", VR_BASE: "HEAD~1" }), "app:test");
  assert.equal(await planned(" --base HEAD", { VR_BASE: "HEAD~1" }), "");
  for (const base of ["mian", "--output=x", ""]) {
    assert.match(await p.refusal(["--affected", `--base=${base}`, "test"]), /git does not know the base/);
  }
  assert.match(await p.refusal("--base main test"), /--base goes with --affected/);
});

gitTest("if git cannot tell, everything runs with a warning", async () => {
  await using p = await workspace("deno");
  await p.sh(`
    git checkout -qb work; echo > packages/other/new; git add .; git commit -qm other
    git clone -q --depth 1 "file://$PWD" ../shallow
    git clone -q --depth 1 --no-single-branch "file://$PWD" ../branches
    cp -R . ../plain; rm -rf ../plain/.git; cp -R ../plain dist`);
  const cases = [
    ["../shallow", ""],
    ["../shallow", "main"],
    ["../branches", "origin/main"],
    ["../plain", ""],
    ["dist", ""],
  ];
  for (const [cwd, base] of cases) {
    const { stderr } = succeeded(await p.vr("-j 1 --affected test", { cwd, env: { VR_BASE: base } }));
    assert.match(stderr, /warning: everything counts as affected/, cwd);
    assert.equal((await p.logged()).join(" "), EVERY_TEST);
  }
});

test("--affected on a project without commits runs everything", ["git"], async () => {
  await using p = project("scripts: { a: echo a }");
  await p.sh("git init -q");
  assert.equal(await p.out("--affected a"), "a\n");
});

for (const tool of ["deno", "npm"]) {
  gitTest(`a ${tool} member that is deleted or renamed affects those that used it`, async () => {
    await using p = await workspace(tool, CHAIN, { "fixtures/package.json": { name: "no member" } });
    await assertAffected(p, "test", {
      "git rm -rq packages/lib": "mid:test app:test other:test",
      "sed -i s,@w/lib,@w/core, packages/lib/*.json": EVERY_TEST,
      "echo >> $(ls packages/mid/*.json); rm -r fixtures": "mid:test app:test",
    });
  }, ["node"]);
}
