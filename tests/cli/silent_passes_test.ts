// A run must not exit with 0 after it left out work that the user asked for.

import { assert, project, slowUnless, succeeded, test } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { run } from "../support/runs.ts";
import { CHAIN, withNode, workspace } from "../support/workspaces.ts";

const shared = (scripts) => ({ "scripts.json": { workspace: { scripts } } });
const PAIR = { app: { uses: ["lib"] }, lib: {} };
const writeCp1252 = (p, path, text) =>
  Deno.writeFileSync(p.path(path), Uint8Array.from(text, (c) => c.charCodeAt(0)));

for (const [manifest, key] of [["package.json", "scripts"], ["deno.json", "tasks"]]) {
  test(`an entry without a command adds its keys to the task of ${manifest}`, [
    "node",
    ...slowUnless(key === "scripts"),
  ], async (context) => {
    const entries = [
      [{ inputs: ["in"], cache: true }, 3],
      [{ desc: "only a note" }, 3],
      [{ outputs: ["out"] }, 3],
      [{ deps: ["other"], inputs: [] }, 3],
      [{ deps: ["other"], cache: false }, 3],
      [{ scripts: { child: "true" } }, 3],
      [{ env: { CODE: "4" } }, 4],
      [{ deps: ["other"] }, 0],
      [{ cmd: "true" }, 0],
    ];
    for (const [entry, code] of entries) {
      await context.step(JSON.stringify(entry), async () => {
        await using p = project({
          in: "",
          [manifest]: { [key]: { knip: "exit $CODE", other: "true" } },
          "scripts.json": { scripts: { knip: entry } },
        });
        assert.equal((await p.vr("knip", { env: { PATH: withNode(), CODE: "3" } })).code, code);
      });
    }
  });
}

test("a task with an entry is skipped and cached, also as a dependency of another task", async () => {
  await using p = project({
    "deno.json": { tasks: { build: "echo build >> ../log && cp in out", all: { dependencies: ["build"] } } },
    "scripts.yaml": "cache: true\nscripts: { build: { inputs: [in], outputs: [out] } }",
  });
  const ran = [];
  for (const text of "1121") ran.push((await run(p, "all", { in: text })).ran);
  assert.deepEqual([ran, p.read("out")], [["build", "", "build", ""], "1"]);
});

test("an entry without a command fails if the manifest is broken, and warns if there is no such task", async () => {
  await using p = project({
    "package.json": "{ broken",
    "scripts.yaml": "scripts: { knip: { inputs: [], cache: true } }",
  });
  assert.match(await p.refusal("knip"), /package.json/);
  assert.match(
    (await run(p, "knip", { "package.json": {} })).stderr,
    /`cache` has no effect.*has no command/,
  );
});

gitTest("a member's entry without a command gets that of the shared entry", async () => {
  await using p = await workspace("deno", PAIR, {
    ...shared({ check: { cmd: "exit 3" } }),
    "packages/lib/scripts.yaml": "scripts: { check: { inputs: [src] } }",
  });
  assert.equal((await p.vr("lib:check")).code, 3);
});

for (const ignored of ["dist", "nothing"]) {
  gitTest(
    `a script that is tracked through its dependencies sees its member's files, with ${ignored} ignored`,
    async () => {
      const scripts = { build: "mkdir -p dist && cp src/* dist" };
      await using p = await workspace("npm", { app: { uses: ["lib"], scripts }, lib: { scripts } }, {
        ...shared({ build: { deps: ["^build"], outputs: ["dist"], cache: true } }),
        ".gitignore": ignored,
      });
      assert.deepEqual([await p.ran("app:build"), await p.ran("app:build")], ["lib:build app:build", ""]);
      await p.sh("git add -A; git commit -qm built --allow-empty");
      p.append("packages/app/src/mod.ts");
      assert.equal(await p.planned("--affected build"), "lib:build app:build");
      await p.sh("git clone -q . ../clone; cp packages/app/src/* ../clone/packages/app/src");
      for (const cwd of ["../clone", "."]) {
        await p.ran("app:build", { cwd });
        assert.match(p.read(`${cwd}/packages/app/dist/mod.ts`), /edited/);
      }
    },
    ["node", ...slowUnless(ignored === "dist")],
  );
}

