// `$sources`, and `always`.

import { assert, project, test } from "../support/harness.ts";
import { gitTest, repository } from "../support/repositories.ts";
import { executed } from "../support/runs.ts";

const script = (name, keys, cmd = "true") => ({ [name]: { ...keys, cmd: `echo ${name} >> $LOG; ${cmd}` } });

/** `changes` maps shell text to the scripts that must run after it. */
async function assertRuns(p, args, changes) {
  for (const [change, expected] of Object.entries(changes)) {
    await p.sh(change);
    assert.equal(await executed(p, args), expected, change);
  }
}

gitTest("$sources is what git does not ignore, with the env files and without the outputs", async () => {
  await using p = await repository({
    ".gitignore": "*.log\n.env*\ntmp/\n",
    "src/.gitignore": "!kept.log\n/gen\n",
    "../shared/a.txt": "",
    "scripts.json": {
      scripts: script(
        "a",
        { inputs: ["$sources", "!**/*.md", "API.md"], outputs: ["out"] },
        "date +%N > out",
      ),
    },
    "API.md": "",
  });
  await assertRuns(p, "a", {
    "true": "a",
    "mkdir tmp src/gen node_modules; touch a.log tmp/x src/gen/x node_modules/x src/b.md src/.a.ts.swp": "",
    "touch index.html": "a",
    "touch src/kept.log": "a",
    "echo 1 > API.md": "a",
    "echo A=1 > .env.local": "a",
    "git add -f tmp/x": "a",
    "touch tmp/y": "",
    "echo 1 > tmp/x": "a",
    "ln -s ../../shared src/linked": "a",
    "echo 1 > ../shared/a.txt": "a",
    "echo index.html >> .git/info/exclude": "a",
    "echo '!tmp/' >> src/.gitignore; mkdir src/tmp": "a",
    "touch src/tmp/x": "a",
    "touch src/tmp/x.log": "",
    "mkdir src/node_modules; touch src/node_modules/x; git add -f src/node_modules": "a",
    "rm src/linked; ln -s ../../shared tmp/linked; git add -f tmp/linked": "a",
    "echo 2 > ../shared/a.txt": "a",
  });
  assert.doesNotMatch((await p.vr("-f a")).stderr, /warning/);
});

test("outside a repository, the .gitignore of a workspace applies to its members, and none above it", async () => {
  await using p = project({
    "../.gitignore": "*.js",
    ".gitignore": "*.log",
    "lib/scripts.json": { scripts: script("a", { cache: true }) },
    "scripts.json": { workspace: { members: ["lib"] } },
  });
  await assertRuns(p, "lib:a", { "true": "a", "touch lib/a.log": "", "touch lib/a.js": "a" });
});

test("only a script's own `cache: true` implies $sources, from the root and whatever its folder", async () => {
  await using p = project({
    "sub/a.txt": "",
    "scripts.json": {
      cache: true,
      scripts: {
        ...script("own", { cache: true, cwd: "sub", outputs: ["out"] }, "date +%N > out"),
        ...script("inherited", { outputs: ["../made"] }, "touch ../made"),
        ...script("narrow", { cwd: "sub", inputs: ["$sources", "!a.txt", "!out"] }),
      },
    },
  });
  await assertRuns(p, "-j 1 --many own inherited narrow", {
    "true": "own inherited narrow",
    ":": "inherited",
    "echo 1 > sub/a.txt": "own inherited",
    "touch top.txt": "own inherited narrow",
  });
});

gitTest("--affected and --watch follow $sources", async () => {
  await using p = await repository({
    ".gitignore": "*.log",
    "scripts.json": { scripts: { a: { inputs: ["$sources", "!*.md"], cmd: "echo ran {{ changed }}" } } },
  });
  p.write({ "a.md": "" });
  assert.equal(await p.out("--affected a"), "");
  p.write({ "a.txt": "" });
  assert.match(await p.out("--affected a"), /^ran .*a\.txt/);
  const vr = p.start("--watch a");
  await vr.until("watching for changes");
  p.write({ "a.log": "", "new/b.txt": "" });
  await vr.until("ran new/b.txt\n");
  await vr.kill("SIGTERM");
});

test("the dependents of a script with `always` compare its inputs, outputs and variables", async () => {
  await using p = project({
    "schema": "1",
    "../remote": "1",
    "scripts.json": {
      scripts: {
        ...script("setup", {}),
        ...script("fetch", {
          always: true,
          deps: ["setup"],
          inputs: ["schema"],
          outputs: ["got"],
          envInputs: ["A"],
        }, "cp ../remote got"),
        ...script("build", { deps: ["fetch"], inputs: [], cache: true }),
      },
    },
  });
  await assertRuns(p, "build", {
    "true": "setup fetch build",
    ":": "setup fetch",
    "echo 2 > schema": "setup fetch build",
    "echo 2 > ../remote": "setup fetch build",
    "rm -r .vr": "setup fetch",
  });
  assert.equal(await executed(p, "build", { env: { A: "1" } }), "setup fetch build");
  assert.match(await p.out("--why build"), /^fetch would run: it always runs$/m);
});

test("turbo's words get vr's as a hint, and never leave a script fresh", async () => {
  await using p = project({
    "scripts.json": {
      scripts: {
        ...script("a", { inputs: ["$TURBO_DEFAULT$", "$TURBO_ROOT$/x"] }),
        b: { cmd: "true", persistent: true },
      },
    },
  });
  assert.match(
    (await p.vr("--check")).stderr,
    /write \$sources.*write \{\{ vr.root \}\}.*did you mean "service"/s,
  );
  await assertRuns(p, "a", { "true": "a", ":": "a" });
});
