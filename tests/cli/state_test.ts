// The records in .vr.

import { assert, lines, project, succeeded, test } from "../support/harness.ts";
import { BUILD, executed } from "../support/runs.ts";

test("state ignores itself, holds no secret, and is pruned of scripts that are gone", ["git"], async () => {
  await using p = project(BUILD);
  await executed(p, "pack");
  await executed(p, "build hunter2");
  assert.doesNotMatch(
    await p.sh(
      "git init -q; git status --porcelain -uall; find .vr; cat .vr/index .vr/.svn/v2/*/* 2>/dev/null; true",
    ),
    /\?\? \.vr|hunter2/,
  );
  const records = async () =>
    lines(await p.sh("ls .vr/.svn/v2/root")).filter((name) => name.endsWith(".record")).length;
  assert.equal(await records(), 3);
  await p.sh("sed -i /pack/d scripts.yaml");
  await executed(p, "--force build");
  assert.equal(await records(), 2);
});

test("damaged state costs a warning and a rerun", async (context) => {
  await using p = project(BUILD);
  await executed(p, "build");
  const [record] = lines(await p.sh("ls .vr/.svn/v2/root/*.record"));
  const sound = p.read(record);
  const env = { LOG: `${p.base}/log` };
  const damaged = {
    "an empty file": "",
    "half a file": sound.slice(0, sound.length / 2),
    "garbage": "\0\x01garbage",
    "null": "null",
    "an unknown format": sound.replace('"format":2', '"format":99'),
    "an input of the wrong type": sound.replace(/"inputs":\[/, "$&7,"),
  };
  for (const [name, text] of Object.entries(damaged)) {
    await context.step(name, async () => {
      p.write({ [record]: text, [record.replace("record", "lock")]: "garbage", "src/a.txt": name });
      assert.match(succeeded(await p.vr("build", { env })).stderr, /warning: the state of build is damaged/);
      assert.equal(await executed(p, "build"), "build");
    });
  }
  await p.sh("rm -r .vr; echo file > .vr");
  assert.match(succeeded(await p.vr("build", { env })).stderr, /warning: nothing is skipped/);
});

test("a tool that lists the project and then reads it finds no file of vr's gone", async () => {
  await using p = project({
    "scripts.yaml": `
      scripts:
        a:
          inputs: []
          outputs: [out]
          cmd: touch out; find . -name .svn -prune -o -type f -print > ../listed`,
  });
  await p.out("a");
  await p.out("--force a");
  assert.deepEqual(lines(p.read("../listed")).filter((path) => !p.has(path)), []);
});