gitTest("envInputs add up across the shared entries and a member's own keys", async () => {
  await using p = await workspace("deno", { app: {} }, {
    ...shared({
      "b*": { envInputs: ["W"] },
      build: { inputs: ["src"], envInputs: ["A"] },
      "app:build": { envInputs: ["B"] },
    }),
    "packages/app/scripts.yaml": "scripts: { build: { envInputs: [C] } }",
  });
  await p.ran("app:build");
  const env = {};
  for (const name of "WABCX") {
    env[name] = "1";
    assert.equal(await p.ran("app:build", { env }), name === "X" ? "" : "app:build", name);
  }
});

for (
  const [name, scripts] of Object.entries({
    "a parent": { p: { envInputs: ["A"], scripts: { a: { inputs: [], cmd: "echo ran" } } } },
    "a script that has only steps": {
      "p:a": { inputs: [], envInputs: ["A"], cmd: { script: "b" } },
      b: "echo ran",
    },
    "a dependency without a command": {
      set: { inputs: [], envInputs: ["A"] },
      "p:a": { deps: ["set"], inputs: [], cmd: "echo ran" },
    },
  })
) {
  test(`the envInputs of ${name} count`, async () => {
    await using p = project({ "scripts.json": { scripts } });
    const outputs = [];
    for (const A of "112") outputs.push(await p.out("p:a", { env: { A } }));
    assert.deepEqual(outputs, ["ran\n", "", "ran\n"]);
  });
}

gitTest("a tsconfig.json in cp1252 is followed, and one that is broken makes the script run", async () => {
  await using p = await workspace("npm", { app: {} }, {
    ...shared({ build: { inputs: ["src"] } }),
    "base.json": {},
  });
  writeCp1252(p, "packages/app/tsconfig.json", '// caf\xe9\n{ "extends": "../../base.json" }');
  assert.deepEqual([await p.ran("app:build"), await p.ran("app:build")], ["app:build", ""]);
  p.append("base.json");
  assert.equal(await p.ran("app:build"), "app:build");
  for (const path of ["base.json", "packages/app/tsconfig.json"]) {
    p.write({ [path]: '{ "extends": ' });
    await p.ran("app:build");
    assert.match(succeeded(await p.vr("app:build")).stderr, new RegExp(`cannot be skipped: .*${path}`));
    assert.deepEqual(await p.logged(), ["app:build"]);
  }
}, ["node", "slow"]);

gitTest("cp1252 in pnpm-workspace.yaml and package.json is read, as pnpm and npm read it", async () => {
  await using p = await workspace("pnpm", PAIR);
  writeCp1252(p, "pnpm-workspace.yaml", "# caf\xe9\npackages: [packages/*]");
  for (const path of ["package.json", "packages/lib/package.json"]) {
    writeCp1252(p, path, p.read(path).replace("{", '{ "author": "Ren\xe9",'));
  }
  assert.equal(await p.ran("--all test"), "lib:test app:test");
}, ["node"]);

gitTest("a member whose package.json holds no object is an error", async () => {
  await using p = await workspace("npm");
  for (const text of ["", " \n", "null", "[]"]) {
    p.write({ "packages/other/package.json": text });
    assert.match(await p.refusal("--all test"), /other\/package.json does not hold a JSON object/);
  }
}, ["node"]);

gitTest("while the list of members is broken, nothing is skipped and no member is left out", async () => {
  await using p = await workspace("pnpm", PAIR, {
    "pnpm-workspace.yaml": "packages: [packages/*",
    "scripts.yaml": "scripts: { test: 'true' }",
    "packages/app/scripts.yaml": "scripts: { test: { inputs: [src] } }",
  });
  for (const _ of "12") assert.equal(await p.ran("test", { cwd: "packages/app" }), "app:test");
  assert.match(await p.refusal("--affected test"), /pnpm-workspace.yaml/);
  p.write({ "scripts.yaml": "workspace: true\nscripts: { 'root:test': 'true' }" });
  assert.match(await p.refusal(["*:test"]), /pnpm-workspace.yaml/);
}, ["node"]);

for (const deps of [["^deploy"], ["lib:deploy"]]) {
  gitTest(`a chosen member runs once, with the arguments, and that serves ${deps}`, async () => {
    const scripts = { deploy: "echo >> $LOG" };
    await using p = await workspace(
      "npm",
      { app: { uses: ["lib"], scripts }, lib: { scripts } },
      shared({ "app:deploy": { deps } }),
    );
    p.append("packages/lib/src/mod.ts");
    for (const flags of ["--all", "--filter app...", "--affected"]) {
      assert.equal(await p.ran(`${flags} deploy --pretend`), "lib:deploy --pretend app:deploy --pretend");
    }
  }, ["node"]);
}

