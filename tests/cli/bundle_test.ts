import { assert, DENO, project, REPO, succeeded, test } from "../support/harness.ts";
import { buildBundle } from "../support/installing.ts";

test("a plain run of the bundle loads one file, and none of Deno's Node layer", async () => {
  await using p = project({ "scripts.yaml": "scripts: { a: 'true' }" });
  const bundle = await buildBundle(p);
  const loaded = async (...args) => {
    const argv = [DENO, "run", "-A", "--no-config", `${bundle}/vr.js`, ...args];
    const { stderr } = succeeded(await p.exec(argv, { env: { DENO_LOG: "debug" } }));
    return new Set(stderr.match(/\/dist\/[\w-]+\.js|ext:deno_node\/console/g));
  };
  assert.deepEqual(await loaded("a"), new Set(["/dist/vr.js"]));
  assert.ok((await loaded("--list")).size > 1);
});

test("a build replaces only a folder that a build made", async () => {
  await using p = project({ "docs/guide.md": "mine" });
  const { code, stderr } = await p.exec([DENO, "run", "-A", "tools/build.ts", p.path("docs")], { cwd: REPO });
  assert.deepEqual([code, await p.sh("ls -A . docs")], [2, ".:\ndocs\n\ndocs:\nguide.md\n"]);
  assert.match(stderr, /does not make guide.md/);
});
