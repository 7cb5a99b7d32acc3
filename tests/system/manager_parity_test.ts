// Runs one set of workspace patterns, dependencies and scripts under each real package manager, and under vr.

import { assert, lines, project, succeeded, test } from "../support/harness.ts";
import { installTool, MANAGER_NEEDS, MANAGERS } from "../support/package_managers.ts";

const TOOLS = {
  npm: {
    files: { "package-lock.json": {} },
    members: "npm pkg get name --workspaces",
    install: "rm package-lock.json; npm install",
    run: ["npm", "run", "--silent"],
    separator: ["--"],
  },
  pnpm: {
    files: {},
    members: "pnpm ls -r --depth -1 --json",
    install: "pnpm install",
    run: ["pnpm", "run", "--silent"],
  },
  "yarn 1": {
    files: { "yarn.lock": "" },
    members: "yarn --silent workspaces info",
    install: "yarn install",
    run: ["yarn", "run", "--silent"],
  },
  yarn: {
    files: { "yarn.lock": "", ".yarnrc.yml": "npmMinimalAgeGate: 0" },
    members: "yarn workspaces list --json",
    install: "yarn install",
    run: ["yarn", "run"],
    node: "yarn node",
  },
  bun: {
    files: { "bun.lock": { lockfileVersion: 1, workspaces: { "": {} }, packages: {} } },
    members: "rm bun.lock; bun install --lockfile-only >&2 && cat bun.lock",
    install: "rm bun.lock; bun install",
    run: ["bun", "run", "--silent"],
  },
};

const PATTERNS = [
  ["!p/b", "p/*"],
  ["p/*", "!p/b"],
  ["p/*", "!p/b", "p/b"],
  ["p/*", "!p/b", "p/*"],
  ["!p/*", "p/a", "q/*"],
  ["p/!(b)"],
  ["p/@(a|b)"],
  ["p\\*", "q/*"],
  ["p/{a,b}"],
  ["./p/*/"],
  ["p/**"],
  ["p/**", "!p/c/**"],
];

const SCRIPTS = {
  prehooks: "echo before",
  hooks: "echo $npm_lifecycle_event",
  posthooks: "echo after",
  words: "node -p 'JSON.stringify(process.argv.slice(1))' first",
  variables:
    `node -p '["npm_package_name", "npm_package_version", "npm_lifecycle_event", "NODE_OPTIONS"].map((name) => process.env[name]) + process.env.npm_config_user_agent.split("/")[0] + process.cwd()'`,
  program: "semver 1.2.3",
  top: "run -T words",
  glob: "echo src/**/*.js",
  bashism: "[[ a == a ]] && echo {1,2}",
  shell: "basename -- /$0",
  input: "cat",
  fails: "echo out; exit 7",
};

const PNPM_SETTINGS = [
  { "pnpm-workspace.yaml": { shellEmulator: true } },
  { "pnpm-workspace.yaml": { scriptShell: "/bin/bash", enablePrePostScripts: false } },
  { ".npmrc": "script-shell=/bin/bash" },
  { ".npmrc": "ignore-scripts=true" },
];

