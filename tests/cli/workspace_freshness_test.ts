// What a member's tracked script depends on besides its own inputs, also under `--watch`.

import { assert, project, slowUnless, succeeded, test } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { CHAIN, workspace } from "../support/workspaces.ts";

const shared = (scripts) => ({ "scripts.json": { workspace: { scripts } } });
const TRACKED_TEST = shared({ test: { inputs: ["src"] } });
const BUILD = { deps: ["^build"], inputs: ["src"], outputs: ["dist"], cache: true };
const WITHOUT_COMMENTS = { build: "mkdir -p dist && sed '/^\\/\\//d' src/mod.ts > dist/mod.js", test: true };
const builtChain = (more = {}) =>
  Object.fromEntries(
    Object.entries(CHAIN).map(([name, each]) => [name, { ...each, scripts: WITHOUT_COMMENTS, ...more }]),
  );

gitTest(
  "a script reads the unignored files of the members that it depends on, and the lock file",
  async () => {
    await using p = await workspace("npm", CHAIN, {
      ...TRACKED_TEST,
      "packages/app/tsconfig.json": { extends: "../../tsconfig.base.json" },
      "tsconfig.base.json": {},
    });
    await p.sh("mkdir packages/lib/dist; echo 1 > packages/lib/dist/kept; git add -f packages/lib/dist/kept");
    assert.equal(await p.ran("app:test"), "app:test");
    const changes = {
      "echo 1 > packages/lib/README.md": "a file of the member packages/lib changed",
      "rm packages/lib/README.md": "a file of the member packages/lib changed",
      "echo 2 > packages/lib/dist/kept": "a file of the member packages/lib changed",
      "echo {} > package-lock.json": "the lock file changed",
      "echo '{ }' > tsconfig.base.json": "its member's manifest or configuration changed",
      "echo 1 > packages/lib/dist/ignored; echo 1 > packages/other/new; touch packages/lib/src/mod.ts":
        "is fresh",
    };
    for (const [change, reason] of Object.entries(changes)) {
      await p.sh(change);
      assert.ok((await p.out("--why app:test")).includes(reason), change);
      assert.equal(await p.ran("test", { cwd: "packages/app" }), reason === "is fresh" ? "" : "app:test");
    }
  },
  ["node"],
);

gitTest("a built member counts by its outputs, in every checkout", async () => {
  await using p = await workspace("npm", builtChain({ main: "dist/mod.js" }), shared({ build: BUILD }));
  assert.equal(await p.ran("--all build"), "lib:build mid:build app:build other:build");
  p.append("packages/lib/src/mod.ts", "// only a comment\n");
  assert.equal(await p.ran("--all build"), "lib:build");
  // The output of mid stays the same, but app can read lib through it.
  p.append("packages/lib/src/mod.ts", "code();\n");
  assert.equal(await p.ran("--all build"), "lib:build mid:build app:build");
  await p.sh("git commit -qam edit && git clone -q . ../second");
  assert.match(
    succeeded(await p.vr("build", { cwd: "../second/packages/app" })).stderr,
    /0 ran, 0 fresh, 3 restored/,
  );
}, ["node"]);

gitTest("a built member that exports its sources counts by them too", async () => {
  await using p = await workspace("npm", builtChain({ main: "src/mod" }), shared({ build: BUILD }));
  await p.ran("app:build");
  p.append("packages/lib/src/mod.ts", "// only a comment\n");
  assert.equal(await p.ran("app:build"), "lib:build mid:build app:build");
}, ["node"]);

gitTest("exported files count although git ignores them and no dependency builds them", async () => {
  await using p = await workspace("npm", builtChain({ exports: { ".": "./dist/mod.js" } }), TRACKED_TEST);
  await p.ran("lib:build");
  p.append("packages/lib/src/mod.ts", "code();\n");
  assert.equal(await p.ran("app:test"), "app:test");
  await p.ran("lib:build");
  assert.equal(await p.ran("app:test"), "app:test");
  assert.equal(await p.ran("app:test"), "");
}, ["node"]);

gitTest("a member that changes during a run is not recorded, even if the edit is undone", async () => {
  const test =
    "cp ../lib/src/mod.ts /$LOG.saved && echo x >> ../lib/src/mod.ts && cp /$LOG.saved ../lib/src/mod.ts";
  await using p = await workspace(
    "npm",
    { ...CHAIN, app: { uses: ["mid"], scripts: { test } } },
    TRACKED_TEST,
  );
  assert.match(
    (await p.vr("app:test")).stderr,
    /will run again next time: \.\.\/lib\/src\/mod.ts changed while it ran/,
  );
  assert.match(await p.out("--why app:test"), /would run/);
}, ["node"]);

