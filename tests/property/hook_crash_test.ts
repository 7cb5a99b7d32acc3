// Makes random staged and unstaged edits, and kills the pre-commit hook at each of its steps in turn. After the next vr,
// each of the user's files must be in the worktree, or in a file that vr has named.

import { assert, lines, random, SEED, succeeded } from "../support/harness.ts";
import { gitTest } from "../support/repositories.ts";
import { hookedRepository, onStaged, STEPPED_VR } from "../support/staging.ts";

const NAMES = ["a.ts", "b.ts", "lib/c d.ts", "lib/deep/é.ts"];
const LINE_COUNT = 12;

/** The hook's fix is easy to undo, so the test can tell it from a loss. */
const FIX = "sed -i 's/messy/tidy/' {{ staged }}";
const withoutFixes = (text) => text && text.replaceAll("tidy", "messy");

function editLines(text, word, { below }) {
  const edited = text.split("\n");
  for (let count = 1 + below(2); count > 0; count--) edited[below(LINE_COUNT)] += ` ${word} ${below(1000)}`;
  return edited.join("\n");
}

/** Returns the staged and the working text of each file. A deleted file has the working text `false`. */
async function makeEdits(p, generator) {
  const files = [];
  for (const [index, name] of NAMES.entries()) {
    const original = Array.from({ length: LINE_COUNT }, (_, line) => `${name} ${line}\n`).join("");
    const staged = editLines(original, index === 0 ? "messy" : generator.pick(["messy", "good"]), generator);
    p.write({ [name]: staged });
    await p.sh('git add "$NAME"', { env: { NAME: name } });
    const kinds = {
      edited: () => editLines(staged, "unstaged", generator),
      binary: () => `${staged}\0unstaged`,
      deleted: () => false,
      same: () => staged,
    };
    const working = kinds[index < 2 ? "edited" : generator.pick(Object.keys(kinds))]();
    if (working) p.write({ [name]: working });
    else p.remove(name);
    files.push({ name, staged, working });
  }
  return files;
}

for (const [offset, ending] of ["true", "false"].entries()) {
  gitTest(
    `no work is lost at any step of a hook that ends with ${ending} (seed ${SEED + offset})`,
    async () => {
      const generator = random(SEED + offset);
      await using p = await hookedRepository({ "scripts.json": onStaged([FIX, ending], { restage: true }) });
      const files = await makeEdits(p, generator);
      const cwd = "../copy";
      const read = (name) => p.has(`${cwd}/${name}`) && p.read(`${cwd}/${name}`);
      const runUntil = (step, args) => p.exec([...STEPPED_VR, ...args], { cwd, env: { AT_STEP: `${step}` } });
      let [isKilled, recoveries] = [true, 0];
      for (let step = 1; isKilled; step++) {
        await p.sh(`rm -rf ${cwd} && cp -a . ${cwd}`);
        const hook = await runUntil(step, ["run-hook", "pre-commit"]);
        isKilled = hook.stderr.includes("reached the step");
        if (!isKilled) assert.equal(hook.code, offset, hook.stderr);
        // The recovery can be killed too.
        const interrupted = generator.chance(0.3) && await runUntil(1 + generator.below(6), []);
        const said = [hook, interrupted, succeeded(await p.vr([], { cwd }))].map((each) => each.stderr).join(
          "",
        );
        if (said.includes("interrupted commit")) recoveries++;
        const named = lines(said)
          .flatMap((line) => / is (\/.*)/.exec(line)?.[1] ?? []).filter((path) => p.has(path));
        const staged = await p.sh("git ls-files -z '*.ts' | xargs -0 -I{} git show :{}", { cwd });
        assert.equal(withoutFixes(staged), files.map((file) => file.staged).join(""), said);
        for (const { name, working } of files.filter((file) => file.working)) {
          const copies = [read(name), ...named.map((path) => p.read(path))];
          assert.ok(copies.map(withoutFixes).includes(working), `${name} is lost at step ${step}:\n${said}`);
        }
        assert.equal(await p.sh("find .git/vr -path '*unstaged-*' 2> /dev/null; true", { cwd }), "", said);
      }
      assert.ok(recoveries > 3, "the hook was never killed with files set aside");
    },
    ["slow"],
  );
}
