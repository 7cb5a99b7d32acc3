// What a run reads, evaluates and leaves behind.

import { assert, DENO, lines, project, succeeded, test, VR } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { run } from "../support/runs.ts";
import { CHAIN, workspace } from "../support/workspaces.ts";

const logged = (name, value) => ({ eval: `echo ${name} >> ../log; echo ${value}` });
const shared = (scripts) => ({ "scripts.json": { workspace: { scripts } } });

gitTest("a workspace has one .vr, and no tool claims a file in it", async () => {
  const members = {
    lib: { scripts: { build: "mkdir -p dist && echo 1 > dist/a.js" } },
    app: { uses: ["lib"] },
  };
  await using p = await workspace(
    "deno",
    members,
    shared({ "lib:build": { inputs: ["src"], outputs: ["dist"] } }),
  );
  await p.ran("build", { cwd: "packages/lib" });
  assert.equal(await p.ran("--all build"), "app:build");
  p.write({ "packages/lib/dist/mine.test.js": "throw   1" });
  assert.match(succeeded(await p.vr("--clean --force", { cwd: "packages/lib" })).stderr, /keeps a copy/);
  assert.equal(await p.sh("find . -name .vr"), "./.vr\n");
  assert.equal(await p.sh("cat .vr/replaced/*/packages/lib/dist/mine.test.js.bkp"), "throw   1");
  await p.sh("cp -R .vr ../copy; rm ../copy/.gitignore");
  assert.match((await p.exec([DENO, "fmt", "--check", "."], { cwd: "../copy" })).stderr, /No target files/);
});

test("a project that becomes a member brings its state along", async () => {
  await using p = project({
    "lib/scripts.yaml": "scripts: { a: { inputs: [], outputs: [out], cmd: echo a >> ../../log; touch out } }",
    "lib/package.json": {},
  });
  assert.equal((await run(p, "a", {}, { cwd: "lib" })).ran, "a");
  // A file that vr had forgotten would be moved aside, and not deleted.
  assert.equal(
    (await run(p, "--clean lib:a", { "package.json": { workspaces: ["lib"] } })).stderr,
    "vr: deleted lib/out\n",
  );
  assert.equal(await p.sh("find . -name .vr"), "./.vr\n");
});

gitTest("a variable that names a member is evaluated once", async () => {
  await using p = await workspace("deno", CHAIN, {
    "scripts.json": {
      variables: { a: logged("a", "lib"), b: logged("b", "other"), c: logged("c", "app") },
      scripts: {
        all: { deps: ["{{ var.a }}:build", "{{ var.b }}:build"], cmd: [{ script: "{{ var.c }}:test" }] },
      },
    },
  });
  assert.equal(await p.ran("all"), "a b c lib:build other:build app:test");
});

test("a file dependency evaluates only the outputs that may hold its path", async () => {
  await using p = project({
    "in.txt": "",
    "scripts.json": {
      variables: { v: logged("v", "1"), w: logged("w", "x"), folder: logged("folder", "gen") },
      scripts: {
        versioned: { outputs: ["dist/{{ var.v }}/*.js"], cmd: "touch dist/1/a.js" },
        named: { outputs: ["{{ var.w }}.tar"], cmd: "true" },
        inFolder: { cwd: "sub/{{ var.folder }}", outputs: ["in.txt"], cmd: "true" },
        show: { deps: ["./in.txt"], cmd: "true" },
        use: { deps: ["./dist/1/a.js"], cmd: "test -e dist/1/a.js" },
      },
    },
  });
  assert.equal((await run(p, "show")).ran, "");
  assert.equal((await run(p, "use")).ran, "v");
});

test("a file dependency that does not exist stops a run before any eval", async () => {
  await using p = project({
    "scripts.json": {
      variables: { name: logged("name", "build"), v: logged("v", "1") },
      scripts: {
        build: { outputs: ["dist/{{ var.v }}/*.js"], cmd: "true" },
        typo: { deps: ["{{ var.name }}", "./nope.txt"], cmd: "true" },
        otherVersion: { deps: ["./dist/2/a.js"], cmd: "true" },
      },
    },
  });
  assert.match((await p.vr("typo")).stderr, /nope.txt does not exist/);
  assert.ok(!p.has("../log"));
  assert.match((await p.vr("otherVersion")).stderr, /a.js does not exist/);
  assert.equal(p.read("../log"), "v\n");
});