gitTest("a script sees what an earlier script of the same run wrote in a member", async () => {
  const members = { ...CHAIN, lib: { scripts: { write: "echo $TEXT > src/new.ts" } } };
  await using p = await workspace("npm", members, TRACKED_TEST);
  await p.ran("-m lib:write mid:test app:test", { env: { TEXT: "one" } });
  assert.equal(await p.ran("-m mid:test lib:write app:test", { env: { TEXT: "two" } }), "lib:write app:test");
}, ["node"]);

gitTest("a far member counts, and {{ changed }} has only the script's own inputs", async () => {
  const members = Array.from({ length: 45 }, (_, i) => [`m${i}`, { uses: i < 44 ? [`m${i + 1}`] : [] }]);
  await using p = await workspace(
    "npm",
    Object.fromEntries(members),
    shared({ lint: { inputs: ["src"], cmd: "echo {{ changed }}" } }),
  );
  await p.out("m0:lint");
  p.append("packages/m44/src/mod.ts");
  assert.match(await p.out("--why m0:lint"), /a member that it depends on indirectly changed/);
  assert.equal(await p.out("m0:lint"), "src/mod.ts\n");
}, ["node", "slow"]);

gitTest(
  "with `inputs: auto`, only imported modules count, and members that Deno does not look into",
  async () => {
    await using p = await workspace("deno", {
      lib: {},
      app: { uses: ["lib"], tasks: { test: "deno run src/mod.ts" } },
    }, {
      ...shared({ test: { inputs: "auto" } }),
      "packages/app/src/mod.ts": 'import "@w/lib"; import "plain"; console.log("ran");',
      "packages/plain/package.json": { name: "plain", type: "module", main: "index.js" },
      "packages/plain/index.js": "",
    });
    await p.out("app:test");
    const outputAfter = (name) => (p.write({ [`packages/${name}`]: "// edited" }), p.out("app:test"));
    assert.equal(await outputAfter("lib/src/unused.ts"), "");
    assert.equal(await outputAfter("lib/src/mod.ts"), "ran\n");
    assert.equal(await outputAfter("plain/index.js"), "ran\n");
  },
);

async function watching(p, args) {
  const vr = p.start(`-j 1 --watch ${args}`);
  const rest = async () => (await vr.until("watching for changes"), (await p.logged()).join(" "));
  return { first: await rest(), after: async (change) => (await p.sh(change), await rest()) };
}

gitTest("--watch runs the members that an edit reaches", async () => {
  await using p = await workspace("deno", CHAIN, shared({ "mid:test": { inputs: ["src"] } }));
  const vr = await watching(p, "--filter !lib test");
  assert.equal(vr.first, "mid:test app:test other:test");
  assert.equal(await vr.after("echo > packages/lib/new.ts"), "mid:test app:test");
  assert.equal(await vr.after("echo > packages/other/new.ts"), "other:test");
  assert.equal(await vr.after(`echo 'import "@w/lib";' > packages/other/new.ts`), "other:test");
  assert.equal(await vr.after("rm packages/lib/new.ts"), "mid:test app:test other:test");
});

gitTest("--watch with --affected picks up a member that was not affected at first", async () => {
  await using p = await workspace("npm");
  const vr = await watching(p, "--affected test");
  assert.equal(vr.first, "");
  assert.equal(await vr.after("echo > packages/other/new.ts"), "other:test");
  assert.equal(await vr.after("echo > packages/mid/new.ts"), "mid:test app:test");
}, ["node"]);

test("--watch over imported packages runs the one that uses a broken package", async (context) => {
  const routes = {
    "an import": "deno run main.ts",
    "a path in the command": "grep -q fine ../lib/mod.ts",
  };
  for (const [name, cmd] of Object.entries(routes)) {
    await context.step(name, async () => {
      await using p = project({
        "scripts.yaml": "imports: [{ file: packages/* }]\nscripts: { test: { deps: ['*:test'] } }",
        "packages/lib/scripts.yaml": "scripts: { test: 'true' }",
        "packages/lib/mod.ts": "// fine",
        "packages/app/scripts.json": { scripts: { test: cmd } },
        "packages/app/main.ts": cmd.startsWith("deno") ? 'import "../lib/mod.ts";' : "",
      });
      const vr = p.start("-w test");
      await vr.until("watching for changes");
      p.write({ "packages/lib/mod.ts": "throw 1;" });
      await vr.until("app:test failed");
    });
  }
});

const LONE = { app: {}, lib: {} };
const appWith = (more) => ({ ...LONE, app: more });
const ROOT = { name: "root", workspaces: ["packages/*"] };
const EDIT_LIB = "echo >> packages/lib/src/mod.ts";

