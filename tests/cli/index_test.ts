// The index lets a check skip the reading of folders and files.

import { readStatus, timeUntilSettled } from "../../src/system/file_status.ts";
import { assert, eventually, lines, project, test, VR } from "../support/harness.ts";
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

/** Runs until the index knows every file. */
async function settle(p, args) {
  await executed(p, args);
  p.write({ "../newest": "" });
  await eventually(() => timeUntilSettled(p.path("../newest"), readStatus(p.path("../newest"))) <= 0);
  assert.equal(await executed(p, args), "");
}

test("every change is seen through the index", async () => {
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
  await settle(p, args);

  // A fresh script takes no lock. It would fail to take these, and would then run.
  await p.sh('for lock in .vr/.svn/v2/root/*.lock; do rm "$lock"; mkdir "$lock"; done');
  assert.equal(await executed(p, args), "");
  await p.sh("rmdir .vr/.svn/v2/root/*.lock");

  for (const name of names) if (typeof all[name] === "string") await p.sh(all[name], { cwd: name });
  p.write({ "scripts.json": { scripts: scriptsWith((change) => typeof change === "string" ? {} : change) } });
  assert.deepEqual((await executed(p, args)).split(" ").sort(), Object.keys(CHANGES).sort());
});

test("a fresh script opens no input, and outlives no failure or reset", ["linux", "strace"], async () => {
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
  await settle(p, both);
  const opened = async () => {
    await p.exec(["strace", "-f", "-e", "trace=openat", "-o", "../trace", ...VR, "a"], {
      env: { LOG: `${p.base}/log` },
    });
    return lines(p.read("../trace")).filter((line) => line.includes("/src/a")).length;
  };
  assert.equal(await opened(), 0);
  p.remove(".vr/index");
  assert.deepEqual([await opened(), await opened()], [1, 0]);

  await p.sh("mkdir ../target; touch ../target/x");
  assert.equal(await executed(p, both), "linked");
  p.write({ "../fail": "" });
  assert.equal((await p.vr("--force a", { env: { LOG: "/dev/null" } })).code, 1);
  p.remove("../fail");
  assert.equal(await executed(p, "a"), "a");
  await p.out("--reset");
  assert.equal(await executed(p, "a"), "a");
});

test("a script sees what the command of the step before it wrote", async () => {
  await using p = project({
    "src/a": "",
    "scripts.yaml": `
      scripts:
        a: { inputs: [src], cmd: echo a >> $LOG }
        both: [{ script: a }, echo more >> src/a, { script: a }]`,
  });
  await settle(p, "a");
  assert.equal(await executed(p, "both"), "a");
});

test("`..` in an input leads where it does for a command whose folder is a link", async () => {
  await using p = project({
    "real/app/.keep": "",
    "real/shared/a": "",
    "shared/a": "",
    "scripts.yaml": "scripts: { a: { cwd: app, inputs: [../shared], cmd: echo a >> $LOG } }",
  });
  await p.sh("ln -s real/app app");
  await executed(p, "a");
  p.write({ "real/shared/a": "edited" });
  assert.equal(await executed(p, "a"), "a");
});
