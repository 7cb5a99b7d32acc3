// A script that was fresh gets a list of signatures, and the next check uses only that list. Files need two seconds to
// settle, so each change has a script of its own, and all of them wait together.

import { assert, eventually, lines, project, REPO, test } from "../support/harness.ts";
import { executed, quietly } from "../support/runs.ts";

const SCRIPT = {
  inputs: ["src/**/*.ts", "plain.txt", "absent/file.txt", "!src/skip/**"],
  outputs: ["out"],
  cmd: "mkdir -p out; echo $V > out/o; echo {{ vr.script }} >> $LOG",
};
const FILES = [
  "src/a.ts",
  "src/deep/b.ts",
  "src/empty/.keep",
  "src/skip/c.ts",
  "src/note.md",
  "plain.txt",
  "spare/deep/b.ts",
];

/** Each is shell text, or new keys for the script. */
const CHANGES = {
  sameSizeAndTime: "cp -p src/a.ts ../time; printf 2 > src/a.ts; touch -r ../time src/a.ts",
  added: "touch src/empty/new.ts",
  addedInNewFolder: "mkdir src/deep/new; touch src/deep/new/new.ts",
  removed: "rm src/deep/b.ts",
  renamed: "mv src/a.ts src/z.ts",
  swappedFolder: "mv src/deep gone; mv spare/deep src",
  executable: "chmod +x plain.txt",
  nowALink: "mv plain.txt moved; ln -s moved plain.txt",
  appeared: "mkdir absent; touch absent/file.txt",
  outputEdited: "echo x > out/o",
  outputAdded: "touch out/more",
  outputRemoved: "rm -r out",
  command: { cmd: `${SCRIPT.cmd}; true` },
  variable: { env: { V: "1" } },
  globs: { inputs: [...SCRIPT.inputs, "src/note.md"] },
  dependency: { deps: ["always"] },
};
const HARMLESS = {
  untouched: "true",
  touched: "touch src/a.ts",
  excluded: "echo 2 > src/skip/c.ts",
  other: "touch src/x.md",
};

const listsOf = async (p) => lines(await p.sh("ls .vr/v1")).filter((name) => name.endsWith(".signatures"));

async function settle(p, args, count) {
  await executed(p, args);
  await eventually(async () => await executed(p, args) === "" && (await listsOf(p)).length === count);
}

test("every change is seen through a signature list", ["x86_64-linux"], async () => {
  const all = { ...CHANGES, ...HARMLESS };
  const names = Object.keys(all);
  const scriptsWith = (change) => ({
    always: "true",
    ...Object.fromEntries(names.map((name) => [name, { ...SCRIPT, cwd: name, ...change(all[name]) }])),
  });
  await using p = project({
    ...Object.fromEntries(
      names.flatMap((name) => FILES.map((path) => [`${name}/${path}`, path.startsWith("spare") ? "2" : "1"])),
    ),
    "scripts.json": { scripts: scriptsWith(() => ({})) },
  });
  const args = quietly(`-m ${names.join(" ")}`);
  await settle(p, args, names.length);

  // The full check would fail to take these locks, and would then run the scripts.
  await p.sh('for lock in .vr/v1/*.lock; do rm "$lock"; mkdir "$lock"; done');
  assert.equal(await executed(p, args), "");
  await p.sh("rmdir .vr/v1/*.lock");

  for (const name of names) if (typeof all[name] === "string") await p.sh(all[name], { cwd: name });
  p.write({ "scripts.json": { scripts: scriptsWith((change) => typeof change === "string" ? {} : change) } });
  assert.deepEqual((await executed(p, args)).split(" ").sort(), Object.keys(CHANGES).sort());
});

test(
  "a signature list outlives no failure, reset or damage, and a link gets none",
  ["x86_64-linux"],
  async () => {
    await using p = project({
      "src/a": "",
      "other/a": "",
      "scripts.yaml": `
      scripts:
        a: { inputs: [src], cmd: echo a >> $LOG; test ! -e ../fail }
        linked: { inputs: ["other/*/x"], cmd: echo linked >> $LOG }`,
    });
    await p.sh("ln -s ../../target other/link");
    const both = quietly("-m a linked");
    await settle(p, both, 1);
    await p.sh("mkdir ../target; touch ../target/x");
    assert.equal(await executed(p, both), "linked");

    const path = `.vr/v1/${(await listsOf(p))[0]}`;
    const sound = Deno.readFileSync(p.path(path));
    const damaged = [
      sound.slice(0, -3),
      sound.slice(0, 250),
      new Uint8Array(),
      Deno.readFileSync(`${REPO}/tests/fixtures/formats/signatures-1`),
    ];
    for (const bytes of damaged) {
      p.write({ [path]: bytes });
      assert.deepEqual(await p.vr("a", { env: { LOG: `${p.base}/log` } }), {
        code: 0,
        stdout: "",
        stderr: "vr: a is fresh\n",
      });
      assert.deepEqual(Deno.readFileSync(p.path(path)), sound);
    }

    p.write({ "../fail": "" });
    assert.equal((await p.vr("--force a", { env: { LOG: "/dev/null" } })).code, 1);
    p.remove("../fail");
    assert.equal(await executed(p, "a"), "a");
    await p.out("a");
    await p.out("--reset");
    assert.equal(await executed(p, "a"), "a");
  },
);