/** Each case is a tool, the members, other files, and a change that reaches `app:test` without an import of its own. */
const HIDDEN_USES = {
  "a member that the root depends on": ["npm", LONE, {
    "package.json": { ...ROOT, devDependencies: { "@w/lib": "*" } },
  }, EDIT_LIB],
  "a linked folder": ["npm", appWith({ dependencies: { v: "file:../../vendor/v" } }), {
    "vendor/v/index.js": "",
  }, "echo >> vendor/v/index.js"],
  "an archive that the root links": ["npm", LONE, {
    "package.json": { ...ROOT, dependencies: { v: "file:v.tgz" } },
    "v.tgz": "",
  }, "echo >> v.tgz"],
  "a member that a linked folder uses": ["npm", appWith({ dependencies: { v: "file:../../v" } }), {
    "v/package.json": { dependencies: { w: "file:../w" } },
    "w/package.json": { dependencies: { "@w/lib": "*" } },
  }, EDIT_LIB],
  "the root's package.json": ["npm", LONE, {}, "echo >> package.json"],
  "pnpm's settings": ["pnpm", LONE, {}, "echo >> pnpm-workspace.yaml"],
  "the root's tsconfig.json": ["npm", LONE, { "tsconfig.json": {} }, "echo >> tsconfig.json"],
  "a tsconfig.json that is deleted": [
    "npm",
    LONE,
    { "packages/tsconfig.json": {} },
    "rm packages/tsconfig.json",
  ],
  "a second tsconfig that is deleted": [
    "npm",
    LONE,
    { "packages/app/tsconfig.build.json": {} },
    "rm packages/app/tsconfig.*",
  ],
  "jsxImportSource": ["deno", appWith({ compilerOptions: { jsxImportSource: "@w/lib" } }), {}, EDIT_LIB],
  "the root's jsxImportSource": ["deno", LONE, {
    "deno.json": { workspace: ["packages/*"], compilerOptions: { jsxImportSource: "@w/lib" } },
  }, EDIT_LIB],
  "a JSX pragma": ["deno", LONE, { "packages/app/src/a.tsx": "/** @jsxImportSource @w/lib */" }, EDIT_LIB],
  "a lint plugin": ["deno", appWith({ lint: { plugins: ["../lib/src/mod.ts"] } }), {}, EDIT_LIB],
  "the main module of a task": [
    "deno",
    appWith({ scripts: { test: "deno run --seed 1 -A @w/lib" } }),
    {},
    EDIT_LIB,
  ],
};

for (const [name, [tool, members, files, change]] of Object.entries(HIDDEN_USES)) {
  gitTest(`a script is affected and stale after a change of ${name}`, async () => {
    await using p = await workspace(tool, members, { ...TRACKED_TEST, ...files });
    assert.deepEqual([await p.ran("app:test"), await p.ran("app:test")], ["app:test", ""]);
    await p.sh(change);
    assert.equal(await p.ran("--affected --filter app test"), "app:test");
  }, ["node", ...slowUnless(name === "a linked folder")]);
}

for (const [key, reran] of [["main", "mid:build app:build"], ["exports", ""]]) {
  gitTest(
    `a file beside the build of a member with \`${key}\` ${reran ? "counts" : "does not count"}`,
    async () => {
      await using p = await workspace(
        "npm",
        builtChain({ [key]: "./dist/mod.js" }),
        shared({ build: BUILD }),
      );
      await p.ran("app:build");
      p.write({ "packages/lib/data/table.json": "[]" });
      assert.equal(await p.ran("--affected build"), reran);
    },
    ["node"],
  );
}

gitTest("a member that the root depends on is built first, and reads none of its dependents", async () => {
  const members = builtChain({ exports: "./dist/mod.js" });
  const root = (name) => ({ "package.json": { ...ROOT, devDependencies: { [name]: "*" } } });
  await using p = await workspace("npm", members, { ...shared({ build: BUILD }), ...root("@w/other") });
  assert.equal(await p.ran("lib:build"), "other:build lib:build");
  assert.equal(await p.planned("--filter ...other test"), "other:test");
  p.write(root("@w/app"));
  await p.ran("--all build");
  p.append("packages/app/src/mod.ts", "code();\n");
  assert.equal(await p.ran("--all build"), "app:build other:build");
}, ["node"]);

for (const name of ["api", "zed"]) {
  gitTest(
    `in a cycle, a task of ${name} comes after its tool, and the code of a member after its imports`,
    async () => {
      const runs = (member) => ({ build: true, other: `deno run @w/${member}` });
      await using p = await workspace("deno", { gen: {}, [name]: { scripts: runs("gen") } }, {
        "packages/gen/a_test.ts": `import "@w/${name}";`,
      });
      assert.equal(await p.ran("--all build"), `gen:build ${name}:build`);
      p.write({ "packages/gen/a.ts": `import "@w/${name}";` });
      assert.equal(await p.ran("--all build"), `${name}:build gen:build`);
    },
  );
}
