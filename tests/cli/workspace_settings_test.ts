// The settings that the root's script file gives to all members, and the part of the root's files that reaches them.

import { assert, lines, succeeded } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { CHAIN, workspace } from "../support/workspaces.ts";

const settings = (scripts, more = {}) => ({ "scripts.json": { workspace: { ...more, scripts } } });
const root = (more) => ({ "package.json": { name: "root", workspaces: ["packages/*"], ...more } });
const PAIR = { app: { uses: ["lib"] }, lib: {} };
const nodeTest = (name, body, needs = []) => gitTest(name, body, ["node", ...needs]);

nodeTest("workspace.inputs and envInputs reach every member, also under --affected and --watch", async () => {
  const more = { inputs: ["*.config.js", "absent.json"], envInputs: ["STAGE_*"] };
  await using p = await workspace(
    "npm",
    PAIR,
    settings({ build: { cache: true, envInputs: ["!STAGE_A"] } }, more),
  );
  assert.doesNotMatch((await p.vr("--all build")).stderr, /warning/);
  p.logged();
  p.write({ "notes.txt": "" });
  assert.deepEqual([await p.ran("--all build"), await p.planned("--affected test")], ["", ""]);
  p.write({ "a.config.js": "" });
  assert.equal(await p.planned("--affected test"), "lib:test app:test");
  assert.match(await p.out("--why lib:build"), /an input of the workspace changed \(a.config.js\)/);
  assert.equal(await p.ran("--all build"), "lib:build app:build");
  assert.equal(await p.ran("--all build", { env: { STAGE_A: "1" } }), "lib:build app:build");
  const vr = p.start("--watch lib:build");
  await vr.until("watching for changes");
  p.write({ "b.config.js": "" });
  await vr.until("watching for changes");
  assert.deepEqual(p.logged(), ["lib:build"]);
  await vr.kill("SIGTERM");
});

nodeTest("with `parallel` or --parallel, a failure blocks no other member", async () => {
  const members = { ...CHAIN, lib: { scripts: { build: "exit 1", test: "exit 1" } } };
  await using p = await workspace("npm", members, settings({ test: { parallel: true } }));
  const ran = async (args) => [(await p.vr(`-k -j 1 --all ${args}`)).code, p.logged().length];
  assert.deepEqual([await ran("build"), await ran("--parallel build"), await ran("test")], [[1, 2], [1, 4], [
    1,
    4,
  ]]);
  assert.match(await p.refusal("--parallel lib:test"), /goes with --all/);
});

nodeTest("an entry for the root's script adds keys, and --all runs it", async () => {
  await using p = await workspace("npm", PAIR, {
    ...root({ scripts: { test: "echo root:test >> $LOG", build: "exit 1" } }),
    ...settings({ "//:test": { cache: true }, build: { deps: ["//:test"] } }),
  });
  assert.equal(await p.ran("--all test"), "root:test lib:test app:test");
  assert.equal(await p.ran("--all build"), "lib:build app:build");
  assert.equal(await p.planned("--filter lib test"), "lib:test");
  assert.equal(await p.planned("--filter !lib test"), "test app:test");
  p.append("packages/lib/src/mod.ts");
  assert.equal(await p.ran("//:test", { cwd: "packages/app" }), "root:test");
});

nodeTest("a package's name works as a member's, and a dependency runs although it has an entry", async () => {
  await using p = await workspace(
    "npm",
    { app: {}, lib: {} },
    settings({
      "@w/app:test": { deps: ["@w/lib:build", "lib:test"] },
      "@w/lib:build": { desc: "builds" },
      "lib:test": { desc: "tests" },
    }),
  );
  assert.equal(await p.ran("@w/app:test"), "lib:build lib:test app:test");
  assert.equal(await p.planned("@w/*:build"), "app:build lib:build");
  assert.match(await p.refusal("@w/app:tset"), /did you mean "@w\/app:test"/);
  assert.equal((await p.vr("--check")).stderr, "");
});

