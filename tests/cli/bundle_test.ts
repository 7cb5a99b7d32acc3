import { which } from "../../src/base/files.ts";
import { dirname } from "../../src/base/path.ts";
import { assert, DENO, project, REPO, succeeded, SYSTEM_PATH, test } from "../support/harness.ts";
import { buildBundle } from "../support/installing.ts";

/** `vr test` has built a bundle already. Without one, each test builds its own. */
async function provideBundle(p) {
  const main = Deno.env.get("VR_TEST_MAIN");
  if (!main) return await buildBundle(p);
  await p.sh('cp -R "$FROM" ../dist', { env: { FROM: dirname(main) } });
  return p.path("../dist");
}

test("a plain run of the bundle loads one file, and none of Deno's Node layer", async () => {
  await using p = project({ "scripts.yaml": "scripts: { a: 'true' }" });
  const bundle = await provideBundle(p);
  const loaded = async (...args) => {
    const argv = [DENO, "run", "-A", "--no-config", `${bundle}/vr.js`, ...args];
    const { stderr } = succeeded(await p.exec(argv, { env: { DENO_LOG: "debug" } }));
    return new Set(stderr.match(/\/dist\/[\w-]+\.js|ext:deno_node\/console/g));
  };
  assert.deepEqual(await loaded("a"), new Set(["/dist/vr.js"]));
  assert.ok((await loaded("--list")).size > 1);
});

test("a plain run through the launcher needs no garbage collection", ["node"], async () => {
  await using p = project("scripts: { a: 'true' }");
  await provideBundle(p);
  await p.sh("mkdir ../bin && ln -s ../dist/start/launcher.cjs ../bin/vr");
  const env = {
    PATH: `${dirname(DENO)}:${dirname(which("node"))}:${SYSTEM_PATH}`,
    DENO_V8_FLAGS: "--trace-gc",
  };
  // The first run fills Deno's code cache.
  await p.sh("../bin/vr a", { env });
  assert.equal(await p.sh("../bin/vr a", { env }), "");
});

test("the bundle is ASCII, leaves out the YAML library's schemas, and has a source map", async () => {
  await using p = project();
  const bundle = await provideBundle(p);
  const { sources, sourcesContent } = JSON.parse(p.read(`${bundle}/vr.js.map`));
  const library = sourcesContent[sources.findIndex((path) => path.includes("js-yaml"))];
  const tag = "tag:yaml.org,2002:timestamp";
  assert.deepEqual([library.includes(tag), p.read(`${bundle}/vr.js`).includes(tag)], [true, false]);
  assert.doesNotMatch(p.read(`${bundle}/vr.js`), /[^\0-\x7f]/);
  assert.ok(sources.some((path) => path.endsWith("src/plan/planner.ts")));
});

test("a build replaces only a folder that a build made", async () => {
  await using p = project({ "docs/guide.md": "mine" });
  const { code, stderr } = await p.exec([DENO, "run", "-A", "tools/build.ts", p.path("docs")], { cwd: REPO });
  assert.deepEqual([code, await p.sh("ls -A . docs")], [2, ".:\ndocs\n\ndocs:\nguide.md\n"]);
  assert.match(stderr, /does not make guide.md/);
});

test("a build keeps files that only have names like those of a build", async (t) => {
  for (const path of ["out/my-settings.js", "out/library/notes.md"]) {
    await t.step(path, async () => {
      await using p = project({ [path]: "mine" });
      const { code } = await p.exec([DENO, "run", "-A", "tools/build.ts", p.path("out")], { cwd: REPO });
      assert.deepEqual([code, p.read(path)], [2, "mine"]);
    });
  }
});
