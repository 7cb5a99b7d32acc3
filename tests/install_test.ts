import { dirname } from "../src/base/path.ts";
import { assert, DENO, project, succeeded, SYSTEM_PATH, test } from "./harness.ts";
import { checkout, npm } from "./installing.ts";

const FILES = {
  "scripts.yaml":
    "scripts: { a: [vr b, deno eval 'console.log(2)'], b: echo 1, parent: 'ps -o args= -p $PPID; :' }",
  "sub/tasks.ts": "export default { scripts: { f: () => console.log('function') } };",
};

async function assertWorks(p, vr, env = {}) {
  assert.deepEqual(await p.exec([vr, "a"], { cwd: "sub", env }), { code: 0, stdout: "1\n2\n", stderr: "" });
  assert.equal(succeeded(await p.exec([vr, "--file", "sub/tasks.ts", "f"], { env })).stdout, "function\n");
}

/** With the checkout gone, an empty Deno cache, and neither Node nor Deno on PATH. */
async function assertSelfContained(p) {
  p.remove("../checkout");
  await p.sh(
    "mkdir ../tools && ln -s $(command -v ps) $(command -v readlink) ../tools && ln -s ../prefix/bin/vr ../tools/vr",
  );
  const env = { PATH: p.path("../tools"), DENO_DIR: p.path("../empty") };
  for (const vr of [p.path("../prefix/bin/vr"), p.path("../tools/vr")]) {
    await assertWorks(p, vr, env);
    const running = p.spawn([vr, "parent"], { env });
    assert.match(
      (await running.done).stdout,
      /^\S*\/prefix\/\S*\/@deno\/\S*\/deno run .*\/dist\/vr\.js parent/,
    );
  }
}

test("deno install -g from a checkout", ["git"], async () => {
  await using p = project(FILES);
  const source = await checkout(p);
  const env = { DENO_INSTALL_ROOT: p.path("../prefix"), PATH: `${dirname(DENO)}:${SYSTEM_PATH}` };
  for (const command of ["install -gA -n vr cli.ts", "run -A cli.ts install"]) {
    succeeded(await p.exec([DENO, ...command.split(" ")], { cwd: source, env }));
    await assertWorks(p, p.path("../prefix/bin/vr"), env);
  }
});

test("npm install -g of the packed tarball", ["npm", "git"], async () => {
  await using p = project(FILES);
  await npm(p, ["pack", "--pack-destination", p.base], await checkout(p));
  await npm(p, ["install", "-g", "--ignore-scripts", (await p.sh("echo ../vr-*.tgz")).trim()]);
  await assertSelfContained(p);

  // The package is a library too.
  await p.sh("mkdir node_modules && ln -s ../../prefix/lib/node_modules/vr node_modules/vr");
  p.write({
    "package.json": {},
    "tasks.ts": "import { run } from 'vr'; await run({ scripts: { f: () => console.log('library') } });",
  });
  assert.equal(succeeded(await p.exec([DENO, "run", "-A", "tasks.ts", "f"])).stdout, "library\n");
});

test("npm install -g from a git URL", ["npm", "git"], async () => {
  await using p = project(FILES);
  await npm(p, ["install", "-g", "--install-links", `git+file://${await checkout(p)}`]);
  await assertSelfContained(p);
});
