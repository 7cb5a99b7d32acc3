// Random changes to random graphs. After each, an incremental build must equal a build from scratch.

import { assert, lines, project, random, SEED, succeeded, test } from "../support/harness.ts";

const SIZE = 5;
const LEAST_KILLS = 12;

/** Describes files as a build might depend on them: name, executable bit and content. */
const TOOL = `#!/bin/sh
name=$1; shift
echo "$name" >> ../log
rm -rf "out/$name"; mkdir -p "out/$name"
echo "$ARGUMENT $FROM_FILE $VERSION" > "out/$name/settings"
find -L "$@" -type f | sort | while read -r file; do
  [ -x "$file" ] && echo "x $file" || echo "- $file"
  cat "$file"
done > "out/$name/whole"
# A lossy result, so that some rebuilds change nothing.
if [ -n "$LOSSY" ]; then wc -l < "out/$name/whole" > "out/$name/count"; rm "out/$name/whole"; fi`;

function randomProject({ below, chance }, cache) {
  const scripts = {};
  const files = { tool: TOOL, ".env": "FROM_FILE=0", "targets/0": "zero", "targets/1": "one" };
  for (let index = 0; index < SIZE; index++) {
    const deps = Object.keys(scripts).filter(() => chance(0.4));
    scripts[`s${index}`] = {
      args: ["$ARGUMENT"],
      deps: deps.map((name) => ({ [name]: ["{{ arg.ARGUMENT }}"] })),
      inputs: [chance(0.5) ? `in/${index}` : `in/${index}/**/*`],
      outputs: [`out/s${index}`],
      env: { LOSSY: chance(0.3) ? "1" : "" },
      cmd: `VERSION=0 ./tool s${index} in/${index} ${deps.map((name) => `out/${name}`).join(" ")}`,
    };
    for (let file = 0; file <= below(2); file++) files[`in/${index}/f${file}`] = `text ${file}`;
  }
  const all = {
    args: ["value"],
    deps: Object.keys(scripts).map((name) => ({ [name]: ["{{ arg.value }}"] })),
  };
  return { ...files, "scripts.json": { cache, envFile: ".env", scripts: { ...scripts, all } } };
}

async function randomChange(p, dice, state) {
  const index = dice.below(SIZE);
  const existing = lines(await p.sh(`find in/${index} -type f | sort`));
  const file = existing.length > 0 ? dice.pick(existing) : `in/${index}/f0`;
  const [fresh, digit] = [`in/${index}/new${dice.below(3)}`, dice.below(3)];
  const change = dice.pick([
    `echo ${digit} >> ${file}`,
    `touch ${file}; cp -p ${file} ../was; tr 'a-y' 'b-z' < ../was > ${file}; touch -r ../was ${file}`,
    `touch ${file}`,
    `mkdir -p in/${index}/sub; echo ${digit} > in/${index}/sub/f`,
    `rm -f ${file}`,
    `touch ${file}; [ ${file} = ${fresh} ] || mv ${file} ${fresh}`,
    `touch ${file}; [ -x ${file} ] && chmod -x ${file} || chmod +x ${file}`,
    `ln -sfn ../../targets/${digit % 2} in/${index}/link`,
    `ln -sfn ../../targets in/${index}/folder; echo ${digit} > targets/${digit % 2}`,
    `echo tampered >> out/s${index}/settings`,
    `rm -rf out/s${index}`,
    `echo FROM_FILE=${digit} > .env`,
    `sed -i 's/VERSION=. \\(.\\/tool s${index}\\)/VERSION=${digit} \\1/' scripts.json`,
    "argument",
  ]);
  if (change === "argument") state.argument = String(digit);
  else await p.sh(change);
  return change;
}

const outputs = (p, cwd = ".") => p.sh("find out -type f | sort | xargs tail -n +1", { cwd });

async function fromScratch(p, argument) {
  await p.sh("rm -rf ../scratch; mkdir ../scratch; cp -a tool .env targets in scripts.json ../scratch");
  await p.out(["--force", "all", argument], { cwd: "../scratch", env: { VR_CACHE_READONLY: "1" } });
  return await outputs(p, "../scratch");
}

async function assertSettled(p, argument, story) {
  await p.out(["all", argument]);
  assert.equal(await outputs(p), await fromScratch(p, argument), story);
  p.remove("../log");
  await p.out(["all", argument]);
  assert.ok(!p.has("../log"), `a second run executed something: ${story}`);
}

for (const round of [0, 1, 2, 3]) {
  const cache = round % 2 === 1;
  test(`random changes never leave a stale output, graph ${round}${cache ? ", with the cache" : ""}`, [
    "slow",
  ], async () => {
    const dice = random(SEED + round);
    await using p = project(randomProject(dice, cache));
    const state = { argument: "0" };
    await assertSettled(p, state.argument, "at first");
    for (let step = 0; step < 16; step++) {
      const change = await randomChange(p, dice, state);
      await assertSettled(p, state.argument, `step ${step}: ${change}`);
    }
  });
}

test(
  "SIGKILL at random moments of runs, stores and restores never leads to a wrong result",
  ["slow"],
  async () => {
    const dice = random();
    await using p = project(randomProject(dice, true));
    await assertSettled(p, "0", "at first");
    let kills = 0;
    // A run can end before its moment comes, so there are more steps if too few kills have landed.
    for (let step = 0; step < 24 || (kills < LEAST_KILLS && step < 96); step++) {
      // Few versions, so that later steps restore what earlier ones stored.
      p.write({ ".env": `FROM_FILE=${dice.below(4)}` });
      await p.sh("mkdir -p $HOME/.cache/vr/entries");
      // The moment is the nth change that the run makes to its state, its outputs or the store.
      using watcher = Deno.watchFs([".vr", "out", "../home/.cache/vr/entries"].map((name) => p.path(name)));
      const running = p.start("all 0");
      let remaining = 1 + dice.below(90);
      const moment = (async () => {
        for await (const { kind } of watcher) if (kind !== "access" && --remaining === 0) return;
      })();
      await Promise.race([moment, running.done]);
      await (step % 2
        ? running.killGroup("SIGKILL")
        : Promise.try(() => running.kill("SIGKILL")).catch(() => {}));
      if ((await running.child.status).signal === "SIGKILL") kills++;
      if (dice.chance(0.5)) p.write({ ".env": `FROM_FILE=${dice.below(4)}` });
      assert.doesNotMatch(succeeded(await p.vr("all 0")).stderr, /warning/);
      assert.equal(await outputs(p), await fromScratch(p, "0"), `step ${step}`);
    }
    assert.ok(kills >= LEAST_KILLS, `only ${kills} kills reached a running vr`);
  },
);
