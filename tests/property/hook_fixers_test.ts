// Runs random chains of fixers in the pre-commit hook, while an editor saves the file at each of the hook's steps in turn.

import { assert, lines, random, SEED } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { hookedRepository, STEPPED_VR } from "../support/staging.ts";

const ROUNDS = 4;
const LINE_COUNT = 14;
/** Like real text, it has words of the unstaged lines. */
const TYPED = "globalThis.alert typed meanwhile";

const rewrite = (filter) => `for f in {{ staged }}; do ${filter} < $f > ../fixed && cat ../fixed > $f; done`;

/** The first fixer writes a word that the unstaged lines have too. The last two give another result in each run. */
const FIXERS = [
  rewrite("sed s/window/globalThis/"),
  rewrite("sed s/messy/tidy/"),
  rewrite("{ echo stamp $$; cat; }"),
  rewrite("{ cat; echo stamp $$; }"),
];

/** An editor saves either the text that it had before the hook, or what it has loaded from the disk since. */
const EDITORS = ["../mine", "a.ts"].flatMap((source) =>
  ["cat ../typed > a.ts", "mv ../typed a.ts"].map((save) => ({ source, save }))
);

function makeScripts({ below, chance, pick }) {
  const scripts = {};
  const count = 2 + below(2);
  for (let index = 0; index < count; index++) {
    const isLast = index === count - 1;
    const isDependency = !isLast && chance(0.6);
    const earlier = scripts[`fix${index - 1}`];
    scripts[`fix${index}`] = {
      gitHook: isDependency ? undefined : "pre-commit",
      deps: earlier && !earlier.gitHook ? [`fix${index - 1}`] : [],
      staged: ["*.ts"],
      restage: !isDependency && (isLast || chance(0.5)),
      cmd: `echo fix${index} >> $LOG; ${index === 0 ? FIXERS[0] : pick(FIXERS)}`,
    };
  }
  return scripts;
}

function makeVersions({ below }) {
  const staged = Array.from({ length: LINE_COUNT }, (_, line) => `line ${line}`);
  staged[below(LINE_COUNT)] += " window.alert";
  staged[below(LINE_COUNT)] += " messy";
  const unstaged = [`globalThis.alert unstaged ${below(1000)}`, `messy unstaged ${below(1000)}`];
  const working = [...staged];
  for (const line of unstaged) working.splice(below(working.length + 1), 0, line);
  return { staged: `${staged.join("\n")}\n`, working: `${working.join("\n")}\n`, unstaged };
}

for (let seed = SEED; seed < SEED + ROUNDS; seed++) {
  gitTest(`no fixer and no save takes an unstaged line out of the file (seed ${seed})`, async () => {
    const dice = random(Math.imul(seed, 0x9e3779b1));
    const scripts = makeScripts(dice);
    const { staged, working, unstaged } = makeVersions(dice);
    await using p = await hookedRepository({ "scripts.json": { scripts } });
    p.write({ "a.ts": staged });
    await p.git("git add a.ts");
    p.write({ "a.ts": working, "../mine": working });
    const cwd = "../copy";
    let savesInScripts = 0;
    for (let step = 1, hasSaved = true; hasSaved; step++) {
      await p.sh(`rm -rf ${cwd} && cp -a . ${cwd}`);
      const { source, save } = dice.pick(EDITORS);
      const type = `awk '{ print } NR == ${1 + dice.below(LINE_COUNT)} { print "${TYPED}" }' ${source}`;
      const { code, stderr } = await p.exec([...STEPPED_VR, "run-hook", "pre-commit"], {
        cwd,
        env: { AT_STEP: `${step}`, STEP_COMMAND: `${type} > ../typed; ${save}` },
      });
      hasSaved = stderr.includes("reached the step");
      const result = p.read(`${cwd}/a.ts`);
      const story = `step ${step}, ${type}; ${save}\n${JSON.stringify(scripts)}\n${stderr}\n${result}`;
      for (const line of unstaged) assert.ok(lines(result).includes(line), `"${line}" is lost: ${story}`);

      const ran = await p.logged();
      if (code === 0) assert.deepEqual(ran, Object.keys(scripts), story);
      else assert.match(stderr, /a\.ts changed while vr was saving it/, story);

      const hooksVersion = stderr.includes("conflict") ? p.read(/conflict.* is (\/.*)/.exec(stderr)[1]) : "";
      if (!hasSaved) {
        const committed = await p.git("git show :a.ts", cwd);
        assert.doesNotMatch(committed, /window|unstaged/, story);
        if (hooksVersion) assert.deepEqual([hooksVersion, result], [committed, working], story);
      } else if (stderr.includes("reached the step spawn")) {
        savesInScripts++;
        assert.ok((result + hooksVersion).includes(TYPED), `the save is lost: ${story}`);
      }
    }
    assert.ok(savesInScripts >= Object.keys(scripts).length);
  }, ["slow"]);
}