for (const [manager, versions] of Object.entries(MANAGERS)) {
  const tool = TOOLS[manager];
  for (const version of [versions[0], versions.at(-1)]) {
    test(`vr finds the members and runs the scripts as ${version} does`, MANAGER_NEEDS, async (context) => {
      await using p = project();
      Object.assign(p.env, await installTool(p, version));
      const options = { patience: 300_000 };
      const manifest = (name, more) => ({
        name,
        version: "1.0.0",
        scripts: { name: `echo ${name}` },
        ...more,
      });
      async function create(patterns, files, root = {}, settings = {}) {
        await p.sh("find . -mindepth 1 -delete");
        p.write({
          ...tool.files,
          "package.json": { name: "root", private: true, workspaces: patterns, ...root },
          ...manager === "pnpm" && { "pnpm-workspace.yaml": { packages: patterns, ...settings } },
          ...files,
        });
      }
      const namesIn = (text) => [...new Set(text.match(/\bmember-\w+/g))].sort();
      async function compareMembers(cwd = ".") {
        const own = await p.vr("--dry-run --all name", { cwd });
        const real = await p.exec(["sh", "-c", tool.members], options);
        // A manager that refuses a pattern has no members to compare.
        if (real.code === 0 || !/[!@]\(/.test(p.read("package.json"))) {
          assert.deepEqual(namesIn(succeeded(own).stdout), namesIn(succeeded(real).stdout));
        }
      }
      const members = Object.fromEntries(
        ["p/a", "p/b", "p/c", "p/c/d", "p/c/bower_components/f", "q/e"].map((
          folder,
        ) => [`${folder}/package.json`, manifest(`member-${folder.at(-1)}`)]),
      );
      for (const patterns of PATTERNS) {
        await context.step(patterns.join(" "), async () => {
          await create(patterns, members);
          await compareMembers();
        });
      }
      await context.step("the list of another manager", async () => {
        const packageManager = manager === "pnpm"
          ? undefined
          : `${manager.split(" ")[0]}@${(await p.sh(`${tool.run[0]} --version`)).trim()}`;
        const other = manager === "pnpm" ? {} : { "pnpm-workspace.yaml": { packages: ["q/*"] } };
        await create(["p/*"], { ...members, ...other }, { packageManager }, { packages: ["p/*", "!p/b"] });
        await compareMembers();
      });
      await context.step("a member with a list of its own", async () => {
        await create(["p/*"], {
          ...members,
          "p/c/package.json": manifest("member-c", { private: true, workspaces: ["d"] }),
        });
        if (manager === "yarn") await compareMembers("p/c/d");
        await compareMembers();
      });

      await context.step("links", async () => {
        const ranges = {
          any: "*",
          same: "^9.0.0",
          older: "^7.0.0",
          alias: "npm:is-number@7.0.0",
          tag: "latest",
        };
        const users = Object.entries(ranges).map(([name, range]) => [
          `p/${name}/package.json`,
          manifest(`member-${name}`, { dependencies: { "is-number": range } }),
        ]);
        const used = { "p/z/package.json": manifest("is-number", { version: "9.0.0" }), "p/z/index.js": "" };
        await create(["p/*"], { ...Object.fromEntries(users), ...used }, {}, { linkWorkspacePackages: true });
        const findOwn = async () => namesIn(await p.out("--dry-run --filter ...^is-number name"));
        const before = await findOwn();
        await p.sh(tool.install, options);
        const real = await p.sh(
          `for name in ${Object.keys(ranges).join(" ")}; do
            case $(cd p/$name; ${
            tool.node ?? "node"
          } -p 'require.resolve("is-number")') in */p/z/*) echo member-$name ;; esac
          done`,
        );
        assert.deepEqual([before, await findOwn()], [namesIn(real), namesIn(real)]);
      });

      if (manager === "yarn") {
        await context.step("a member under another name", async () => {
          for (const range of ["workspace:p/a", "npm:member-a@^1.0.0"]) {
            await create(["p/*"], {
              ...members,
              "p/b/package.json": manifest("member-b", { dependencies: { other: range } }),
            });
            assert.deepEqual(namesIn(await p.out("--dry-run --filter b^... name")), ["member-a"]);
            assert.match(
              await p.sh(
                "yarn install >&2; cd p/b; yarn node -p 'require.resolve(`other/package.json`)'",
                options,
              ),
              /p\/a\//,
            );
          }
        });
      }

      async function compareScripts(names, cwd) {
        for (const name of names) {
          const words = name === "words"
            ? ["a b", "", "--flag", "$HOME", "*", ...["npm", "yarn 1"].includes(manager) ? [] : ["--", "x"]]
            : [];
          const [real, own] = [
            await p.exec(["env", ...tool.run, name, ...tool.separator ?? [], ...words], {
              cwd,
              input: "typed",
            }),
            await p.vr([name, ...words], { cwd, input: "typed" }),
          ];
          // For a missing program, pnpm 10 exits with 1, and vr with the shell's 127.
          const codeOf = ({ code }) => code === 127 ? 1 : code;
          assert.deepEqual([name, codeOf(own), own.stdout], [name, codeOf(real), real.stdout]);
          if (name === "program") assert.equal(own.stdout, "1.2.3\n");
        }
      }
      const sources = (folder) => ({ [`${folder}/src/a.js`]: "", [`${folder}/src/x/y/b.js`]: "" });
      await context.step("scripts", async () => {
        const member = manifest("member-a", { scripts: SCRIPTS, devDependencies: { semver: "7.7.3" } });
        await create(["p/*"], { "p/a/package.json": member, ...sources("p/a") }, {
          scripts: { words: "echo root" },
        });
        await p.sh(tool.install, options);
        await compareScripts(Object.keys(SCRIPTS).filter((name) => !/^p(?:re|ost)/.test(name)), "p/a");
      });
      if (manager !== "pnpm") return;
      for (const files of PNPM_SETTINGS) {
        await context.step(JSON.stringify(files), async () => {
          await create(undefined, { ...sources("."), ...files }, { scripts: SCRIPTS });
          await p.sh(tool.install, options);
          await compareScripts(["hooks", "glob", "shell", "bashism"], ".");
        });
      }
      await context.step("an injected dependency is copied again after its build", async () => {
        await create(
          ["p/*"],
          {
            "p/lib/package.json": manifest("lib", { scripts: { build: "echo new > built" } }),
            "p/app/package.json": manifest("app", {
              dependencies: { lib: "workspace:*" },
              dependenciesMeta: { lib: { injected: true } },
              scripts: { build: "cat node_modules/lib/built" },
            }),
          },
          {},
          { syncInjectedDepsAfterScripts: ["build"], dedupeInjectedDeps: false },
        );
        await p.sh(tool.install, options);
        assert.deepEqual(lines(await p.out("--no-prefix --all build")), ["new"]);
      });
    });
  }
}
