// `confirm`, and vr's own flags after the name of a script.

import { assert, project, succeeded, test } from "../support/harness.ts";

const FILE = `
  scripts:
    build: echo built >> log
    push: { confirm: "Push it's {{ var.target }}?", cmd: echo pushed >> log }
    release: { desc: Make a release, deps: [build, push] }
    steps: { cmd: [{ script: build }] }
    nested: vr push
    plain: echo
  variables: { target: $live }`;

const ANSWERS = { "y\n": 0, "YES\n": 0, "n\n": 1, "\n": 1, "yesterday\n": 1, "\x04": 1, "\x03": 130 };

for (const kind of ["vr", "an exported file"]) {
  test(`${kind} asks before anything starts`, ["script"], async () => {
    await using p = project(FILE);
    await p.out("export release");
    for (const [answer, code] of Object.entries(ANSWERS)) {
      const running = kind === "vr"
        ? p.terminal("release")
        : p.spawn(["script", "-qefc", "bin/release", "/dev/null"]);
      await running.until("Push it's $live? [y/N] ");
      assert.ok(!p.has("log"));
      running.type(answer);
      assert.deepEqual([(await running.done).code, p.has("log")], [code, code === 0], answer);
      await p.sh("rm -f log");
    }
  });
}

test("without a terminal, only --yes or VR_YES answers", async () => {
  await using p = project(FILE);
  assert.match(await p.refusal("release", { input: "y\n" }), /push asks "Push it's \$live\?".*\n.*--yes/);
  await p.out("export release");
  assert.equal((await p.exec(["bin/release"], { input: "y\n" })).code, 2);
  await p.out("--dry-run release");
  assert.ok(!p.has("log"));
  await p.out("-y nested");
  succeeded(await p.exec(["bin/release"], { env: { VR_YES: "true" } }));
  assert.equal(p.read("log"), "pushed\nbuilt\npushed\n");
});

test("a script that has no use for arguments runs for none of vr's flags", async () => {
  await using p = project(FILE);
  p.env.VR_YES = "true";
  for (
    const args of [
      "release --help",
      "release -h",
      "release now --help",
      "-w release -h",
      "run release --help",
    ]
  ) {
    assert.equal(
      await p.out(args),
      "Usage: vr release\n\nMake a release\n\nIt takes no arguments, and runs build, push.\n",
    );
  }
  for (
    const args of [
      "release --dry-run",
      "release -n",
      "release now --why",
      "steps --jobs=2",
      "release -nf",
      "rel* -n",
    ]
  ) {
    assert.match(await p.refusal(args), /takes no arguments.*\n.*flags go first/, args);
  }
  assert.ok(!p.has("log"));
  assert.equal(await p.out("plain x --dry-run --help"), "x --dry-run --help\n");
});
