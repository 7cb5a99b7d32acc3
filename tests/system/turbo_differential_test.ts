// Makes random workspaces and turbo.json files, and compares vr's plan with the dry run of the real turbo.

import { which } from "../../src/base/files.ts";
import { FileSet } from "../../src/files/file_set.ts";
import { inputsOf } from "../../src/task_files/task_files.ts";
import { assert, project, random, SEED, succeeded, test } from "../support/harness.ts";
import { npm } from "../support/installing.ts";
import { repository } from "../support/repositories.ts";
import { closeOver, planAll } from "../support/turbo.ts";

const ROUNDS = Number(Deno.env.get("VR_TURBO_ROUNDS") ?? 150);
/** A task depends only on earlier ones, or on itself in other packages. `db:push` also reads as a member's script. */
const TASKS = ["gen", "db:push", "build", "lint", "test"];
const FOLDERS = ["packages/db", "packages/ui", "apps/ui", "packages/core", "apps/web", "apps/docs"];
const OUTPUTS = [["dist/**"], ["!out/cache/**", "out/**"], ["lib", "*.txt"], []];
const PROBES = ["dist/a/b.js", "out/a.js", "out/cache/a", "lib/a.js", "a.txt", "src/a.txt"];
const VARIABLES = ["ONE", "TWO", "THREE"];

function createRepository(version, { chance, pick, below }) {
  const some = (items, odds) => items.filter(() => chance(odds));
  const isPnpm = chance(0.5);
  const members = FOLDERS.slice(0, 2 + below(FOLDERS.length - 1))
    .map((folder, index) => ({ folder, name: index === 0 ? "db" : `@w/m${index}` }));
  const scripts = (odds) => Object.fromEntries(some(TASKS, odds).map((name) => [name, "true"]));
  const rangeOf = ({ folder }) =>
    pick([
      isPnpm ? "workspace:*" : "*",
      isPnpm ? "workspace:^" : "^1.0.0",
      "^1.0.0",
      "^2.0.0",
      `file:../../${folder}`,
    ]);
  const linksTo = (targets) => Object.fromEntries(targets.map((each) => [each.name, rangeOf(each)]));
  const general = some(TASKS, 0.85);
  const listsRoot = version === 2 && chance(0.15);
  const ofRoot = some(TASKS, listsRoot ? 0 : 0.2);
  const createTask = (name, mayExtend = false) => {
    const earlier = TASKS.slice(0, TASKS.indexOf(name));
    const dependsOn = [
      ...some([`^${name}`], 0.45),
      ...some(earlier, 0.3).filter((each) => general.includes(each))
        .map((each) => pick([each, each, `^${each}`, `${pick(members).name}#${each}`])),
      ...some(earlier.filter((each) => ofRoot.includes(each)), 0.2).map((each) => `//#${each}`),
    ];
    const inherit = (list) => mayExtend && version === 2 && chance(0.4) ? ["$TURBO_EXTENDS$", ...list] : list;
    return {
      ...chance(0.8) && { dependsOn: inherit(dependsOn) },
      ...chance(0.5) && { outputs: inherit(pick(OUTPUTS)) },
      ...chance(0.3) && { env: inherit(some(VARIABLES, 0.5)) },
      ...chance(0.25) && { cache: chance(0.3) },
    };
  };
  const key = version === 1 ? "pipeline" : "tasks";
  const tasks = Object.fromEntries([
    ...general.map((name) => [name, createTask(name)]),
    ...ofRoot.map((name) => [`//#${name}`, createTask(name)]),
    ...members.flatMap((member) =>
      some(TASKS, 0.1).map((name) => [`${member.name}#${name}`, createTask(name)])
    ),
  ]);
  const files = {
    "turbo.json": { [key]: tasks },
    "package.json": {
      name: "root",
      packageManager: isPnpm ? "pnpm@9.0.0" : "npm@10.0.0",
      scripts: scripts(0.7),
      devDependencies: Object.fromEntries(
        some(members, 0.1).map(({ name }) => [name, isPnpm ? "workspace:*" : "*"]),
      ),
      ...!isPnpm && { workspaces: ["packages/*", "apps/*"] },
    },
    ...isPnpm && { "pnpm-workspace.yaml": `packages: [packages/*, apps/*${listsRoot ? ", ." : ""}]` },
  };
  const configured = [];
  for (const [index, { folder, name }] of members.entries()) {
    const used = some(members.slice(0, index), 0.45);
    const kinds = Object.groupBy(
      used,
      () => pick(["dependencies", "devDependencies", "optionalDependencies"]),
    );
    files[`${folder}/package.json`] = {
      name,
      version: "1.0.0",
      scripts: scripts(0.65),
      ...Object.fromEntries(Object.entries(kinds).map(([kind, targets]) => [kind, linksTo(targets)])),
      peerDependencies: linksTo(
        some(members, 0.1).filter((each) => each.name !== name && !used.includes(each)),
      ),
    };
    if (!chance(0.3)) continue;
    const own = some(TASKS, 0.4).map((task) => {
      const isCut = version === 2 && general.includes(task) && chance(0.3);
      return [
        task,
        isCut ? { extends: false, ...chance(0.4) && { outputs: ["dist/**"] } } : createTask(task, true),
      ];
    });
    files[`${folder}/turbo.json`] = {
      extends: ["//", ...version === 2 ? some(configured, 0.4) : []],
      [key]: Object.fromEntries(own),
    };
    configured.push(name);
  }
  return files;
}