nodeTest("--if-present forgives a missing script, but not a filter without a member", async () => {
  await using p = await workspace("npm", PAIR, root({ scripts: { lint: "exit 1" } }));
  for (const args of ["--all lint", "--filter app lint", "absent"]) {
    assert.deepEqual(await p.vr(`--if-present ${args}`), {
      code: 0,
      stdout: "",
      stderr: "vr: there is no script to run\n",
    });
  }
  assert.equal(await p.ran("--if-present --all --many lint test"), "lib:test app:test");
  await p.refusal("--if-present --filter absent test");
});

nodeTest("only the member's script that collides with the root's goes by its path", async () => {
  await using p = await workspace("npm", { db: { scripts: { push: true, build: true } } }, {
    ...root({ scripts: { "db:push": "echo root >> $LOG" } }),
    ...settings({ push: { cache: true } }),
  });
  assert.equal(await p.planned("--all --many push build"), "packages/db/:push db:build");
  assert.equal(await p.ran("--many db:push packages/db/:push packages/db/:build"), "root db:push db:build");
  assert.equal(await p.ran("push", { cwd: "packages/db" }), "");
});

nodeTest("a member need not have each input and output of a shared entry", async () => {
  const members = { app: { scripts: { build: "mkdir -p dist && touch dist/a" } }, lib: {} };
  const build = {
    inputs: ["src", "*.config.ts"],
    outputs: ["dist", "build", "docs/api/index.html"],
    cache: true,
  };
  await using p = await workspace("npm", members, settings({ build }));
  const warnings = lines((await p.vr("--all build")).stderr).filter((line) => line.includes("warning"));
  assert.deepEqual(warnings, ["vr: warning: no file matches the outputs of lib:build"]);
  assert.equal(p.has("packages/app/docs"), false);
  p.logged();
  assert.equal(await p.ran("--all build"), "");
  await p.sh("git clean -qfdx");
  assert.equal(await p.ran("--all build"), "lib:build");
  assert.ok(p.has("packages/app/dist/a"));
});

nodeTest("a build that has lost all its shared outputs is not recorded", async () => {
  const build = "[ -e ../../../state ] || { mkdir dist; touch dist/a ../../../state; }";
  await using p = await workspace(
    "npm",
    { lib: { scripts: { build } } },
    settings({ build: { inputs: ["src"], outputs: ["dist"] } }),
  );
  await p.ran("lib:build");
  p.remove("packages/lib/dist");
  assert.deepEqual([await p.ran("lib:build"), await p.ran("lib:build")], ["lib:build", "lib:build"]);
});

nodeTest("a member without `exports` counts by every file that no glob of its build names", async () => {
  const lib = { main: "dist/a.js", scripts: { build: "mkdir -p dist && touch dist/a.js" } };
  for (const inputs of [["$sources"], ["src", "!src/*.css"]]) {
    await using p = await workspace(
      "npm",
      { ...PAIR, lib },
      settings({
        build: { deps: ["^build"], cache: true },
        "lib:build": { inputs, outputs: ["dist"] },
      }),
    );
    await p.ran("app:build");
    p.write({ "packages/lib/src/style.css": "" });
    assert.match(
      await p.out("--why app:build"),
      /member packages\/lib changed \(packages\/lib\/src\/style.css\)/,
    );
  }
}, ["slow"]);

nodeTest("the root's version, and its scripts that a member does not call, reach no member", async () => {
  const members = { app: { scripts: { build: "true npm run --prefix ../.. gen" } }, lib: {} };
  await using p = await workspace("npm", members, settings({ build: { cache: true } }));
  await p.ran("--all build");
  const scripts = { build: "turbo", gen: "npm run 'part:*'", "part:a": "1" };
  const changes = [
    [{ version: "1.0.0", scripts: { build: "turbo" } }, ""],
    [{ version: "2.0.0", scripts }, "app:build"],
    [{ scripts: { ...scripts, "part:a": "2" } }, "app:build"],
    [{ scripts: { ...scripts, "part:a": "2" }, type: "module" }, "app:build lib:build"],
  ];
  for (const [keys, expected] of changes) {
    p.write(root(keys));
    assert.deepEqual([await p.planned("--affected build"), await p.ran("--all build")], [expected, expected]);
    await p.sh("git commit -qam change");
  }
});

