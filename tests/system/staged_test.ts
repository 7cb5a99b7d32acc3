// The pre-commit hook with prettier, with very many files, and on a full disk.

import { quoteAll } from "../../src/shell/quoting.ts";
import { assert, lines, project, REPO, succeeded, VR } from "../support/harness.ts";
import { npm, npmEnvironment } from "../support/installing.ts";
import { gitTest } from "../support/repositories.ts";
import {
  FORMATTER_CASES,
  hookedRepository,
  MESSY,
  onStaged,
  runFormatterCase,
  source,
  TIDY,
  UNSTAGED,
} from "../support/staging.ts";

gitTest("prettier fixes the commit", async (context) => {
  await using tools = project();
  await npm(tools, ["install", "--global", "--ignore-scripts", "prettier@3.10.3"]);
  const env = { PATH: `${tools.path("../prefix/bin")}:${npmEnvironment(tools).PATH}` };
  for (const [name, formatterCase] of Object.entries(FORMATTER_CASES)) {
    await context.step(name, () => runFormatterCase(formatterCase, "prettier --write", env));
  }
}, ["npm", "node"]);

gitTest("the recipe replaces husky and lint-staged in a project that has used them", async () => {
  const section = Deno.readTextFileSync(`${REPO}/docs/recipes.md`).split("\n## Replacing husky")[1];
  const [scriptFile, steps] = ["yaml", "sh"].map((kind) =>
    section.split(`\`\`\`${kind}\n`)[1].split("```")[0]
  );
  await using p = await hookedRepository({
    "package.json": {},
    ".gitignore": "node_modules\n",
    "scripts.yaml": "scripts: {}",
  });
  const packages = ["husky@9.1.7", "lint-staged@16.4.0", "prettier@3.10.3", "eslint@9.39.1"];
  await npm(p, ["install", "--save-dev", "--ignore-scripts", ...packages]);
  Object.assign(p.env, npmEnvironment(p));
  await p.git("npx husky init && echo 'npx lint-staged' > .husky/pre-commit");
  p.write({
    "scripts.yaml": scriptFile,
    "eslint.config.mjs": 'export default [{ files: ["*.ts"], rules: { "no-debugger": "error" } }];\n',
    "../bin/vr": `#!/bin/sh\nexec ${quoteAll(VR, "sh")} "$@"`,
  });
  await p.git(`set -e; PATH=${p.path("../bin")}:$PATH\n${steps}`);
  await p.git("git add . && git commit -qm switch");
  await p.stagePartly();
  await p.git("git commit -qm x");
  assert.deepEqual([await p.committed(), p.read("a.ts")], [source(TIDY), source(TIDY, UNSTAGED)]);
  p.write({ "b.ts": "debugger;\n" });
  assert.match(await p.git("git add b.ts && ! git commit -qm x"), /no-debugger/);
}, ["npm", "node"]);

gitTest("18,000 long staged paths run in batches, and a failed batch stops the commit", async () => {
  const cmd = ["echo once >> ../once", "ls -d {{ staged }} >> $LOG && ! grep -q bad {{ staged }}"];
  await using p = await hookedRepository({ "scripts.json": onStaged(cmd, { restage: true }) });
  const folder = "a folder with a long name/".repeat(5);
  const names = Array.from({ length: 18_000 }, (_, index) => `${folder}${index % 100}/file ${index}.ts`);
  p.write(Object.fromEntries(names.map((name) => [name, ""])));
  await p.git("git add .");
  await p.stagePartly(names.at(-1));
  await p.git("git hook run pre-commit");
  assert.deepEqual([(await p.logged()).sort(), p.read("../once")], [names.toSorted(), "once\n"]);
  p.write({ [names[5000]]: "bad" });
  await p.git("git add '*file 5000.ts' && ! git commit -qm x");
  assert.equal(p.read(names.at(-1)), source(MESSY, UNSTAGED));
});

gitTest("a disk that fills up at any point stops the hook, and the files stay whole", async () => {
  await using p = await hookedRepository({ "scripts.json": onStaged("true", { restage: true }) });
  for (const name of ["a.ts", "b.ts"]) await p.stagePartly(name);
  // Each round leaves one more page free, until the hook has enough.
  const script = `
    mkdir ../small && mount -t tmpfs -o size=2m none ../small && cp -a . ../small/work && cd ../small/work || exit
    look() { stat -c '%i %y' a.ts b.ts; }
    cat /dev/zero > ../filler 2> /dev/null
    until before=$(look); message=$(git hook run pre-commit 2>&1); do
      echo "$message" >&2
      case $message in *"no file was touched"*) [ "$(look)" = "$before" ] || exit ;; esac
      cmp a.ts "$OLDPWD/a.ts" && cmp b.ts "$OLDPWD/b.ts" && [ -s ../filler ] || exit
      echo refused; truncate -s -4096 ../filler
    done
    cmp a.ts "$OLDPWD/a.ts" && cmp b.ts "$OLDPWD/b.ts"`;
  const { stdout, stderr } = succeeded(await p.exec(["unshare", "-rm", "sh", "-c", script]));
  assert.ok(lines(stdout).length > 4, stdout);
  assert.match(stderr, /cannot save your unstaged changes .*No space left[^]*no file was touched/);
}, ["unshare"]);