/** Returns nothing if turbo refuses the task. */
async function askTurbo(p, turbo, name) {
  const env = { TURBO_TELEMETRY_DISABLED: "1", DO_NOT_TRACK: "1", TURBO_NO_UPDATE_NOTIFIER: "1" };
  const { code, stdout } = await p.exec([turbo, "run", name, "--dry=json", "--no-daemon"], { env });
  if (code !== 0) return undefined;
  const { tasks } = JSON.parse(stdout);
  const ids = new Map(tasks.map(({ taskId, directory, task }) => [taskId, `${directory || "."}#${task}`]));
  const real = new Map(
    tasks.filter(({ command }) => command === "true").map((each) => [ids.get(each.taskId), each]),
  );
  const edges = tasks.map((
    { taskId, dependencies },
  ) => [ids.get(taskId), dependencies.map((id) => ids.get(id))]);
  return { tasks: real, order: closeOver(Object.fromEntries(edges), (id) => real.has(id)) };
}

function compareSettings(id, task, { resolvedTaskDefinition: { cache, outputs, env } }) {
  const matches = (globs) => PROBES.filter((path) => new FileSet("/", globs).has(path));
  const exclusionsLast = outputs.toSorted((a, b) => a.startsWith("!") - b.startsWith("!"));
  assert.deepEqual(
    {
      id,
      isCached: Boolean(task.caches && !task.always),
      outputs: matches(task.outputs),
      unseen: env.filter((name) => !task.script.envInputs.includes(name)),
    },
    { id, isCached: cache, outputs: matches(exclusionsLast), unseen: [] },
  );
}