const EVERY_TEST = "lib:test mid:test app:test other:test";
const ZEROS = "0".repeat(40);

gitTest("for a push in CI, the base is the commit before it", async () => {
  await using p = await workspace("deno");
  const head = async () => (await p.sh("git rev-parse HEAD")).trim();
  const first = await head();
  await p.sh("echo >> packages/app/src/mod.ts; git commit -qam app");
  const dropped = await head();
  await p.sh("git reset -q --hard HEAD~; echo >> packages/other/src/mod.ts; git commit -qam other");
  const github = (event) => {
    p.write({ "../event.json": event });
    return { CI: "true", GITHUB_EVENT_PATH: p.path("../event.json") };
  };
  const planned = (env) => p.planned("--affected test", { env });
  assert.equal(await planned(github({ before: first })), "other:test");
  assert.equal(await planned(github({ merge_group: { base_sha: first } })), "other:test");
  assert.equal(await planned(github({ before: dropped })), "app:test other:test");
  assert.equal(await planned({ CI: "true", CI_COMMIT_BEFORE_SHA: first }), "other:test");
  const last = await head();
  for (
    const makeEnv of [
      () => github({ before: ZEROS }),
      () => github({ before: "a".repeat(40) }),
      () => github({ before: last }),
      () => github({ schedule: "0 0 * * *" }),
      () => github("{ broken"),
      () => ({ VR_BASE: ZEROS }),
      () => ({ VR_BASE: "a".repeat(40) }),
      () => ({ TF_BUILD: "True" }),
    ]
  ) {
    const { stderr } = succeeded(await p.vr("-j 1 --affected test", { env: makeEnv() }));
    assert.match(stderr, /warning: everything counts as affected/, String(makeEnv));
    assert.equal((await p.logged()).join(" "), EVERY_TEST);
  }
});

gitTest("a commit on main that is not pushed counts, also without origin/HEAD", async () => {
  await using p = await workspace("deno");
  await p.sh(
    "git update-ref refs/remotes/origin/main HEAD; echo >> packages/other/src/mod.ts; git commit -qam other",
  );
  assert.equal(await p.planned("--affected test"), "other:test");
});

gitTest("changed files that reach no script are named", async () => {
  await using p = await workspace("deno", CHAIN, shared({ test: { deps: ["^test"] } }));
  const messages = async (files) => (p.write(files), succeeded(await p.vr("--affected test")).stderr);
  assert.match(
    await messages({ ".nvmrc": "22", "go.mod": "" }),
    /no script of this run depends on .nvmrc, go.mod\n/,
  );
  assert.match(
    await messages({ "packages/mid/new": "", "packages/app/new": "" }),
    /depends on .nvmrc, go.mod\n/,
  );
  await p.sh("rm .nvmrc go.mod");
  assert.doesNotMatch(await messages({}), /no script of this run/);
});

for (
  const [name, args, files, expected] of [
    ["a shared dependency that only the root and another member have", "app:test", {
      "scripts.json": { workspace: { scripts: { test: { deps: ["gen"] } } }, scripts: { gen: "true" } },
      "packages/lib/scripts.yaml": "scripts: { gen: 'true' }",
    }, /"gen" is left out[^]*"\/\/:gen"/],
    [
      "^name in the root",
      "ci",
      { "scripts.yaml": "scripts: { ci: { deps: [^test] } }" },
      /"\^test" runs nothing/,
    ],
    ["an entry that replaces a task and sets its environment", "app:test", {
      "packages/app/scripts.yaml": "scripts: { test: { deps: [build], env: { A: 1 } } }",
    }, /replaces "test" of deno.json/],
    ["a command for one member that has its own", "lib:test", shared({ "lib:test": "exit 1" }), /never runs/],
  ]
) {
  gitTest(`vr warns of ${name}`, async () => {
    await using p = await workspace("deno", PAIR, files);
    assert.match(succeeded(await p.vr(args)).stderr, expected);
  });
}

test("a script whose envInputs cannot be a variable is never skipped", ["slow"], async () => {
  for (const name of ["$A", "A,B", "A B", "A?", "{A,B}", "A=1", "%A%"]) {
    await using p = project({
      "scripts.json": { scripts: { a: { inputs: [], envInputs: [name], cmd: "echo a >> ../log" } } },
    });
    await run(p, "a");
    const { ran, stderr } = await run(p, "a");
    assert.deepEqual([ran, stderr.includes("is not a variable's name")], ["a", true]);
  }
});
