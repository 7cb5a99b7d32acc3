// Which members a change of pnpm's lock file reaches, with real installs.

import { assert, succeeded, test } from "../support/harness.ts";
import { installTool, MANAGER_NEEDS, MANAGERS } from "../support/package_managers.ts";
import { repository } from "../support/repositories.ts";

const MEMBERS = {
  aliased: { short: "npm:is-obj@2.0.0" },
  catalogued: { "is-plain-obj": "catalog:" },
  direct: { isarray: "2.0.4" },
  linking: { direct: "workspace:*" },
  overridden: { "is-odd": "3.0.1" },
  patched: { ms: "2.1.3" },
  peered: { "use-sync-external-store": "1.2.0", react: "18.2.0" },
  plain: {},
};
const EVERY_MEMBER = Object.keys(MEMBERS).join(" ");

const patch = (text) =>
  `diff --git a/x b/x\nnew file mode 100644\n--- /dev/null\n+++ b/x\n@@ -0,0 +1 @@\n+${text}\n`;

/** Each step replaces text in a file, and names the members that this reaches. */
const STEPS = [
  ["p/direct/package.json", "2.0.4", "2.0.5", "direct linking"],
  ["p/aliased/package.json", "2.0.0", "3.0.0", "aliased"],
  ["p/peered/package.json", "18.2.0", "18.3.1", "peered"],
  ["pnpm-workspace.yaml", "is-plain-obj: 3.0.0", "is-plain-obj: 4.1.0", "catalogued"],
  ["pnpm-workspace.yaml", "is-number: 6.0.0", "is-number: 7.0.0", "overridden"],
  ["ms.patch", "+one", "+two", "patched"],
  ["package.json", '"1.0.2"', '"1.0.1"', EVERY_MEMBER],
  ["pnpm-workspace.yaml", /$/, "\nshamefullyHoist: true\n", EVERY_MEMBER],
  ["p/direct/package.json", "2.0.5", "2.0.3", EVERY_MEMBER],
];

for (const specifier of MANAGERS.pnpm) {
  test(
    `a member depends on its own part of the lock file of ${specifier}`,
    [...MANAGER_NEEDS, "strace"],
    async (context) => {
      await using p = await repository({
        ".gitignore": "node_modules",
        "package.json": { name: "root", devDependencies: { wrappy: "1.0.2" } },
        "pnpm-workspace.yaml": `
        packages: [p/*]
        catalog: { is-plain-obj: 3.0.0 }
        overrides: { is-number: 6.0.0 }
        patchedDependencies: { ms@2.1.3: ms.patch }`,
        "ms.patch": patch("one"),
        "scripts.json": { workspace: { scripts: { test: { inputs: [], parallel: true } } } },
        ...Object.fromEntries(
          Object.entries(MEMBERS).map(([name, dependencies]) => [
            `p/${name}/package.json`,
            { name, dependencies, scripts: { test: `echo ${name} >> $LOG` } },
          ]),
        ),
      });
      Object.assign(p.env, await installTool(p, specifier));
      const install = () => p.sh("CI=true pnpm install --no-frozen-lockfile", { patience: 300_000 });
      const ran = async () => (await p.out("--all test"), p.logged().sort().join(" "));
      const affected = async () =>
        JSON.parse(await p.out("--affected --dry-run --json test")).scripts.map(({ name }) =>
          name.split(":")[0]
        ).join(" ");
      const commit = () => p.sh("git add -A && git commit -qm step");
      const edit = (path, from, to) => p.write({ [path]: p.read(path).replace(from, to) });
      await install();
      await commit();
      assert.equal(await ran(), EVERY_MEMBER);

      await context.step("a fresh run does not read the lock file to split it", async () => {
        const countSplits = async () => {
          succeeded(
            await p.exec(["strace", "-fo", "../trace", "-e", "trace=%file", ...p.command, "--all", "test"]),
          );
          return p.read("../trace").match(/rename.*lock-parts"/g)?.length ?? 0;
        };
        assert.equal(await countSplits(), 0);
        edit(".vr/.svn/lock-parts", '"p/plain"', '"p/other"');
        assert.deepEqual([await countSplits(), await countSplits(), p.logged()], [1, 0, []]);
      });

      await context.step("a lock file that vr does not understand counts whole", async () => {
        const lock = p.read("pnpm-lock.yaml");
        for (
          const text of [
            lock.replaceAll("'9.0'", "'99.0'"),
            lock.replace("  is-odd@3.0.1:", "  is-odd@9:"),
            `${lock}<<<<<<< HEAD\n`,
          ]
        ) {
          p.write({ "pnpm-lock.yaml": text });
          assert.deepEqual([await affected(), await ran()], [EVERY_MEMBER, EVERY_MEMBER]);
          p.write({ "pnpm-lock.yaml": `${text}# a comment\n` });
          assert.equal(await ran(), EVERY_MEMBER);
        }
        p.write({ "pnpm-lock.yaml": lock });
        await ran();
      });

      for (const [path, from, to, expected] of STEPS) {
        await context.step(`${to.trim()} in ${path}`, async () => {
          edit(path, from, to);
          await install();
          const found = [await affected(), await ran()];
          await commit();
          assert.deepEqual(found, [expected, expected]);
        });
      }
    },
  );
}