gitTest("a run opens a manifest once, and only if it needs the member or its name", async () => {
  await using p = await workspace("npm", CHAIN, shared({ build: { deps: ["^build"] } }));
  const opened = async (args) => {
    succeeded(
      await p.exec(["strace", "-f", "-e", "trace=openat", "-o", "../trace", ...VR, "--dry-run", args]),
    );
    return lines(p.read("../trace")).flatMap((line) => /(\w+)\/package.json/.exec(line)?.[1] ?? [])
      .filter((name) => name in CHAIN).sort().join(" ");
  };
  assert.equal(await opened("app:test"), "app");
  assert.equal(await opened("lib:build"), "lib");
  assert.equal(await opened("mid:build"), "app lib mid other");
}, ["node", "strace", "linux"]);

gitTest("ignore rules ignore case if git's do", async () => {
  await using p = await workspace("deno", CHAIN, {
    ...shared({ test: { inputs: ["src"] } }),
    ".gitignore": "*.LOG\n",
    "packages/lib/.gitignore": "/Temp/\n",
  });
  const runsAfterEdits = async (text) => {
    await p.ran("mid:test");
    p.write({ "packages/lib/x.log": text, "packages/lib/temp/a": text });
    return await p.ran("mid:test");
  };
  assert.equal(await runsAfterEdits("1"), "mid:test");
  await p.sh("git config core.ignorecase yes");
  assert.equal(await runsAfterEdits("2"), "");
});

test("a current folder that vr cannot use gets a clear error", ["linux"], async () => {
  await using p = project("scripts: { a: echo }");
  const inFolder = (setUp) => p.exec(["sh", "-c", `${setUp}; exec "$@" a`, "sh", ...VR]);
  const { code, stderr } = await inFolder("d=$(printf 'x\\377'); mkdir $d; cd $d");
  assert.equal(code, 2);
  assert.match(stderr, /^vr: error: cannot use the current folder: .* is not valid UTF-8\n$/);
});

gitTest("the state of a member follows its folder", async () => {
  const members = { lib: { scripts: { build: "mkdir -p dist && cp src/* dist" } } };
  const build = { inputs: ["src"], outputs: ["dist"], clean: true };
  await using p = await workspace("deno", members, { ...shared({ build }), "packages/lib/src/old.ts": "" });
  await p.ran("--all build");
  await p.sh("git mv packages/lib packages/base");
  assert.equal(await p.ran("--all build"), "");
  await p.sh("mv packages/base packages/core; rm packages/core/src/old.ts");
  assert.doesNotMatch(succeeded(await p.vr("--all build", { env: { LOG: "/dev/null" } })).stderr, /warning/);
  assert.equal(await p.sh("ls packages/core/dist"), "mod.ts\n");
});

test("copies whose names differ only by the suffix are all kept", async () => {
  const files = { "out/a": "1", "out/a.bkp/b": "2", "out/c": "3", "out/c.bkp": "4" };
  await using p = project({ ...files, "scripts.yaml": "scripts: { a: { outputs: [out], cmd: 'true' } }" });
  await p.out("--clean");
  assert.equal(await p.sh("cd .vr/replaced/*/out; cat a.bkp.bkp a.bkp/b.bkp c.bkp c.bkp.bkp"), "1234");
});

gitTest("members that change places keep their own state", async () => {
  const member = { scripts: { build: "mkdir -p dist && cp src/* dist" } };
  await using p = await workspace("deno", { a: member, b: member, c: member, d: member }, {
    ...shared({ build: { inputs: ["src"], outputs: ["dist"], clean: true } }),
    ...Object.fromEntries([..."abcd"].map((name) => [`packages/${name}/src/old-${name}`, ""])),
  });
  await p.ran("--all build");
  await p.sh("mv a t; mv b a; mv t b; rm -r d; mv c d; rm */src/old-*", { cwd: "packages" });
  assert.doesNotMatch(succeeded(await p.vr("--all build", { env: { LOG: "/dev/null" } })).stderr, /warning/);
  assert.equal(
    await p.sh("echo */dist/*", { cwd: "packages" }),
    "a/dist/mod.ts b/dist/mod.ts d/dist/mod.ts\n",
  );
});
