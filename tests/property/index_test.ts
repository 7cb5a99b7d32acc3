// Whatever happens to the files and to the index, a check with the index must answer as one without it.

import { FileIndex } from "../../src/files/file_index.ts";
import { FileSet } from "../../src/files/file_set.ts";
import { FileTree } from "../../src/files/file_tree.ts";
import { contentOf } from "../../src/files/snapshot.ts";
import { readStatus, timeUntilSettled } from "../../src/system/file_status.ts";
import {
  assert,
  eventually,
  lines,
  project,
  random,
  REPO,
  SEED,
  succeeded,
  test,
} from "../support/harness.ts";

const FOLDERS = ["src", "src/deep", "src/skip", "src/deep/é", "spare", "out"];
const NAMES = ["a.ts", "b.ts", "z.ts", "note.md", "line\nbreak.ts", "node_modules"];
const GLOBS = [["src/**/*.ts", "!src/skip/**"], ["src"], ["src/a.ts", "absent/file.txt", "spare/*"], [
  "**",
  "!out",
]];

/** `$F` and `$G` are files, `$D` and `$E` folders, and `$N` is a digit. A change that cannot be made does nothing. */
const CHANGES = [
  'mkdir -p "$D"; printf $N > "$F"',
  'mkdir -p "$D"; printf $N > "$F"',
  'cp -p "$F" ../time && printf $N > "$F" && touch -r ../time "$F"',
  'touch -r "$D" ../time && touch "$F" && touch -r ../time "$D"',
  'rm "$F"',
  'mv "$F" "$G"',
  'rm -r "$D"',
  'mv "$D" ../aside && mv "$E" "$D"; mv ../aside "$E"; rm -rf ../aside',
  'chmod +x "$F"',
  'chmod -x "$F"',
  'touch "$F"',
  'ln -sfn "$PWD/$G" "$F"',
  'ln -f "$G" "$F"',
  'rm -f "$F"; mkdir "$F"; printf $N > "$F/a.ts"',
  'mkdir -p ../target; printf $N > ../target/a.ts; ln -sfn "$PWD/../target" "$F"',
  "mkdir -p absent; printf $N > absent/file.txt",
  "true",
];

async function change(p, dice) {
  const [D, E] = [dice.pick(FOLDERS), dice.pick(FOLDERS)];
  const env = {
    D,
    E,
    F: `${D}/${dice.pick(NAMES)}`,
    G: `${E}/${dice.pick(NAMES)}`,
    N: String(dice.below(3)),
  };
  await p.sh(`{ ${dice.pick(CHANGES)}; } 2>/dev/null; touch ../newest`, { env });
}

/** Only a file that has settled enters the index. A check that comes sooner must be right too. */
async function waitUntilSettled(p) {
  const newest = p.path("../newest");
  await eventually(() => timeUntilSettled(newest, readStatus(newest)) <= 0);
}

/** Sets this test's clock ahead, so that a file settles once the file system's own clock has ticked. */
function hastenSettling() {
  const { now } = Date;
  Date.now = () => now() + 2070;
  return { [Symbol.dispose]: () => Date.now = now };
}

/** `others` are indexes of earlier moments, and of another project with the same paths. */
function tamper(path, dice, others) {
  const sound = Deno.readFileSync(path);
  others.push(sound);
  const flipped = sound.slice();
  flipped[dice.below(sound.length)] ^= 1 << dice.below(8);
  const foreign = Deno.readFileSync(`${REPO}/tests/fixtures/formats/signatures-1`);
  const choices = [
    flipped,
    flipped,
    sound.slice(0, dice.below(sound.length)),
    foreign,
    dice.pick(others),
    dice.pick(others),
  ];
  Deno.writeFileSync(path, dice.pick(choices));
}

const createFiles = (text) =>
  Object.fromEntries(
    FOLDERS.flatMap((folder) => NAMES.slice(0, 4).map((name) => [`${folder}/${name}`, text])),
  );

async function scan(p, globs, index) {
  const tree = new FileTree(index);
  const found = new FileSet(p.dir, globs).walk({ tree: index && tree, followLinks: true, folders: true });
  return [...(await tree.scan(p.dir, found)).snapshot].map(([path, state]) => [path, contentOf(state)]);
}

test(`a scan with the index equals one without it (seed ${SEED})`, async () => {
  using _clock = hastenSettling();
  const dice = random();
  await using first = project(createFiles("1"));
  await using second = project(createFiles("2"));
  const path = first.path("../index");
  await new FileIndex().write(path);
  const others = [];
  let answeredByIndex = 0;
  for (let step = 0; step < 150; step++) {
    const p = dice.chance(0.85) ? first : second;
    await change(p, dice);
    if (dice.chance(0.7)) await waitUntilSettled(p);
    if (dice.chance(0.2)) tamper(path, dice, others);
    const index = await FileIndex.read(path, p.dir);
    for (const globs of [dice.pick(GLOBS), dice.pick(GLOBS)]) {
      assert.deepEqual(await scan(p, globs, index), await scan(p, globs), `step ${step}, ${globs}`);
    }
    if (index.hasChanged) await index.write(path);
    else answeredByIndex++;
  }
  assert.ok(answeredByIndex > 5, `the index alone answered ${answeredByIndex} times`);
});

test(`two runs that share the index run what a check without it names (seed ${SEED})`, ["slow"], async () => {
  const dice = random();
  const names = GLOBS.slice(0, 3).map((_, at) => `s${at}`);
  const scripts = names.map((name, at) => [name, { inputs: GLOBS[at], cmd: `echo ${name} >> ../log` }]);
  await using p = project({ ...createFiles("1"), "scripts.json": { scripts: Object.fromEntries(scripts) } });
  const others = [];
  const counts = new Set();
  await p.out(["-m", ...names]);
  for (let step = 0; step < 15; step++) {
    await change(p, dice);
    if (step % 3 === 0) await waitUntilSettled(p);
    if (p.has(".vr/index") && dice.chance(0.4)) tamper(p.path(".vr/index"), dice, others);
    await p.sh(": > ../log; touch .vr/index; mv .vr/index ../index");
    const why = await p.out(["--why", "-m", ...names]);
    await p.sh("mv ../index .vr/index");
    const expected = names.filter((name) => !why.includes(`${name} is fresh`));
    (await Promise.all([names, names.toReversed()].map((each) => p.vr(["-m", ...each])))).forEach(succeeded);
    assert.deepEqual(lines(p.read("../log")).sort(), expected, `step ${step}`);
    counts.add(expected.length);
  }
  assert.ok(counts.has(0) && counts.size > 1);
});