for (const [version, specifier] of [[1, "turbo@1.13.4"], [2, "turbo@2.11.14"]]) {
  test(
    `random repositories get the tasks, order and settings of ${specifier}`,
    ["npm", "x86_64-linux"],
    async () => {
      await using tools = project();
      await npm(tools, ["install", "--ignore-scripts", "--prefix", ".", specifier, "prettier@3.10.3"]);
      const turbo = tools.path(
        `node_modules/${version === 1 ? "turbo-linux-64" : "@turbo/linux-64"}/bin/turbo`,
      );
      let compared = 0;
      for (let round = 0; round < ROUNDS; round++) {
        const files = createRepository(version, random(SEED + round * 7919));
        await using p = project(files);
        await p.out("--init");
        tools.write({ [`written/${round}.yaml`]: p.read("scripts.yaml") });
        try {
          for (const name of TASKS) {
            const expected = await askTurbo(p, turbo, name);
            for (const file of expected ? ["turbo.json", "scripts.yaml"] : []) {
              const { order, tasks, warnings: all } = await planAll(p.path(file), name);
              // A random file can have `^name` for a script that only the root has.
              const warnings = all.filter((message) => !message.startsWith("no member has a script named"));
              assert.deepEqual({ file, name, order, warnings }, {
                file,
                name,
                order: expected.order,
                warnings: [],
              });
              for (const [id, task] of tasks) compareSettings(id, task, expected.tasks.get(id));
            }
            if (expected?.tasks.size > 0) compared++;
          }
        } catch (thrown) {
          const shown = Object.entries(files).map(([name, content]) => `${name} ${JSON.stringify(content)}`);
          throw new Error(
            `round ${round}: ${thrown.message}\n${shown.join("\n")}\n${p.read("scripts.yaml")}`,
            { cause: thrown },
          );
        }
      }
      assert.ok(compared > ROUNDS * 2, `turbo accepted only ${compared} runs`);
      succeeded(
        await tools.exec([which("node"), "node_modules/prettier/bin/prettier.cjs", "--check", "written"]),
      );
    },
  );
}

const TREE =
  "a.ts s/a.ts s/a.js s/.h.ts s/x/b.ts s/x/y/c.ts s/tests.ts s/tested/d.ts s/[id]/e.ts s/i/f.ts s/$g.ts"
    .split(" ");
const GLOBS = [
  ..."s s/ s/* s/**/ s/**/* s/**.ts **.ts s/x** s/x**.ts s/**x/* s/**/*.{ts} {**/*.js,a.ts} s/{a,{x/b,q}}.ts"
    .split(" "),
  ..."s/[id]/* s/?.js s/$.ts s/$g.ts s/te* **/test* **/*st* **/*.ts s/x/**".split(" "),
];

test("each glob keeps every input that turbo has", ["npm", "git", "x86_64-linux"], async () => {
  await using tools = project();
  await npm(tools, ["install", "--ignore-scripts", "--prefix", ".", "turbo@2.11.14"]);
  await using p = await repository({
    ...Object.fromEntries(TREE.map((path) => [`p/${path}`, ""])),
    "package.json": { name: "root", packageManager: "npm@10.0.0", workspaces: ["p"] },
    "p/package.json": { name: "p", scripts: { build: "true" } },
  });
  // turbo ignores some exclusions, such as `!s/[id]/*`, and `!s/x` beside its default. vr does what their author meant.
  const exclusions = [
    "s/*",
    "s/te*",
    "**/test*",
    "**/*st*",
    "**/*.ts",
    "s/x/**",
    "s/**/*",
    "s/**/*.{ts}",
    "s/**.ts",
    "**/{test*,*.js}",
  ];
  const lists = [
    ...GLOBS.map((glob) => [glob]),
    ...GLOBS.filter((glob) => !glob.includes("[")).map((glob) => ["**", `!${glob}`]),
    ...exclusions.map((glob) => ["$TURBO_DEFAULT$", `!${glob}`]),
  ];
  const lost = [];
  let compared = 0;
  for (const inputs of lists) {
    p.write({ "turbo.json": { tasks: { build: { inputs } } } });
    const expected = await askTurbo(p, tools.path("node_modules/@turbo/linux-64/bin/turbo"), "build");
    const task = (await planAll(p.path("turbo.json"), "build")).tasks.get("p#build");
    const found = inputsOf([task], task.cwd).list().map(({ path }) => path);
    const wanted = TREE.filter((path) => path in expected.tasks.get("p#build").inputs);
    lost.push(...wanted.filter((path) => !found.includes(path)).map((path) => `${inputs}: ${path}`));
    compared += wanted.length;
  }
  assert.deepEqual(lost, []);
  assert.ok(compared > lists.length * 2);
});
