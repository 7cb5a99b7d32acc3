// `VR_AS_MACOS` makes vr take the code paths of macOS. tests/system/file_systems_test.ts has names that ignore case.

import { assert, eventually, isAlive, project, test } from "../support/harness.ts";

const env = { VR_AS_MACOS: "true" };

test("with the table from ps, Ctrl-C ends a background job too", async () => {
  await using p = project("scripts: { a: 'sleep 600 & echo job $!; sleep 600' }");
  const running = p.start("a", { env });
  const [, job] = await running.until(/job (\d+)\n/);
  // dash can lose a signal while it starts a program.
  await eventually(async () =>
    (await p.exec(["pgrep", "-cxg", String(running.child.pid), "sleep"])).stdout === "2\n"
  );
  assert.deepEqual([(await running.killGroup("SIGINT")).code, isAlive(job)], [130, false]);
});

test("with the table from ps, SIGTERM and a timeout end the whole tree", async (context) => {
  await using p = project(`
    scripts:
      a: (sleep 600 & echo job $!); sleep 600
      b: { timeout: 500ms, script: a }`);
  for (const [name, code] of [["a", 143], ["b", 124]]) {
    await context.step(name, async () => {
      const running = p.start(name, { env });
      const [, job] = await running.until(/job (\d+)\n/);
      if (name === "a") running.child.kill("SIGTERM");
      assert.deepEqual([(await running.done).code, isAlive(job)], [code, false]);
    });
  }
});

test("one recursive watch sees edits, new folders and folders that come back", async () => {
  await using p = project({
    "src/a/b/x.txt": "one\n",
    "node_modules/deep/x": "",
    "scripts.yaml": "scripts: { a: { inputs: ['src/**/*.txt'], cmd: 'cat $(find src -name \"*.txt\")' } }",
  });
  const running = p.start("--watch a", { env });
  await running.until("one");
  const steps = {
    two: "echo two > src/a/b/x.txt",
    three: "mkdir -p src/c/d; echo three > src/c/d/y.txt",
    four: "rm -r src; mkdir -p src/a/b; echo four > src/a/b/x.txt",
    five: "echo five > src/a/b/x.txt",
  };
  for (const [text, change] of Object.entries(steps)) {
    await p.sh(change);
    await running.until(text);
  }
  // Only a recursive watch enters a folder that holds no input.
  const inode = Deno.statSync(p.path("node_modules/deep")).ino.toString(16);
  await eventually(async () =>
    (await p.sh(`cat /proc/${running.child.pid}/fdinfo/* || true`)).includes(` ino:${inode} `)
  );
});
