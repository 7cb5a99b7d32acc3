// The recipes of docs/recipes.md, with the real tools. After each step the result must equal a build from scratch.

import { assert, project, REPO, succeeded, test } from "../support/harness.ts";
import { npm, npmEnvironment } from "../support/installing.ts";

const PAGE = Deno.readTextFileSync(`${REPO}/docs/recipes.md`);

function recipe(heading) {
  return /```yaml\n(.*?)```/s.exec(PAGE.split(`\n## ${heading}\n`)[1])[1];
}

const SOURCES = {
  ".gitignore": "dist\n*.tsbuildinfo\n",
  "tsconfig.json":
    '{ "compilerOptions": { "incremental": true, "rootDir": "src", "outDir": "dist", "lib": ["es5"], "types": [] }, "include": ["src"] }\n',
  "src/main.ts": "import { word }   from './word';\nexport const  text = word + '!';\n",
  "src/word.ts": "export const word = 'one';\n",
  "src/extra.ts": "export const extra  = 1;\n",
  "src/data.json": "[ 1 ]",
};

const CASES = [
  {
    heading: "tsc with incremental builds",
    tool: "typescript@5.9.3",
    script: "build",
    results: "dist",
    byHand: "tsc --tsBuildInfoFile build.tsbuildinfo",
  },
  {
    heading: "esbuild with a second step in place",
    tool: "esbuild@0.28.2",
    script: "minify",
    results: "dist",
    byHand:
      "esbuild 'src/*.ts' --bundle --format=esm --outdir=dist && esbuild 'dist/*.js' --minify --allow-overwrite --outdir=dist",
  },
  {
    heading: "prettier",
    tool: "prettier@3.10.3",
    script: "format",
    results: "src",
    byHand: "prettier --write src",
  },
];

const STEPS = [
  ["the first build", "true"],
  ["an edit", "echo \"export const word =   'two';\" > src/word.ts"],
  ["a deleted output", "rm -f dist/main.js"],
  ["a check by hand", "echo 'export const  checked = 1;' >> src/extra.ts; ! command -v tsc || tsc --noEmit"],
  ["an edited output", "[ ! -d dist ] || echo '// mine' >> dist/main.js"],
  [
    "a deleted source",
    "git add -A; git commit -qm two; git checkout -qb other; rm src/extra.ts; echo '[ 2 ]' > src/data.json",
  ],
  ["a switch to the first branch", "git add -A; git commit -qm other; git checkout -q main"],
  ["a switch to the second branch", "git commit -qam formatted --allow-empty; git checkout -q other", "hits"],
  ["an edit after a restore", "echo 'export const  more = 2;' >> src/word.ts"],
  ["--clean", "git commit -qam more"],
  ["--clean", "true", "hits"],
];

for (const { heading, tool, script, results, byHand } of CASES) {
  test(`${heading} gives the result of a build from scratch`, ["npm", "node", "git"], async (context) => {
    await using p = project({ ...SOURCES, "scripts.yaml": recipe(heading) });
    await npm(p, ["install", "--global", "--ignore-scripts", tool]);
    p.env.PATH = `${p.path("../prefix/bin")}:${npmEnvironment(p).PATH}`;
    await p.sh(
      "git config --global user.name vr; git config --global user.email vr@example.com; git init -qb main",
    );
    const read = (cwd) => p.sh(`find ${results} -type f | sort | xargs tail -n +1`, { cwd });
    async function assertBuilds(cwd, hits) {
      await p.sh(
        `rm -rf ../scratch; mkdir ../scratch; cp -R src tsconfig.json ../scratch; cd ../scratch; ${byHand}`,
        { cwd },
      );
      const { stderr } = succeeded(await p.vr(script, { cwd }));
      assert.equal(await read(cwd), await read("../scratch"));
      assert.doesNotMatch(stderr, /warning/);
      if (hits && results === "dist") assert.match(stderr, new RegExp(`${script} was restored`));
    }
    for (const [name, change, hits] of STEPS) {
      await context.step(name, async () => {
        await p.sh(change);
        if (name === "--clean") await p.out("--clean");
        await assertBuilds(".", hits);
      });
    }
    await context.step("a second checkout", async () => {
      await p.sh("git clone -q . ../second");
      await assertBuilds("../second", true);
    });
  });
}

test("tsc without `clean` gets a warning when it leaves an output missing", ["npm", "node"], async () => {
  await using p = project({
    ...SOURCES,
    "scripts.yaml": recipe(CASES[0].heading).replace(/ *(?:clean|cache): .*\n/g, ""),
  });
  await npm(p, ["install", "--global", "--ignore-scripts", CASES[0].tool]);
  p.env.PATH = `${p.path("../prefix/bin")}:${npmEnvironment(p).PATH}`;
  await p.out("build");
  await p.sh(STEPS[1][1]);
  await p.out("build");
  p.remove("dist/extra.js");
  assert.match(succeeded(await p.vr("build")).stderr, /did not make dist\/extra.js again.*clean: if-needed/);
  assert.equal(await p.out("--why build"), "build is fresh\n");
});

test("prettier reads no file of vr's that goes when a script ends", ["npm", "node"], async () => {
  await using p = project(
    "scripts:\n  a: { inputs: [], outputs: [out], cmd: touch out; prettier --write . --log-level debug 2> ../log }\n",
  );
  await npm(p, ["install", "--global", "--ignore-scripts", "prettier@3.10.3"]);
  await p.out("a", { env: { PATH: `${p.path("../prefix/bin")}:${npmEnvironment(p).PATH}` } });
  const read = [...p.read("../log").matchAll(/resolve config from '(.*)'/g)].map(([, path]) => path);
  assert.ok(read.some((path) => path.endsWith("/.vr/.gitignore")), p.read("../log"));
  assert.deepEqual(read.filter((path) => !p.has(path)), []);
});
