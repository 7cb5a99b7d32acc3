// The first run of the launcher, and the search for Deno. Other files test arguments and signals through both halves.

import { which } from "../../src/base/files.ts";
import { dirname } from "../../src/base/path.ts";
import { assert, eventually, isAlive, project, succeeded, SYSTEM_PATH, test } from "../support/harness.ts";
import { DENO_PACKAGE, installPackage, testLaunchers } from "../support/launchers.ts";

const NEEDS = ["$VR_TEST_MAIN", "node"];

async function installed(folder = "../lib/node_modules/vr") {
  const p = project("scripts: { a: echo }");
  p.launcher = installPackage(p, folder, { interpreter: "/usr/bin/env node" });
  await p.sh(`mkdir ../bin; ln -s ${p.launcher} ../bin/vr; ln ${p.launcher} ../stored`);
  p.command = [p.path("../bin/vr")];
  p.env.PATH = `${dirname(which("node"))}:${SYSTEM_PATH}`;
  return p;
}

const firstLine = (p, path) => p.read(path).split("\n")[0];

for (const folder of ["../lib/node_modules/vr", "../elsewhere/node_modules/@scope/name"]) {
  test(
    `after first runs at once in ${folder}, the link needs no Node, and Node can still run it`,
    NEEDS,
    async () => {
      await using p = await installed(folder);
      const outputs = await Promise.all(["1", "2", "3", "4"].map((word) => p.out(["a", word])));
      assert.deepEqual(outputs, ["1\n", "2\n", "3\n", "4\n"]);
      assert.deepEqual([firstLine(p, p.launcher), firstLine(p, "../stored")], [
        "#!/bin/sh",
        "#!/usr/bin/env node",
      ]);
      assert.equal(await p.sh(`ls ${dirname(p.launcher)}`), "build.txt\nlauncher.cjs\nsaved_launch.sh\n");
      assert.equal(succeeded(await p.exec(["node", ...p.command, "a", "x"])).stdout, "x\n");
      p.write({ "../broken/node": "#!/bin/sh\nexit 9" });
      assert.equal(await p.out("a y", { env: { PATH: `${p.path("../broken")}:${SYSTEM_PATH}` } }), "y\n");
    },
  );
}

test("a read-only installation runs through Node", [...NEEDS, "unshare"], async () => {
  await using p = await installed();
  const script = 'mount --bind -o ro ../lib ../lib && "$0" a 1 && "$0" a 2';
  assert.deepEqual(await p.exec(["unshare", "-rm", "sh", "-c", script, ...p.command]), {
    code: 0,
    stdout: "1\n2\n",
    stderr: "",
  });
  assert.equal(firstLine(p, p.launcher), "#!/usr/bin/env node");
});

test("among the Denos of several systems and processors, the launcher takes its own", NEEDS, async () => {
  await using p = await installed();
  const others = ["darwin-arm64", "darwin-x64", "linux-arm64-glibc", "linux-x64-glibc"]
    .map((name) => `node_modules/@deno/${name}`).filter((folder) => folder !== DENO_PACKAGE);
  for (const folder of others) {
    p.write({ [`../lib/node_modules/vr/${folder}/deno`]: "#!/bin/sh\nexit 9" });
    for (const word of ["1", "2"]) assert.equal(await p.out(["a", word]), `${word}\n`);
  }
});

for (const shell of ["bash", "dash", "busybox"]) {
  test(`the joined launcher runs under ${shell}`, [...NEEDS, shell], async () => {
    await using p = await installed();
    const argv = [which(shell), ...shell === "busybox" ? ["sh"] : [], ...p.command, "a"];
    assert.deepEqual(await p.exec(argv), { code: 0, stdout: "\n", stderr: "" });
  });
}

testLaunchers("SIGKILL for the launcher ends vr, and no later step starts", ["fast"], async (project) => {
  await using p = project("scripts: { a: ['echo vr $PPID; read _ < gate', touch next] }");
  const open = await p.gate("gate");
  const running = p.start("a");
  const [, pid] = await running.until(/vr (\d+)\n/);
  running.child.kill("SIGKILL");
  await eventually(() => !isAlive(pid));
  await open();
  await running.done;
  assert.ok(!p.has("next"));
});