nodeTest(
  "a script of package.json depends on Node, its framework and the variables of what it calls",
  async () => {
    const scripts = { build: "true npm run part", part: "echo $PART", release: "echo $GITHUB_SHA" };
    const members = {
      app: { scripts, devDependencies: { vite: "*" } },
      lib: { scripts: { build: "true next build" } },
    };
    await using p = await workspace(
      "npm",
      members,
      settings({ build: { cache: true, envInputs: ["!VITE_COMMIT"] } }),
    );
    await p.ran("--all build");
    p.write({ "../major/node": "#!/bin/sh\necho v99.0.0", "../minor/node": "#!/bin/sh\necho v99.1.0" });
    const changes = [
      [{ GITHUB_SHA: "1", VITE_COMMIT: "1", GATSBY_A: "1" }, ""],
      [{ PART: "1" }, "app:build"],
      [{ VITE_API: "1" }, "app:build"],
      [{ NEXT_PUBLIC_A: "1" }, "lib:build"],
      [{ NODE_ENV: "production" }, "app:build lib:build"],
      [{ PATH: `${p.path("../major")}:${p.env.PATH}` }, "app:build lib:build"],
      [{ PATH: `${p.path("../minor")}:${p.env.PATH}` }, ""],
    ];
    for (const [env, expected] of changes) {
      assert.equal(
        await p.ran("--all build", { env }),
        expected,
        Object.keys(env)[0],
      );
    }
  },
);

nodeTest("a link among the outputs may lead anywhere in the workspace", async () => {
  const linking = (target) => ({
    scripts: { build: `mkdir -p dist && touch dist/a && ln -s ${target} dist/x` },
  });
  await using p = await workspace("npm", {
    app: linking("../../../node_modules/x"),
    lib: linking("../../../../x"),
  }, {
    ...settings({ build: { outputs: ["dist"], cache: true } }),
    "node_modules/x/index.js": "",
  });
  assert.match(succeeded(await p.vr("--all build")).stderr, /lib:build is not cached: the link dist\/x/);
  await p.sh("rm -r packages/*/dist $LOG");
  assert.equal(await p.ran("--all build"), "lib:build");
  assert.ok(p.has("packages/app/dist/x/index.js"));
});

gitTest("--check says that a top-level `cache` does not reach the members", async () => {
  await using p = await workspace("deno", PAIR, {
    "scripts.json": { cache: true, workspace: { scripts: { build: { outputs: ["dist"] } } } },
  });
  assert.match((await p.vr("--check")).stderr, /top-level `cache: true` has no effect on the members/);
});

nodeTest("a built member also counts by what its `files` names", async () => {
  const lib = {
    exports: "./dist/a.js",
    files: ["dist", "templates"],
    scripts: { build: "mkdir -p dist && touch dist/a.js" },
  };
  await using p = await workspace(
    "npm",
    { ...PAIR, lib },
    settings({
      build: { deps: ["^build"], cache: true },
      "lib:build": { outputs: ["dist"] },
    }),
  );
  await p.ran("app:build");
  p.append("packages/lib/src/mod.ts");
  assert.equal(await p.ran("app:build"), "lib:build");
  p.write({ "packages/lib/templates/a.txt": "" });
  assert.equal(await p.ran("app:build"), "lib:build app:build");
});

nodeTest(
  "a script that depends on another member's build also depends on what that member uses",
  async () => {
    const app = { uses: ["lib"], scripts: { build: "mkdir -p dist && touch dist/a.js" } };
    await using p = await workspace(
      "npm",
      { app, lib: {}, other: { scripts: { ...app.scripts, test: true } } },
      {
        ...root({ scripts: { e2e: "echo root:e2e >> $LOG" } }),
        ...settings({
          "app:build": { outputs: ["dist"], cache: true },
          "other:build": { deps: ["app:build"], outputs: ["dist"], cache: true },
          "other:test": { deps: ["build"], cache: true },
          "//:e2e": { deps: ["app:build"], inputs: [], cache: true },
        }),
      },
    );
    await p.ran("--many other:test e2e");
    assert.equal(await p.ran("--many other:test e2e"), "");
    p.append("packages/lib/src/mod.ts");
    assert.equal(await p.ran("--many other:test e2e"), "app:build other:build other:test root:e2e");
  },
);
