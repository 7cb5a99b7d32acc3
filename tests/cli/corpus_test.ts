// `VR_CORPUS` names a folder of real projects' script files, each beside the commands that Velociraptor 1.5.0 builds
// for it. They are only ever planned: some of them delete, install or push.

import { basename } from "../../src/base/path.ts";
import { lex } from "../../src/shell/lexer.ts";
import { loadProject } from "../../src/config/load.ts";
import { resolveScriptFile } from "../../src/config/find.ts";
import { showCommand } from "../../src/launch/command.ts";
import { showText } from "../../src/shell/placeholders.ts";
import { commandsIn } from "../../src/plan/plan.ts";
import { makePlan, planWithDiagnostics } from "../../src/plan/planner.ts";
import { isPlainPlan } from "../../src/saved_launch/save.ts";
import { assert, REPO, test } from "../support/harness.ts";

const UNSTABLE = /^--unstable-(?:broadcast-channel|cron|ffi|fs|http|kv|net|temporal|webgpu|worker-options)$/;

const wordsOf = (command) => lex(command, "sh").tokens.map(({ value }) => value);

const toPlainCommand = (command) => ({
  command: showCommand(command),
  env: Object.fromEntries(Object.entries(command.env).map(([name, value]) => [name, showText(value)])),
  envFiles: command.envFiles.map(({ path }) => showText(path)),
});

/** Splits a command into the flags that were put after `deno SUBCOMMAND`, and the rest. */
function parts(command, written) {
  const words = wordsOf(command);
  const own = written.map((text) => wordsOf(/^\S+\.[jt]s\b/.test(text) ? `deno run ${text}` : text));
  for (let added = 0; added < words.length; added++) {
    const at = words.findIndex((word, index) => index > 0 && !word.startsWith("-")) + 1;
    const rest = words.toSpliced(at, added);
    if (own.some((each) => each.join("\0") === rest.join("\0"))) {
      return { flags: words.slice(at, at + added), rest };
    }
  }
  assert.fail(`not made from the file's text: ${command}`);
}

/** Velociraptor's flags, as they are on Deno 2. */
function translated({ flags, rest }) {
  const opensApis = /^(?:run|test|install|cache|bundle)$/.test(rest[1]);
  return flags.filter((flag) => {
    if (flag === "--unstable") return opensApis;
    if (!flag.startsWith("--allow-")) return true;
    return !rest.includes(flag) && !rest.includes("-Ar") && (rest[1] !== "install" || rest.includes("-g"));
  });
}

/** Flags that Deno 2 takes where Velociraptor had none to give. */
const GAINED = {
  "beeequeue__cue-cli compile": ["--allow-read", "--allow-write", "--allow-run", "--unstable"],
  "beeequeue__cue-cli test": ["--watch"],
  "bricecarpentier__rageguide lint": ["--config=./tsconfig.json"],
  "openhoat__deno-precise check:watch": ["--watch"],
  "openhoat__deno-precise test:watch": ["--watch"],
  "zakuroishikuro__yumeyume test-watch": ["--watch"],
};

test("every script of the corpus plans to Velociraptor's commands", ["$VR_CORPUS"], async (context) => {
  const corpus = Deno.env.get("VR_CORPUS");
  let count = 0;
  for (const { name: folder } of [...Deno.readDirSync(corpus)].filter((entry) => entry.isDirectory)) {
    await context.step(folder, async (context) => {
      const root = `${corpus}/${folder}`;
      const expected = JSON.parse(Deno.readTextFileSync(`${root}/velociraptor-1.5.0.json`));
      const loaded = await loadProject(
        `${root}/${[...Deno.readDirSync(root)].find(({ name }) => !name.includes("1.5.0")).name}`,
      );
      const targets = Object.keys(expected).map((name) => ({ name, words: [] }));
      const { tasks } = await makePlan(loaded, { mode: "preview", targets });
      const texts = (step) =>
        Array.isArray(step)
          ? step.flatMap(texts)
          : step.kind === "scalar"
          ? [step.text.trim()]
          : texts(step.cmd ?? step.pll);
      assert.deepEqual([...loaded.scripts.keys()], Object.keys(expected));
      for (const { name, body } of tasks) {
        const commands = commandsIn(body).map(toPlainCommand);
        await context.step(name, () => {
          count++;
          const where = `${folder} ${name}`;
          const written = texts(loaded.scripts.get(name).definition);
          assert.equal(commands.length, expected[name].length, where);
          commands.forEach(({ command, env, envFiles }, index) => {
            const theirs = expected[name][index];
            assert.deepEqual(
              env,
              Object.fromEntries(Object.entries(theirs.env).map(([k, v]) => [k, String(v)])),
              where,
            );
            assert.deepEqual(envFiles.map(basename), theirs.envFile, where);
            if (!theirs.command.startsWith("deno ")) return assert.equal(command, theirs.command, where);
            const [mine, old] = [parts(command, written), parts(theirs.command, written)];
            assert.deepEqual(mine.rest, old.rest, where);
            const flags = new Set(mine.flags.map((flag) => UNSTABLE.test(flag) ? "--unstable" : flag));
            assert.deepEqual(flags, new Set([...translated(old), ...GAINED[where] ?? []]), where);
          });
        });
      }
    });
  }
  assert.equal(count, 252);
});

test(
  "the page on performance gives the share of the corpus that a saved launch can run",
  ["$VR_CORPUS"],
  async () => {
    const corpus = Deno.env.get("VR_CORPUS");
    const plain = [];
    for (const { name: folder } of [...Deno.readDirSync(corpus)].filter((entry) => entry.isDirectory)) {
      const loaded = await loadProject(await resolveScriptFile(`${corpus}/${folder}`));
      for (
        const name of Object.keys(
          JSON.parse(Deno.readTextFileSync(`${corpus}/${folder}/velociraptor-1.5.0.json`)),
        )
      ) {
        plain.push(
          isPlainPlan(await planWithDiagnostics(loaded, { mode: "preview", targets: [{ name, words: [] }] })),
        );
      }
    }
    const figure = `${plain.filter(Boolean).length} of ${plain.length} scripts`;
    assert.ok(
      Deno.readTextFileSync(`${REPO}/docs/performance.md`).replace(/\s+/g, " ").includes(figure),
      figure,
    );
  },
);
