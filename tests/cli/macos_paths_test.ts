// `VR_AS_MACOS` makes vr take the code paths of macOS. tests/system/file_systems_test.ts has names that ignore case.

import { assert, DENO, eventually, isAlive, project, REPO, test, VR } from "../support/harness.ts";

const env = { VR_AS_MACOS: "true" };

test("with the table from ps, Ctrl-C ends a background job too", ["slow"], async () => {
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
      b: { timeout: 1h, script: a }`);
  const expire = await p.holdTimeouts();
  for (const [name, code] of [["a", 143], ["b", 124]]) {
    await context.step(name, async () => {
      const running = p.start(name, { env });
      const [, job] = await running.until(/job (\d+)\n/);
      if (name === "a") running.child.kill("SIGTERM");
      else await expire();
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
  if (Deno.build.os !== "linux") return;
  // Only a recursive watch enters a folder that holds no input.
  const inode = Deno.statSync(p.path("node_modules/deep")).ino.toString(16);
  await eventually(async () =>
    (await p.sh(`cat /proc/${running.child.pid}/fdinfo/* || true`)).includes(` ino:${inode} `)
  );
});

test("if ps cannot start, a timeout still ends the command, and `defer` runs", ["unshare"], async () => {
  await using p = project("scripts: { a: { timeout: 50ms, cmd: exec sleep 600, defer: echo cleaned } }");
  const { code, stdout } = await p.exec([
    "unshare",
    "-rm",
    "sh",
    "-c",
    'mount --bind /dev/null /bin/ps && exec "$@"',
    "sh",
    ...VR,
    "a",
  ], { env });
  assert.deepEqual([code, stdout], [124, "cleaned\n"]);
});

test("without a terminal, a daemon outlives the command that is ended", ["python3"], async () => {
  await using p = project({
    daemon: `#!/usr/bin/env python3
import subprocess
print(subprocess.Popen(["sleep", "600"], start_new_session=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).pid)`,
    "scripts.yaml": "scripts: { a: 'echo daemon $(./daemon); exec sleep 600' }",
  });
  const running = p.start("a", { env });
  const [, pid] = await running.until(/daemon (\d+)\n/);
  await running.kill("SIGTERM");
  assert.ok(isAlive(pid));
  Deno.kill(Number(pid), "SIGKILL");
});

test("SIGUSR1 reaches the trap of a shell, and not its child", async () => {
  await using p = project(
    `scripts: { a: "trap 'echo trapped' USR1; cat gate & echo ready; wait; wait; echo ended" }`,
  );
  const open = await p.gate("gate");
  const running = p.start("a", { env });
  await running.until("ready");
  running.child.kill("SIGUSR1");
  await running.until("trapped");
  await open();
  assert.equal((await running.done).code, 0);
});

for (const [name, options] of [["as on macOS", { env }], ["as on this system", {}]]) {
  test(`watching goes on after a named pipe is made, ${name}`, ["slow"], async () => {
    await using p = project({
      "src/a": "one\n",
      "tmp/x": "",
      "scripts.yaml": "scripts: { a: { inputs: [src], cmd: cat src/a } }",
    });
    const running = p.start("--watch a", options);
    await running.untilAll("one", "watching");
    await p.sh("mkfifo tmp/pipe pipe; echo two > src/a");
    await running.until("two");
    await p.sh("mkdir src/new; echo three > src/a");
    await running.until("three");
    assert.equal((await running.kill("SIGTERM")).code, 143);
  });
}

test("an input that is written again within the same second has changed", async () => {
  // Deno gives ctime in whole seconds, so only the fraction of mtime tells these two writes apart.
  const script = `
    import { readStatus, timesOf } from "${REPO}/src/system/file_status.ts";
    for (const time of [1000.25, 1000.5]) {
      Deno.utimeSync("in.txt", time, time);
      console.log(timesOf(readStatus("in.txt").signature).mtime);
    }`;
  await using p = project({ "in.txt": "", "times.ts": script });
  const { stdout, stderr } = await p.exec([DENO, "run", "-A", "--no-config", "times.ts"], { env });
  assert.equal(stdout + stderr, "1000250\n1000500\n");
});
